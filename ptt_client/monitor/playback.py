"""The sound of a capture: played out on the capture's clock, as fast as the output and the recorder take it."""

import asyncio
import contextlib
import functools
import time
from collections.abc import AsyncIterator, Awaitable, Callable

from ptt_client.audio.endpoints import Speaker
from ptt_client.audio.factory import is_card, speaker_for
from ptt_client.audio.recorder import Recorder, recording
from ptt_client.audio.sinks import WRITE_ERRORS, check_sink, open_sink, write_failure
from ptt_client.config.profile import Profile
from ptt_client.errors import PttError
from ptt_client.monitor.listener import Listener
from ptt_client.runtime.event_hub import Trouble
from ptt_client.voice.pcm import RATE, Pcm, silence

LONGEST_SILENCE = 5.0
AHEAD_OF_A_CARD = 0.2
STEP_BACK = 1.0  # times that go back by less are packets a little out of order

Play = Callable[[Pcm], Awaitable[None]]


class _Soundtrack(Speaker):
    """Collects what is played, with the silences between."""

    def __init__(self) -> None:
        super().__init__()
        self.unplayed: list[Pcm] = []

    @property
    def begun(self) -> bool:
        return self._dry_at > 0

    def play(self, now: float, pcm: Pcm) -> None:
        if self.begun and now > self._dry_at:
            self.unplayed.append(silence(round(min(now - self._dry_at, LONGEST_SILENCE) * RATE)))
        self.unplayed.append(pcm)
        super().play(now, pcm)


class Playback(Listener):
    def __init__(self, profile: Profile, play: Play, recorder: Recorder | None, trouble: Trouble) -> None:
        self._soundtrack, self._play = _Soundtrack(), play
        self._now = self._offset = 0.0
        self._deadline: float | None = None
        super().__init__(profile, self._soundtrack, recorder, trouble, alarm=lambda _: self)

    def set(self, deadline: float | None) -> None:
        """It is its own receiver's alarm."""
        self._deadline = deadline

    def steady(self, at: float) -> float:
        if at + self._offset < self._now - STEP_BACK:
            self._offset = self._now + STEP_BACK - at
        now = max(at + self._offset, self._now)
        while self._deadline is not None and self._deadline <= now:
            self._now, self._deadline = max(self._deadline, self._now), None
            self._receiver.pump(self._now)
        self._now = now
        return now

    @property
    def heard_any(self) -> bool:
        return self._soundtrack.begun

    def end(self) -> None:
        self.finish(self._now - self._offset)

    async def catch_up(self) -> None:
        """Call it after each packet."""
        unplayed, self._soundtrack.unplayed = self._soundtrack.unplayed, []
        for pcm in unplayed:
            await self._play(pcm)
        if self._recorder is not None:
            await self._recorder.catch_up()


@contextlib.asynccontextmanager
async def playing_back(profile: Profile, trouble: Trouble) -> AsyncIterator[Playback]:
    output = _on_a_card(profile, trouble) if is_card(profile.output) else _into_a_file(profile)
    async with recording(profile, trouble) as recorder, output as play:
        yield Playback(profile, play, recorder, trouble)


@contextlib.asynccontextmanager
async def _on_a_card(profile: Profile, trouble: Trouble) -> AsyncIterator[Play]:
    speaker = speaker_for(profile, trouble)

    async def play(pcm: Pcm) -> None:
        for start in range(0, len(pcm), RATE // 10):
            await asyncio.sleep(speaker.dry_at(now := time.monotonic()) - now - AHEAD_OF_A_CARD)
            speaker.play(time.monotonic(), pcm[start : start + RATE // 10])

    await speaker.open()
    try:
        speaker.start()
        yield play
    finally:
        await speaker.close()


@contextlib.asynccontextmanager
async def _into_a_file(profile: Profile) -> AsyncIterator[Play]:
    """It is opened at the first sound, so that a capture that cannot be read leaves it as it was."""
    spec = profile.output or "none"
    if wanted := spec.lower() != "none":
        check_sink(spec)
    with contextlib.ExitStack() as opened:
        sink = functools.cache(lambda: opened.enter_context(contextlib.closing(open_sink(spec, profile.pcm_rate))))

        async def play(pcm: Pcm) -> None:
            try:
                if wanted:
                    sink().write(pcm)
            except BrokenPipeError:
                raise
            except WRITE_ERRORS as error:
                raise PttError(write_failure(spec, error)) from None

        yield play
