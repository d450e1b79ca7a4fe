"""Bounds work whose size is known only once it has been done."""

import math


class WorkBudget:
    """A token bucket that may go into debt: `burst` units at once, then `rate` a second.

    The caller starts nothing before `ready_at`, and afterwards charges what the work turned out to be.
    """

    def __init__(self, rate: float, burst: float) -> None:
        self._rate, self._burst_seconds = rate, burst / rate
        self.full_at = -math.inf  # when all that has been charged is paid off

    @property
    def ready_at(self) -> float:
        return self.full_at - self._burst_seconds

    def charge(self, now: float, units: float) -> None:
        self.full_at = max(self.full_at, now) + units / self._rate

    def unpaid(self, now: float) -> float:
        return max(self.full_at - now, 0.0) * self._rate
