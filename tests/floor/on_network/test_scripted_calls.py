"""Whole calls through a server that is 20 ms away from everyone. Each time follows from that and the timers."""

import dataclasses

import pytest
from rig.conversation import FAULTS, conversation
from rig.scripted import Played, about, user

from ptt_client.simulator.figures import figures, turns
from ptt_client.simulator.scenario import parse_scenario
from ptt_client.simulator.sites import SitesSimulation

TALKER = user("talker", "1 press, 6 release")
FIRST_TALK = ("talker", 1.04, 6)
CALLS = {
    "an idle floor": ([TALKER, user("other")], {}, [FIRST_TALK]),
    "a key that is let go too soon": ([user("talker", "1 press, 1.01 release"), user("other")], {}, []),
    "two presses close together": (
        [user("other", "1.008 press, 9 release"), TALKER],
        {},
        [FIRST_TALK, ("other", 6.04, 9)],
    ),
    "no queue": (
        [TALKER, user("other", "3 press, 4 release, 8 press, 9 release")],
        {"queue_size": 0},
        [FIRST_TALK, ("other", 8.04, 9)],
    ),
    "a full queue": (
        [TALKER, user("in", "2 press, 9 release"), user("out", "3 press, 4 release")],
        {"queue_size": 1},
        [FIRST_TALK, ("in", 6.04, 9)],
    ),
    "a queue in order of arrival": (
        [TALKER, user("late", "4 press, 12 release"), user("early", "2 press, 9 release")],
        {},
        [FIRST_TALK, ("early", 6.04, 9), ("late", 9.04, 12)],
    ),
    "a queue in order of priority": (
        [
            TALKER | {"priority": 7},
            user("low", "2 press, 12 release", priority=1),
            user("high", "3 press, 9 release", priority=6),
            user("gone", "4 press, 4.5 position, 5 cancel", priority=7),
        ],
        {},
        [FIRST_TALK, ("high", 6.04, 9), ("low", 9.04, 12)],
    ),
    "a higher priority, and then an emergency": (
        [
            user("talker", "1 press, 3.5 release"),
            user("chief", "3 press, 6 release", priority=4),
            user("medic", "5 emergency, 9 release"),
        ],
        {},
        [("talker", 1.04, 3.04), ("chief", 3.08, 5.04), ("medic", 5.08, 9)],
    ),
    "dual floor": (
        [TALKER, user("chief", "3 press, 8 release", priority=4)],
        {"dual_floor": True},
        [FIRST_TALK, ("chief", 3.04, 8)],
    ),
    "the talk limit": ([user("talker", "1 press, 10 release"), user("other")], {"t2": 7}, [("talker", 1.04, 8.1)]),
}


def played(name, **more):
    users, settings, _ = CALLS[name]
    return Played(*users, simulation=SitesSimulation, network={"delay_ms": 20}, **settings, **more)


@pytest.mark.parametrize("recovery", [False, True])
@pytest.mark.parametrize("name", CALLS)
def test_who_talks_and_when(name, recovery):
    assert played(name, recovery=recovery).talks == about(*CALLS[name][2], within=0.015)


def test_the_states_of_a_talker_and_of_one_who_waits():
    call = played("a queue in order of arrival", recovery=False)
    turn = ["has_permission", "pending_release", "has_no_permission", "silence"]
    assert call.states("talker") == ["pending_request", *turn]
    assert call.states("early") == ["has_no_permission", "pending_request", "queued", *turn]


@pytest.mark.slow
@pytest.mark.parametrize("faults", ["loss-30", "loss-30-queued"])
def test_heavy_loss_costs_a_conversation_little_talk_time_and_little_waiting(faults):
    scenario = parse_scenario(conversation(3, duration=300, **FAULTS[faults]))
    without_loss = dataclasses.replace(scenario, network=dataclasses.replace(scenario.network, loss=0))
    lossy, clean = (SitesSimulation(each).run() for each in (scenario, without_loss))
    waits = [turn.access for turn in turns(lossy) if turn.idle and turn.position is None and turn.access]
    assert figures(lossy)["talk_time"] / figures(clean)["talk_time"] >= 0.96
    assert sum(wait >= 0.3 for wait in waits) < 0.05 * len(waits)
