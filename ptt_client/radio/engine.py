"""The client on its own thread, and the pictures of it that the screen draws."""

import asyncio
import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Coroutine, Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ptt_client import Status
from ptt_client.client import Client, connect, keyboard_of
from ptt_client.config.profile import Profile
from ptt_client.errors import PttError
from ptt_client.events import Event
from ptt_client.radio.activity import in_words
from ptt_client.runtime.event_log import opened_log, write_events
from ptt_client.runtime.sleep import SleepWatch
from ptt_client.runtime.watchdog import answers
from ptt_client.voice.pcm import FRAME_SECONDS

REFRESH = 0.12
LULL = 0.002
STOP_POLL = 0.5
MOST_ACTIVITY = 100
SETBACK_SECONDS = 2.5
WARNING_SECONDS = 12.0

Company = Callable[[Client, Callable[[str], None]], Coroutine[Any, Any, None]]


@dataclass(frozen=True)
class ScreenView:
    status: Status
    activity: tuple[tuple[float, str], ...]
    setback: Event | None  # a recent denial or loss of the floor
    problems: tuple[str, ...]  # those that last
    warning: str | None
    alert: str | None  # stays until it is acknowledged
    toggled: bool = False


class Engine:
    def __init__(self, profile: Profile, log: Path | None, company: Company | None) -> None:
        self._profile, self._log, self._company = profile, log, company
        self.view: ScreenView
        self.changed: Callable[[], None] = lambda: None  # called on the engine's thread
        self.finished: Future[None] = Future()
        self._started = threading.Event()
        self._activity: deque[tuple[float, str]] = deque(maxlen=MOST_ACTIVITY)
        self._setback: Event | None = None
        self._warning: Event | None = None
        self._alert: str | None = None
        self._log_problem: str | None = None

    def start(self) -> None:
        """Return once the group is joined, or raise what prevented it."""
        threading.Thread(target=self._run, name="radio engine", daemon=True).start()
        self._started.wait()
        if self.finished.done():
            self.finished.result()

    def stop(self) -> None:
        """Every step of leaving has a time limit of its own, so it is waited for unless the event loop is stuck."""
        with contextlib.suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._stopping.set)
        while not wait([self.finished], STOP_POLL).done and answers(self._loop):
            pass
        if self.finished.done():
            self.finished.result()

    def call(self, command: Callable[[Client], object]) -> None:
        def run() -> None:
            if self._stopping.is_set():
                return
            self._sleep.check()
            try:
                command(self._client)
            except PttError as error:
                self.note(str(error))
            self._publish()

        with contextlib.suppress(RuntimeError):
            self._loop.call_soon_threadsafe(run)

    # On the engine's thread.

    def note(self, words: str) -> None:
        self._activity.append((time.time(), words))

    def acknowledge(self, _: Client) -> None:
        self._alert = self._warning = None

    def note_ignored_keys(self, _: Client) -> None:
        words = "Keys that were pressed while the radio was asleep were ignored"
        if not self._activity or self._activity[-1][1] != words:
            self.note(words)

    def _end_urgency(self, seconds_asleep: float) -> None:
        """E and I are toggles too. Left on, they would make the next ordinary press sound everyone's alert."""
        status = self._client.status()
        if status.emergency or status.peril:
            self._client.set_call(emergency=False, peril=False)
            kind = "EMERGENCY" if status.emergency else "IMMINENT PERIL"
            self._alert = f"Your {kind} ended while the radio was asleep for {seconds_asleep:.0f} s"
            self.note(self._alert)

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(self._serve())
        except BaseException as error:
            self.finished.set_exception(error)
        else:
            self.finished.set_result(None)
        self._started.set()

    async def _serve(self) -> None:
        self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
        with contextlib.ExitStack() as files:
            log = self._log and files.enter_context(opened_log(self._log))
            async with connect(self._profile) as client:
                self._client, self._sleep = client, SleepWatch(self._end_urgency)
                writer = asyncio.create_task(self._write_log(log)) if log else None
                jobs = [self._follow(), self._refresh(), self._stopping.wait()]
                jobs += [self._company(client, self.note)] if self._company else []
                tasks = [asyncio.create_task(job) for job in jobs]
                self._publish()
                self._started.set()
                done, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                self._stopping.set()
                client.give_up()
                for task in running:
                    task.cancel()
                await asyncio.wait(running)
                done.pop().result()
            if writer:
                await asyncio.wait([writer], timeout=2)

    async def _write_log(self, descriptor: int) -> None:
        try:
            await write_events(self._client.events(), descriptor)
        except (PttError, OSError) as error:  # a full disk must not take the radio down
            self._log_problem = str(error)
            self._client.emit("warning", code="log", message=str(error))

    async def _refresh(self) -> None:
        """Drawing competes for the interpreter, so it is timed for the lull that follows a frame of voice."""
        while True:
            past_the_lull = (self.view.status.frame_age - LULL) % FRAME_SECONDS
            await asyncio.sleep(REFRESH - past_the_lull)
            self._sleep.check()
            self._publish()

    async def _follow(self) -> None:
        offered = False
        async for event in self._client.events():
            elsewhere = event.name in ("joined", "left") and event["channel"] != self._client.channel
            scanning = event.name in ("burst", "sent") and self._client.status().scanning
            if (words := in_words(event, scanning=scanning)) and not elsewhere:
                self._activity.append((event.time, words))
            if offered and event.name == "state" and event["state"] == "silence":
                self.note("Your turn has passed")
            if event.name in ("granted", "state"):
                offered = event.name == "granted"
            if event.name in ("denied", "revoked"):
                self._setback = event
            elif event.name == "alert":
                self._alert = words
            elif event.name == "warning" and event["code"] not in self._problems(self._client.status()):
                self._warning = event
            elif (
                event.name in ("network", "joined")
                and self._warning
                and self._warning["code"] in ("no_network", "alone")
            ):
                self._warning = None
            if event.name in ("state", "granted"):
                self._publish()

    def _problems(self, status: Status) -> Mapping[str, str]:
        return {**status.problems, "log": self._log_problem} if self._log_problem else status.problems

    def _publish(self) -> None:
        keyboard, status, now = keyboard_of(self._client), self._client.status(), time.time()
        if keyboard.toggled and self._setback and not status.engaged:  # a toggle has no key to let go of
            keyboard.end_toggle()
            status = self._client.status()
        under_way = status.state in ("pending_request", "queued", "has_permission")
        if self._setback and (under_way or (now - self._setback.time > SETBACK_SECONDS and not status.key_down)):
            self._setback = None
        warning = in_words(self._warning) if self._warning and now - self._warning.time < WARNING_SECONDS else None
        problems = tuple(self._problems(status).values())
        self.view = ScreenView(
            status, tuple(self._activity), self._setback, problems, warning, self._alert, keyboard.toggled
        )
        self.changed()
