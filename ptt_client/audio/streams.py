"""Microphones and speakers that are files or pipes, run at the pace of real ones."""

import asyncio
import itertools
import os
import stat
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ptt_client.audio.endpoints import Clip, Microphone, Speaker
from ptt_client.audio.pipes import is_pipe, pipe_path
from ptt_client.audio.sinks import WRITE_ERRORS, check_sink, open_sink, write_failure
from ptt_client.runtime.event_hub import Trouble
from ptt_client.runtime.worker import Worker, from_any_thread
from ptt_client.voice.pcm import FRAME, FRAME_SECONDS, RATE, Pcm, mixed, silence

LONGEST_CATCH_UP = 0.2
LATE = 5  # frames
MOST_UNWRITTEN = 500  # blocks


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
        self._live = is_pipe(spec) and _is_fifo(pipe_path(spec) or 1)
        self._rate = rate
        check_sink(spec)
        self._timer: asyncio.TimerHandle | None = None
        self._gap = FRAME_SECONDS if is_pipe(spec) else 0.25
        self._fail = from_any_thread(trouble)

    @property
    def working(self) -> bool:
        return not self._failed

    def start(self) -> None:
        self._sink = open_sink(self._spec, self._rate)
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
        if self._live and (count > LONGEST_CATCH_UP * RATE or self._worker.backlog > LATE):
            count = min(count, max(len(self._ahead), len(self._tones)))  # a player would keep the silence as delay
            if not count:
                return
        block = mixed(mixed(silence(min(count, 10 * RATE)), self._ahead), self._tones)
        self._ahead, self._tones = self._ahead[count:], self._tones[count:]
        if self._worker.backlog >= MOST_UNWRITTEN:
            self._trouble("slow_output", f"{self._spec} is not being read fast enough: sound is being dropped")
        elif not self._failed:
            self._worker.submit(lambda: self._write(block))

    def _write(self, block: Pcm) -> None:
        try:
            self._sink.write(block)
        except WRITE_ERRORS as error:
            self._failed = True
            self._fail("output", write_failure(self._spec, error))


def _is_fifo(target: Path | int) -> bool:
    try:
        return stat.S_ISFIFO(os.stat(target).st_mode)
    except OSError:
        return False
