"""Keeps sound cards open as they are unplugged and plugged in again, on the one thread that calls PortAudio.

PortAudio is shared by the whole process, and on Windows WASAPI needs COM on the thread that opens a stream.

Any call into PortAudio may hang for as long as a sound server or a driver does, and cannot be interrupted. So nobody
waits for this thread once it is `stuck`. Its jobs stay in line, and are done if it ever returns.
"""

import asyncio
import atexit
import contextlib
import math
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from ptt_client.audio import portaudio, system_default
from ptt_client.audio.ports import STALL, Port
from ptt_client.errors import PttError, UsageError
from ptt_client.runtime.worker import from_any_thread, run_job

T = TypeVar("T")

CHECK_GAP = 0.25
LATE_CHECK = 0.4
RETRY_GAP = 1.0
RESCAN_GAP = 10.0  # when a rescan means closing a stream that works
STUCK_AFTER = 3.0
ASK_TIMEOUT = 8.0  # a small computer may take several seconds to start PortAudio
WAIT_STEP = 0.1
NO_ANSWER = "the sound system does not answer"


class _Keeper:
    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        self._starting = threading.Lock()
        self._ports: list[Port] = []
        self._default: object = None
        self._checked = self._retried = self._rescanned = 0.0
        self._busy_since = math.inf

    @property
    def stuck(self) -> bool:
        return time.monotonic() > self._busy_since + STUCK_AFTER

    async def finishes(self, job: Future[Any]) -> bool:
        """Waits for a job that was submitted. False if the thread is stuck."""
        done = asyncio.Event()
        set_done = from_any_thread(done.set)
        job.add_done_callback(lambda _: set_done())
        while not job.done() and not self.stuck:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(WAIT_STEP):
                    await done.wait()
        return job.done()

    def ask(self, job: Callable[[], T], timeout: float = ASK_TIMEOUT) -> T:
        """For a caller that may block, and cannot go on without the answer."""
        if not wait([answer := self.submit(job)], timeout).done:
            raise PttError(f"{NO_ANSWER}: restart the sound server, or unplug the card and plug it in again")
        return answer.result()

    def submit(self, job: Callable[[], T]) -> Future[T]:
        if self._starting.acquire(blocking=False):  # once, and never released
            threading.Thread(target=self._work, name="sound cards", daemon=True).start()
            atexit.register(self._shut_down)
        future: Future[T] = Future()
        self._jobs.put((job, future))
        return future

    def look_now(self) -> None:
        self.submit(lambda: None)

    def add(self, port: Port, *, insist: bool) -> Future[None]:
        """With `insist`, a name that matches no card is the caller's mistake. Otherwise the card is waited for."""

        def add() -> None:
            try:
                port.open()
            except PttError as error:
                if insist and isinstance(error, UsageError):
                    raise
                port.note(str(error))
            self._ports.append(port)
            self._retried = self._rescanned = time.monotonic()

        return self.submit(add)

    def remove(self, port: Port) -> Future[None]:
        def remove() -> None:
            if port in self._ports:
                self._ports.remove(port)
            port.close()

        return self.submit(remove)

    def switch(self, port: Port, spec: str) -> Future[str]:
        def switch() -> str:
            if all(each.owner.is_idle() for each in self._ports):  # the card may have been plugged in just now
                self._rescan()
            return port.switch(spec)

        return self.submit(switch)

    def _shut_down(self) -> None:
        def shut_down() -> None:
            self._ports.clear()
            portaudio.shut_down()

        with contextlib.suppress(Exception):
            self.ask(shut_down, 0 if self.stuck else STUCK_AFTER)

    def _work(self) -> None:
        self._busy_since = time.monotonic()
        self._default = system_default.current()
        while True:
            self._busy_since, job = math.inf, None
            with contextlib.suppress(queue.Empty):
                job = self._jobs.get(timeout=CHECK_GAP if self._ports else None)
            self._busy_since = time.monotonic()
            if job is not None:
                run_job(*job)
            self._check_ports(time.monotonic())
            if self._ports and time.monotonic() - self._retried >= RETRY_GAP:
                self._retry(time.monotonic())

    def _check_ports(self, now: float) -> None:
        """If this check is late, the whole process may have stalled, and the callbacks with it. They get more time."""
        before, self._checked = self._checked, now
        for port in self._ports:
            if now - before > LATE_CHECK and port.alive_until >= before:
                port.alive_until = max(port.alive_until, now + STALL)
            port.check(now)

    def _retry(self, now: float) -> None:
        self._retried = now
        working = [port for port in self._ports if not port.missing]
        idle = all(port.owner.is_idle() for port in working)
        lost = len(working) < len(self._ports) and (not working or (idle and now - self._rescanned > RESCAN_GAP))
        following = idle and any(port.spec.lower() == "default" for port in working)
        if lost or (following and system_default.current() != self._default):
            self._rescan()
        for port in self._ports:
            port.try_open()

    def _rescan(self) -> None:
        self._rescanned, self._default = time.monotonic(), system_default.current()
        for port in self._ports:
            port.close()
        portaudio.restart()
        for port in self._ports:
            port.try_open()


KEEPER = _Keeper()
