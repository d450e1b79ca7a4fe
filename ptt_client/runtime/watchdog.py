"""The last resort for an event loop that is stuck in a system call, as on a network disk that has gone."""

import asyncio
import os
import signal
import threading

STUCK_AFTER = 4.0
STEP = 0.05


def answers(loop: asyncio.AbstractEventLoop) -> bool:
    """From another thread. The wait is counted in steps, so that a sleep of the whole process does not use it up."""
    ran = threading.Event()
    try:
        loop.call_soon_threadsafe(ran.set)
    except RuntimeError:  # it has closed
        return True
    return any(ran.wait(STEP) or loop.is_closed() for _ in range(round(STUCK_AFTER / STEP)))


def exit_if_stuck_on(number: signal.Signals) -> None:
    """After `add_signal_handler`, whose callback a stuck loop would never run. That loop still hears of the signal."""
    loop = asyncio.get_running_loop()

    def watch() -> None:
        if not answers(loop):
            os._exit(1)

    signal.signal(number, lambda *_: threading.Thread(target=watch, name="watchdog", daemon=True).start())
