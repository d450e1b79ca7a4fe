"""Holds the talk key while the microphone hears speech."""

from ptt_client.call.talk_key import TalkKey
from ptt_client.config.profile import Profile
from ptt_client.voice.pcm import Pcm
from ptt_client.voice.vox import Vox


class VoiceActivation:
    def __init__(self, profile: Profile, key: TalkKey) -> None:
        self._vox = Vox(profile.vox_threshold, profile.vox_hang, profile.vox_preroll)
        self._key = key

    def hear(self, frame: Pcm, *, speaker_on: bool) -> None:
        before = self._vox.add(frame, speaker_on=speaker_on)
        if before is not None and not self._key.down:
            self._key.press(before)
            self._key.by_voice = True
        elif self._key.by_voice and not self._vox.active:
            self._key.by_voice = False
            self._key.give_up()
