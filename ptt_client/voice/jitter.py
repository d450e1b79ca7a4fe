"""How late packets come, measured from the quickest of their neighbours. It is kept between bursts."""

import copy
import math
from collections import deque

SLICE = 0.5  # seconds of speech that give one peak
PEAKS = 12
QUICKEST_OF = 4  # slices: short enough to follow clock drift, long enough to span an access point's batch
STEP = 0.25  # a whole slice so much later shows a new delay, as after a talker's stall, and no jitter
CLUMP_GAP = 0.005
MOST = 1.0


class Jitter:
    def __init__(self, least: float = 0.0) -> None:
        self._least = least
        self._peaks: deque[float] = deque([0.0], maxlen=PEAKS)
        self._quickest: deque[float] = deque(maxlen=QUICKEST_OF)
        self._slice_ends = self._last_arrival = 0.0
        self._opening = True
        self.quickest = math.inf
        self.allowance = least

    def restart(self) -> None:
        """A new burst has its own transit time."""
        self._quickest.clear()
        self._opening = True

    def for_another_talker(self) -> "Jitter":
        """One who talks at the same time starts from what is known, and is measured apart."""
        return copy.deepcopy(self)

    def add(self, now: float, transit: float) -> None:
        first = not self._quickest
        if first or now >= self._slice_ends:
            if not first:
                if (step := self._quickest[-1] - self.quickest) > STEP:
                    self._peaks[-1] = max(self._peaks[-1] - step, 0)
                    self._quickest = deque([self._quickest[-1]], maxlen=QUICKEST_OF)
                self._peaks.append(0.0)
                self._allow()
            self._slice_ends = now + SLICE
            self._quickest.append(transit)
            self.quickest = min(self._quickest)
        elif transit < self._quickest[-1]:
            self._quickest[-1], self.quickest = transit, min(self.quickest, transit)
        # A burst opens with the speech held during the request, all at once. That is not the network's doing.
        self._opening &= first or now - self._last_arrival <= CLUMP_GAP
        self._last_arrival = now
        if not self._opening and transit - self.quickest > self._peaks[-1]:
            self._peaks[-1] = transit - self.quickest
            self._allow()

    def _allow(self) -> None:
        """The second highest peak: lateness that recurs is allowed for, and a single stall is not."""
        peaks = sorted(self._peaks)
        self.allowance = min(max(peaks[-2 if len(peaks) > 3 else -1], self._least), MOST)
