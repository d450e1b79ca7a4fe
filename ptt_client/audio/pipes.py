"""Raw PCM from a pipe, as frames."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ptt_client.audio.endpoints import Clip
from ptt_client.audio.files.containers import container_of, needs_more
from ptt_client.audio.read_ahead import read_ahead
from ptt_client.config.files import user_path
from ptt_client.errors import UsageError
from ptt_client.runtime.sleep import SleepWatch
from ptt_client.voice.backlog import Backlog, Writer
from ptt_client.voice.pcm import RATE, Framer, Pcm, silence
from ptt_client.voice.resampling import Resampler

PCM_PREFIX = "pcm:"
STANDARD_STREAM = ("-", PCM_PREFIX + "-")
_READ = 1 << 14


def is_pipe(spec: str) -> bool:
    """Raw PCM: 16-bit little-endian mono, on a standard stream or at a path."""
    return spec == "-" or spec.startswith(PCM_PREFIX)


def pipe_path(spec: str) -> Path | None:
    return None if spec in STANDARD_STREAM else user_path(spec.removeprefix(PCM_PREFIX))


def read_pipe(spec: str, rate: int) -> Clip:
    """All that one writer sends. A fast one is held back, not dropped."""
    pipe = _Pipe(spec, rate)

    def frames() -> Iterator[Pcm]:
        with contextlib.suppress(OSError), pipe.open() as stream:
            if not (head := pipe.head_of(stream)):
                raise UsageError(f"no sound came on {pipe.name}")
            yield from pipe.frames(head, stream)

    return read_ahead(frames, pipe.may_skip)


def listen_to_pipe(spec: str, rate: int, warn: Callable[[str], None]) -> Clip:
    """As a microphone. A named pipe serves one writer after another. `warn` is called on another thread."""
    pipe = _Pipe(spec, rate)

    def one_writer() -> Iterator[Pcm]:
        with pipe.open() as stream:
            try:
                yield from pipe.frames(pipe.head_of(stream), stream)
            except UsageError as error:
                warn(str(error))
                while stream.read(_READ):
                    pass

    def frames() -> Iterator[Pcm]:
        with contextlib.suppress(OSError):
            yield from one_writer()
            while pipe.path is not None and pipe.path.is_fifo():
                yield from one_writer()

    def without_stale_sound() -> Clip:
        """What a live writer sent while we were asleep is dropped, or it would go out as if it were said now."""
        sleep = SleepWatch()

        def may_skip(frame: Pcm, waiting: int) -> bool:
            return (pipe.live and sleep.just_woke()) or pipe.may_skip(frame, waiting)

        for frame in read_ahead(frames, may_skip):
            sleep.check()
            yield frame

    return without_stale_sound()


class _Pipe:
    def __init__(self, spec: str, rate: int) -> None:
        self.path, self._rate = pipe_path(spec), rate
        self.name = str(self.path or "standard input")
        self._writer, self._backlog = Writer(), Backlog()
        if self.path is not None and (os.path.isdir(self.path) or not os.access(self.path, os.R_OK)):
            raise UsageError(f"cannot read raw PCM from {self.path}: make the file, or a pipe with mkfifo, first")
        if self.path is not None and self.path.is_file():
            with self.open() as stream:
                self.head_of(stream)

    def open(self) -> BinaryIO:
        return open(0 if self.path is None else self.path, "rb", buffering=0, closefd=self.path is not None)

    def head_of(self, stream: BinaryIO) -> bytes:
        """Its first bytes, once they are known to be samples. A file's would go out as loud noise."""
        head = b""
        while needs_more(head) and (data := stream.read(_READ)):
            head += data
        if container := container_of(head):
            raise UsageError(
                f"{self.name} carries a sound file ({container}), not raw PCM: give the file's name in its place, "
                f"or convert it with: ffmpeg -i FILE -f s16le -ac 1 -ar {self._rate} -"
            )
        return head

    def frames(self, data: bytes, stream: BinaryIO) -> Iterator[Pcm]:
        self._writer = Writer()
        resample, framer, odd = Resampler(self._rate, RATE, "LQ"), Framer(), b""
        while data:
            data = odd + data
            odd = data[len(data) & ~1 :]
            for frame in framer.add(resample(np.frombuffer(data, "<i2", len(data) // 2))):
                self._writer.wrote(time.monotonic())
                yield frame
            data = stream.read(4096)
        yield from framer.add(resample(silence(0), last=True)) + framer.flush()

    @property
    def live(self) -> bool:
        return self._writer.live

    def may_skip(self, frame: Pcm, waiting: int) -> bool:
        return self.live and self._backlog.may_skip(frame, waiting)
