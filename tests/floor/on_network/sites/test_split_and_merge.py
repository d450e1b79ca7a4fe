"""Servers joined by links of 150 ms each way, with real participants, in virtual time."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rig.crowd import ServedCrowd, three_sites
from rig.sites import Sites, site, talk

from ptt_client.simulator.hubs import Hub

CHAIN = [site("east"), site("west", upstream="east")]


@pytest.mark.parametrize("recovery", [True, False])
@pytest.mark.parametrize("sites", [[site("east"), site("west")], CHAIN], ids=["star", "chain"])
def test_users_of_all_sites_are_ranked_in_one_queue_and_hear_every_word(sites, recovery):
    users = {"w1": talk(2, 5), "b1": talk(3, 7), "e1": talk(3.3, 9), "w2": talk(3.6, 11), "e2": []}
    call = Sites(sites, users, recovery=recovery).run()
    assert (call.order, call.troubles()) == ("w1 b1 e1 w2", [])
    assert [call.missed(name) for name in users] == [0] * 5


def test_voice_crosses_a_link_once_and_never_comes_back(monkeypatch):
    crossed = []
    for way in ("send_up", "send_down_to_us"):
        send = getattr(Hub, way)
        monkeypatch.setattr(
            Hub, way, lambda hub, what, send=send, way=way: crossed.append((way, what)) or send(hub, what)
        )
    call = Sites([site("east")], {"e1": talk(2, 4), "b1": talk(5, 7), "e2": [], "e3": [], "b2": []}).run()
    for name, way in (("e1", "send_up"), ("b1", "send_down_to_us")):
        assert [each for each, what in crossed if what == call[name].floor.ssrc] == [way] * call[name].spoken


@pytest.mark.parametrize(("talker", "caller"), [("b1", "w1"), ("w1", "b1"), ("w1", "w2"), ("e1", "w1")])
def test_an_emergency_preempts_from_anywhere(talker, caller):
    call = Sites(CHAIN, {talker: talk(2, 9), caller: talk(4, 7, "emergency")}).run()
    assert (call.talking(5), call.troubles()) == (caller, [f"{talker} preempted"])


@pytest.mark.parametrize("policy", [{"dual_floor": True}, {"talkers": 2}])
def test_two_talkers_pass_through_where_the_controller_allows_them(policy):
    users = {"w1": talk(2, 9), "e1": talk(4, 7, "emergency"), "w2": [], "b1": []}
    call = Sites(CHAIN, users, **policy).run()
    assert (call.talking(6), call.talking(8), call.troubles()) == ("w1 e1", "w1", [])
    assert (call.missed("w2"), call.missed("b1")) == (0, 0)


@pytest.mark.parametrize("recovery", [True, False])
def test_after_three_silent_seconds_the_site_goes_on_alone_with_its_talker_and_its_queue(recovery):
    users = {"e1": talk(2, 12), "e3": talk(3, 14), "b1": talk(3.2, 20), "e2": talk(3.5, 16), "b2": []}
    call = Sites([site("east", outages=[(5, 99)])], users, recovery=recovery).run()
    ((_, split, _),) = call.splits
    assert split == pytest.approx(8, abs=0.3)
    assert (call.order, call.troubles()) == ("e1 b1 e3 e2", [])
    assert call["e2"].played >= call["e1"].spoken


@pytest.mark.parametrize("pressed", [5.1, 6, 7.9])
def test_a_press_before_the_split_is_not_refused_and_a_release_is_answered(pressed):
    call = Sites([site("east", outages=[(5, 99)])], {"e1": talk(2, 5.5), "e2": talk(pressed, 12)}).run()
    assert (call.talking(8.3), call.troubles()) == ("e2", [])


def test_an_emergency_waits_only_a_second_for_a_dead_link():
    call = Sites([site("east", outages=[(5, 99)])], {"e1": talk(2, 12), "e2": talk(5.1, 9, "emergency")}).run()
    assert (call.talking(6.3), call.troubles()) == ("e2", ["e1 preempted"])


@pytest.mark.parametrize(
    "sites", [[site("west", outages=[(3, 12)])], [site("east"), site("west", "served", "east", [(3, 12)])]]
)
@pytest.mark.parametrize(
    ("west", "base", "winner", "loser"),
    [
        (talk(7, 20), talk(9, 20), "w1", "b1"),
        (talk(9, 20), talk(7, 20), "b1", "w1"),
        (talk(9, 20, "emergency"), talk(7, 20), "w1", "b1"),
        (talk(7, 20), talk(9, 20, "peril"), "b1", "w1"),
    ],
)
@pytest.mark.slow
def test_at_a_merge_the_better_claim_goes_on_and_both_queues_survive(sites, west, base, winner, loser):
    users = {"w1": west, "b1": base, "w2": talk(10, 24), "b2": talk(10.5, 22), "w3": talk(11, 26)}
    call = Sites(sites, users).run()
    assert call.splits[0].end < 13
    assert (call.talking(13.3), call.troubles()) == (winner, [f"{loser} preempted"])
    assert call.order.endswith("b2 w2 w3")


@pytest.mark.parametrize("policy", [{"talkers": 2}, {"dual_floor": True}])
def test_two_talkers_of_one_site_both_go_on_through_a_split_and_a_merge(policy):
    users = {"e1": talk(2, 20), "e2": talk(4, 18, "emergency"), "e3": [], "b1": []}
    call = Sites([site("east", outages=[(5, 12)])], users, **policy).run()
    assert (call.order, call.troubles(), call.missed("e3")) == ("e1 e2", [], 0)


@pytest.mark.parametrize("policy", [{"queue_size": 0}, {"cut_in": True}])
def test_with_no_queue_a_press_before_the_split_gets_the_idle_floor(policy):
    call = Sites([site("east", outages=[(4, 99)])], {"e1": talk(5.5, 12)}, **policy).run()
    assert (call.talking(7.3), call.troubles()) == ("e1", [])


def test_the_controllers_only_member_is_not_cut_off_by_an_outage():
    call = Sites([site("east", outages=[(4, 15)])], {"b1": talk(2, 20), "e1": []}).run()
    assert (call.order, call.troubles()) == ("b1", [])


@pytest.mark.parametrize(("outage", "pressed"), [((4, 99), 3.9), ((4, 6.5), 4.1)])
def test_a_standard_participant_is_answered_on_a_silent_link_too(outage, pressed):
    call = Sites([site("east", outages=[outage])], {"e1": {"actions": talk(pressed, 12), "recovery": False}}).run()
    assert (call.talking(7.5), call.troubles()) == ("e1", [])


def test_a_middle_site_that_splits_keeps_the_one_below_it():
    sites = [site("east", outages=[(3, 15)]), site("west", upstream="east")]
    call = Sites(sites, {"w1": talk(2, 9), "e1": talk(4, 12), "w2": talk(5, 20), "b1": []}).run()
    assert (call.order, call.troubles()) == ("w1 e1 w2", [])
    assert [split.site for split in call.splits] == ["east"]


@pytest.mark.parametrize(("down", "up"), [(0.5, 0.5), (1.5, 0.6), (2.5, 1), (3.5, 1), (4, 2.5)])
@pytest.mark.slow
def test_a_flapping_link_does_not_chop_a_talker_though_another_waits_behind_it(down, up):
    outages = [(start := 4 + turn * (down + up), start + down) for turn in range(int(20 / (down + up)))]
    call = Sites([site("east", outages=outages)], {"e1": talk(2, 28), "e2": [], "b1": talk(3, 29), "b2": []}).run(27)
    assert call.troubles("e1") == [] and len(call.troubles()) <= 2
    assert call["e2"].played >= call["e1"].spoken - 1


def test_a_link_that_works_only_one_way_is_split_too():
    call = Sites([site("east")], {"e1": talk(9, 12), "e2": [], "b1": talk(2, 20), "b2": []})
    call.run(4).hubs["east"].send_up = lambda what: None
    assert (call.run().talking(9.1), call.troubles(), len(call.splits)) == ("b1 e1", [], 1)


def test_a_talker_goes_on_though_it_still_hears_the_controller_that_has_given_it_up():
    call = Sites([site("east")], {"e1": talk(2, 12), "e2": [], "b1": talk(3, 20), "b2": []})
    call.run(4).hubs["east"].send_up = lambda what: None
    assert (call.run().talking(9), call.troubles()) == ("e1 b1", [])


def test_the_users_of_a_dead_site_leave_the_controllers_queue():
    call = Sites([site("east", outages=[(5, 99)])], {"b1": talk(2, 9), "e1": talk(3, 30), "b2": talk(4, 12)}).run()
    assert "b2" in call.talking(9.05)


verbs = st.sampled_from(["press", "press", "release", "release", "emergency", "peril", "cancel"])
actions = st.lists(st.tuples(st.integers(0, 200).map(lambda tick: tick / 20), verbs), max_size=5)
outages = st.lists(st.tuples(st.integers(0, 7), st.sampled_from([0.5, 1.5, 3.1, 4])), max_size=2)
faults = st.fixed_dictionaries({key: st.sampled_from([0, 0.3]) for key in ("loss", "reorder", "duplicate")})


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 3)
@given(
    st.lists(actions, min_size=5, max_size=5),
    st.tuples(outages, outages),
    faults,
    st.sampled_from([("served", "base"), ("served", "east"), ("multicast", "base"), ("multicast", "east")]),
    st.sampled_from([{}, {}, {"queue_size": 1}, {"dual_floor": True}, {"talkers": 2}, {"cut_in": True}]),
    st.integers(0, 999),
)
def test_once_the_links_are_sound_there_is_one_floor_that_all_can_use(moves, cuts, link, west, policy, seed):
    east_cuts, west_cuts = ([(start, start + length) for start, length in each] for each in cuts)
    sites = [site("east", outages=east_cuts, until=11, **link), site("west", *west, west_cuts, until=11, **link)]
    users = {
        name: [*chaos, (17, "release"), (17, "cancel"), *talk(24 + 2.5 * at, 25.5 + 2.5 * at)]
        for at, (name, chaos) in enumerate(zip(("b1", "e1", "e2", "w1", "w2"), moves, strict=True))
    }
    call = Sites(sites, users, duration=40, seed=seed, **policy).run(16.9)
    talkers = [node for node in call.nodes if node.floor.may_send]
    assert len(talkers) <= (2 if policy.keys() & {"dual_floor", "talkers"} else 1)
    assert {node.floor.state for node in call.run(23.9).nodes} == {"silence"}
    for at, node in enumerate(call.nodes):
        heard = [each.played for each in call.nodes]
        call.run(25.49 + 2.5 * at)
        assert node.floor.may_send
        assert all(each.played > before for each, before in zip(call.nodes, heard, strict=True) if each is not node)
        call.run(26.49 + 2.5 * at)


@pytest.mark.slow
def test_a_busy_exercise_over_lossy_links_with_an_outage_each_minute():
    outcome = ServedCrowd(1, {}, duration=340, users=9, sites=three_sites(outages=4)).run().outcome()
    assert outcome["presses"] > 50 and outcome["emergencies"]
    assert (outcome["denied"], outcome["refused"]) == (0, 0)
    assert outcome["muted"] < 0.005 and outcome["overlap"] < 0.005
