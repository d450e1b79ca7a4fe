"""Bounds how often something may happen."""


class Budget:
    """A token bucket: `burst` at once, then `rate` a second."""

    def __init__(self, rate: float, burst: float) -> None:
        self._rate, self._burst = rate, burst
        self._tokens, self._at = burst, 0.0

    def allows(self, now: float) -> bool:
        self._tokens, self._at = min(self._tokens + max(now - self._at, 0) * self._rate, self._burst), now
        if self._tokens < 1:
            return False
        self._tokens -= 1
        return True
