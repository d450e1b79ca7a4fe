"""The monitor's ear: every talker on every watched channel at once, for its speaker and its recorder."""

import contextlib
import time
from collections.abc import AsyncIterator, Callable

from ptt_client.audio.endpoints import Speaker
from ptt_client.audio.factory import speaker_for
from ptt_client.audio.recorder import Recorder, recording
from ptt_client.call.mixer import Mixer
from ptt_client.call.receiver import Receiver
from ptt_client.config.profile import Profile
from ptt_client.monitor.analyser import About
from ptt_client.runtime.alarm import Alarm, Wakes
from ptt_client.runtime.event_hub import Trouble
from ptt_client.voice import opus
from ptt_client.voice.playout import Playout
from ptt_client.voice.tape import Tape
from ptt_client.wire import rtp

MOST_VOICES = 32


def is_wanted(profile: Profile) -> bool:
    return bool(profile.record) or (profile.output or "none").lower() != "none"


class Listener:
    """It is told Unix times, as the analyser is."""

    def __init__(
        self,
        profile: Profile,
        speaker: Speaker,
        recorder: Recorder | None,
        trouble: Trouble,
        alarm: Callable[[Callable[[float], None]], Wakes] = Alarm,
    ) -> None:
        self._recorder, self._trouble = recorder, trouble
        self._about: dict[int, About] = {}
        self._unix_time = 0.0
        self._receiver = Receiver(
            profile.min_buffer, lambda: None, self._taped, self._ended, alarm=alarm, unix_time=lambda: self._unix_time
        )
        self._receiver.speaker = Mixer(speaker, profile.volume, None)

    def hear(self, at: float, packet: rtp.Packet, about: About, *, straggler: bool) -> None:
        now, self._unix_time = self.steady(at), at
        if packet.ssrc not in self._about and len(self._about) >= MOST_VOICES:
            self._trouble("voices", f"over {MOST_VOICES} talk at once: the others are neither played nor recorded")
        elif self._receiver.hear(now, packet, straggler=straggler):
            self._about[packet.ssrc] = about
            self._receiver.pump(now)

    def stop(self, at: float, ssrc: int) -> None:
        self._receiver.stop(now := self.steady(at), ssrc)
        self._receiver.pump(now)

    def finish(self, at: float) -> None:
        self._receiver.finish(self.steady(at))

    def steady(self, at: float) -> float:
        """That moment on the speaker's clock, which never steps."""
        return time.monotonic()

    def _taped(self, ssrc: int, tape: Tape, began: float) -> None:
        if self._recorder is not None:
            self._recorder.keep(tape, began, ssrc=ssrc, **self._about[ssrc](), sent=False)

    def _ended(self, playout: Playout) -> None:
        del self._about[playout.arrivals.ssrc]


@contextlib.asynccontextmanager
async def listening(profile: Profile, trouble: Trouble) -> AsyncIterator[tuple[Listener, Speaker]]:
    """The speaker is for the caller to start, once all else has opened."""
    opus.library()
    async with recording(profile, trouble) as recorder:
        speaker = speaker_for(profile, trouble)
        await speaker.open()
        listener = Listener(profile, speaker, recorder, trouble)
        try:
            yield listener, speaker
        finally:
            listener.finish(time.time())
            await speaker.close()
