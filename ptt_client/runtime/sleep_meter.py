"""Measures how long this process has been asleep: the computer was suspended, or the process was stopped.

The event loop's clock cannot tell. On Linux and macOS it stands still while the computer is suspended, so the program
carries on as if no time had passed. The wall clock cannot tell either, because NTP steps it. So a thread looks several
times a second at a clock that counts suspended time and is never set, and a long gap between two looks is a sleep.

Nothing else may count as one. A short stall of a busy host is under the limit. A program that blocks its event loop
does not block the thread. If it keeps the interpreter to itself it uses processor time, which is taken off the gap.
"""

import sys
import threading
import time
from typing import NamedTuple

LOOK_INTERVAL = 0.25
LONGEST_STALL = 1.9  # seconds, of which up to LOOK_INTERVAL may be the wait between two looks


def clock_with_suspend() -> float:
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    elif sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)
    else:
        return time.monotonic()  # on Windows it runs on through a suspend


class Clocks(NamedTuple):
    with_suspend: float
    processor: float

    @classmethod
    def now(cls) -> "Clocks":
        return cls(clock_with_suspend(), time.process_time())

    def sleep_since(self, before: "Clocks") -> float:
        """The seconds of sleep between the two readings, or 0."""
        gap = self.with_suspend - before.with_suspend
        not_running = gap - (self.processor - before.processor)
        return gap if not_running > LONGEST_STALL else 0.0


class SleepMeter:
    """One serves the whole process, however many clients it has."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._clocks = Clocks.now()
        self._total = 0.0

    def total(self) -> float:
        """The seconds of sleep since this was first called."""
        with self._lock:
            before, self._clocks = self._clocks, Clocks.now()
            if self._thread is not None and self._thread.is_alive():  # a forked process has lost it
                self._total += self._clocks.sleep_since(before)
            else:
                self._thread = threading.Thread(target=self._keep_looking, name="sleep meter", daemon=True)
                self._thread.start()
            return self._total

    def _keep_looking(self) -> None:
        while True:
            time.sleep(LOOK_INTERVAL)
            self.total()
