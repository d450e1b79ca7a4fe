"""The speech held during the request is won back even where there is no pause, but never out of the first word."""

import numpy as np
import pytest
from rig import needs_shared, rooms
from rig.listening import Heard

from ptt_client.voice.packetizer import Packetizer
from ptt_client.voice.pcm import RATE, from_floats


def heard_after(held, samples, frame=960, stall_at=0.0):
    """The packets of `held` seconds come together."""
    sender = Packetizer(32, 160, 0, frame)
    frames = from_floats(samples[: len(samples) // frame * frame]).reshape(-1, frame)
    sent = [((number + 1) * frame / RATE, sender.packet(0, 1, each)) for number, each in enumerate(frames)]
    return Heard([(max(at, stall_at + held) if at > stall_at else at, packet) for at, packet in sent])


def longest_wait_from(seconds, result, frame=960):
    return max(result.waits[round(seconds * RATE / frame) : -3]) + 0.02 - frame / RATE


@pytest.mark.parametrize("frame", [480, 960, 2880])
@pytest.mark.parametrize("pitch", [85, 130, 260])
def test_it_is_won_back_within_two_and_a_half_seconds_from_any_voice(pitch, frame):
    result = heard_after(0.14, rooms.sentence(4, pitch=pitch) + rooms.noise("fan", 4, -32), frame)
    assert longest_wait_from(2.5, result, frame) < 0.02 and result.playout.late == 0


@pytest.mark.parametrize("kind", ["gusts", "engine", "siren"])
def test_and_in_noise_that_is_not_steady(kind):
    assert longest_wait_from(2.5, heard_after(0.14, rooms.sentence(4, -22) + rooms.noise(kind, 4, -27))) < 0.015


@needs_shared
@pytest.mark.parametrize("kind", rooms.RECORDED_NOISES)
def test_and_from_real_speech_in_real_noise(kind):
    speech = rooms.at_level(rooms.recording("speech/reader-2.ogg")[3 * RATE : 7 * RATE], -22)
    assert longest_wait_from(2.5, heard_after(0.14, speech + rooms.noise(kind, 4, -27))) < 0.015


@pytest.mark.parametrize("held", [0.14, 0.4, 1.0])
def test_the_first_second_of_speech_in_noise_is_played_as_it_was_said(held):
    result = heard_after(held, rooms.sentence(3) + rooms.noise("fan", 3, -30))
    assert np.array_equal(np.trim_zeros(result.pcm)[:RATE], np.trim_zeros(result.playout.tape.pcm())[:RATE])


def test_a_faint_last_consonant_in_noise_is_not_taken_for_a_pause():
    consonant = np.concatenate((rooms.quiet(0.06), rooms.noise("hiss", 0.06, -42)))
    said = rooms.over(rooms.noise("fan", 1, -42), np.concatenate((rooms.vowel(0.3, 120), consonant)), 0.1)
    result, word = heard_after(0.14, said), slice(0, round(0.52 * RATE))
    assert np.array_equal(np.trim_zeros(result.pcm)[word], np.trim_zeros(result.playout.tape.pcm())[word])


def test_a_long_delay_is_won_back_no_faster_than_a_short_one():
    result = heard_after(1.0, rooms.vowel(6, 130))
    assert 0.2 < result.waits[100] - result.waits[200] < 0.27


@pytest.mark.parametrize("pitch", [90, 147, 310])
def test_the_pitch_stays_and_the_joints_do_not_show(pitch):
    pcm = heard_after(0.3, rooms.vowel(4, pitch)).pcm[2 * RATE : RATE * 26 // 10].astype(float)
    power = np.abs(np.fft.rfft(pcm * np.hanning(len(pcm)), RATE)) ** 2  # in steps of 1 Hz
    from_harmonic = np.abs((np.arange(len(power)) + pitch / 2) % pitch - pitch / 2)
    assert power[from_harmonic <= 5].sum() > 0.97 * power.sum()


def test_speech_that_is_on_time_is_played_as_it_came():
    result = heard_after(0, rooms.sentence(3))
    said = result.playout.tape.pcm()
    assert np.array_equal(np.trim_zeros(result.pcm), np.trim_zeros(said))


def test_a_stall_in_noise_is_won_back_after_a_pause_has_been_waited_for():
    result = heard_after(0.2, rooms.noise("fan", 7, -25), stall_at=3)
    assert result.waits[190] > 0.15 and longest_wait_from(6, result) < 0.015


def test_a_burst_that_ends_before_it_has_caught_up_keeps_its_last_sound():
    said = np.concatenate((rooms.vowel(1.68, 120), rooms.vowel(0.04, 120) * 3, rooms.quiet(0.02)))
    pcm = heard_after(0.34, said).pcm
    assert len(pcm) % 480 == 0 and rooms.decibels(pcm[-2400:]) > -16
