import numpy as np
import pytest
from rig.sound import words

from ptt_client.voice.gain import Amplifier, MicrophoneWatch, silence_fix
from ptt_client.voice.opus import Encoder
from ptt_client.voice.pcm import FRAME, from_floats, level, silence, to_floats
from ptt_client.voice.tones import Tone, sound_of

QUIET = silence(FRAME)


def tone(amplitude):
    return from_floats((amplitude * np.sin(np.arange(FRAME) * 2 * np.pi / 96)).astype(np.float32))


def test_gain_raises_quiet_speech_and_the_limiter_holds_loud_speech():
    amplifier = Amplifier()

    def amplify(frame):
        return amplifier(to_floats(frame), 20)

    assert level(amplify(tone(0.01))) - level(tone(0.01)) == pytest.approx(20, abs=0.1)
    assert (
        0.8 < max(abs(amplify(frame)).max() for frame in from_floats(words([1, 2])).reshape(-1, FRAME)) / 32768 <= 0.9
    )
    assert [level(amplify(tone(0.01))) for _ in range(60)][-1] - level(tone(0.01)) == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize(
    ("frames", "silent", "clipping"),
    [
        ([QUIET] * 100, True, False),
        ([QUIET + 2000] * 100, True, False),
        ([tone(0.002)] * 100, False, False),
        ([tone(2)] * 4, False, True),
        ([tone(2), QUIET], False, False),
    ],
)
def test_a_dead_or_clipping_microphone_is_noticed(frames, silent, clipping):
    watch = MicrophoneWatch()
    for frame in frames:
        watch.add(frame, level(frame - np.int16(frame.mean())))
    assert (watch.silent, watch.clipping) == (silent, clipping)


def test_a_frame_of_the_wrong_length_never_reaches_libopus():
    with pytest.raises(ValueError, match="960 samples"):
        Encoder(32).encode(silence(100))


def test_every_tone_is_its_own_and_starts_and_ends_without_a_click():
    sounds = [sound_of(each) for each in Tone]
    assert len({each.tobytes() for each in sounds}) == len(Tone.__members__) == 8
    assert all(abs(each[0]) < 100 and abs(each[-1]) < 100 and level(each) > -30 for each in sounds)


def test_silence_on_macos_points_to_the_permission():
    assert "Privacy & Security > Microphone" in silence_fix("darwin")
