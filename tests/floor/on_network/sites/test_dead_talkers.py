"""A talker that has gone holds nobody up for more than a second and a half, wherever it was."""

import pytest
from rig.sites import Sites, site, talk

CHAIN = [site("east"), site("west", upstream="east")]


def dies(start, end, verb="press"):
    return [(start, verb), (end, "die")]


def shown(call, name):
    """The talkers on this user's screen."""
    view = call[name].floor.view(call.now)
    ssrcs = {view.talker, *(ssrc for ssrc, _ in view.other_talkers)}
    return {node.user.name for node in call.nodes if node.floor.ssrc in ssrcs}


@pytest.mark.parametrize(("dead", "live"), [("b1", "b2"), ("w1", "b2"), ("b1", "w2"), ("w1", "w2")])
@pytest.mark.parametrize(
    ("policy", "first", "second"),
    [({"talkers": 2}, "press", "press"), ({"dual_floor": True}, "press", "emergency")],
    ids=["two talkers", "dual floor"],
)
@pytest.mark.parametrize("dead_began_first", [True, False])
def test_beside_another_talker(dead, live, policy, first, second, dead_began_first):
    its_start, other_start = ((2, first), (3, second))[:: 1 if dead_began_first else -1]
    users = {dead: dies(its_start[0], 5, its_start[1]), live: talk(other_start[0], 12, other_start[1]), "b3": []}
    call = Sites(CHAIN, users | {"e1": []}, **policy)
    assert shown(call.run(5), "b3") == {dead, live}
    assert shown(call.run(6.5), "b3") == shown(call, "e1") == {live}
    assert call.run(11).troubles(live) == []


def test_one_who_hears_only_the_overrider_hears_the_other_again():
    users = {"b1": talk(2, 12), "e1": dies(3, 5, "emergency"), "b2": []}
    call = Sites(CHAIN, users, dual_floor=True, hear_overrider_only=["b2"])
    before = call.run(6.5)["b2"].played
    assert call.run(7.5)["b2"].played - before == 50


@pytest.mark.parametrize("policy", [{"talkers": 2}, {"dual_floor": True}], ids=str)
def test_one_that_was_only_cut_off_for_a_while_talks_again(policy):
    users = {"b1": talk(2, 12), "b2": talk(3, 12, "emergency"), "b3": []}
    call = Sites([], users, partition=[{"start": 5, "end": 6.5, "users": ["b2"]}], **policy).run(9)
    assert (call.talking(8), shown(call, "b3")) == ("b1 b2", {"b1", "b2"})


@pytest.mark.parametrize(("dead", "live"), [("b1", "e1"), ("e1", "b1")])
def test_it_does_not_win_a_merge(dead, live):
    users = {dead: dies(1, 5, "emergency"), live: talk(4, 12), "b2": []}
    call = Sites([site("east", outages=[(0, 7)])], users).run(11)
    assert (call.talking(10), call.troubles()) == (live, [])


def test_it_does_not_keep_the_floor_through_a_split():
    call = Sites([site("east", outages=[(5, 99)])], {"e1": dies(2, 5), "e2": talk(3, 12)}).run(9)
    assert call.talking(8.2) == "e2"
