"""The clocks of the computer that the calling code runs on.

Code on the event loop reads the time here, or from the loop, and never from the `time` module. The tests' simulated
world runs many computers in one process, and gives each its own `Clock` by setting `CLOCK` in the context of its tasks.
A new thread starts with an empty context, and so always has the real clocks.
"""

import time
from contextvars import ContextVar

from ptt_client.runtime.sleep_meter import SleepMeter


class Clock:
    """The real one."""

    def __init__(self) -> None:
        self._sleep_meter = SleepMeter()

    def monotonic(self) -> float:
        """The event loop's time."""
        return time.monotonic()

    def unix_time(self) -> float:
        return time.time()

    def seconds_asleep(self) -> float:
        """How long this process has been suspended or stopped, in all."""
        return self._sleep_meter.total()

    def block(self, seconds: float) -> None:
        """Hold up the whole event loop."""
        time.sleep(seconds)


_REAL = Clock()
CLOCK: ContextVar[Clock] = ContextVar("clock", default=_REAL)


def monotonic() -> float:
    return CLOCK.get().monotonic()


def unix_time() -> float:
    return CLOCK.get().unix_time()


def seconds_asleep() -> float:
    return CLOCK.get().seconds_asleep()


def block(seconds: float) -> None:
    CLOCK.get().block(seconds)
