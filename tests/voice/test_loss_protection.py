import heapq
import random

import pytest
from rig.sound import words

from ptt_client.voice.packetizer import Packetizer
from ptt_client.voice.pcm import FRAME, from_floats, silence
from ptt_client.voice.redundancy import level_for
from ptt_client.voice.rtcp_schedule import RtcpSchedule
from ptt_client.wire import rtp


def talk(sender, frames, now=0.0):
    return [sender.packet(now, 1, silence(FRAME)) for _ in range(frames)]


def test_redundancy_follows_reports_outlasts_silence_and_ends_when_the_link_is_clean():
    sender = Packetizer(40, 160, None)
    assert rtp.encode(talk(sender, 10)[-1])[1] == rtp.OPUS
    sender.hear_of_loss(0.3)
    sender.hear_of_loss(0.0)  # a listener with a good link changes nothing
    assert [copy.age for copy in talk(sender, 1)[0].copies] == [3840, 2880, 1920, 960]
    sender.end_burst()
    next_burst = talk(sender, 6, now=3600)
    assert [(each.marker, sum(bool(copy.data) for copy in each.copies)) for each in next_burst] == [
        (True, 0),
        *((False, n) for n in (1, 2, 3, 4, 4)),
    ]
    assert rtp.encode(talk(sender, 400)[-1])[1] == rtp.OPUS


def test_timestamps_follow_the_clock_between_bursts():
    sender = Packetizer(40, 160, None)
    first = talk(sender, 1, now=5)[0]
    sender.end_burst()
    second = talk(sender, 1, now=7)[0]
    assert ((second.timestamp - first.timestamp) % 2**32, (second.sequence - first.sequence) % 2**16) == (96_000, 1)


@pytest.mark.parametrize(
    ("cap", "pinned", "copies"), [(160, 0, 0), (160, 2, 2), (48, None, 3), (16, None, 0), (8, 5, 0)]
)
def test_a_profile_pins_the_level_or_caps_the_rate(cap, pinned, copies):
    sender = Packetizer(40, cap, pinned)
    sender.hear_of_loss(0.5)
    packets = [sender.packet(0, 1, frame) for frame in from_floats(words(range(8))).reshape(-1, FRAME)]
    assert len(packets[-1].copies) == copies
    size = sum(len(each.opus) + sum(len(copy.data) for copy in each.copies) for each in packets)
    assert size * 8 / 3 <= 1.1 * cap * 1000


def reports_in(listeners, loss, seconds):
    """When each report is sent, while a talker who never adapts is heard with `loss`. Reports are lost as often."""
    chance = random.Random(1)
    schedules = [RtcpSchedule(chance) for _ in range(listeners)]
    for schedule in schedules:
        schedule.members = listeners + 1
        schedule.sent(-chance.uniform(0, 2))
    sent = []
    for step in range(seconds * 50):
        now = step / 50
        for schedule in schedules:
            schedule.hear_voice(now, 1, level_for(loss), 0)
        for schedule in heapq.nsmallest(50, schedules, key=lambda each: each.deadline):
            if schedule.deadline <= now + 0.02:
                schedule.sent(now)
                sent.append(now)
                for other in schedules:
                    if chance.random() >= loss:
                        other.hear_report(now, 1, level_for(loss))
    return sent


@pytest.mark.parametrize("listeners", [1, 8, 200])
def test_bad_loss_is_reported_promptly_and_the_total_rate_is_bounded(listeners):
    sent = reports_in(listeners, 0.3, 30)
    assert sent[0] <= 0.1
    assert 2 <= len(sent) / 30 <= 25


def test_a_clean_link_is_reported_rarely():
    assert 4 <= len(reports_in(1, 0.0, 30)) <= 9
    assert len(reports_in(200, 0.0, 40)) / 40 <= 11
