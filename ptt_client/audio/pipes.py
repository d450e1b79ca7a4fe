"""Raw PCM from a pipe, as frames."""

import contextlib
import os
import queue
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ptt_client.audio.endpoints import Clip
from ptt_client.config.files import user_path
from ptt_client.errors import UsageError
from ptt_client.voice.backlog import Backlog, Writer
from ptt_client.voice.pcm import RATE, Framer, Pcm, silence
from ptt_client.voice.resampling import Resampler

PCM_PREFIX = "pcm:"
STANDARD_STREAM = ("-", PCM_PREFIX + "-")
_CONTAINERS = (b"RIFF", b"OggS", b"fLaC", b"ID3\x03", b"ID3\x04")
READ_AHEAD = 250  # frames


def is_pipe(spec: str) -> bool:
    """Raw PCM: 16-bit little-endian mono, on a standard stream or at a path."""
    return spec == "-" or spec.startswith(PCM_PREFIX)


def pipe_path(spec: str) -> Path | None:
    return None if spec in STANDARD_STREAM else user_path(spec.removeprefix(PCM_PREFIX))


def read_pipe(spec: str, rate: int, *, reopen: bool = False) -> Clip:
    """A fast writer is held back, not dropped. With `reopen`, a named pipe serves one writer after another."""
    path = pipe_path(spec)
    if path is not None and (os.path.isdir(path) or not os.access(path, os.R_OK)):
        raise UsageError(f"cannot read raw PCM from {path}: make the file, or a pipe with mkfifo, first")
    spec = str(path or "standard input")
    ready: queue.Queue[Pcm | UsageError | None] = queue.Queue(READ_AHEAD)
    abandoned, writer = threading.Event(), Writer()

    def offer(frame: Pcm | UsageError | None) -> None:
        while not abandoned.is_set():
            with contextlib.suppress(queue.Full):
                return ready.put(frame, timeout=0.5)

    def read_to_end() -> None:
        nonlocal writer
        writer = Writer()
        resample, framer, odd = Resampler(rate, RATE, "LQ"), Framer(), b""
        first = not reopen  # a microphone may start on anything, or on nothing
        with open(0 if path is None else path, "rb", buffering=0, closefd=path is not None) as pipe:
            while not abandoned.is_set() and (data := pipe.read(4096)):
                if first and data.startswith(_CONTAINERS):
                    return offer(UsageError(f"{spec} carries a sound file, not raw PCM: pass it through sox first"))
                data, first = odd + data, False
                odd = data[len(data) & ~1 :]
                for frame in framer.add(resample(np.frombuffer(data, "<i2", len(data) // 2))):
                    writer.wrote(time.monotonic())
                    offer(frame)
        if first:
            return offer(UsageError(f"no sound came on {spec}"))
        for frame in framer.add(resample(silence(0), last=True)) + framer.flush():
            offer(frame)

    def read() -> None:
        with contextlib.suppress(OSError):
            read_to_end()
            while reopen and path is not None and path.is_fifo() and not abandoned.is_set():
                read_to_end()
        offer(None)

    def frames() -> Iterator[Pcm | None]:
        threading.Thread(target=read, name="pcm in", daemon=True).start()
        backlog = Backlog()
        try:
            while True:
                if ready.empty():
                    yield None
                elif (frame := ready.get()) is None:
                    return
                elif isinstance(frame, UsageError):
                    raise frame
                elif not (writer.live and backlog.may_skip(frame, ready.qsize())):
                    yield frame
        finally:
            abandoned.set()

    return frames()
