import math

import numpy as np
import pytest
from rig.rooms import frames_in, noise, over, sentence

from ptt_client.config.profile import Profile
from ptt_client.doctor.microphone import Sample, judge_echo
from ptt_client.doctor.network import Peer, judge_path
from ptt_client.voice.pcm import from_floats


def said(level, room=-70, kind="fan", offset=0.0):
    return from_floats(over(noise(kind, 3, room), sentence(2, level), 0.7) + np.float32(offset))


@pytest.mark.parametrize(
    ("sound", "settings", "told"),
    [
        (said(-24), {"vox": True}, []),
        (said(-200, -200, offset=0.1), {}, ["unmute"]),
        (said(-3), {}, ["lower its level"]),
        (said(-56, -80), {}, ["input_gain="]),
        (said(-56, -80), {"input_gain": 30}, []),
        (said(-200, -50), {}, ["if you spoke"]),
        (said(-24, -40), {}, ["noise_suppression=on"]),
        (said(-24, -40), {"noise_suppression": True}, []),
        (said(-40), {"vox": True}, ["vox_threshold=-48"]),
        (said(-24, -30, "rumble"), {"noise_suppression": True}, ["hum or rumble"]),
        (said(-24, offset=0.07), {}, ["DC offset of 7%"]),
    ],
    ids=lambda value: "" if isinstance(value, np.ndarray) else str(value),
)
def test_the_microphone_check_says_what_to_change(sound, settings, told):
    findings = [each for each in Sample(list(frames_in(sound)), Profile(**settings)).findings() if each.verdict != "ok"]
    assert len(findings) == len(told)
    assert all(words in each.detail + each.fix for words, each in zip(told, findings, strict=True))


@pytest.mark.parametrize(
    ("share", "delay", "told"), [(0, 0, "does not hear"), (0.1, 0.08, "80 ms, within"), (0.1, 0.6, "echo_guard=0.9s")]
)
def test_an_echo_is_timed(share, delay, told):
    played = sentence(3)
    captured = over(noise("fan", 3.5, -45) + sentence(3.5, -40, seed=1), share * played, delay)
    finding = judge_echo(from_floats(played), from_floats(captured), Profile())
    assert told in finding.detail + finding.fix


def test_an_access_points_batches_are_named():
    arrivals = {number: math.ceil(number * 0.02 / 0.2048) * 0.2048 for number in range(250) if number % 50 != 7}
    path, batching = judge_path("from x", Peer("x", 0, 0b111, arrivals).hearing(1), "UDP", "this")
    assert "2% loss, 19" in path.detail
    assert "every 205 ms" in batching.detail and "--profile wifi" in batching.fix
