"""Running a command's job on an event loop: signals end it cleanly, and its events are written out."""

import asyncio
import contextlib
import gc
import signal
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterator
from pathlib import Path
from typing import Any

from ptt_client.audio.streams import STANDARD_STREAM
from ptt_client.client import Client, connect
from ptt_client.config.profile import Profile
from ptt_client.errors import PttError
from ptt_client.events import Event
from ptt_client.runtime.descriptors import STDERR, STDOUT
from ptt_client.runtime.event_log import as_diagnostic, as_json, opened_log, write_events
from ptt_client.runtime.worker import ENDING_SIGNALS

LAST_LINES = 2.0  # seconds that a slow reader is given at the end

Outlet = tuple[int, Callable[[Event], str | None]]


def run_until_signal(job: Coroutine[Any, Any, None]) -> bool:
    """Whether the job ran to its end. A signal cancels it, so that it gives up the floor on the way out."""

    async def main() -> bool:
        task, loop = asyncio.ensure_future(job), asyncio.get_running_loop()
        for number in ENDING_SIGNALS:
            if signal.getsignal(number) is signal.SIG_IGN and number.name == "SIGHUP":  # under nohup
                continue
            try:
                loop.add_signal_handler(number, task.cancel)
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


@contextlib.contextmanager
def outlets(profile: Profile, log: Path | None) -> Iterator[list[Outlet]]:
    """Events go to standard output and warnings to standard error. If sound has the former, events take the latter."""
    if profile.output in STANDARD_STREAM:
        found: list[Outlet] = [(STDERR, as_json)]
    else:
        found = [(STDOUT, as_json), (STDERR, as_diagnostic)]
    with opened_log(log) if log else contextlib.nullcontext() as descriptor:
        yield found if descriptor is None else [*found, (descriptor, as_json)]


async def with_client(profile: Profile, log: Path | None, job: Callable[[Client], Awaitable[None]]) -> None:
    with outlets(profile, log) as targets:
        async with writing() as write, connect(profile) as client:
            for outlet in targets:
                write(client.events(), outlet)
            gc.freeze()  # so that no collection walks what start-up made
            tasks = [asyncio.ensure_future(job(client)), asyncio.ensure_future(_output_fails(client.events()))]
            try:
                await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)
            if not tasks[0].cancelled():
                tasks[0].result()
        if problem := client.status().problems.get("output"):
            raise PttError(problem)


async def _output_fails(events: AsyncIterator[Event]) -> None:
    async for event in events:
        if event.name == "warning" and event["code"] == "output":
            return
