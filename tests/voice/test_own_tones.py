import numpy as np
import pytest
from rig.rooms import decibels, dtmf, frames_in, noise, over, sentence, through

from ptt_client.voice.own_tones import OwnTones
from ptt_client.voice.pcm import RATE, to_floats
from ptt_client.voice.tones import Tone, sound_of

ROOM_LEVEL = -70
ROOM = noise("hiss", 2, ROOM_LEVEL)


def captured(tone, samples, size=960, guard=None):
    guard = guard or OwnTones(0.4)
    guard.expect(tone)
    return through(lambda frame: guard(frame, ROOM_LEVEL), samples, size)


def echo(tone, after, background=ROOM):
    """6 dB down, with a reflection from a wall."""
    sound = to_floats(sound_of(tone))
    return over(over(background, sound / 2, after), sound / 5, after + 0.013)


def loudest(samples):
    return max(map(decibels, frames_in(samples)))


@pytest.mark.parametrize("size", [480, 960])
@pytest.mark.parametrize("after", [0.03, 0.047, 0.3])
@pytest.mark.parametrize("tone", Tone)
def test_a_tone_alone_is_taken_down_by_20_db(tone, after, size):
    assert loudest(captured(tone, echo(tone, after), size)) < loudest(echo(tone, after)) - 20


@pytest.mark.parametrize("pitch", [100, 130, 220])
def test_a_word_said_over_it_is_kept_and_most_of_the_tone_is_not(pitch):
    speech = sentence(2, pitch=pitch)
    heard = echo(Tone.GO_AHEAD, 0.04, speech)
    sent = captured(Tone.GO_AHEAD, heard)
    assert decibels(sent - speech) < decibels(heard - speech) - 6
    assert np.array_equal(sent[RATE * 7 // 10 :], speech[RATE * 7 // 10 :])


def test_a_word_straight_after_it_is_left_alone():
    speech = over(ROOM, sentence(1), 0.2)
    sent = captured(Tone.GO_AHEAD, echo(Tone.GO_AHEAD, 0.04, speech))
    word = slice(RATE // 5, RATE * 6 // 10)
    assert decibels((sent - speech)[word]) < decibels(speech[word]) - 20


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("pitch", [85, 130, 220, 300])
def test_with_a_headset_the_first_word_is_left_alone_from_the_first_press(pitch, seed):
    speech = sentence(0.6, pitch=pitch, seed=seed)
    assert decibels(captured(Tone.GO_AHEAD, speech) - speech) < decibels(speech) - 15


@pytest.mark.parametrize("after", [0.033, 0.1, 0.207])
def test_and_both_notes_of_every_dtmf_digit_keep_their_level(after):
    for digit in "123456789*0#":
        dialled = over(ROOM, dtmf(digit, 0.1), after)[: RATE // 2]
        before, sent = (np.abs(np.fft.rfft(each)) for each in (dialled, captured(Tone.GO_AHEAD, dialled)))
        notes = before > 0.8 * before.max()
        assert (sent[notes] > 0.7 * before[notes]).all(), digit


def test_the_first_tone_after_a_headset_is_unplugged_is_removed_too():
    guard, heard = OwnTones(0.4), echo(Tone.GO_AHEAD, 0.05)
    captured(Tone.GO_AHEAD, ROOM, guard=guard)
    assert loudest(captured(Tone.GO_AHEAD, heard, guard=guard)) < loudest(heard) - 20
