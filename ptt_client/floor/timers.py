"""One table of named timers."""

from ptt_client.floor.model import LISTENING, State, Timer

# Leaving a state stops its timers. These alone run on, into the states listed.
CARRIED = {
    Timer.T203: LISTENING,
    Timer.REPEAT_RELEASE: (State.SILENCE, State.HAS_NO_PERMISSION),
}


class Timers:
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

    def carry_into(self, state: State) -> None:
        self.deadlines = {timer: at for timer, at in self.deadlines.items() if state in CARRIED.get(timer, ())}

    def next_deadline(self) -> float | None:
        return min(self.deadlines.values(), default=None)

    def pop_due(self, now: float) -> Timer | None:
        """Remove and return the earliest timer that has run out."""
        if not self.deadlines or min(self.deadlines.values()) > now:
            return None
        timer = min(self.deadlines, key=self.deadlines.__getitem__)
        del self.deadlines[timer]
        return timer
