"""Telling that a key is held, in a terminal that sends only its repeats. No I/O and no clock."""

import math

FIRST_WAIT = 0.75
SLOWEST_REPEAT = 0.11
DELAYS = (0.15, 1.3)  # a keyboard's delay before it repeats lies between these
DELAY_MARGIN = 0.12
LEAST_WAIT = 0.12  # a remote session delivers repeats unevenly


class RepeatHold:
    """The key counts as up when the next repeat is overdue. The delay and the rate are learned from use."""

    def __init__(self) -> None:
        self._first_wait = FIRST_WAIT
        self._interval = SLOWEST_REPEAT
        self._times = [-math.inf] * 3

    def stroke(self, now: float) -> float:
        """The time at which the key counts as up, unless it repeats again."""
        older, old, last = self._times
        self._times = [old, last, now]
        if now - last <= SLOWEST_REPEAT:
            self._interval += (now - last - self._interval) / 4
            # One lone stroke, a wait, then a run: the wait was the keyboard's delay, and not a second tap.
            if DELAYS[0] < last - old < DELAYS[1] and old - older > SLOWEST_REPEAT:
                self._first_wait = last - old + DELAY_MARGIN
            return now + max(3 * self._interval, LEAST_WAIT)
        return now + self._first_wait  # a first repeat looks just like a second press
