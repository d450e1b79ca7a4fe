"""Tells new presses of a key from the keyboard's repeats, so that a key that switches something acts once if held.

A plain terminal sends the same for both. Repeats come in a quick run, but the first of them comes after a pause, and
looks just like a second press. So a stroke that could be the first repeat waits for as long as the next would take to
come, and counts only if none does. A first press never waits. No I/O and no clock.
"""

import math

from ptt_client.radio.hold import DELAYS, SLOWEST_REPEAT


class RepeatFilter:
    """Each method returns the keys that now count as pressed, in order."""

    def __init__(self) -> None:
        self.deadline = math.inf  # when to `flush`, if a stroke is waiting
        self._key, self._stroke_at = "", -math.inf
        self._in_run = False

    def stroke(self, now: float, key: str) -> list[str]:
        gap = now - self._stroke_at if key == self._key else math.inf
        self._stroke_at = now
        if gap <= SLOWEST_REPEAT:  # two quick strokes with nothing before them are a double tap
            repeated = self._in_run or self.deadline < math.inf
            self._in_run, self.deadline = True, math.inf
            return [] if repeated else [key]
        pressed = self.flush()
        self._key, self._in_run = key, False
        if gap < DELAYS[1]:
            self.deadline = now + SLOWEST_REPEAT
            return pressed
        return [*pressed, key]

    def flush(self) -> list[str]:
        """No repeat has followed the waiting stroke: its time is up, or something else was typed."""
        waiting, self.deadline = self.deadline < math.inf, math.inf
        return [self._key] if waiting else []
