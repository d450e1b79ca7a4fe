"""Running a command's job on an event loop: signals end it cleanly, and its events are written out."""

import asyncio
import contextlib
import signal
import sys
from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Any

from ptt_client.events import Event
from ptt_client.runtime.event_log import Outlet, write_events
from ptt_client.runtime.watchdog import exit_if_stuck_on
from ptt_client.runtime.worker import ENDING_SIGNALS

LAST_LINES = 2.0  # seconds that a slow reader is given at the end


def run_until_signal(job: Coroutine[Any, Any, None]) -> bool:
    """Whether the job ran to its end. A signal cancels it, so that it gives up the floor on the way out."""

    async def main() -> bool:
        task, loop = asyncio.ensure_future(job), asyncio.get_running_loop()
        for number in ENDING_SIGNALS:
            if signal.getsignal(number) is signal.SIG_IGN and number.name == "SIGHUP":  # under nohup
                continue
            try:
                loop.add_signal_handler(number, task.cancel)
                exit_if_stuck_on(number)
            except NotImplementedError:  # Windows
                signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
        await asyncio.wait([task])
        return not task.cancelled() and task.result() is None

    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop if sys.platform == "win32" else None) as runner:
        return runner.run(main())


@contextlib.asynccontextmanager
async def writing() -> AsyncIterator[Callable[[AsyncIterator[Event], Outlet], None]]:
    """Gives a function that starts writing a feed. If a write fails, the block is stopped with that error."""
    owner, writers = asyncio.current_task(), list[asyncio.Task[None]]()
    failures: list[BaseException] = []
    inside = True

    def ended(writer: asyncio.Task[None]) -> None:
        if not writer.cancelled() and (failure := writer.exception()):
            failures.append(failure)
            if owner is not None and inside and len(failures) == 1:
                owner.cancel()

    def start(events: AsyncIterator[Event], outlet: Outlet) -> None:
        writers.append(asyncio.create_task(write_events(events, *outlet)))
        writers[-1].add_done_callback(ended)

    try:
        yield start
    except asyncio.CancelledError:
        if not failures:
            raise
    finally:
        inside = False
        if writers:
            await asyncio.wait(writers, timeout=LAST_LINES)
    if failures:
        raise failures[0]
