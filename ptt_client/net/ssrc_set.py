"""A set of SSRCs that gives those in a range, as a roster page has, without a walk through the rest."""

import bisect
from collections.abc import Iterator

LAST_SSRC = (1 << 32) - 1


class SsrcSet:
    def __init__(self) -> None:
        self._sorted: list[int] = []

    def __len__(self) -> int:
        return len(self._sorted)

    def __contains__(self, ssrc: int) -> bool:
        at = bisect.bisect_left(self._sorted, ssrc)
        return at < len(self._sorted) and self._sorted[at] == ssrc

    def add(self, ssrc: int) -> None:
        if ssrc not in self:
            bisect.insort(self._sorted, ssrc)

    def discard(self, ssrc: int) -> None:
        self.discard_between(ssrc, ssrc)

    def discard_between(self, first: int, last: int) -> None:
        del self._sorted[bisect.bisect_left(self._sorted, first) : bisect.bisect_right(self._sorted, last)]

    def between(self, first: int, last: int) -> Iterator[int]:
        """In order, with both ends included. The set must not change until the caller has read enough."""
        for at in range(bisect.bisect_left(self._sorted, first), bisect.bisect_right(self._sorted, last)):
            yield self._sorted[at]

    def last_before(self, ssrc: int) -> int | None:
        at = bisect.bisect_left(self._sorted, ssrc)
        return self._sorted[at - 1] if at else None
