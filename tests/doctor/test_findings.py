import math

import numpy as np
import pytest
from rig.sound import words

from ptt_client.doctor.host import judge_microphone
from ptt_client.doctor.network import Peer, judge_path
from ptt_client.voice.pcm import FRAME, from_floats


@pytest.mark.parametrize(
    ("scale", "gain", "verdict", "detail"),
    [
        (1, 0, "ok", "-13 dBFS"),
        (0, 0, "FAIL", "silent"),
        (0.01, 0, "warn", "faint"),
        (0.01, 30, "ok", "-23"),
        (9, 0, "warn", "clipping"),
    ],
)
def test_the_microphones_level_is_judged(scale, gain, verdict, detail):
    finding = judge_microphone(list(from_floats(np.float32(scale) * words([1, 2])).reshape(-1, FRAME)), gain)
    assert finding.verdict == verdict and detail in finding.detail and bool(finding.fix) == (verdict != "ok")


def test_an_access_points_batches_are_named():
    arrivals = {number: math.ceil(number * 0.02 / 0.2048) * 0.2048 for number in range(250) if number % 50 != 7}
    path, batching = judge_path("from x", Peer("x", 0, 0b111, arrivals).hearing(1), "UDP", "this")
    assert "2% loss, 19" in path.detail
    assert "every 205 ms" in batching.detail and "--profile wifi" in batching.fix
