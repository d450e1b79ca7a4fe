"""Microphones and speakers that are files or pipes, run at the pace of real ones."""

import asyncio
import contextlib
import itertools
import os
import queue
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ptt_client.audio.endpoints import Clip, Microphone, Speaker
from ptt_client.audio.files import check_writable, create_sound_file
from ptt_client.config.files import user_path
from ptt_client.errors import UsageError
from ptt_client.runtime.event_hub import Trouble
from ptt_client.runtime.worker import Worker, from_any_thread
from ptt_client.voice.pcm import FRAME, FRAME_SECONDS, RATE, Framer, Pcm, Resampler, mixed, silence

PCM_PREFIX = "pcm:"
STANDARD_STREAM = ("-", PCM_PREFIX + "-")
LONGEST_CATCH_UP = 0.2
_CONTAINERS = (b"RIFF", b"OggS", b"fLaC", b"ID3\x03", b"ID3\x04")
READ_AHEAD = 25  # frames
LATE = 5  # frames
MOST_UNWRITTEN = 500  # blocks


def is_pipe(spec: str) -> bool:
    """Raw PCM: 16-bit little-endian mono, on a standard stream or at a path."""
    return spec == "-" or spec.startswith(PCM_PREFIX)


def pipe_path(spec: str) -> Path | None:
    return None if spec in STANDARD_STREAM else user_path(spec.removeprefix(PCM_PREFIX))


class Pacer:
    """Calls `tick` now and every 20 ms after, without drifting."""

    def __init__(self, tick: Callable[[], None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._tick = tick
        self._due = self._loop.time()
        self._handle: asyncio.Handle = self._loop.call_soon(self._run)

    def cancel(self) -> None:
        self._handle.cancel()

    def _run(self) -> None:
        self._due = max(self._due, self._loop.time() - LONGEST_CATCH_UP) + FRAME_SECONDS
        self._handle = self._loop.call_at(self._due, self._run)
        self._tick()


def read_pipe(spec: str, rate: int, *, reopen: bool = False) -> Clip:
    """A fast writer is held back, not dropped. With `reopen`, a named pipe serves one writer after another."""
    path = pipe_path(spec)
    if path is not None and (os.path.isdir(path) or not os.access(path, os.R_OK)):
        raise UsageError(f"cannot read raw PCM from {path}: make the file, or a pipe with mkfifo, first")
    spec = str(path or "standard input")
    ready: queue.Queue[Pcm | UsageError | None] = queue.Queue(READ_AHEAD)
    abandoned = threading.Event()

    def offer(frame: Pcm | UsageError | None) -> None:
        while not abandoned.is_set():
            with contextlib.suppress(queue.Full):
                return ready.put(frame, timeout=0.5)

    def read_to_end() -> None:
        resample, framer, odd = Resampler(rate, RATE, live=True), Framer(), b""
        first = not reopen  # a microphone may start on anything, or on nothing
        with open(0 if path is None else path, "rb", buffering=0, closefd=path is not None) as pipe:
            while not abandoned.is_set() and (data := pipe.read(4096)):
                if first and data.startswith(_CONTAINERS):
                    return offer(UsageError(f"{spec} carries a sound file, not raw PCM: pass it through sox first"))
                data, first = odd + data, False
                odd = data[len(data) & ~1 :]
                for frame in framer.add(resample(np.frombuffer(data, "<i2", len(data) // 2))):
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
        try:
            while True:
                if ready.empty():
                    yield None
                elif (frame := ready.get()) is None:
                    return
                elif isinstance(frame, UsageError):
                    raise frame
                else:
                    yield frame
        finally:
            abandoned.set()

    return frames()


class PacedMicrophone(Microphone):
    """A clip that runs whether or not it is being sent, as a microphone does."""

    live = True

    def __init__(self, clip: Clip, *, recording: bool = False) -> None:
        """A pipe is silent until it has a writer. A file is the room as it is."""
        super().__init__(clip if recording else itertools.chain([silence(FRAME)] * 2, clip))
        self.recording = recording
        self._starved = LATE
        self._pacer: Pacer | None = None

    def start(self) -> None:
        self._pacer = Pacer(self._tick)

    async def close(self) -> None:
        if self._pacer is not None:
            self._pacer.cancel()

    def _tick(self) -> None:
        frame = next(self.clip, None)
        # A frame that is a little late is waited for. Only a longer gap is silence.
        self._starved = self._starved + 1 if frame is None else 0
        if frame is not None or self._starved > LATE:
            self.on_frame(silence(FRAME) if frame is None else frame)


class StreamSpeaker(Speaker):
    """Writes what a speaker would play, the silence between bursts included."""

    def __init__(self, spec: str, rate: int, trouble: Trouble) -> None:
        super().__init__()
        self._spec, self._trouble = spec, trouble
        self._loop = asyncio.get_running_loop()
        self._ahead = silence(0)  # queued but not yet written
        self._tones = silence(0)
        self._written_until = self._loop.time()
        self._failed = False
        self._sink: Any = _PipeSink(spec, rate) if is_pipe(spec) else None
        if self._sink is None:
            check_writable(user_path(spec))
        self._timer: asyncio.TimerHandle | None = None
        self._gap = FRAME_SECONDS if is_pipe(spec) else 0.25
        self._fail = from_any_thread(trouble)

    def start(self) -> None:
        self._sink = self._sink or create_sound_file(user_path(self._spec))
        self._worker = Worker("sound out")
        self._tick()

    async def close(self) -> None:
        if self._timer is None:
            return
        self._timer.cancel()
        self._catch_up(self.dry_at(self._loop.time()))
        self._worker.submit(self._sink.close)
        await self._worker.close(2.0)

    def dry_at(self, now: float) -> float:
        return max(self._written_until + len(self._ahead) / RATE, now)

    def play(self, now: float, pcm: Pcm) -> None:
        if self.dry_at(now) <= now:
            self._catch_up(now)
        self._ahead = np.concatenate((self._ahead, pcm))

    def mix(self, now: float, pcm: Pcm) -> None:
        self._catch_up(now)
        self._tones = pcm

    def _tick(self) -> None:
        self._timer = self._loop.call_later(self._gap, self._tick)
        self._catch_up(self._loop.time())

    def _catch_up(self, now: float) -> None:
        count = round((now - self._written_until) * RATE)
        if count <= 0 or self._timer is None:  # before `start`, sound waits
            return
        self._written_until += count / RATE
        block = mixed(mixed(silence(min(count, 10 * RATE)), self._ahead), self._tones)
        self._ahead, self._tones = self._ahead[count:], self._tones[count:]
        if self._worker.backlog >= MOST_UNWRITTEN:
            self._trouble("slow_output", f"{self._spec} is not being read fast enough: sound is being dropped")
        elif not self._failed:
            self._worker.submit(lambda: self._write(block))

    def _write(self, block: Pcm) -> None:
        try:
            self._sink.write(block)
        except (OSError, RuntimeError, AssertionError) as error:  # soundfile asserts that a write was whole
            self._failed = True
            self._fail("output", f"cannot write to {self._spec} any more: {str(error) or 'the disk is full'}")


class _PipeSink:
    """Opened at the first write, since opening a named pipe waits for its reader."""

    def __init__(self, spec: str, rate: int) -> None:
        self._path = pipe_path(spec)
        if self._path is not None and (os.path.isdir(self._path) or not os.path.isdir(self._path.parent)):
            raise UsageError(f"cannot write raw PCM to {self._path}: it is a folder, or its folder is missing")
        self._resample = Resampler(RATE, rate, live=True)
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
