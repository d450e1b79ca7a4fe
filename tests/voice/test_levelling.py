"""A talker's level and the room's noise, on their way to the encoder."""

import sys

import numpy as np
import pytest
from rig import needs_shared
from rig.rooms import at_level, decibels, frames_in, noise, over, quiet, recording, sent, sentence

from ptt_client.config.profile import Profile
from ptt_client.voice.conditioning import Conditioner
from ptt_client.voice.pcm import FRAME, RATE, from_floats, to_floats


def in_a_room(speech, level=-70, kind="fan"):
    return over(noise(kind, 1 + len(speech) / RATE, level), speech, 1)


@pytest.mark.parametrize("size", [480, 960])
@pytest.mark.parametrize("pitch", [95, 220])
def test_talkers_28_db_apart_are_within_6_from_their_first_second_even_in_turn_at_one_microphone(pitch, size):
    conditioner = Conditioner(Profile())
    talkers = [sentence(2, level, pitch, seed) for seed, level in enumerate((-44, -16, -44, -30))]
    levels = [decibels(sent(in_a_room(each), conditioner, size)[:RATE]) for each in talkers]
    assert max(levels) - min(levels) < 6


@needs_shared
def test_and_so_are_real_ones():
    readers = [recording(f"speech/reader-{number}.ogg")[3 * RATE : 6 * RATE] for number in (1, 2, 3)]
    levels = [decibels(sent(in_a_room(at_level(each, level)))) for each in readers for level in (-44, -16)]
    assert max(levels) - min(levels) < 6


@pytest.mark.parametrize("kind", ["fan", "hum", "hiss"])
def test_noise_is_not_raised_alone_or_in_a_pause_or_after_a_muted_start(kind):
    room = noise(kind, 8, -54)
    assert decibels(sent(room)) < -53
    assert decibels(sent(np.concatenate((quiet(2), room)))[2 * RATE :]) < -53
    after_a_quiet_talker = sent(over(room, sentence(2, -38), 1))
    assert decibels(after_a_quiet_talker[RATE : 2 * RATE]) > -27 and decibels(after_a_quiet_talker[4 * RATE :]) < -53


def test_a_breath_does_not_raise_the_gain():
    conditioner = Conditioner(Profile())
    sent(in_a_room(noise("hiss", 0.5, -45)), conditioner)
    assert conditioner.gain == 0


def test_the_gain_does_not_wander_once_it_has_settled():
    speech = sentence(8, -36)
    said, heard = frames_in(speech)[75:], frames_in(sent(in_a_room(speech)))[75:]
    gains = [
        decibels(after) - decibels(before) for before, after in zip(said, heard, strict=True) if before.std() > 0.01
    ]
    assert max(gains) - min(gains) < 1


@pytest.mark.parametrize(
    ("settings", "level"),
    [({"input_gain": 6}, -34), ({"auto_level": False}, -40), ({"input_gain": 6, "auto_level": True}, -23)],
)
def test_a_gain_that_the_user_set_is_kept(settings, level):
    assert decibels(sent(in_a_room(sentence(3, -40)), **settings)) == pytest.approx(level, abs=2)


def test_another_radios_speaker_in_the_room_does_not_howl():
    conditioner, air = Conditioner(Profile()), np.concatenate((in_a_room(sentence(3, -40)), noise("fan", 2, -70)))
    for start in range(0, 5 * RATE, FRAME):
        heard = to_floats(conditioner.finish(conditioner.clean(from_floats(air[start : start + FRAME]))))
        air[start + 4000 : start + 4000 + FRAME] += heard / 3
    assert decibels(air[RATE * 9 // 2 : 5 * RATE]) < -65


def test_suppression_takes_noise_out_and_leaves_the_speech():
    said = in_a_room(np.concatenate((quiet(2), sentence(2), quiet(2))), -36)
    plain, suppressed = (sent(said, noise_suppression=on, auto_level=False) for on in (False, True))
    assert decibels(suppressed[5 * RATE :]) < decibels(plain[5 * RATE :]) - 8
    assert decibels(suppressed[2 * RATE : 4 * RATE]) > decibels(plain[2 * RATE : 4 * RATE]) - 3


def test_and_leaves_clean_speech_exactly_alone():
    said = in_a_room(sentence(3))
    assert np.array_equal(sent(said, noise_suppression=True), sent(said))


def test_without_the_library_speech_goes_on_and_the_fix_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pywebrtc_audio", None)
    conditioner, said = Conditioner(Profile(noise_suppression=True)), in_a_room(sentence(1), -40)
    assert "pip install pywebrtc-audio" in conditioner.problem and np.array_equal(sent(said, conditioner), sent(said))
