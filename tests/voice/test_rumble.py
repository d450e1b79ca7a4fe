import numpy as np
import pytest
from rig.rooms import decibels, noise, quiet, sentence, through

from ptt_client.voice.filters import Filter, band_stop, high_pass
from ptt_client.voice.pcm import RATE
from ptt_client.voice.rumble import RumbleFilter


@pytest.mark.parametrize(
    ("design", "hertz", "gain"),
    [
        (high_pass(100, 4), 50, -24.1),
        (high_pass(100, 4), 100, -3),
        (high_pass(100, 4), 1000, 0),
        (band_stop(600, 1200, 3), 600, -3),
        (band_stop(600, 1200, 3), 1200, -3),
        (band_stop(600, 1200, 3), 750, -27.3),
        (band_stop(600, 1200, 3), 100, 0),
    ],
)
@pytest.mark.parametrize("block", [480, 960])
def test_a_filter_has_butterworths_response(design, hertz, gain, block):
    sine = np.sin(2 * np.pi * hertz * np.arange(RATE) / RATE).astype(np.float32)
    settled = through(Filter([design]), sine, block)[RATE // 2 :]
    assert decibels(settled) - decibels(sine) == pytest.approx(gain, abs=0.1)


def test_an_offset_is_gone_from_the_first_frame():
    assert decibels(through(RumbleFilter(), noise("hiss", 1, -60) + np.float32(0.07))[:960]) < -59


@pytest.mark.parametrize(("kind", "less"), [("rumble", 30), ("hum", 5)])
def test_rumble_is_removed_within_half_a_second(kind, less):
    assert decibels(through(RumbleFilter(), noise(kind, 3, -20))[RATE * 6 // 10 :]) < -20 - less


def test_a_low_voice_is_left_alone_once_the_rumble_has_gone():
    speech = sentence(2, pitch=90)
    said = np.concatenate((noise("rumble", 1, -25), quiet(12), speech))
    assert decibels(through(RumbleFilter(), said)[-len(speech) :] - speech) < -65
