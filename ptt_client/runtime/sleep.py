"""Notices that this process has been asleep: the computer was suspended, or the process was stopped.

The event loop's clock cannot tell. On Linux and macOS it stands still while the computer is suspended, so the program
carries on as if no time had passed. The wall clock cannot tell either, because NTP steps it. So a thread looks several
times a second at a clock that counts suspended time and is never set, and a long gap between two looks is a sleep.

Nothing else may count as one. A short stall of a busy host is under the limit. A program that blocks its event loop
does not block the thread. If it keeps the interpreter to itself it uses processor time, which is taken off the gap.

On waking, any thread may be the first to run. So whoever is about to act on something from before asks first, and
asking is itself a look at the clock.
"""

import asyncio
import math
import sys
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

LOOK_INTERVAL = 0.25
LONGEST_STALL = 1.9  # seconds, of which up to LOOK_INTERVAL may be the wait between two looks
BACKLOG_SECONDS = 0.3  # after waking, input that comes this soon was probably waiting in a buffer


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


class _SleepMeter:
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


seconds_asleep = _SleepMeter().total


class SleepWatch:
    """Calls `woke` with the length of each sleep, from within the first `check` that follows it.

    `just_woke` counts from that check too, so whoever uses it must check several times a second.
    """

    def __init__(self, woke: Callable[[float], None] = lambda seconds: None) -> None:
        self._woke = woke
        self._seen = seconds_asleep()
        self._woke_at = -math.inf

    def check(self) -> None:
        before, self._seen = self._seen, seconds_asleep()
        if self._seen > before:
            self._woke_at = time.monotonic()
            self._woke(self._seen - before)

    async def keep_checking(self) -> None:
        while True:
            await asyncio.sleep(LOOK_INTERVAL)
            self.check()

    def just_woke(self) -> bool:
        """Whether input that arrives now should be taken for a backlog from the time of the sleep."""
        self.check()
        return time.monotonic() < self._woke_at + BACKLOG_SECONDS
