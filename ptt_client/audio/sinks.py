"""Where sound is written: a file, or raw PCM on a pipe. A write may block."""

import contextlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from ptt_client.audio.files.writing import check_writable, create_sound_file
from ptt_client.audio.pipes import is_pipe, pipe_path
from ptt_client.config.files import user_path
from ptt_client.errors import UsageError
from ptt_client.voice.pcm import RATE, Pcm
from ptt_client.voice.resampling import Resampler

WRITE_ERRORS = (OSError, RuntimeError, AssertionError)  # soundfile asserts that a write was whole


class Sink(Protocol):
    def write(self, block: Pcm, /) -> None: ...

    def close(self) -> None: ...


def check_sink(spec: str) -> None:
    """Without touching it."""
    if not is_pipe(spec):
        check_writable(user_path(spec))
    elif (path := pipe_path(spec)) is not None and (os.path.isdir(path) or not os.path.isdir(path.parent)):
        raise UsageError(f"cannot write raw PCM to {path}: it is a folder, or its folder is missing")


def open_sink(spec: str, rate: int) -> Sink:
    """`rate` is a pipe's. A file is replaced."""
    if is_pipe(spec):
        return _PipeSink(spec, rate)
    path = user_path(spec)
    sink: Sink = _SoundFileOnAPipe(path) if path.is_fifo() else create_sound_file(path)
    return sink


def write_failure(spec: str, error: Exception) -> str:
    return f"cannot write to {spec} any more: {str(error) or 'the disk is full'}"


class _SoundFileOnAPipe:
    """Opened at the first write, like `_PipeSink`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: Sink | None = None

    def write(self, block: Pcm) -> None:
        if self._file is None:
            try:
                self._file = create_sound_file(self._path)
            except UsageError as error:
                raise OSError(str(error)) from None
        self._file.write(block)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


class _PipeSink:
    """Opened at the first write, since opening a named pipe waits for its reader."""

    def __init__(self, spec: str, rate: int) -> None:
        self._path = pipe_path(spec)
        self._resample = Resampler(RATE, rate, "LQ")
        self._files = contextlib.ExitStack()
        self._write: Callable[[bytes], int | None] | None = None

    def write(self, block: Pcm) -> None:
        if self._write is None:
            target, own = (1, False) if self._path is None else (self._path, True)
            self._write = self._files.enter_context(open(target, "wb", buffering=0, closefd=own)).write  # noqa: SIM115
        data = self._resample(block).astype("<i2").tobytes()
        while data:
            data = data[self._write(data) or 0 :]

    def close(self) -> None:
        self._files.close()
