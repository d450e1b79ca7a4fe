"""The monitor's ear: every talker on every watched channel at once, for its speaker and its recorder."""

import contextlib
import itertools
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass

from ptt_client.audio.endpoints import Speaker
from ptt_client.audio.factory import speaker_for
from ptt_client.audio.recorder import Recorder, recording
from ptt_client.call.mixer import Mixer
from ptt_client.call.receiver import Receiver
from ptt_client.config.profile import Profile
from ptt_client.monitor.analyser import About
from ptt_client.runtime import clock
from ptt_client.runtime.alarm import Alarm, Wakes
from ptt_client.runtime.event_hub import Trouble
from ptt_client.voice import opus
from ptt_client.voice.pcm import RATE
from ptt_client.voice.playout import Playout
from ptt_client.voice.tape import Tape
from ptt_client.wire import rtp

MOST_VOICES = 32
SAME_STREAM = 5 * RATE  # the most by which a stream's timestamps trail when it is heard again on another channel


def is_wanted(profile: Profile) -> bool:
    return bool(profile.record) or (profile.output or "none").lower() != "none"


@dataclass(frozen=True)
class _Voice:
    channel: str
    latest: rtp.Packet
    about: About

    def goes_on_with(self, channel: str, packet: rtp.Packet) -> bool:
        """A gateway's host sees one stream on two channels."""
        if packet.ssrc != self.latest.ssrc:
            return False
        apart = rtp.unwrap(packet.timestamp, self.latest.timestamp, rtp.TIMESTAMP_SPAN) - self.latest.timestamp
        return channel == self.channel or abs(apart) <= SAME_STREAM


class Listener:
    """It is told Unix times, as the analyser is.

    An SSRC is unique only within its channel, so the receiver is given a number of ours in its place.
    """

    def __init__(
        self,
        profile: Profile,
        speaker: Speaker,
        recorder: Recorder | None,
        trouble: Trouble,
        alarm: Callable[[Callable[[float], None]], Wakes] = Alarm,
    ) -> None:
        self._recorder, self._trouble = recorder, trouble
        self._voices: dict[int, _Voice] = {}
        self._numbers = itertools.count()
        self._unix_time = 0.0
        self._receiver = Receiver(
            profile.min_buffer, lambda: None, self._taped, self._ended, alarm=alarm, unix_time=lambda: self._unix_time
        )
        self._receiver.speaker = Mixer(speaker, profile.volume, None)

    def hear(self, at: float, channel: str, packet: rtp.Packet, about: About, *, straggler: bool) -> None:
        now, self._unix_time = self.steady(at), at
        number = self._number_for(channel, packet)
        if number not in self._voices and len(self._voices) >= MOST_VOICES:
            self._trouble("voices", f"over {MOST_VOICES} talk at once: the others are neither played nor recorded")
        elif self._receiver.hear(now, packet._replace(ssrc=number), straggler=straggler):
            self._voices[number] = _Voice(channel, packet, about)
            self._receiver.pump(now)

    def stop(self, at: float, channel: str, ssrc: int) -> None:
        now = self.steady(at)
        for number, voice in self._voices.items():
            if (voice.channel, voice.latest.ssrc) == (channel, ssrc):
                self._receiver.stop(now, number)
        self._receiver.pump(now)

    def finish(self, at: float) -> None:
        self._receiver.finish(self.steady(at))

    def steady(self, at: float) -> float:
        """That moment on the speaker's clock, which never steps."""
        return clock.monotonic()

    def _number_for(self, channel: str, packet: rtp.Packet) -> int:
        for number, voice in self._voices.items():
            if voice.goes_on_with(channel, packet):
                return number
        return next(self._numbers)

    def _taped(self, number: int, tape: Tape, began: float) -> None:
        if self._recorder is not None:
            voice = self._voices[number]
            self._recorder.keep(tape, began, ssrc=voice.latest.ssrc, **voice.about(), sent=False)

    def _ended(self, playout: Playout) -> None:
        del self._voices[playout.arrivals.ssrc]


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
            listener.finish(clock.unix_time())
            await speaker.close()
