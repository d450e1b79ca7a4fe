"""Voice activation in rooms, in virtual time."""

import numpy as np
import pytest
from rig import needs_shared
from rig.rooms import RECORDED_NOISES, bursts_in, noise, over, quiet, recording, sentence

from ptt_client.voice.pcm import RATE, to_floats
from ptt_client.voice.tones import Tone, sound_of

RECORDED = [pytest.param(kind, marks=needs_shared) for kind in RECORDED_NOISES]


def one_burst(began, ended):
    return [[pytest.approx(began - 0.2, abs=0.15), pytest.approx(ended + 0.7, abs=0.3)]]


@pytest.mark.parametrize("size", [480, 960])
@pytest.mark.parametrize("kind", ["offset", "hum", "fan", "hiss", "rumble"])
def test_only_the_speech_is_sent_from_a_noisy_room(kind, size):
    room = noise("hiss", 8, -60) + np.float32(0.07) if kind == "offset" else noise(kind, 8, -30)
    assert bursts_in(over(room, sentence(2, -20), 4), size=size) == one_burst(4, 6)


@needs_shared
@pytest.mark.parametrize("name", ["dc-offset", "hum", "fan"])
def test_and_from_the_recordings_of_such_rooms(name):
    ((began, ended),) = bursts_in(recording(f"inputs/vox-{name}.flac"))
    assert 8.7 < began < 9.4 and 12 < ended < 13  # the first word is at 9.45 s


@pytest.mark.parametrize("kind", ["hum", "fan", *RECORDED])
def test_a_noise_that_starts_later_holds_the_floor_for_five_seconds_at_most(kind):
    bursts = bursts_in(np.concatenate((quiet(2), noise(kind, 8, -26))))
    assert sum(ended - began for began, ended in bursts) <= 5


def test_the_hum_of_a_microphone_that_is_plugged_in_does_not_take_it_at_all():
    hum = 0.04 * np.sin(2 * np.pi * 50 * np.arange(4 * RATE) / RATE)
    assert bursts_in(np.concatenate((quiet(1), hum))) == []


@pytest.mark.parametrize("pitch", [85, 250, 380])
def test_a_long_speech_in_any_voice_is_one_burst(pitch):
    assert bursts_in(over(noise("fan", 14, -45), sentence(10, pitch=pitch), 2)) == one_burst(2, 12)


def test_no_radios_tone_starts_a_burst_even_in_an_echoing_room():
    beep = 0.2 * np.sin(2 * np.pi * 1000 * np.arange(RATE // 3) / RATE)
    sounds = [*(to_floats(sound_of(tone)) for tone in Tone), beep]
    room = noise("fan", 12, -60)
    for number, sound in enumerate(sounds, 1):
        for after, share in ((0, 1), (0.017, 0.5), (0.051, 0.3)):
            room = over(room, sound * share, 1.107 * number + after)
    assert bursts_in(room) == []


def test_a_click_does_not_and_nor_does_speech_under_the_threshold():
    room = noise("hiss", 5, -70)
    assert bursts_in(over(room, noise("hiss", 0.02, -10), 2)) == []
    assert bursts_in(over(room, sentence(1, -46), 2)) == []
    assert bursts_in(over(room, sentence(1, -46), 2), threshold=-55) == one_burst(2, 3)


def test_the_speaker_neither_starts_one_nor_enters_the_preroll():
    ((began, _),) = bursts_in(over(noise("hiss", 6, -70), sentence(3), 1), speaker_until=3)
    assert began >= 3


def test_speech_from_the_very_first_sample_is_kept():
    assert bursts_in(np.concatenate((sentence(2), quiet(1))))[0][0] == 0
