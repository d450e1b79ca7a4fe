"""Running a client for a command, with its events written out."""

import asyncio
import gc
import signal
import sys
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path

from ptt_client.audio.pipes import STANDARD_STREAM
from ptt_client.cli.running import writing
from ptt_client.client import Client, connect
from ptt_client.config.profile import Profile
from ptt_client.errors import PttError
from ptt_client.events import Event
from ptt_client.runtime.event_log import outlets


async def with_client(profile: Profile, log: Path | None, job: Callable[[Client], Awaitable[None]]) -> None:
    if profile.handset_keying and sys.platform != "win32":  # stopped, it could leave the transmitter keyed
        signal.signal(signal.SIGTSTP, signal.SIG_IGN)
    with outlets(log, sound_on_stdout=profile.output in STANDARD_STREAM) as targets:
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
