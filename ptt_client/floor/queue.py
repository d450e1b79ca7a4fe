"""The queue of floor requests, which travels with the floor from one arbitrator to the next."""

from collections.abc import Iterable
from typing import NamedTuple

from ptt_client.floor.model import Claim
from ptt_client.wire.floor import NOT_QUEUED, QueueEntry, QueueInfo

LARGEST_GRANTED = 1200
# The header, four short fields, field 14, and the longest User ID: anyone may pre-empt and be sent the queue.
_EMPTY_GRANTED = 12 + 4 * 4 + 8 + 260


class Waiter(NamedTuple):
    ssrc: int
    user: str
    claim: Claim

    @property
    def wire_size(self) -> int:
        return 8 + (len(self.user.encode()) + 5) // 4 * 4 + 4


class Queue:
    """Ordered by type of call, priority, then arrival. A user is in it at most once."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.waiters: list[Waiter] = []

    def __len__(self) -> int:
        return len(self.waiters)

    def add(self, waiter: Waiter) -> bool:
        """Whether there is room. A repeated request keeps its place, unless it claims more."""
        for index, known in enumerate(self.waiters):
            if known.user == waiter.user and waiter.claim <= known.claim:
                self.waiters[index] = known._replace(ssrc=waiter.ssrc)
                return True
        others = [known for known in self.waiters if known.user != waiter.user]
        if len(others) >= max(self.capacity, len(self.waiters)) or not _fits([*others, waiter]):
            return False
        self.waiters = sorted([*others, waiter], key=lambda each: each.claim, reverse=True)
        return True

    def remove(self, user: str | None) -> None:
        self.waiters = [waiter for waiter in self.waiters if waiter.user != user]

    def pop(self) -> Waiter:
        return self.waiters.pop(0)

    def clear(self) -> None:
        self.waiters = []

    def info(self, user: str | None) -> QueueInfo:
        return next((entry.info for entry in self.entries() if entry.user == user), QueueInfo(NOT_QUEUED, 0))

    def entries(self) -> tuple[QueueEntry, ...]:
        return tuple(
            QueueEntry(waiter.ssrc, waiter.user, QueueInfo(position, waiter.claim.priority))
            for position, waiter in enumerate(self.waiters, 1)
        )

    def adopt(self, entries: Iterable[QueueEntry], own_user: str) -> None:
        """Take over the queue of a grant, whatever our own capacity.

        The wire gives each entry's priority but not its type of call. An entry that stands before
        a higher priority is therefore raised to it, so that the order outlives later arrivals.
        """
        kept: list[Waiter] = []
        for ssrc, user, info in sorted(entries, key=lambda entry: entry.info.position):
            waiter = Waiter(ssrc, user, Claim(priority=info.priority))
            if user != own_user and all(user != other.user for other in kept) and _fits([*kept, waiter]):
                kept = [*(other._replace(claim=max(other.claim, waiter.claim)) for other in kept), waiter]
        self.waiters = kept


def _fits(waiters: list[Waiter]) -> bool:
    return _EMPTY_GRANTED + sum(waiter.wire_size for waiter in waiters) <= LARGEST_GRANTED
