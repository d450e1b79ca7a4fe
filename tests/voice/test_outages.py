"""Loss in runs: told from random loss, and met with copies that are spread."""

import random

import numpy as np
import pytest
from rig.listening import TEN, Heard, spoken

from ptt_client.voice.arrivals import Arrivals
from ptt_client.voice.packetizer import Packetizer
from ptt_client.voice.pcm import silence
from ptt_client.voice.redundancy import LEVELS, level_for, level_of
from ptt_client.wire import rtp


def levels_asked(seed, loss, run):
    """After each packet of a 10 s burst. Runs have `run` packets on average; with None, loss is random."""
    chance, arrivals, lost, levels = random.Random(seed), Arrivals(1), False, []
    for number in range(500):
        lost = chance.random() < (loss if run is None else 1 - 1 / run if lost else loss / (1 - loss) / run)
        if not lost:
            arrivals.add(number / 50, rtp.Packet(1, number, number * 960, b"\x78\x01"))
            levels.append(LEVELS[level_for(arrivals.recent_loss, arrivals.recent_run)])
    return levels


@pytest.mark.parametrize("loss", [0.03, 0.1, 0.3, 0.5])
def test_random_loss_does_not_pay_for_spread_copies(loss):
    assert sum(any(level.reach for level in levels_asked(seed, loss, None)) for seed in range(20)) <= 1


@pytest.mark.parametrize("loss", [0.1, 0.3])
def test_loss_in_runs_asks_for_them_and_longer_runs_for_a_longer_reach(loss):
    short, long = ([levels_asked(seed, loss, run)[-1].reach for seed in range(15)] for run in (2, 8))
    assert 0 < np.median(short) < np.median(long) == 0.32


@pytest.mark.parametrize(
    ("frame", "cap", "run", "ages"),
    [
        (960, 160, 0.08, [12, 8, 5, 2]),
        (960, 160, 5, [16, 11, 6, 3]),
        (960, 160, 0.04, [4, 3, 2, 1]),
        (960, 36, 0.08, [12, 5]),
        (480, 160, 0.08, [24, 17, 10, 4]),
        (2880, 160, 5, [5, 3, 2, 1]),
    ],
)
def test_copies_are_spaced_to_match_within_what_the_header_can_say(frame, cap, run, ages):
    sender = Packetizer(32, cap, None, frame)
    sender.hear_of_loss(0.3, run)
    first, *_, last = [rtp.decode(rtp.encode(sender.packet(0, 1, silence(frame)))) for _ in range(40)]
    assert [copy.age // frame for copy in last.copies] == [copy.age // frame for copy in first.copies] == ages
    assert all(copy.data for copy in last.copies) and not any(copy.data for copy in first.copies)
    assert (level_of(len(ages), ages[0] * frame, frame) >= level_for(0.3, run)) == (cap == 160)


@pytest.mark.parametrize("start", [0, 1, 3, 30, 100])
def test_an_outage_of_200_ms_costs_nothing_even_as_a_burst_begins(start):
    sent = spoken(copies=None, report=(0.3, 0.08))
    result = Heard(sent[:start] + sent[start + 10 :])
    assert np.array_equal(result.playout.tape.pcm(), Heard(sent).playout.tape.pcm()) and result.words == TEN


def test_the_delay_grows_without_loss_when_the_copies_are_spread_in_mid_burst():
    plain, spread = spoken(), spoken(copies=None, report=(0.3, 0.08))
    sent = (
        plain[:40]
        + [(at, old._replace(copies=new.copies)) for (at, old), (_, new) in zip(plain, spread, strict=False)][40:]
    )
    result = Heard(sent[:42] + sent[48:])
    assert result.playout.recovered == 6
