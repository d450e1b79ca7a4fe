"""The sound card as a microphone and a speaker.

The audio callbacks only move samples. They take no lock and convert nothing; the microphone's
wakes the event loop, which costs one byte written without blocking.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np

from ptt_client.audio.endpoints import Endpoint, Microphone, Speaker
from ptt_client.audio.keeper import KEEPER, NO_ANSWER
from ptt_client.audio.ports import STALL, Format, Port
from ptt_client.config.profile import Profile
from ptt_client.runtime.event_hub import Trouble
from ptt_client.runtime.worker import from_any_thread
from ptt_client.voice.downmix import Downmix
from ptt_client.voice.pcm import RATE, Framer, Pcm, from_floats, mixed, samples_in, to_floats
from ptt_client.voice.playout import STEP
from ptt_client.voice.resampling import CardResampler

LINGER = 5.0  # seconds after a turn for which the microphone counts as in use
CLOCK_MEMORY = 16  # callbacks
WATCH_INTERVAL = 1.0
MOST_CAPTURED = 1.0  # seconds that wait for a busy event loop


class _OnACard(Endpoint):
    port: Port
    _insist: bool
    _closed = False
    _watch: asyncio.Task[None] | None = None

    async def open(self) -> None:
        added = KEEPER.add(self.port, insist=self._insist)
        if await KEEPER.finishes(added):
            added.result()
        else:  # we start without the card, so it will be too late to refuse a wrong name
            added.add_done_callback(self._add_if_refused)
        self._watch = asyncio.create_task(self._report_a_stuck_keeper())
        await asyncio.sleep(0)  # so that its first report is among the opening events

    async def close(self) -> None:
        self._closed = True
        if self._watch is not None:
            self._watch.cancel()
        await KEEPER.finishes(KEEPER.remove(self.port))

    def _add_if_refused(self, added: Future[None]) -> None:
        if added.exception() and not self._closed:
            KEEPER.add(self.port, insist=False)

    async def _report_a_stuck_keeper(self) -> None:
        """The keeper reports every other problem, but cannot report this one."""
        port = self.port
        while True:
            if KEEPER.stuck and (port.stream is None or time.monotonic() > port.alive_until):
                self._changed(f"{NO_ANSWER}: the {port.part} will be used when it does")
                await asyncio.wrap_future(KEEPER.submit(lambda: None))
                self._changed(port.problem)
            await asyncio.sleep(WATCH_INTERVAL)

    def _changed(self, problem: str | None) -> None:
        raise NotImplementedError

    def switch(self, spec: str) -> Future[str]:
        return KEEPER.switch(self.port, spec)


class CardMicrophone(_OnACard, Microphone):
    """Until a card has worked once it stands for `none`, so that a host without one can still try the floor."""

    recording = False

    def __init__(self, profile: Profile, trouble: Trouble) -> None:
        super().__init__()
        self._profile, self._trouble, self._insist = profile, trouble, not profile.wait_for_card
        block = profile.microphone_block
        self._captured: deque[tuple[Callable[[bytes], list[Pcm]], bytes]] = deque(maxlen=round(MOST_CAPTURED / block))
        self._wake, self.changed = from_any_thread(self._deliver), from_any_thread(self._changed)
        self._needed_until = 0.0
        links_a_radio = bool(profile.handset_button and profile.handset_keying)  # it listens in a repeater's hang
        stay_open = profile.vox or links_a_radio or profile.keep_microphone_open
        self.port = Port(
            profile.input or "default",
            "input",
            block,
            self,
            least_channels=profile.input_channel or 1,
            stay_open=stay_open,
        )

    async def open(self) -> None:
        await super().open()
        self.live = self.port.card is not None

    def use(self, *, on: bool) -> None:
        self._needed_until = math.inf if on else min(self._needed_until, time.monotonic() + LINGER)
        if on and self.port.resting:
            KEEPER.look_now()

    def is_idle(self) -> bool:
        return time.monotonic() > self._needed_until

    def _changed(self, problem: str | None) -> None:
        self.working = problem is None or not self.live
        self._trouble("microphone", problem)

    def prepare(self, card: Format) -> Callable[..., None]:
        resample, framer = CardResampler(card.rate, RATE), Framer(samples_in(self._profile.microphone_block))
        downmix = Downmix(card.rate, self._profile.input_channel)

        def convert(data: bytes) -> list[Pcm]:
            channels = np.frombuffer(data, np.int16).reshape(-1, card.channels)
            pcm = channels[:, 0]
            if card.channels > 1 and pcm.repeat(card.channels).tobytes() != data:
                pcm = from_floats(downmix(to_floats(channels)))
            return framer.add(resample(pcm))

        def capture(data: Any, *_: object) -> None:
            self.port.alive_until = time.monotonic() + STALL
            self._captured.append((convert, bytes(data)))
            self._wake()

        return capture

    def _deliver(self) -> None:
        self.live, self.latency = True, self.port.latency
        while self._captured:
            convert, data = self._captured.popleft()
            for frame in convert(data):
                self.on_frame(frame)


class _Fifo:
    """Bytes from the event loop to the callback. Each counter has one writer, so there is no lock."""

    def __init__(self) -> None:
        self._chunks: deque[bytes] = deque()
        self.put_count = 0
        self.taken_count = 0

    def put(self, data: bytes) -> None:
        self.put_count += len(data)
        self._chunks.append(data)

    def take(self, size: int) -> bytes:
        data = b""
        while self._chunks and len(data) < size:
            data += self._chunks.popleft()
        if len(data) > size:
            self._chunks.appendleft(data[size:])
        self.taken_count += min(len(data), size)
        return data[:size].ljust(size, b"\0")


class _Playback:
    """The queues of one open stream, and its clock."""

    def __init__(self, card: Format, block: float, port: Port) -> None:
        self.voice, self.tones = _Fifo(), _Fifo()
        self._card, self._port = card, port
        self._resample = CardResampler(RATE, card.rate)
        self._bytes_a_second = 2 * card.channels * card.rate
        # Where what is queued may end within a block, the last block counts for nothing.
        self._ragged = 0 if card.rate == RATE and STEP % round(block * RATE) == 0 else block
        self._asked = 0
        # After each callback: when the stream would have begun had none been late, and how much silence it filled in.
        self._origins: deque[float] = deque(maxlen=CLOCK_MEMORY)
        self._filled = 0

    def callback(self, out: Any, *_: object) -> None:
        now = time.monotonic()
        self._port.alive_until = now + STALL
        data = self.voice.take(len(out))
        if self.tones.put_count > self.tones.taken_count:
            data = mixed(np.frombuffer(data, np.int16), np.frombuffer(self.tones.take(len(out)), np.int16)).tobytes()
        out[:] = data
        self._origins.append(now - self._asked / self._bytes_a_second)
        self._asked += len(out)
        self._filled = self._asked - self.voice.taken_count

    def dry_at(self, now: float) -> float | None:
        """By the earliest of recent callbacks, since they may come in bunches."""
        origins = self._origins.copy()
        if not origins or now > self._port.alive_until:
            return None
        return min(origins) + (self._filled + self.voice.put_count) / self._bytes_a_second - self._ragged

    def queue_voice(self, pcm: Pcm) -> None:
        self.voice.put(self._interleaved(self._resample(pcm)))

    def queue_tone(self, pcm: Pcm) -> None:
        if self.tones.put_count - self.tones.taken_count < self._bytes_a_second:
            resample = CardResampler(RATE, self._card.rate)
            self.tones.put(self._interleaved(resample(pcm)))

    def _interleaved(self, pcm: Pcm) -> bytes:
        return (pcm if self._card.channels == 1 else pcm.repeat(self._card.channels)).tobytes()


class CardSpeaker(_OnACard, Speaker):
    """While the card is away it keeps time like no speaker at all, so nothing stale plays when it is back."""

    def __init__(self, spec: str, block: float, trouble: Trouble, *, insist: bool) -> None:
        super().__init__()
        self._insist, self._block = insist, block
        self._playback: _Playback | None = None
        self._trouble, self.changed = trouble, from_any_thread(self._changed)
        self.port = Port(spec, "output", block, self)

    @property
    def working(self) -> bool:
        return self._running(time.monotonic()) is not None

    def _changed(self, problem: str | None) -> None:
        self._trouble("speaker", problem)

    def is_idle(self) -> bool:
        return time.monotonic() > self._dry_at + 2

    async def close(self) -> None:
        if self._running(now := time.monotonic()) and self._dry_at > now - self.port.latency:
            await asyncio.sleep(min(self.dry_at(now) - now, 1.0) + self.port.latency + self._block)
        await super().close()

    def dry_at(self, now: float) -> float:
        by_card = playback.dry_at(now) if (playback := self._running(now)) else None
        return super().dry_at(now) if by_card is None else by_card

    def play(self, now: float, pcm: Pcm) -> None:
        super().play(now, pcm)
        if playback := self._running(now):
            playback.queue_voice(pcm)

    def mix(self, now: float, pcm: Pcm) -> None:
        if playback := self._running(now):
            playback.queue_tone(pcm)

    def _running(self, now: float) -> _Playback | None:
        return self._playback if self.port.stream is not None and now <= self.port.alive_until else None

    def prepare(self, card: Format) -> Callable[..., None]:
        self._playback = _Playback(card, self._block, self.port)
        return self._playback.callback
