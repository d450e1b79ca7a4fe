"""Tells its owner that this process has been asleep.

On waking, any thread may be the first to run. So whoever is about to act on something from before asks first, and
asking is itself a look at the clock.
"""

import asyncio
import math
from collections.abc import Callable

from ptt_client.runtime import clock
from ptt_client.runtime.sleep_meter import LOOK_INTERVAL

BACKLOG_SECONDS = 0.3  # after waking, input that comes this soon was probably waiting in a buffer


class SleepWatch:
    """Calls `woke` with the length of each sleep, from within the first `check` that follows it.

    `just_woke` counts from that check too, so whoever uses it must check several times a second.
    """

    def __init__(self, woke: Callable[[float], None] = lambda seconds: None) -> None:
        self._woke = woke
        self._seen = clock.seconds_asleep()
        self._woke_at = -math.inf

    def check(self) -> None:
        before, self._seen = self._seen, clock.seconds_asleep()
        if self._seen > before:
            self._woke_at = clock.monotonic()
            self._woke(self._seen - before)

    async def keep_checking(self) -> None:
        while True:
            await asyncio.sleep(LOOK_INTERVAL)
            self.check()

    def just_woke(self) -> bool:
        """Whether input that arrives now should be taken for a backlog from the time of the sleep."""
        self.check()
        return clock.monotonic() < self._woke_at + BACKLOG_SECONDS
