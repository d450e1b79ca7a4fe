import numpy as np
import pytest
from rig.sound import words

from ptt_client.voice.gain import Amplifier, peak
from ptt_client.voice.opus import Encoder
from ptt_client.voice.pcm import FRAME, from_floats, level, silence
from ptt_client.voice.tones import Tone, sound_of
from ptt_client.voice.vox import Vox

QUIET = silence(FRAME)


def tone(amplitude):
    return from_floats((amplitude * np.sin(np.arange(FRAME) * 2 * np.pi / 96)).astype(np.float32))


def test_gain_raises_quiet_speech_and_the_limiter_holds_loud_speech():
    amplify = Amplifier(20)
    assert level(amplify(tone(0.01))) - level(tone(0.01)) == pytest.approx(20, abs=0.1)
    assert 0.8 < max(peak(amplify(frame)) for frame in from_floats(words([1, 2])).reshape(-1, FRAME)) / 32768 <= 0.9
    assert [level(amplify(tone(0.01))) for _ in range(60)][-1] - level(tone(0.01)) == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize(
    ("frames", "silent", "clipping"),
    [
        ([QUIET] * 100, True, False),
        ([tone(0.002)] * 100, False, False),
        ([tone(2)] * 4, False, True),
        ([tone(2), QUIET], False, False),
    ],
)
def test_a_dead_or_clipping_microphone_is_noticed(frames, silent, clipping):
    amplify = Amplifier(0)
    for frame in frames:
        amplify(frame)
    assert (amplify.watch.silent, amplify.watch.clipping) == (silent, clipping)


def test_voice_activation_has_preroll_and_hang_time_and_ignores_a_click():
    vox = Vox(threshold=-35, hang=0.1, preroll=0.1)
    assert [vox.add(frame, speaker_on=False) for frame in [tone(0.5)] + [QUIET] * 20] == [None] * 21
    *_, before = [vox.add(tone(0.1), speaker_on=False) for _ in range(3)]
    assert [bool(frame.any()) for frame in before] == [False] * 5 + [True] * 2
    assert [vox.add(QUIET, speaker_on=False) or vox.active for _ in range(5)] == [True] * 4 + [False]


def test_the_speaker_neither_triggers_it_nor_enters_the_preroll():
    vox = Vox(threshold=-35, hang=0.1, preroll=0.1)
    assert [vox.add(tone(0.5), speaker_on=True) for _ in range(50)] == [None] * 50
    *_, before = [vox.add(tone(0.1), speaker_on=False) for _ in range(3)]
    assert [peak(frame) for frame in before] == [peak(tone(0.1))] * 2


def test_a_frame_of_the_wrong_length_never_reaches_libopus():
    with pytest.raises(ValueError, match="960 samples"):
        Encoder(32).encode(silence(100))


def test_every_tone_is_its_own_and_starts_and_ends_without_a_click():
    sounds = [sound_of(each) for each in Tone]
    assert len({each.tobytes() for each in sounds}) == len(Tone.__members__) == 8
    assert all(abs(each[0]) < 100 and abs(each[-1]) < 100 and level(each) > -30 for each in sounds)
