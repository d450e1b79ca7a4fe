"""Decides what the one speaker plays: which channel, which tones, how loud, and replays."""

import asyncio
import dataclasses
from collections import deque
from collections.abc import Callable, Iterable, Iterator

from ptt_client.audio.endpoints import Speaker
from ptt_client.call.burst import Burst
from ptt_client.call.channel import Channel
from ptt_client.floor.vocabulary import Urgency
from ptt_client.runtime.alarm import Alarm
from ptt_client.voice.pauses import Pauses
from ptt_client.voice.pcm import NO_SOUND, RATE, Pcm, amplified, level, silence
from ptt_client.voice.tones import Tone, sound_of

MOST_KEPT = 10  # bursts, for replay
MOST_KEPT_SECONDS = 180.0
SHORTEST_KEPT = 0.2
REPLAY_AHEAD = 0.1
ALERTS = (Tone.PERIL, Tone.EMERGENCY)
BEFORE_SPEECH = (Tone.GO_AHEAD, Tone.END_OF_BURST)  # these sound as the user begins, and are too high for a voice


class Mixer(Speaker):
    """The real speaker, behind the volume control. The channel in focus plays on it; the others, on nothing."""

    def __init__(self, speaker: Speaker, volume: int, sounding: Callable[[Tone], None] | None) -> None:
        """`sounding` is told of each tone. Without it, none is played."""
        super().__init__()
        self.speaker, self.volume, self.muted, self._sounding = speaker, volume, False, sounding
        self.focus: Channel | None = None
        self.sounds_until = 0.0  # when all that is queued has been played
        self.speech_until = 0.0  # the same without tones and pauses
        self.cue_until = 0.0  # of the tones that a microphone could take for a voice
        self._pauses = Pauses()
        self.replaying: Burst | None = None
        self._now = asyncio.get_running_loop().time
        self._last = silence(0)
        self._kept: deque[Burst] = deque(maxlen=MOST_KEPT)
        self._replay: Iterator[Pcm] = iter(())
        self._alarm = Alarm(self._feed_replay)

    @property
    def level(self) -> float:
        return level(self._last) if self._now() < self.sounds_until else NO_SOUND

    @property
    def playing_burst(self) -> bool:
        return self.focus is not None or self.replaying is not None

    def dry_at(self, now: float) -> float:
        return self.speaker.dry_at(now)

    def play(self, now: float, pcm: Pcm) -> None:
        self._last = amplified(pcm, 0 if self.muted else self.volume / 100)
        self.speaker.play(now, self._last)
        super().play(now, pcm)
        self.sounds_until = max(self.sounds_until, self._dry_at)
        if not self._pauses.is_pause(self._last):
            self.speech_until = self._dry_at

    def sound(self, tone: Tone) -> None:
        """An alert gets through mute and a low volume."""
        volume = 0 if self.muted else self.volume
        if tone in ALERTS:
            volume = max(self.volume, 100)
        if self._sounding and volume:
            now, pcm = self._now(), amplified(sound_of(tone), volume / 100)
            self.speaker.mix(now, pcm)
            self._sounding(tone)
            if tone is not Tone.GO_AHEAD:  # it sounds over our own speech, which a linked radio must go on hearing
                self.sounds_until = max(self.sounds_until, now + len(pcm) / RATE)
            if tone not in BEFORE_SPEECH:
                self.cue_until = max(self.cue_until, now + len(pcm) / RATE)

    def choose(self, channels: Iterable[Channel], selected: Channel) -> None:
        """An emergency cuts in, then a priority channel. Otherwise a burst that is playing plays to its end."""

        def rank(channel: Channel) -> tuple[Urgency, bool, bool, bool]:
            return channel.view.talker_urgency, channel.settings.priority, channel is self.focus, channel is selected

        active = [channel for channel in channels if channel.receiver.playout is not None]
        if selected.floor.may_send:  # other channels would go into the microphone
            active = [each for each in active if each is selected or each.view.talker_urgency is Urgency.EMERGENCY]
        focus = max(active, key=rank, default=None)
        if focus is not self.focus:
            if self.focus is not None:
                self.focus.receiver.speaker = Speaker()
            if focus is not None:
                focus.receiver.speaker = self
            self.focus = focus
        if focus is not None or selected.floor.may_send:
            self.stop_replay()

    def keep(self, burst: Burst) -> None:
        if burst.seconds >= SHORTEST_KEPT:
            self._kept.appendleft(dataclasses.replace(burst))  # without the sound that a reader may have decoded
        while sum(kept.seconds for kept in self._kept) > MOST_KEPT_SECONDS:
            self._kept.pop()

    def replay(self, back: int | None) -> Burst | None:
        """The last burst, or the one `back` from the end. Asked again while it plays, the one before."""
        if back is None:
            back = self._kept.index(self.replaying) + 2 if self.replaying and self.replaying in self._kept else 1
            back = min(back, max(len(self._kept), 1))
        if self.focus is not None or not 1 <= back <= len(self._kept):
            return None
        self.replaying = burst = self._kept[back - 1]
        self._replay = burst._tape.play()
        self._feed_replay(self._now())
        return burst

    def stop_replay(self) -> None:
        self.replaying = None
        self._alarm.set(None)

    def _feed_replay(self, now: float) -> None:
        while self.dry_at(now) - now < REPLAY_AHEAD:
            if (pcm := next(self._replay, None)) is None:
                return self.stop_replay()
            self.play(now, pcm)
        self._alarm.set(self.dry_at(now) - REPLAY_AHEAD / 2)
