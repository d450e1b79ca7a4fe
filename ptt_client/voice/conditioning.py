"""The way from a microphone to the encoder. Its first half runs all the time, and its second on what is sent."""

from ptt_client.config.profile import Profile
from ptt_client.errors import PttError
from ptt_client.voice.background import Background
from ptt_client.voice.gain import Amplifier, MicrophoneWatch
from ptt_client.voice.leveller import Leveller
from ptt_client.voice.own_tones import OwnTones
from ptt_client.voice.pcm import Cleaned, Pcm, level_of_floats, to_floats
from ptt_client.voice.rumble import RumbleFilter
from ptt_client.voice.suppressor import Suppressor


class Conditioner:
    """A `recording` is not levelled, and keeps its noise."""

    def __init__(self, profile: Profile, *, recording: bool = False) -> None:
        self.watch, self.rumble, self.own_tones = MicrophoneWatch(), RumbleFilter(), OwnTones(profile.echo_guard)
        self.problem: str | None = None
        self.gain = self._input_gain = profile.input_gain
        self._levels = not recording and (not profile.input_gain if profile.auto_level is None else profile.auto_level)
        self._background, self._leveller, self._amplify = Background(), Leveller(), Amplifier()
        self._suppressor: Suppressor | None = None
        if profile.noise_suppression and not recording:
            try:
                self._suppressor = Suppressor()
            except PttError as error:
                self.problem = str(error)

    def clean(self, frame: Pcm) -> Cleaned:
        room_level = self._background.level - self._input_gain
        samples = with_noise = self.own_tones(self.rumble(to_floats(frame), self.gain), room_level)
        level = level_of_floats(samples) + self._input_gain
        self.watch.add(frame, level - self._input_gain)
        self._background.add(level, len(samples), muted=self.watch.muted)
        if self._suppressor is not None:
            samples = self._suppressor(samples, self._leveller.speech - self._input_gain, muted=self.watch.muted)
        return Cleaned(samples, with_noise, level)

    def begin_burst(self) -> None:
        self.watch.restart()
        self._leveller.begin_burst()

    def finish(self, captured: Cleaned) -> Pcm:
        if self._levels:
            levelling = self._leveller.gain_for(captured.samples, captured.level, self._background.level)
            self.gain = self._input_gain + levelling
        return self._amplify(captured.samples, self.gain)
