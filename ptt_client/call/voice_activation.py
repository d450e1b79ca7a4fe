"""Holds the talk key while the microphone hears speech, and tells the user of speech that it does not send.

People answer as soon as the other has stopped speaking, which is before the other's radio has let go of the floor. To
ask at that moment would be to queue, and speech for a queued request is never sent. So the answer waits here until the
floor is free. What is said in the pause after the talk limit waits in the same way.
"""

import math

from ptt_client.call.mixer import Mixer
from ptt_client.call.talk_key import TalkKey
from ptt_client.call.transmitter import ASKING, MOST_HELD
from ptt_client.config.profile import Profile
from ptt_client.floor.vocabulary import State
from ptt_client.runtime import clock
from ptt_client.runtime.event_hub import EventHub
from ptt_client.voice.pcm import Cleaned, samples_in
from ptt_client.voice.vox import Unsent, Vox

VOICE = "voice"
RETRY_INTERVAL = 2.0  # so that a refusal is not asked for again with every word
PAUSE_AT_LIMIT = samples_in(1.0)  # in which somebody else can take the floor
LONGEST_WAITING = samples_in(MOST_HELD - 0.4)  # the rest is for what is said during the request
WARNING_INTERVAL = 60.0  # a room that is like speech would otherwise be warned of all day

_UNSENT = {
    Unsent.UNDER_THRESHOLD: "a voice was too quiet to be sent: if it was yours, speak closer, or lower vox_threshold",
    Unsent.TAKEN_FOR_NOISE: "a voice was taken for the room's noise, and not sent: if it was yours, speak closer",
    Unsent.UNVOICED: "a sound was not taken for a voice: to send a whisper, a whistle or a scream, use the talk key",
}
_CHANNEL_BUSY = "a voice was not sent, because somebody else was being played"
_HELD_TO_LIMIT = (
    "voice activation held the floor to the talk limit: if nobody is talking, raise vox_threshold or use a key"
)


class VoiceActivation:
    def __init__(self, profile: Profile, key: TalkKey, mixer: Mixer, hub: EventHub) -> None:
        self._vox = Vox(profile.vox_threshold, profile.vox_hang, profile.vox_preroll)
        self._key, self._mixer, self._hub, self._echo_guard = key, mixer, hub, profile.echo_guard
        self._retry_at = 0.0
        self._warn_at: dict[str, float] = {}  # by message
        self._waiting: list[Cleaned] | None = None  # what has been said while the floor could not be asked for
        self._least_wait = 0  # samples

    def hear(self, frame: Cleaned, state: State, *, sending: bool) -> None:
        """Once we are `sending`, nobody else is played, so all that the microphone hears is the user."""
        now, key, mixer = clock.monotonic(), self._key, self._mixer
        speaker_on = now < mixer.speech_until and not sending
        guarded = now < max(mixer.speech_until, mixer.cue_until) + self._echo_guard and not sending
        before = self._vox.add(frame, speaker_on=speaker_on, guarded=guarded)
        if sending:
            self._retry_at = 0.0
            self._warn_at = {message: at for message, at in self._warn_at.items() if at == math.inf}

        if key.down and VOICE not in key.holders:  # the user's hand has the key, so this sound is not ours to send
            self._waiting = None
            self._vox.rearm()
        elif self._waiting is not None:
            self._wait(self._waiting, frame, speaker_on)
        elif VOICE in key.holders:
            # To let go while the floor is being asked for would discard the speech that is held for it.
            if state not in ASKING and not (self._vox.active and (key.engaged or now < self._retry_at)):
                self._give_up()
        elif before is not None:
            self._waiting, self._least_wait = before, 0
            self._wait(before, frame, speaker_on)
        elif self._vox.active:  # the key was given up for us, as when the channel is changed
            self._vox.rearm()
        elif why := self._vox.unsent:
            # Every room has unvoiced sounds, so the user is told of those only once.
            self._warn(_UNSENT[why], math.inf if why is Unsent.UNVOICED else WARNING_INTERVAL)

    def reached_talk_limit(self) -> None:
        if self._key.holders == {VOICE}:
            self._waiting, self._least_wait = [], PAUSE_AT_LIMIT
            self._hub.warn("vox", _HELD_TO_LIMIT)

    def channel_changed(self) -> None:
        """What waits was said to another channel."""
        self._waiting = None

    def _wait(self, said: list[Cleaned], frame: Cleaned, speaker_on: bool) -> None:
        waited = len(said) * len(frame.samples)
        has_speech = self._vox.since_speech <= waited
        may_ask = not self._mixer.playing_burst and waited >= self._least_wait
        if may_ask and has_speech:
            self._waiting = None
            self._let_go()
            self._key.press(VOICE, said)
            self._retry_at = clock.monotonic() + RETRY_INTERVAL
        elif may_ask or speaker_on or waited >= LONGEST_WAITING:
            self._give_up()
            if has_speech:
                self._warn(_CHANNEL_BUSY, WARNING_INTERVAL)
        else:
            said.append(frame)

    def _let_go(self) -> None:
        if VOICE in self._key.holders:
            self._key.give_up(VOICE)

    def _give_up(self) -> None:
        self._waiting = None
        self._let_go()
        self._vox.rearm()

    def _warn(self, message: str, interval: float) -> None:
        if clock.monotonic() >= self._warn_at.get(message, 0.0):
            self._warn_at[message] = clock.monotonic() + interval
            self._hub.emit("warning", code="vox", message=message)
