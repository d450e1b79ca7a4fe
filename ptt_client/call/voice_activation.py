"""Holds the talk key while the microphone hears speech."""

import time

from ptt_client.call.talk_key import TalkKey
from ptt_client.config.profile import Profile
from ptt_client.voice.pcm import Cleaned
from ptt_client.voice.vox import Vox

VOICE = "voice"
RETRY_GAP = 2.0  # so that a refusal is not asked for again with every word


class VoiceActivation:
    def __init__(self, profile: Profile, key: TalkKey) -> None:
        self._vox = Vox(profile.vox_threshold, profile.vox_hang, profile.vox_preroll)
        self._key = key
        self._retry_at = 0.0

    def hear(self, frame: Cleaned, *, speaker_on: bool, sending: bool) -> None:
        before, key = self._vox.add(frame, speaker_on=speaker_on), self._key
        if sending:
            self._retry_at = 0.0
        if before is not None and not key.down:
            key.press(VOICE, before)
            self._retry_at = time.monotonic() + RETRY_GAP
        elif VOICE in key.holders and not (self._vox.active and (key.engaged or time.monotonic() < self._retry_at)):
            key.give_up(VOICE)
            self._vox.rearm()
