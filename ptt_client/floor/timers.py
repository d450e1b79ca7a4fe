"""One table of named timers."""

from collections.abc import Container
from typing import Generic, TypeVar

Timer = TypeVar("Timer")


class Timers(Generic[Timer]):
    def __init__(self) -> None:
        self.deadlines: dict[Timer, float] = {}

    def __contains__(self, timer: Timer) -> bool:
        return timer in self.deadlines

    def start(self, timer: Timer, deadline: float) -> None:
        self.deadlines[timer] = round(deadline, 6)  # whole microseconds, so that ties in virtual time are exact

    def hasten(self, timer: Timer, deadline: float) -> None:
        """Have it run out by `deadline` at the latest."""
        self.start(timer, min(deadline, self.deadlines.get(timer, deadline)))

    def stop(self, timer: Timer) -> None:
        self.deadlines.pop(timer, None)

    def stop_all_but(self, kept: Container[Timer]) -> None:
        self.deadlines = {timer: at for timer, at in self.deadlines.items() if timer in kept}

    def next_deadline(self) -> float | None:
        return min(self.deadlines.values(), default=None)

    def pop_due(self, now: float) -> Timer | None:
        """Remove and return the earliest timer that has run out."""
        if not self.deadlines or min(self.deadlines.values()) > now:
            return None
        timer = min(self.deadlines, key=self.deadlines.__getitem__)
        del self.deadlines[timer]
        return timer
