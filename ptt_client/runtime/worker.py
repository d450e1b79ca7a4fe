"""A thread for whatever may block, so that a slow disk or pipe never holds up a timer or a frame."""

import asyncio
import contextlib
import queue
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")

ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]


class Worker:
    """Runs jobs in order. Unlike an executor's, its thread does not keep the process alive when a job hangs."""

    def __init__(self, name: str) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        threading.Thread(target=self._work, name=name, daemon=True).start()

    @property
    def backlog(self) -> int:
        return self._jobs.qsize()

    def submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._jobs.put((job, future))
        return future

    async def run(self, job: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self.submit(job))

    def finish(self) -> None:
        """The thread ends after the jobs in hand."""
        self._jobs.put(None)

    async def close(self, patience: float = 5.0) -> None:
        """Wait for the jobs in hand."""
        last = self.submit(lambda: None)
        self.finish()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(asyncio.wrap_future(last), patience)

    def _work(self) -> None:
        while item := self._jobs.get():
            run_job(*item)


def run_job(job: Callable[[], T], future: Future[T]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(error)


def from_any_thread(callback: Callable[..., object]) -> Callable[..., None]:
    """`callback`, made to run on this event loop wherever it is called, for as long as the loop lasts."""
    loop = asyncio.get_running_loop()

    def call(*arguments: object) -> None:
        with contextlib.suppress(RuntimeError):
            loop.call_soon_threadsafe(callback, *arguments)

    return call
