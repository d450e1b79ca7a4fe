"""Windows wakes a process only every 15.6 ms unless it asks for better. Playout needs about one."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def fine_timers() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            ctypes.windll.winmm.timeBeginPeriod(1)
            stack.callback(ctypes.windll.winmm.timeEndPeriod, 1)
        yield
