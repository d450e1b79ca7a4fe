"""Whole calls: the promises to the person who presses, in reference scenarios and in a busy group."""

import dataclasses
import math

import pytest
from rig import SHARED
from rig.crowd import NETWORKS, Crowd
from rig.released import ReleasedFloor, needs_release

from ptt_client.floor.off_network.machine import Floor
from ptt_client.simulator.figures import figures
from ptt_client.simulator.scenario import load_scenario, parse_scenario
from ptt_client.simulator.simulation import Simulation
from ptt_client.text import user_uri

TALK = "has_permission"


class Call:
    def __init__(self, simulation):
        self.simulation = simulation.run()
        self._states = figures(simulation)["states"]

    def first(self, user, state, after=0):
        return next((time for time, each in self._states[user] if each == state and time >= after), math.inf)

    def leaves(self, user, state):
        began = self.first(user, state)
        return next((time for time, _ in self._states[user] if time > began), math.inf)

    def muted(self, user):
        node = next(each for each in self.simulation.nodes if each.user.name == user)
        return node.reached - node.played


RIGHT = {
    "dead-grantee": lambda c: c.first("d", TALK) <= 6,
    "dead-talker-queue": lambda c: c.first("first", TALK) <= 4.7 < c.first("second", TALK),
    "deny-in-hand-over": lambda c: (
        max(c.first("d", "queued"), c.first("a", "queued")) < 4 and c.first("boss", TALK) <= 3.8
    ),
    "emergency-deadlock": lambda c: c.first("e", TALK) <= 4.3,
    "emergency-deaf-talker": lambda c: c.first("e", TALK) <= 3.1 and c.leaves("e", TALK) == 15,
    "emergency-queue-full": lambda c: c.first("e2", "queued") < c.first("e2", TALK) <= 5.1 < c.first("n", TALK),
    "emergency-queued-not-in-queue": lambda c: c.first("e2", TALK) <= 3.1,
    "emergency-stale-position": lambda c: c.first("e", TALK) <= 1.3,
    "everyone-stands-down": lambda c: (
        c.first("e", "pending_granted") == 5 and c.first("b", TALK) <= 9 and c.leaves("b", TALK) == 14
    ),
    # Each of a's 428 packets is muted, and so none of e's.
    "hidden-flip": lambda c: c.first("b", "pending_request", after=3.1) == math.inf and c.muted("b") == 428,
    "incumbent-cut": lambda c: (
        c.leaves("a", TALK) == 10 and c.first("z", "queued") < c.first("q", TALK) < c.first("z", TALK)
    ),
    "lost-grant": lambda c: c.first("b", TALK) <= 3.7 < c.first("c", TALK),
    "place-lost-two-packets": lambda c: c.first("c", "has_no_permission", after=2) > 6 and c.first("c", TALK) <= 6.1,
    "turn-stolen": lambda c: c.first("b", TALK) == 4 and c.first("a", "queued") == 3.5,
    "two-emergencies-wifi": lambda c: c.first("e1", "queued") < c.first("e1", TALK, after=2) <= 4.5,
}


@pytest.mark.parametrize("name", RIGHT)
def test_the_reference_calls_come_out_right(name):
    path = SHARED / "scenarios" / "turns" / f"{name}.toml"
    if not path.exists():
        pytest.skip("the reference scenarios are not beside this checkout")
    assert RIGHT[name](Call(Simulation(load_scenario(path))))


def call(kinds=None, duration=20, **table):
    """Keywords that are tuples are users and their actions. `kinds` gives some of them other floor control."""
    users = [{"name": name, "actions": actions} for name, actions in table.items() if isinstance(actions, tuple)]
    rest = {key: value for key, value in table.items() if not isinstance(value, tuple)}

    class Mixed(Simulation):
        def make_floor(self, settings, user):
            return (kinds or {}).get(user.name, Floor)(settings, user_uri(user.name), user.ssrc)

    return Call(Mixed(parse_scenario({"duration": duration, "user": users, **rest})))


def bare(settings, user, ssrc):
    return Floor(dataclasses.replace(settings, recovery=False), user, ssrc)


KINDS = pytest.mark.parametrize("kind", [Floor, bare, pytest.param(ReleasedFloor, marks=needs_release)])


@KINDS
@pytest.mark.parametrize("granter_stays", [True, False])
def test_a_grantee_on_any_release_keeps_its_whole_turn(kind, granter_stays):
    result = call(
        {"slow": kind},
        granter=((0, "press"), (3, "release"), (20 if granter_stays else 3.4, "die")),
        slow=((1, "press"), (1.3, "release"), (5.95, "press"), (8, "release")),
        queued=((2, "press"), (10, "release")),
        newcomer=((4, "press"),),
    )
    assert result.first("slow", TALK) == 5.95 and result.leaves("slow", TALK) == 8
    assert 8 < result.first("queued", TALK) < result.first("newcomer", TALK) < 10.1


@KINDS
def test_a_press_outlasts_the_hand_over_of_a_granter_on_any_release(kind):
    result = call(
        {"granter": kind},
        granter=((0, "press"), (3, "release")),
        slow=((1, "press"), (1.3, "release"), (5, "press"), (6, "release")),
        queued=((2, "press"), (8, "release")),
        newcomer=((3.5, "press"),),
    )
    assert [result.first(user, TALK) for user in ("slow", "queued", "newcomer")] == pytest.approx([5, 6, 8], abs=0.01)


@KINDS
def test_a_queued_emergency_gets_through_when_a_talker_on_any_release_switches_its_own_off(kind):
    result = call({"first": kind}, first=((0, "emergency"), (3, "press")), second=((1, "emergency"),))
    assert 3 < result.first("second", TALK) <= 4.1


def test_a_grantee_that_dies_during_its_turn_costs_a_second():
    result = call(a=((0, "press"), (3, "release")), b=((1, "press"), (1.3, "release"), (3.5, "die")), c=((2, "press"),))
    assert 4.3 <= result.first("c", TALK) <= 4.5


@pytest.mark.parametrize("loss", [0, 0.3])
def test_a_dead_talkers_queue_keeps_its_order_even_against_a_newcomer(loss):
    waiting = {f"w{place}": ((place / 2, "press"), (4 + 2 * place, "release")) for place in range(1, 5)}
    result = call(talker=((0, "press"), (3, "die")), **waiting, newcomer=((3.05, "press"),), network={"loss": loss})
    began = [result.first(user, TALK) for user in (*waiting, "newcomer")]
    assert began == sorted(began) and began[0] <= 4.6 and began[-1] < 12.5


@pytest.mark.parametrize("delay_ms", [2, 400, 600])
def test_when_a_partition_heals_the_one_who_began_first_stays_and_the_other_is_next(delay_ms):
    cut = [{"end": 5, "users": ["first"]}]
    result = call(
        first=((1, "press"), (9, "release")), later=((1.6, "press"),), partition=cut, network={"delay_ms": delay_ms}
    )
    assert result.leaves("first", TALK) == 9 and result.leaves("later", TALK) < 6
    assert 9 < result.first("later", TALK, after=6) < 9.7


def test_a_key_held_against_a_deaf_talker_is_told_so_and_is_next():
    result = call(talker=((0, "press"), (6, "release")), unheard=((1, "press"),), one_way=[{"users": ["unheard"]}])
    assert result.first("unheard", "has_no_permission", after=1) == 3
    assert result.first("unheard", TALK) == pytest.approx(6.122)


@pytest.mark.parametrize("network", ["clean", "30% loss", "Wi-Fi batching"])
@pytest.mark.slow
def test_in_a_busy_group_nobody_is_denied_or_overtaken(network):
    outcome = Crowd(101, NETWORKS[network], duration=400).run().outcome()
    assert outcome["presses"] > 50 and outcome["offers"] > 10 and outcome["emergencies"] > 1
    assert [outcome[key] for key in ("denied", "lost", "stolen", "refused")] == [0, 0, 0, 0]
    assert max(outcome["muted"], outcome["overlap"]) < 0.001


@needs_release
@pytest.mark.slow
def test_a_group_mixed_with_the_first_release_is_no_worse_off_than_that_alone():
    alone, mixed = (
        Crowd(101, {"loss": 0.1}, duration=400, released=who).run().outcome() for who in (range(8), (0, 2, 4, 6))
    )
    for key in ("denied", "stolen", "refused"):
        assert mixed[key] <= alone[key]
    assert max(mixed["muted"], mixed["overlap"]) < 0.001


def order(result, *users):
    return sorted(users, key=lambda user: result.first(user, TALK, after=5))


def test_a_late_declaration_goes_behind_the_emergencies_that_wait():
    result = call(
        talker=((0, "emergency"), (5, "release")),
        early=((1, "emergency"), (8, "release")),
        late=((2, "press"), (3, "emergency")),
    )
    assert order(result, "late", "early") == ["early", "late"]


@pytest.mark.parametrize(
    "upset",
    [
        {"middle": ((1.5, "press"), (3, "emergency"), (4.5, "press"), (10, "release"))},
        {"middle": ((1.5, "press"), (10, "release")), "partition": [{"start": 3, "end": 4.6, "users": ["middle"]}]},
    ],
    ids=["an emergency switched on and off", "a drop-out"],
)
def test_one_who_comes_back_has_the_same_place_as_before(upset):
    result = call(
        talker=((0, "emergency"), (6, "release")), head=((1, "press"), (8, "release")), tail=((2, "press"),), **upset
    )
    assert order(result, "tail", "middle", "head") == ["head", "middle", "tail"]


def test_a_dead_talkers_queue_keeps_its_order_after_some_have_left_it():
    leavers = {name: ((at, "press"), (4.1, "cancel")) for name, at in (("a", 1), ("b", 1.5))}
    result = call(
        talker=((0, "press"), (4.3, "die")), **leavers, old=((2, "press"), (9, "release")), new=((4.2, "press"),)
    )
    assert order(result, "new", "old") == ["old", "new"]


@KINDS
@pytest.mark.parametrize("lets_go", [True, False])
def test_a_waiter_that_drops_out_does_not_cut_off_a_talker_on_any_release(kind, lets_go):
    waiter = ((1, "press"), (1.3, "release")) if lets_go else ((1, "press"),)
    cut = [{"start": 3, "end": 4.9, "users": ["waiter"]}]
    assert (
        call({"talker": kind}, talker=((0, "press"), (10, "release")), waiter=waiter, partition=cut).leaves(
            "talker", TALK
        )
        == 10
    )


@pytest.mark.parametrize("network", [{}, {"delay_ms": 50}, {"batch_ms": 204.8}], ids=str)
def test_two_talkers_never_both_stop_whenever_a_one_way_link_mends(network):
    for step in range(100):
        cut = [{"end": 3.2 + step * 0.017, "users": ["first"]}]
        result = call(duration=6, first=((1, "press"),), later=((3, "press"),), one_way=cut, network=network)
        stopped = [user for user in ("first", "later") if result.leaves(user, TALK) < 6]
        assert stopped == ["later"] or (stopped == ["first"] and step > 25), step
