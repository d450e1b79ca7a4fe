"""The queue of floor requests, which travels with the floor from one arbitrator to the next."""

from collections.abc import Iterable
from typing import NamedTuple

from ptt_client.floor.model import Claim, Urgency
from ptt_client.wire.floor import NOT_QUEUED, QueueEntry, QueueInfo

LARGEST_GRANTED = 1200
MOST_OVERHEARD = 64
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
    """Ordered by type of call, priority, then arrival. A device, known by its SSRC, is in it at most once."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.waiters: list[Waiter] = []
        self._urgencies: dict[int, Urgency] = {}

    def __len__(self) -> int:
        return len(self.waiters)

    def find(self, ssrc: int) -> Waiter | None:
        return next((waiter for waiter in self.waiters if waiter.ssrc == ssrc), None)

    def add(self, waiter: Waiter) -> bool:
        """Whether there is room. A repeated request keeps its place, unless it claims more."""
        known = self.find(waiter.ssrc)
        if known is not None and waiter.claim <= known.claim:
            return True
        others = [each for each in self.waiters if each is not known]
        if len(others) >= max(self.capacity, len(self.waiters)) or not _fits([*others, waiter]):
            return False
        self.waiters = sorted([*others, waiter], key=lambda each: each.claim, reverse=True)
        return True

    def put_back(self, waiter: Waiter) -> None:
        """At the head, where it came from, if a grant has room for it."""
        if _fits([waiter, *self.waiters]):
            self.waiters.insert(0, waiter)

    def overhear(self, ssrc: int, urgency: Urgency) -> None:
        """A grant gives each entry's priority but not its type of call, so that is kept from the requests."""
        self._urgencies.pop(ssrc, None)
        if urgency:
            self._urgencies[ssrc] = urgency
        if len(self._urgencies) > MOST_OVERHEARD:
            del self._urgencies[next(iter(self._urgencies))]

    def remove(self, ssrc: int) -> None:
        self.waiters = [waiter for waiter in self.waiters if waiter.ssrc != ssrc]

    def pop(self) -> Waiter:
        return self.waiters.pop(0)

    def clear(self) -> None:
        self.waiters = []

    def info(self, ssrc: int) -> QueueInfo:
        return next((entry.info for entry in self.entries() if entry.ssrc == ssrc), QueueInfo(NOT_QUEUED, 0))

    def entries(self) -> tuple[QueueEntry, ...]:
        return tuple(
            QueueEntry(waiter.ssrc, waiter.user, QueueInfo(position, waiter.claim.priority))
            for position, waiter in enumerate(self.waiters, 1)
        )

    def adopt(self, entries: Iterable[QueueEntry], own_ssrc: int) -> None:
        """Take over the queue of a grant, whatever our own capacity.

        An entry whose request we missed may stand before one that seems to claim more. It is raised
        to that claim, so that the order outlives later arrivals.
        """
        kept: list[Waiter] = []
        for ssrc, user, info in sorted(entries, key=lambda entry: entry.info.position):
            waiter = Waiter(ssrc, user, Claim(self._urgencies.get(ssrc, Urgency.NORMAL), info.priority))
            if ssrc != own_ssrc and all(ssrc != other.ssrc for other in kept) and _fits([*kept, waiter]):
                kept = [*(other._replace(claim=max(other.claim, waiter.claim)) for other in kept), waiter]
        self.waiters = kept


def _fits(waiters: list[Waiter]) -> bool:
    return _EMPTY_GRANTED + sum(waiter.wire_size for waiter in waiters) <= LARGEST_GRANTED
