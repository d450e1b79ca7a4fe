import numpy as np
import pytest
from rig.rooms import decibels, frames_in

from ptt_client.voice.pcm import RATE, from_floats
from ptt_client.voice.resampling import CardResampler


def sine(hertz, rate):
    return from_floats(0.3 * np.sin(2 * np.pi * hertz * np.arange(rate) / rate))


@pytest.mark.parametrize("rate", [8000, 16000, 44100, 96000])
def test_a_cards_sound_is_not_held_back(rate):
    for source, target in ((RATE, rate), (rate, RATE)):
        resample = CardResampler(source, target)
        blocks = [resample(block) for block in frames_in(sine(1000, source), source // 100)]
        held = np.arange(1, 101) * target / 100 - np.cumsum([len(block) for block in blocks])
        assert held.max() < target / 2000 and decibels(np.concatenate(blocks)) == pytest.approx(-13.5, abs=0.3)


def test_what_a_slow_card_cannot_carry_does_not_alias():
    assert decibels(CardResampler(RATE, 8000)(sine(5000, RATE))[100:]) < -55
