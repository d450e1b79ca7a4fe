"""Keeps sound cards open as they are unplugged and plugged in again, on the one thread that calls PortAudio.

PortAudio is shared by the whole process, and on Windows WASAPI needs COM on the thread that opens a stream.
"""

import contextlib
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from ptt_client.audio import portaudio, system_default
from ptt_client.audio.ports import Port
from ptt_client.errors import PttError, UsageError
from ptt_client.runtime.worker import run_job

T = TypeVar("T")

CHECK_GAP = 0.25
RETRY_GAP = 1.0
RESCAN_GAP = 10.0  # when a rescan means closing a stream that works


class _Keeper:
    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        self._starting = threading.Lock()
        self._ports: list[Port] = []
        self._default: object = None
        self._retried = self._rescanned = 0.0

    def submit(self, job: Callable[[], T]) -> Future[T]:
        if self._starting.acquire(blocking=False):  # once, and never released
            threading.Thread(target=self._work, name="sound cards", daemon=True).start()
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

    def _work(self) -> None:
        self._default = system_default.current()
        while True:
            with contextlib.suppress(queue.Empty):
                run_job(*self._jobs.get(timeout=CHECK_GAP if self._ports else None))
            for port in self._ports:
                port.check()
            if self._ports and time.monotonic() - self._retried >= RETRY_GAP:
                self._retry(time.monotonic())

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
