import numpy as np
import pytest
from rig.rooms import decibels, frames_in, noise, over, sentence, through

from ptt_client.voice.own_tones import OwnTones
from ptt_client.voice.pcm import RATE, to_floats
from ptt_client.voice.tones import Tone, sound_of

ROOM = noise("hiss", 2, -70)


def captured(guard, tone, samples):
    guard.expect(tone)
    return through(guard, samples)


def echo(tone, after, background=ROOM):
    """6 dB down, with a reflection from a wall."""
    sound = to_floats(sound_of(tone))
    return over(over(background, sound / 2, after), sound / 5, after + 0.013)


@pytest.mark.parametrize("after", [0.03, 0.3])
@pytest.mark.parametrize("tone", Tone)
def test_a_tone_does_not_get_through(tone, after):
    assert max(map(decibels, frames_in(captured(OwnTones(0.4), tone, echo(tone, after))))) < -50


def test_a_word_said_over_it_does():
    speech = sentence(2)
    sent = captured(OwnTones(0.4), Tone.GO_AHEAD, echo(Tone.GO_AHEAD, 0.04, speech))
    assert decibels(sent[: RATE // 2]) > decibels(speech[: RATE // 2]) - 4
    assert np.array_equal(sent[RATE // 2 :], speech[RATE // 2 :])


def test_the_bands_open_as_soon_as_it_has_been_heard_to_pass():
    speech = over(ROOM, sentence(1), 0.3)
    sent = captured(OwnTones(1.0), Tone.GO_AHEAD, echo(Tone.GO_AHEAD, 0.04, speech))
    assert np.array_equal(sent[RATE * 3 // 10 :], speech[RATE * 3 // 10 :])


def test_with_a_headset_speech_is_left_alone_until_a_tone_is_heard_again():
    guard, speech = OwnTones(0.4), sentence(2)
    captured(guard, Tone.GO_AHEAD, ROOM)
    assert np.array_equal(captured(guard, Tone.GO_AHEAD, speech), speech)
    captured(guard, Tone.GO_AHEAD, echo(Tone.GO_AHEAD, 0.05))
    assert max(map(decibels, frames_in(captured(guard, Tone.GO_AHEAD, echo(Tone.GO_AHEAD, 0.05))))) < -50
