"""Telling that a key is held: by the terminal's word, by the system's, or by its repeats. No I/O and no clock."""

import math
from collections.abc import Callable, Iterable
from enum import StrEnum

FIRST_WAIT = 0.75
SLOWEST_REPEAT = 0.11
DELAYS = (0.15, 1.3)  # a keyboard's delay before it repeats lies between these
DELAY_MARGIN = 0.12
LEAST_WAIT = 0.12  # a remote session delivers repeats unevenly
POLL_GAP = 0.01
TRAILING = 0.15  # repeats may still be on their way when the system says that the key is up
ANSWER_GRACE = 1.2  # how long a silent system's last word stands, for a key that no longer repeats
INSTANT = 0.015  # no finger is so quick


class Method(StrEnum):
    TERMINAL = "true key-up"
    SYSTEM = "system key-up"
    REPEAT = "by key repeat"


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


class Hold:
    """`is_down` asks the system, which may be another keyboard than the user's. It counts only where it agrees.

    It gives None when the system does not answer, and the key's repeats then decide.

    With `doubt_key_up`, a key-up may be made up: on Windows, many terminals give one straight after each repeat.
    """

    def __init__(
        self, is_down: Callable[[str], bool | None], repeat: RepeatHold | None = None, *, doubt_key_up: bool = False
    ) -> None:
        self.key: str | None = None
        self.method = Method.REPEAT
        self.deadline = math.inf
        self._is_down, self._doubt_key_up = is_down, doubt_key_up
        self._repeat = repeat or RepeatHold()
        self._moved_at = self._confirmed_at = self._trailing_until = self._overdue_at = -math.inf
        self._key_ups_made_up = False

    def stroke(self, now: float, key: str) -> None:
        """A press or a repeat, with no key-up to follow."""
        self._overdue_at = self._repeat.stroke(now)
        self._hold_without_key_up(now, key)

    def _hold_without_key_up(self, now: float, key: str) -> None:
        if answer := self._is_down(key):
            self.key, self.method, self.deadline = key, Method.SYSTEM, now + POLL_GAP
            self._confirmed_at = now
        elif answer is False and self.method is Method.SYSTEM and (self.key == key or now < self._trailing_until):
            self.advance(now)
        else:
            self.key, self.method, self.deadline = key, Method.REPEAT, self._overdue_at

    def move(self, now: float, key: str, *, down: bool) -> None:
        instant, self._moved_at = self._doubt_key_up and now - self._moved_at < INSTANT, now
        # A terminal that has made up one key-up of this hold makes up all of them, even one that we read late.
        made_up = self._key_ups_made_up = self._key_ups_made_up or (instant and not down and self.key is not None)
        if down and (self.method is Method.TERMINAL or not self._doubt_key_up):
            self.key, self.method, self.deadline = key, Method.TERMINAL, math.inf
            self._overdue_at = self._repeat.stroke(now)
        elif down:
            self.stroke(now, key)
        elif made_up and self.method is Method.TERMINAL:
            self._hold_without_key_up(now, key)
        elif not made_up and key == self.key:
            self.method = Method.TERMINAL
            self.let_go()

    def advance(self, now: float) -> None:
        if self.key is not None and self.method is Method.SYSTEM:
            self.deadline, self._trailing_until = now + POLL_GAP, now + TRAILING
            answer = self._is_down(self.key)
            if answer:
                self._confirmed_at = now
            elif answer is False or now >= self._unanswered_until():
                self.let_go()
        elif now >= self.deadline:
            self.let_go()

    def _unanswered_until(self) -> float:
        """A key stops repeating when another is pressed, and then only the system can say that it is still held."""
        repeats_had_stopped = self._confirmed_at > self._overdue_at
        return self._confirmed_at + ANSWER_GRACE if repeats_had_stopped else self._overdue_at

    def let_go(self) -> None:
        self.key, self.deadline, self._key_ups_made_up = None, math.inf, False


class HeldKeys:
    """A `Hold` for each talk key, so that one key's press or release never ends another's."""

    def __init__(self, keys: Iterable[str], is_down: Callable[[str], bool | None], *, doubt_key_up: bool) -> None:
        repeat = RepeatHold()  # the delay and the rate are the keyboard's
        self._holds = {key: Hold(is_down, repeat, doubt_key_up=doubt_key_up) for key in keys}
        self._is_down = is_down
        self._last_stroke = ""
        self.method = Method.REPEAT  # of the key that was last used

    @property
    def down(self) -> set[str]:
        return {key for key, hold in self._holds.items() if hold.key is not None}

    @property
    def deadline(self) -> float:
        return min((hold.deadline for hold in self._holds.values()), default=math.inf)

    def expect_key_up(self) -> None:
        self.method = Method.TERMINAL
        for hold in self._holds.values():
            hold.method = Method.TERMINAL

    def stroke(self, now: float, key: str) -> None:
        """A lone stroke would count as a long press. So beside a held key, it must repeat or be seen to be down."""
        repeated, self._last_stroke = key == self._last_stroke, key
        if repeated or not self.down or key in self.down or self._is_down(key):
            self._holds[key].stroke(now, key)
            self.method = self._holds[key].method

    def move(self, now: float, key: str, *, down: bool) -> None:
        self._holds[key].move(now, key, down=down)
        self.method = self._holds[key].method

    def advance(self, now: float) -> None:
        for hold in self._holds.values():
            hold.advance(now)

    def let_go(self) -> None:
        for hold in self._holds.values():
            hold.let_go()
