"""A multicast site whose gateway is 150 ms from the server, with today's radios and those of the first release."""

import pytest
from rig.released import ReleasedFloor, needs_release
from rig.sites import ONE_WAY, Sites, site, talk

from ptt_client.floor.off_network.machine import Floor
from ptt_client.text import user_uri
from ptt_client.wire.floor import Kind

MESH = site("mesh", "multicast")


@pytest.fixture(params=[Floor, pytest.param(ReleasedFloor, marks=needs_release)], ids=["today", "released"])
def radio(request):
    return request.param


def test_each_side_hears_the_other_whole_and_by_name(radio):
    call = Sites([MESH], {"m1": talk(2, 4), "b1": talk(6, 8), "m2": [], "b2": []}, radio=radio).run()
    assert (call.missed("b2"), call.missed("m2"), call.troubles()) == (0, 0, [])
    takens = {
        (to, each.user or each.granted_party, each.holder) for to, each in call.messages if each.kind is Kind.TAKEN
    }
    assert {("m2", user_uri("b1"), 2), ("b2", user_uri("m1"), 1)} <= takens


def test_a_radio_wins_an_idle_floor_as_quickly_as_ever_and_even_a_very_short_burst_gets_through(radio):
    call = Sites([MESH], {"m1": talk(2, 2.25), "b1": []}, radio=radio).run()
    assert call.talks[0].access == pytest.approx(0.12)
    assert call["b1"].played == call["m1"].spoken > 0


def test_both_sides_wait_in_one_queue(radio):
    users = {"b1": talk(2, 6), "m1": talk(3, 8), "b2": talk(3.5, 10), "m2": talk(4, 12), "m3": talk(4.5, 14)}
    call = Sites([MESH], users | {"b3": talk(5, 16), "m4": [], "b4": []}, radio=radio).run()
    assert (call.order, call.troubles()) == ("b1 m1 b2 m2 m3 b3", [])
    assert [turn.position for turn in call.talks] == [None, 1, 2, 3, 4, 5]
    assert (call.missed("b4"), call.missed("m4")) == (0, 0)


def test_a_radio_that_lets_go_when_queued_may_dawdle_over_its_turn(radio):
    users = {"b1": talk(2, 5), "m1": [*talk(3, 3.8), *talk(7.6, 9)], "b2": talk(4, 12)}
    call = Sites([MESH], users, radio=radio).run()
    assert (call.order, call.troubles(), call.missed("b1")) == ("b1 m1 b2", [], 0)


def test_a_turn_that_a_radio_does_not_take_passes_on(radio):
    call = Sites([MESH], {"b1": talk(2, 5), "m1": [(3, "press"), (4, "die")], "b2": talk(4, 12)}, radio=radio).run()
    assert call.talking(9.2) == "b2"


@pytest.mark.parametrize(("talker", "caller"), [("b1", "m1"), ("m1", "b1"), ("m1", "m2"), ("m1", "w1")])
def test_an_emergency_from_either_side_preempts(radio, talker, caller):
    users = {talker: talk(2, 9), caller: talk(4, 7, "emergency"), "m3": [], "b3": []}
    call = Sites([MESH, site("west", "multicast")], users, radio=radio).run()
    assert (call.talking(4.6), call.troubles()) == (caller, [f"{talker} preempted"])
    assert min(call["m3"].played, call["b3"].played) >= call[talker].spoken + call[caller].spoken - 16


@pytest.mark.parametrize("ssrcs", [(1, 2), (2, 1)])
@pytest.mark.parametrize("later", [-0.2, -0.1, 0, 0.1, 0.14, 0.16, 0.3])
@pytest.mark.slow
def test_simultaneous_presses_leave_one_talker_and_the_loser_is_told_and_queued(radio, later, ssrcs):
    users = {"m1": {"actions": talk(2, 9), "ssrc": ssrcs[0]}, "b1": {"actions": talk(2 + later, 9), "ssrc": ssrcs[1]}}
    call = Sites([MESH], users, radio=radio)
    call.run(2 + max(later, 0) + 2 * ONE_WAY + 0.25)
    winner, loser = ("b1", "m1") if later < ONE_WAY else ("m1", "b1")
    assert [node.user.name for node in call.nodes if node.floor.may_send] == [winner]
    assert call.troubles() in ([], ["m1 two_talkers"])
    stays_down = radio is ReleasedFloor and call.troubles()  # as after any clash, until it is pressed again
    assert call.run(4)[loser].floor.state == ("has_no_permission" if stays_down else "queued")


def test_two_radios_that_press_together_are_heard_in_the_order_that_the_group_chose(radio):
    call = Sites([MESH], {"m1": talk(2, 7), "m2": talk(2.01, 5), "b1": []}, radio=radio).run()
    assert (call.order, call.troubles(), call.missed("b1")) == ("m2 m1", [], 0)


@pytest.mark.parametrize(("busy", "other"), [("m", "b1"), ("b", "m1")])
def test_neither_side_can_starve_the_other(radio, busy, other):
    def again_and_again(start):
        return [action for turn in range(6) for action in talk(start + 4 * turn, start + 4 * turn + 3.5)]

    users = {f"{busy}8": again_and_again(2), f"{busy}9": again_and_again(4), other: talk(6.5, 12)}
    call = Sites([MESH], users, radio=radio).run(12)
    assert next(turn.began for turn in call.talks if turn.user == other) < 10


@pytest.mark.parametrize("outage", [(0, 99), (1, 99)])
def test_without_its_uplink_the_gateway_says_nothing(radio, outage):
    users = {"m1": talk(5, 8), "m2": talk(6, 10), "b1": talk(5, 9), "b2": []}
    call = Sites([site("mesh", "multicast", outages=[outage])], users, radio=radio).run()
    assert {message.ssrc for to, message in call.messages if to[0] == "m"} == {1, 2}
    assert (call.order, call.troubles()) == ("b1 m1 m2", [])


def test_when_the_link_fails_a_talking_radio_goes_on_and_a_queued_one_gets_the_floor(radio):
    mesh = site("mesh", "multicast", outages=[(4, 10), (16, 99)])
    call = Sites([mesh], {"m1": talk(2, 13), "b1": talk(14, 30), "m2": talk(15, 22), "b2": []}, radio=radio).run()
    assert (call.talking(12), call.talking(19.5), call.troubles()) == ("m1", "b1 m2", [])
    assert call["b2"].played > call["b1"].spoken + 200


@pytest.mark.parametrize(("mesh_from", "base_from", "winner"), [(6, 8, "m1"), (8, 6, "b1")])
def test_when_the_link_returns_one_of_two_talkers_goes_on(radio, mesh_from, base_from, winner):
    users = {"m1": talk(mesh_from, 15), "b1": talk(base_from, 15), "m2": talk(9, 19), "b2": talk(9, 17)}
    call = Sites([site("mesh", "multicast", outages=[(2, 10)])], users, radio=radio).run()
    assert call.talking(11) == winner and call.troubles("b1" if winner == "m1" else "m1")
    assert call.order.endswith("b2 m2") or radio is ReleasedFloor  # which keeps its queue in the order that it saw
    assert call.talking(16) == "b2"


def test_a_radio_that_the_server_refuses_is_stopped_and_told_why(radio):
    call = Sites([MESH], {"m1": talk(2, 6), "m2": talk(7, 9), "b1": []}, radio=radio, receive_only=["m1"]).run()
    assert call.troubles() == ["m1 two_talkers", "m1 receive only"][: 2 if radio is Floor else 1]
    assert call["b1"].played == call["m2"].spoken


def test_a_radio_with_only_the_standard_is_stopped_too():
    call = Sites([MESH], {"m1": {"actions": talk(2, 9), "recovery": False}, "b1": talk(2, 9)}).run()
    assert call.talking(3) == "b1"


def test_cutting_in_works_across_the_gateway_and_the_group_keeps_its_own_queue(radio):
    users = {"m1": talk(2, 8), "m2": talk(4, 14), "b1": talk(10, 17), "m3": talk(15, 19), "b2": []}
    call = Sites([MESH], users, radio=radio, cut_in=True)
    assert call.run(9.5)["b2"].played > call["m1"].spoken + 50
    assert (call.run().order, call.troubles()) == ("m1 m2 b1 m3", ["m2 preempted", "b1 preempted"])


def test_a_radio_that_waits_in_its_group_leaves_a_second_talkers_room_to_others(radio):
    users = {"m1": talk(2, 9), "m2": talk(4, 12), "b1": talk(5, 14), "b2": []}
    call = Sites([MESH], users, radio=radio, talkers=2).run()
    assert (call.talking(5.1), call.talking(9.1), call.troubles(), call.missed("b2")) == ("m1 b1", "b1 m2", [], 0)


def test_past_the_servers_talk_limit_a_radio_goes_on_only_if_nobody_waits(radio):
    call = Sites([MESH], {"m1": talk(2, 20), "b1": talk(8, 13), "b2": []}, radio=radio, t2=4)
    assert call.run(9).troubles() == [] and call["b2"].played >= call["m1"].spoken - 10
    assert (call.run().talking(12.2), call.troubles()) == ("b1", ["m1 two_talkers"])
