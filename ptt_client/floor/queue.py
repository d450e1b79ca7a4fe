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
    place: int = NOT_QUEUED  # that it last knew itself to hold

    @property
    def wire_size(self) -> int:
        return 8 + (len(self.user.encode()) + 5) // 4 * 4 + 4


class Queue:
    """Ordered by type of call, priority, then arrival. Each SSRC is in it at most once."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._arrivals: list[Waiter] = []
        self._urgencies: dict[int, Urgency] = {}

    def __len__(self) -> int:
        return len(self._arrivals)

    @property
    def waiters(self) -> list[Waiter]:
        return sorted(self._arrivals, key=lambda waiter: waiter.claim, reverse=True)

    def find(self, ssrc: int) -> Waiter | None:
        return next((waiter for waiter in self._arrivals if waiter.ssrc == ssrc), None)

    def info(self, ssrc: int) -> QueueInfo:
        return next((entry.info for entry in self.entries() if entry.ssrc == ssrc), QueueInfo(NOT_QUEUED, 0))

    def entries(self) -> tuple[QueueEntry, ...]:
        return tuple(
            QueueEntry(waiter.ssrc, waiter.user, QueueInfo(position, waiter.claim.priority))
            for position, waiter in enumerate(self.waiters, 1)
        )

    # Joining.

    def add(self, waiter: Waiter) -> bool:
        """Whether there is room. A repeated request changes nothing, unless it claims more."""
        known = self.find(waiter.ssrc)
        return (known is not None and waiter.claim <= known.claim) or self.put(waiter)

    def put(self, waiter: Waiter) -> bool:
        """Whether there is room. A repeated request keeps its time of arrival, with whatever it now claims."""
        if known := self.find(waiter.ssrc):
            self.replace(known, known._replace(claim=waiter.claim, place=waiter.place))
        elif len(self) < self.capacity and _fits([*self._arrivals, waiter]):
            self._insert(waiter)
        else:
            return False
        return True

    def put_back(self, waiter: Waiter) -> None:
        """Ahead of its equals, where it came from, whatever our capacity."""
        self.remove(waiter.ssrc)
        if _fits([waiter, *self._arrivals]):
            self._arrivals.insert(0, waiter._replace(place=0))

    def replace(self, old: Waiter, new: Waiter) -> None:
        self._arrivals[self._arrivals.index(old)] = new

    def _insert(self, waiter: Waiter) -> None:
        """One that has held a place arrived before its equals that hold that place or a later one."""

        def came_later(other: Waiter) -> bool:
            return waiter.place != NOT_QUEUED and other.claim == waiter.claim and other.place >= waiter.place

        at = next((at for at, other in enumerate(self._arrivals) if came_later(other)), len(self))
        self._arrivals.insert(at, waiter)

    # Leaving.

    def remove(self, ssrc: int) -> None:
        self._arrivals = [waiter for waiter in self._arrivals if waiter.ssrc != ssrc]

    def pop(self) -> Waiter:
        head = self.waiters[0]
        self.remove(head.ssrc)
        return head

    def displace_for(self, waiter: Waiter) -> Waiter | None:
        """Take out the last entry, if `waiter` is an emergency and that one is not."""
        last = self.waiters[-1] if self._arrivals else None
        if last is None or not last.claim.urgency < waiter.claim.urgency == Urgency.EMERGENCY:
            return None
        self.remove(last.ssrc)
        return last

    def clear(self) -> None:
        self._arrivals = []

    # Travelling with a grant.

    def renumber(self) -> None:
        """A grant tells everyone their places, and from then on those are the ones that count."""
        for place, waiter in enumerate(self.waiters, 1):
            self.replace(waiter, waiter._replace(place=place))

    def overhear(self, ssrc: int, urgency: Urgency) -> None:
        """A grant gives each entry's priority but not its type of call, so that is kept from the requests."""
        self._urgencies.pop(ssrc, None)
        if urgency:
            self._urgencies[ssrc] = urgency
        if len(self._urgencies) > MOST_OVERHEARD:
            del self._urgencies[next(iter(self._urgencies))]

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
        self._arrivals = kept
        self.renumber()

    def merge(self, entries: Iterable[QueueEntry], own_ssrc: int) -> None:
        """Take over the queue of a grant, and keep those who are waiting here too."""
        ours = self._arrivals
        self.adopt(entries, own_ssrc)
        for waiter in ours:
            if listed := self.find(waiter.ssrc):
                self.replace(listed, listed._replace(claim=waiter.claim))
            elif _fits([*self._arrivals, waiter]):
                self._insert(waiter)


def as_many_as_fit_a_grant(entries: Iterable[QueueEntry]) -> tuple[QueueEntry, ...]:
    kept, size = [], _EMPTY_GRANTED
    for entry in entries:
        if (size := size + Waiter(entry.ssrc, entry.user, Claim()).wire_size) > LARGEST_GRANTED:
            break
        kept.append(entry)
    return tuple(kept)


def _fits(waiters: list[Waiter]) -> bool:
    return _EMPTY_GRANTED + sum(waiter.wire_size for waiter in waiters) <= LARGEST_GRANTED
