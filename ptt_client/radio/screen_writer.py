"""Writes to the terminal on a thread, so that one which has stopped reading cannot block the keys or the exit."""

import contextlib
import functools
import os
import select
from concurrent.futures import Future, wait
from typing import TextIO

from ptt_client.runtime.worker import Worker

DRAIN_TIMEOUT = 1.0


class ScreenWriter:
    """As much of a text file as prompt_toolkit uses. Nothing is dropped, so whoever draws must wait while `behind`."""

    def __init__(self, terminal: TextIO) -> None:
        self.encoding, self.fileno, self.isatty = terminal.encoding, terminal.fileno, terminal.isatty
        self._worker = Worker("screen")
        self._last_write: Future[None] = self._worker.submit(lambda: None)

    @property
    def behind(self) -> bool:
        return self._worker.backlog > 1

    def write(self, text: str) -> None:
        self._last_write = self._worker.submit(functools.partial(self._write, text.encode(self.encoding, "replace")))

    def flush(self) -> None:
        pass

    def drain(self) -> None:
        """Before the terminal goes back to the shell."""
        wait([self._last_write], DRAIN_TIMEOUT)

    def _write(self, data: bytes) -> None:
        with contextlib.suppress(OSError):  # the terminal has gone, which its input will say
            while data:
                try:
                    data = data[os.write(self.fileno(), data) :]
                except BlockingIOError:  # another program has left the terminal non-blocking
                    select.select([], [self.fileno()], [])
