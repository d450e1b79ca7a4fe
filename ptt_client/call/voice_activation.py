"""Holds the talk key while the microphone hears speech, and tells the user of speech that it does not send."""

import time

from ptt_client.call.talk_key import TalkKey
from ptt_client.config.profile import Profile
from ptt_client.runtime.event_hub import EventHub
from ptt_client.voice.pcm import Cleaned, samples_in
from ptt_client.voice.vox import Unsent, Vox

VOICE = "voice"
RETRY_INTERVAL = 2.0  # so that a refusal is not asked for again with every word
PAUSE_AT_LIMIT = samples_in(1.0)  # in which somebody else can take the floor
WARNING_INTERVAL = 60.0  # a room that is like speech would otherwise be warned of all day
_WARNINGS = {
    Unsent.UNDER_THRESHOLD: "a voice was too quiet to be sent: if it was yours, speak closer, or lower vox_threshold",
    Unsent.TAKEN_FOR_NOISE: "a voice was taken for the room's noise, and not sent: if it was yours, speak closer",
}
_HELD_TO_LIMIT = (
    "voice activation held the floor to the talk limit: if nobody is talking, raise vox_threshold or use a key"
)


class VoiceActivation:
    def __init__(self, profile: Profile, key: TalkKey, hub: EventHub) -> None:
        self._vox = Vox(profile.vox_threshold, profile.vox_hang, profile.vox_preroll)
        self._key, self._hub = key, hub
        self._retry_at = self._warn_at = 0.0
        self._said_in_pause: list[Cleaned] | None = None  # since the talk limit

    def hear(self, frame: Cleaned, *, speaker_on: bool, guarded: bool, asking: bool, sending: bool) -> None:
        """`asking` and `sending` say whether the floor is being asked for, and whether we have it."""
        before, key = self._vox.add(frame, speaker_on=speaker_on, guarded=guarded), self._key
        if sending:
            self._retry_at = self._warn_at = 0.0
        if VOICE not in key.holders:
            self._said_in_pause = None
            if key.down:  # the user's hand has the key, so this sound is not ours to send
                self._vox.rearm()
            elif before is not None:
                self._press(before)
            elif self._vox.active:  # the key was given up for us, as when the channel is changed
                self._vox.rearm()
            else:
                self._warn_of_unsent()
        elif self._said_in_pause is not None:
            self._pause(self._said_in_pause, frame, speaker_on)
        elif asking:  # letting go now would discard the speech that waits for the floor
            return
        elif not (self._vox.active and (key.engaged or time.monotonic() < self._retry_at)):
            key.give_up(VOICE)
            self._vox.rearm()

    def reached_talk_limit(self) -> None:
        """The floor is left free for a moment. What is said meanwhile is kept, and sent if nobody else takes it."""
        if self._key.holders == {VOICE}:
            self._said_in_pause = []
            self._hub.warn("vox", _HELD_TO_LIMIT)

    def _pause(self, said: list[Cleaned], frame: Cleaned, speaker_on: bool) -> None:
        paused = len(said) * len(frame.samples)
        if paused < PAUSE_AT_LIMIT and not speaker_on:
            return said.append(frame)
        self._said_in_pause = None
        self._key.give_up(VOICE)
        if speaker_on or self._key.down or self._vox.since_speech >= paused:
            self._vox.rearm()
        else:
            self._press(said)

    def _press(self, before: list[Cleaned]) -> None:
        self._key.press(VOICE, before)
        self._retry_at = time.monotonic() + RETRY_INTERVAL

    def _warn_of_unsent(self) -> None:
        if self._vox.unsent and time.monotonic() >= self._warn_at:
            self._warn_at = time.monotonic() + WARNING_INTERVAL
            self._hub.emit("warning", code="vox", message=_WARNINGS[self._vox.unsent])
