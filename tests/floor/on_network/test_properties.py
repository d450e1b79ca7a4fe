"""Whatever users and the network do, under every policy."""

import dataclasses

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rig import SHARED
from rig.crowd import NETWORKS, ServedCrowd

from ptt_client.simulator.figures import figures, turns
from ptt_client.simulator.scenario import load_scenario, parse_scenario
from ptt_client.simulator.sites import SitesSimulation

CHAOS = 6
POLICIES = [
    {},
    {"queue_size": 0},
    {"queue_size": 1},
    {"dual_floor": True, "hear_overrider_only": ["u0"], "hear_overridden_only": ["u1"]},
    {"cut_in": True},
    {"talkers": 2},
    {"talkers": 3, "multi_talkers": ["u0", "u1"], "queue_size": 0},
]
verbs = st.sampled_from(["press", "press", "release", "release", "emergency", "peril", "cancel", "position"])
actions = st.lists(st.tuples(st.integers(0, CHAOS * 50).map(lambda tick: tick / 50), verbs), max_size=10)
users = st.lists(st.tuples(actions, st.integers(0, 2), st.booleans()), min_size=3, max_size=4)
networks = st.fixed_dictionaries(
    {
        "delay_ms": st.sampled_from([1, 30, 150]),
        "loss": st.sampled_from([0, 0.3, 0.6]),
        "loss_run": st.sampled_from([1, 20]),
        "reorder": st.sampled_from([0, 0.3]),
        "duplicate": st.sampled_from([0, 0.3]),
    }
)


class Checked(SitesSimulation):
    def deliver(self, sender, receiver, packet):
        talkers, queue = self.hubs["server"].server.standing()
        assert len(talkers) <= (2 if self.scenario.dual_floor else self.scenario.talkers)
        assert not talkers.keys() & queue.keys() and (talkers or not queue)
        return super().deliver(sender, receiver, packet)


def call(policy, listed, network, seed, afterwards, *, mixed=False):
    table = {
        "duration": 60,
        "seed": seed,
        "t2": 40,
        "network": network | {"until": CHAOS + 0.5},
        "user": [
            {
                "name": f"u{at}",
                "priority": priority,
                "recovery": recovery or not mixed,
                "actions": moves + afterwards(at),
            }
            for at, (moves, priority, recovery) in enumerate(listed)
        ],
    }
    return Checked(parse_scenario(table | policy))


def states(simulation):
    return [node.floor.state for node in simulation.nodes]


@settings(max_examples=settings().max_examples // 2)
@given(st.sampled_from(POLICIES), users, networks, st.integers(0, 999))
def test_once_the_network_is_sound_the_ends_agree_and_no_held_key_is_forgotten(policy, listed, network, seed):
    simulation = call(policy, listed, network, seed, lambda _: []).run(CHAOS + 6)
    talkers, queue = simulation.hubs["server"].server.standing()
    for node in simulation.nodes:
        floor, view = node.floor, node.floor.view(simulation.now)
        assert (floor.may_send or view.turn_offered) == (floor.ssrc in talkers)
        assert (floor.state == "queued" and not view.turn_offered) == (floor.ssrc in queue)
        assert view.talker is None or view.talker in talkers
        assert talkers or not view.engaged


@settings(max_examples=settings().max_examples // 2)
@given(st.sampled_from(POLICIES), users, networks, st.integers(0, 999), st.booleans())
def test_afterwards_everyone_can_talk_again_even_among_standard_clients(policy, listed, network, seed, recovery):
    def afterwards(at):
        return [(CHAOS + 1, "release"), (CHAOS + 1, "cancel"), (22 + at, "press"), (22.8 + at, "release")]

    simulation = call(policy | {"recovery": recovery}, listed, network, seed, afterwards, mixed=True)
    if not recovery and (network["loss"] or network["reorder"] or network["duplicate"]):
        simulation.run(21)  # the standard alone may lock a user out for good, but it must not fail
        assert not simulation.hubs["server"].server.standing().talkers
        return
    assert set(states(simulation.run(21))) == {"silence"}
    for at, node in enumerate(simulation.nodes):
        assert simulation.run(22.7 + at) and node.floor.may_send


@pytest.mark.slow
@pytest.mark.parametrize("network", ["30% loss", "10% loss in runs", "Wi-Fi batching"])
def test_in_a_busy_group_nobody_is_denied_or_overtaken(network):
    outcome = ServedCrowd(1, NETWORKS[network], duration=400).run().outcome()
    assert outcome["presses"] > 50
    assert (outcome["denied"], outcome["lost"], outcome["stolen"], outcome["refused"]) == (0, 0, 0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["loss-30", "loss-30-queued"])
def test_heavy_loss_costs_little_talk_time_and_little_waiting(name):
    if not (path := SHARED / f"scenarios/field/{name}.toml").exists():
        pytest.skip("no shared folder")
    scenario = load_scenario(path)
    lossy = SitesSimulation(scenario).run()
    clean = SitesSimulation(dataclasses.replace(scenario, network=dataclasses.replace(scenario.network, loss=0))).run()
    assert figures(lossy)["talk_time"] >= 0.96 * figures(clean)["talk_time"]
    waits = sorted(turn.access for turn in turns(lossy) if turn.idle and turn.position is None and turn.access)
    assert waits[int(0.95 * len(waits))] < 0.3
