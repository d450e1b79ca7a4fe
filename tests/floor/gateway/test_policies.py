"""The promises across a gateway, under each of the server's policies. Names that begin with m are radios."""

import pytest
from rig.mesh import RADIOS, mesh, second_release
from rig.sites import talk

from ptt_client.floor.off_network.machine import Floor
from ptt_client.wire import floor as wire

any_radio = pytest.mark.parametrize("radio", RADIOS)
answering_radio = pytest.mark.parametrize("radio", RADIOS[:2])


def reasons(call, name):
    return [event["reason"] for event in call.events(name, "denied")]


def place(call, name):
    return call[name].floor.view(call.now).position


# Cutting in.


@pytest.mark.parametrize("later", [-0.05, 0.01, 0.05, 0.11])
@pytest.mark.parametrize("delay", [0.002, 0.15])
def test_of_two_radios_that_cut_in_together_the_one_that_talks_is_heard(later, delay):
    call = mesh({"m1": talk(2, 5), "m2": talk(2 + later, 5), "b1": []}, cut_in=True, delay=delay).run(5)
    assert call.hears("b1", 3, 5, call.talking(4)) > 0.98 and call.troubles() == []


def test_a_radio_that_was_already_waiting_does_not_cut_in_on_the_one_who_cut_in():
    call = mesh({"m1": talk(1, 6), "m2": talk(2, 8), "b1": talk(3, 5)}, cut_in=True).run(8)
    assert (call.order, call.troubles()) == ("m1 b1 m2", ["m1 preempted"])
    assert call.hears("m2", 3.2, 5, "b1") > 0.98 and call.hears("b1", 5.4, 8, "m2") > 0.98


# Several talkers.


@any_radio
@pytest.mark.parametrize(("policy", "verb"), [({"talkers": 2}, "emergency"), ({"dual_floor": True}, "emergency")])
def test_when_the_talker_that_the_group_hears_dies_it_hears_the_other(radio, policy, verb):
    users = {"b1": talk(1, 6), "b2": [(2, verb), (3, "die")], "m1": []}
    call = mesh(users, radio=radio, **policy).run(6)
    assert call.hears("m1", 2.1, 3, "b2") > 0.95 and call.hears("m1", 3.6, 6, "b1") > 0.98


def test_the_group_hears_the_talker_that_speaks_and_not_one_whose_turn_is_only_on_offer():
    users = {"b1": talk(1, 3), "b2": talk(1.2, 3.5), "b3": talk(1.5, 2), "b4": talk(2.2, 7), "m1": []}
    assert mesh(users, talkers=2).run(7).hears("m1", 3.6, 5, "b4") > 0.98


@any_radio
def test_the_group_hears_a_remote_talker_through_an_offer_and_the_turn_is_still_held(radio):
    users = {"b1": talk(1, 3), "b2": talk(1.2, 9), "m1": [*talk(2, 2.4), *talk(5.7, 7)], "m2": []}
    call = mesh(users, radio=radio, talkers=2).run(8)
    assert min(call.hears(name, 3.1, 5.7, "b2") for name in ("m1", "m2")) > 0.98
    assert min(call.hears(name, 5.8, 7, "m1") for name in ("b1", "m2")) > 0.98
    assert (len(call.events("m1", "granted")), call.troubles()) == (1, [])


def test_todays_radios_show_the_remote_talker_through_an_offer():
    call = mesh({"b1": talk(1, 3), "b2": talk(1.2, 9), "m1": talk(2, 2.4), "m2": []}, talkers=2)
    for time in (3.5, 3.53, 3.56, 5):
        views = [call.run(time)[name].floor.view(time) for name in ("m1", "m2")]
        assert [(view.talker, view.turn_offered) for view in views] == [(2, True), (2, False)]


@any_radio
def test_a_radios_own_offer_does_not_keep_a_remote_talker_from_the_group(radio):
    users = {"m1": talk(1, 3), "m2": [*talk(2, 2.4), *talk(5.5, 7)], "b1": talk(1.5, 9), "m3": []}
    call = mesh(users, radio=radio, talkers=2).run(7)
    assert call.hears("m3", 3.4, 5.5, "b1") > 0.98 and call.hears("b1", 5.6, 7, "m2") > 0.98


@any_radio
def test_a_radio_behind_a_remote_emergency_is_queued_and_leaves_the_second_place_to_others(radio):
    users = {"b1": talk(1, 6, "emergency"), "m1": talk(2, 9), "b2": talk(3, 9), "b3": talk(4, 9)}
    call = mesh(users, radio=radio, talkers=2)
    assert call.run(3.5)["m1"].floor.state == "queued"
    assert (call.run(8).talking(5), call.talking(6.3), call.troubles()) == ("b1 b2", "b2 m1", [])


def test_a_radio_that_waits_for_another_radio_does_not_preempt_a_remote_talker():
    users = {
        "m1": {"actions": talk(1, 6), "priority": 5},
        "b1": talk(1.5, 9),
        "m2": {"actions": talk(3, 9), "priority": 3},
    }
    call = mesh(users, talkers=2).run(8)
    assert (call.talking(5), call.talking(7), call.troubles()) == ("m1 b1", "b1 m2", [])


@answering_radio
def test_a_radio_that_has_won_the_group_with_its_key_up_does_not_keep_a_remote_talker_from_it(radio):
    users = {"b1": talk(1, 3, "emergency"), "m1": [*talk(2, 2.4), *talk(5.5, 7)], "b2": talk(3.5, 9), "m2": []}
    call = mesh(users, radio=radio, talkers=2, delay=0.15).run(7)
    assert call.hears("m2", 3.8, 5.5, "b2") > 0.98 and call.hears("b1", 5.8, 7, "m1") > 0.98


def test_radios_that_wait_in_the_group_ask_the_server_once_each():
    call = mesh({"m1": talk(1, 4), "m2": talk(2, 6), "m3": talk(2.5, 8), "b1": []}, talkers=3, delay=0.002).run(8)
    assert (call.order, call.troubles()) == ("m1 m2 m3", [])


# Refusals.


@any_radio
@pytest.mark.parametrize("verb", ["press", "emergency"])
def test_a_radio_that_may_only_listen_is_told_so_behind_a_remote_talker(radio, verb):
    call = mesh({"b1": talk(1, 5), "m1": talk(2, 4, verb)}, radio=radio, receive_only=["m1"]).run(5)
    assert call.troubles() == ["m1 receive only"] and call.hears("m1", 1.1, 5) > 0.98


@any_radio
def test_a_refusal_reaches_a_radio_that_another_radio_has_queued_and_nobody_misses_a_word(radio):
    users = {"m1": talk(1, 5), "m2": talk(2, 7), "m3": talk(2.5, 7), "b1": []}
    call = mesh(users, radio=radio, receive_only=["m2"]).run(7)
    (told,) = call.events("m2", "denied")
    assert told["reason"] == "receive only" and told.time < (2.1 if radio is Floor else 2.2)
    assert (call.order, call.renumbered) == ("m1 m3", [])
    assert min(call.hears(name, 1.2, 5, "m1") for name in ("m2", "m3", "b1")) > 0.99


@any_radio
@pytest.mark.parametrize("next_up", ["m2", "b2"])
@pytest.mark.parametrize(("t9", "delay"), [(0, 0.002), (20, 0.002), (20, 0.15)])
def test_a_radio_past_the_talk_limit_leaves_the_next_turn_alone_whatever_its_priority(radio, next_up, t9, delay):
    users = {"m1": {"actions": talk(1, 7), "priority": 5}, next_up: talk(2, 6.9), "b1": []}
    call = mesh(users, radio=radio, t2=3, t9=t9, delay=delay).run(6.9)
    assert call.hears("b1", 5.7, 6.9, next_up) > 0.98 and call.order == f"m1 {next_up}"
    told = {Floor: ["time_limit"], second_release: ["two_talkers", "time limit"]}.get(radio, ["two_talkers"])
    assert call.troubles() == [f"m1 {reason}" for reason in told]


def test_a_radio_at_the_talk_limit_stops_with_no_rival_shown_and_is_told_to_rest_when_it_presses_again():
    call = mesh({"m1": [*talk(1, 5), *talk(6, 7)], "m2": [], "b1": []}, t2=3, t9=20).run(5.9)
    assert call.troubles() == ["m1 time_limit"] and call.talks_for("m1", 4.5, 5) == 0
    assert [what.kind for _, what in call.gateways[0].sent] == [wire.Kind.DENY]
    assert reasons(call.run(7), "m1") == ["retry after"]


@any_radio
def test_without_queueing_a_press_is_refused_on_either_side_and_is_not_served_later(radio):
    users = {"m1": talk(1, 3), "m2": talk(2, 6), "b1": talk(4, 6), "m3": talk(5, 8)}
    call = mesh(users, radio=radio, queue_size=0).run(8)
    assert call.order == "m1 b1" and reasons(call, "m2") == reasons(call, "m3") == ["another has permission"]


# Turns and places.


@any_radio
def test_the_gateway_never_speaks_in_the_name_of_a_radio_whose_turn_has_lapsed(radio):
    call = mesh({"b1": talk(1, 8), "m1": [(2, "press"), (2.5, "die")], "m2": []}, radio=radio, delay=0.15).run(13)
    assert {what.ssrc for _, what in call.gateways[0].sent} == {call["b1"].floor.ssrc}


@pytest.mark.parametrize("delay", [0.3, 0.5, 0.7])
@pytest.mark.parametrize(("gap", "last"), [(0.1, 0.6), (0.3, 0.6), (0.3, 3)])
def test_quick_short_bursts_all_get_through_a_slow_link(delay, gap, last):
    starts = [5 + number * (0.6 + gap) for number in range(3)]
    actions = [*talk(starts[0], starts[0] + 0.6), *talk(starts[1], starts[1] + 0.6), *talk(starts[2], starts[2] + last)]
    call = mesh({"m1": actions, "b1": []}, delay=delay).run(15)
    assert len(call.heard["b1"]) == len(call.spoke["m1"]) and call.troubles() == []


@answering_radio
@pytest.mark.parametrize("talker", ["b1", "m2"])
def test_a_queued_radio_that_has_gone_costs_about_a_second(radio, talker):
    call = mesh({talker: talk(1, 4), "m1": [(2, "press"), (3, "die")], "b2": talk(2.5, 9)}, radio=radio).run(6)
    assert 4.9 < call.talks[-1].began < 5.1 and call.talks[-1].user == "b2"


@pytest.mark.parametrize("talker", ["b1", "m9"])
def test_a_radio_is_shown_its_true_place_as_remote_users_come_and_go(talker):
    users = {talker: talk(1, 9), "b2": [(2, "press"), (4, "cancel")], "m1": talk(3, 9), "m2": talk(3.2, 9)}
    call = mesh(
        users | {"b3": {"actions": talk(5, 9), "priority": 1}} | {talker: {"actions": talk(1, 9), "priority": 2}}
    )
    assert [(place(call.run(time), "m1"), place(call, "m2")) for time in (3.9, 4.9, 5.9)] == [(2, 3), (1, 2), (2, 3)]


def test_a_remote_emergency_that_waits_goes_before_a_radio_of_higher_priority():
    users = {"m1": talk(1, 4, "emergency"), "m2": {"actions": talk(2, 9), "priority": 3}, "b1": talk(3, 6, "emergency")}
    call = mesh(users).run(8)
    assert (call.order, call.troubles()) == ("m1 b1 m2", [])


def test_a_grant_fits_a_datagram_however_many_wait_and_however_long_their_names():
    waiting = {f"m{number}{'x' * 60}": talk(2 + number / 10, 9) for number in range(20)}
    call = mesh({"b1": talk(1, 4.5)} | waiting, queue_size=64).run(5)
    sent = [what for _, what in call.gateways[0].sent if isinstance(what, wire.Message)]
    assert call.talking(4.9).startswith("m0x")
    assert max(len(wire.encode(each)) for each in sent) <= 1200
