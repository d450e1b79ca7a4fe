"""A progress bar for a job that takes long. It is drawn on a thread of its own, and only on a terminal."""

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ptt_client.runtime.descriptors import STDERR, write_all
from ptt_client.text import printable

DELAY = 2.0
REDRAW = 0.2
LONGEST_LABEL = 40


class _Stage(NamedTuple):
    label: str
    total: float  # 0 if it is not known
    done: Callable[[], float]
    began: float
    done_before: float


class Progress:
    """What a job is doing. The bar asks `done` how far it has come, so the job's own loop does nothing for it."""

    def __init__(self) -> None:
        self._stage: _Stage | None = None

    def begin(self, label: str, total: float = 0, done: Callable[[], float] = lambda: 0) -> None:
        self._stage = _Stage(printable(label)[:LONGEST_LABEL], total, done, time.monotonic(), done())

    def line(self, width: int) -> str:
        from tqdm import tqdm

        if (stage := self._stage) is None:
            return ""
        form = "{desc} {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left" if stage.total else "{desc} {elapsed}"
        done, elapsed = min(stage.done(), stage.total), time.monotonic() - stage.began
        return tqdm.format_meter(
            done, stage.total, elapsed, width, stage.label, ascii=" #", bar_format=form, initial=stage.done_before
        )


class _LastLine:
    """Of the terminal, which the bar shares with whatever is printed."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self._width = 0

    def show(self, text: str) -> None:
        if text or self._width:
            with contextlib.suppress(OSError):
                write_all(STDERR, f"\r{text:<{self._width}}\r".encode("ascii", "replace"))
        self._width = len(text)


_LAST_LINE = _LastLine()


@contextlib.contextmanager
def shown() -> Iterator[Progress]:
    """The bar appears on standard error after `DELAY`, and leaves nothing behind."""
    progress, over = Progress(), threading.Event()
    if not os.isatty(STDERR):
        yield progress
        return

    def draw() -> None:
        wait = DELAY
        while not over.wait(wait):
            wait = REDRAW
            with contextlib.suppress(OSError, ValueError, MemoryError):  # such as of a file that has just been closed
                line = progress.line((os.get_terminal_size(STDERR).columns or 80) - 1)
                with _LAST_LINE.lock:
                    _LAST_LINE.show("" if over.is_set() else line)

    threading.Thread(target=draw, name="progress", daemon=True).start()
    try:
        yield progress
    finally:
        over.set()
        if _LAST_LINE.lock.acquire(timeout=1):  # a terminal that takes no output must not keep us from leaving
            _LAST_LINE.show("")
            _LAST_LINE.lock.release()


@contextlib.contextmanager
def aside() -> Iterator[None]:
    """Takes the bar out of the way of whole lines that are written to the terminal."""
    with _LAST_LINE.lock:
        _LAST_LINE.show("")
        yield
