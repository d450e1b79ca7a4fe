"""The queue of floor requests, which travels with the floor from one arbitrator to the next."""

from collections.abc import Iterable
from typing import NamedTuple

from ptt_client.floor.vocabulary import Claim, Urgency
from ptt_client.wire.floor import NOT_QUEUED, QueueEntry, QueueInfo

LARGEST_GRANTED = 1200
MOST_OVERHEARD = 64
# The header, four short fields, field 14, and the longest User ID: anyone may pre-empt and be sent the queue.
_EMPTY_GRANTED = 12 + 4 * 4 + 8 + 260


class Waiter(NamedTuple):
    ssrc: int
    user: str
    claim: Claim
    place: int = NOT_QUEUED  # that it held under an earlier arbitrator

    @property
    def wire_size(self) -> int:
        return 8 + (len(self.user.encode()) + 5) // 4 * 4 + 4


class Queue:
    """Ordered by type of call, priority, former place, then arrival. Each SSRC is in it at most once."""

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
        return (known is not None and waiter.claim <= known.claim) or self.put(waiter)

    def put(self, waiter: Waiter) -> bool:
        """Whether there is room. A repeated request is moved only if its claim has changed."""
        known = self.find(waiter.ssrc)
        if known is not None and known.claim == waiter.claim:
            return True
        others = [each for each in self.waiters if each is not known]
        if len(others) >= max(self.capacity, len(self.waiters)) or not _fits([*others, waiter]):
            return False
        # Of two that held the same place, the one that comes back lost it, and so held it first.
        self._sort([*others, waiter] if waiter.place == NOT_QUEUED else [waiter, *others])
        return True

    def displace_for(self, waiter: Waiter) -> Waiter | None:
        """Take out the last entry, if `waiter` is an emergency and that one is not."""
        if self.waiters and self.waiters[-1].claim.urgency < waiter.claim.urgency == Urgency.EMERGENCY:
            return self.waiters.pop()
        return None

    def put_back(self, waiter: Waiter) -> None:
        """Ahead of its equals, where it came from, whatever our capacity."""
        if _fits([waiter, *self.waiters]):
            self._sort([waiter._replace(place=0), *self.waiters])

    def renumber(self) -> None:
        """A grant tells everyone their places, and from then on those are the ones that count."""
        self.waiters = [waiter._replace(place=place) for place, waiter in enumerate(self.waiters, 1)]

    def _sort(self, waiters: list[Waiter]) -> None:
        self.waiters = sorted(waiters, key=lambda each: (each.claim, -each.place), reverse=True)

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
        self.renumber()

    def merge(self, entries: Iterable[QueueEntry], own_ssrc: int) -> None:
        """Take over the queue of a grant, and keep those who are waiting here too."""
        ours = self.waiters
        self.adopt(entries, own_ssrc)
        for waiter in ours:
            others = [each for each in self.waiters if each.ssrc != waiter.ssrc]
            granted_place = (self.find(waiter.ssrc) or waiter).place
            if _fits([*others, waiter]):
                self._sort([*others, waiter._replace(place=granted_place)])


def _fits(waiters: list[Waiter]) -> bool:
    return _EMPTY_GRANTED + sum(waiter.wire_size for waiter in waiters) <= LARGEST_GRANTED
