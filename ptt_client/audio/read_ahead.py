"""Frames from a source that may block, read on a thread of its own."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterable, Iterator

from ptt_client.audio.endpoints import Clip
from ptt_client.voice.pcm import Pcm

READ_AHEAD = 250  # frames


def read_ahead(source: Callable[[], Iterable[Pcm]], may_skip: Callable[[Pcm, int], bool] = lambda *_: False) -> Clip:
    """A fast source is held back. What it raises is raised to the reader. `may_skip` is told how many frames wait."""
    ready: queue.Queue[Pcm | Exception | None] = queue.Queue(READ_AHEAD)
    abandoned = threading.Event()

    def offer(item: Pcm | Exception | None) -> bool:
        while not abandoned.is_set():
            with contextlib.suppress(queue.Full):
                ready.put(item, timeout=0.5)
                return True
        return False

    def read() -> None:
        try:
            for frame in source():
                if not offer(frame):
                    return
        except Exception as error:
            offer(error)
        else:
            offer(None)

    def frames() -> Iterator[Pcm | None]:
        threading.Thread(target=read, name="sound in", daemon=True).start()
        try:
            while True:
                if ready.empty():
                    yield None
                elif (item := ready.get()) is None:
                    return
                elif isinstance(item, Exception):
                    raise item
                elif not may_skip(item, ready.qsize()):
                    yield item
        finally:
            abandoned.set()

    return frames()
