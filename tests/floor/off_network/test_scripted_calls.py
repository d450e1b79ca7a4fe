"""Whole calls off the network: the standard's plain cases, and those in which a turn or an emergency is easily lost."""

import pytest
from rig.scripted import Played, about, unheard, user

REQUESTS = 0.12  # C201 times T201, after which an idle floor is taken
TIME_TO_PRESS = 3  # T233
TALKER = user("talker", "1 press, 6 release")
FIRST_TALK = ("talker", 1 + REQUESTS, 6)
SLOW = user("slow", "2 press, 2.5 release")  # it is queued, lets go, and does not take its turn
BATCHING = {"batch_ms": 204.8}


PLAIN = {
    "an idle floor": ([TALKER, user("other")], {}, [FIRST_TALK]),
    "a key that is let go too soon": ([user("talker", "1 press, 1.07 release"), user("other")], {}, []),
    "two presses at once": (
        [user("low", "1 press, 6 release", ssrc=5), user("high", "1 press, 6 release", ssrc=6)],
        {"queue_size": 0},
        [("high", 1 + REQUESTS, 6)],
    ),
    "no queue": ([TALKER, user("other", "3 press, 4 release")], {"queue_size": 0}, [FIRST_TALK]),
    "a higher priority": (
        [TALKER, user("chief", "4 press, 8 release", priority=2)],
        {},
        [("talker", 1 + REQUESTS, 4), ("chief", 4, 8)],
    ),
    "a hand-over": ([TALKER, user("other", "3 press, 9 release")], {}, [FIRST_TALK, ("other", 6, 9)]),
    "a withdrawal": ([TALKER, user("other", "2 press, 3 position, 4 cancel")], {}, [FIRST_TALK]),
    "the talk limit": ([user("talker", "1 press"), user("other")], {"t206": 7, "t207": 2}, [("talker", 1.12, 10.12)]),
}


@pytest.mark.parametrize("recovery", [False, True])
@pytest.mark.parametrize("name", PLAIN)
def test_who_talks_and_when_follows_from_the_standards_timers(name, recovery):
    users, settings, talks = PLAIN[name]
    assert Played(*users, recovery=recovery, **settings).talks == about(*talks)


def test_t203_frees_the_floor_of_a_talker_who_has_gone():
    call = Played(user("talker", "1 press, 5 die"), user("other"), recovery=False, t203=2.5)
    assert call.spans("other", "has_no_permission") == [pytest.approx((1 + REQUESTS, 7.5), abs=0.03)]


def test_each_grantee_that_has_died_costs_less_than_a_second():
    call = Played(TALKER, user("gone", "2 press, 4 die"), user("lost", "2.4 press, 5 die"), user("waiter", "3 press"))
    _, (name, began, ended) = call.talks
    assert (name, ended) == ("waiter", 20) and 6 < began < 8


def test_a_dead_talkers_queue_is_served_in_order():
    call = Played(user("talker", "1 press, 5 die"), user("early", "2 press, 9 release"), user("late", "3 press"))
    _, (name, began, _), last = call.talks
    assert name == "early" and began < 6.7 and [last] == about(("late", 9, 20))


def test_presses_during_a_hand_over_are_queued_and_a_peril_is_served():
    call = Played(
        user("granter", "1 press, 5 release, 5.7 press"),
        SLOW,
        user("next", "3 press"),
        user("newcomer", "5.3 press"),
        user("chief", "5.5 peril, 8 release", priority=9),
    )
    assert call.talks[1:] == about(("chief", 5.5, 8), ("next", 8 + TIME_TO_PRESS, 20))
    assert call.states("granter")[-1] == call.states("newcomer")[-1] == "queued"


def test_a_granter_that_presses_again_does_not_take_the_grantees_turn():
    granter = user("granter", "1 press, 5 release, 5.3 press")
    call = Played(granter, user("slow", "2 press, 2.5 release, 6.5 press, 8 release"))
    assert call.talks[1:] == about(("slow", 6.5, 8), ("granter", 8, 20))


def test_nor_does_it_keep_an_emergency_out():
    granter = user("granter", "1 press, 5 release, 6.2 press")
    call = Played(granter, SLOW, user("medic", "6.26 emergency, 12 release"))
    assert call.talks[1:] == about(("medic", 6.26, 12), ("granter", 12 + TIME_TO_PRESS, 20))


def test_an_emergency_talks_over_a_talker_who_cannot_hear_it():
    call = Played(TALKER, user("listener"), user("medic", "3 emergency"), one_way=[unheard("medic", "talker")])
    ((began, ended),) = call.spans("medic", "has_permission")
    assert began < 5.1 and ended == 20


def test_a_second_emergency_has_a_place_in_a_full_queue_and_it_is_the_first():
    waiting = user("one", "2 press"), user("two", "2.5 press")
    first, second = user("first", "1 emergency, 7 release"), user("second", "4 emergency, 10 release")
    assert Played(first, *waiting, second, queue_size=2).talks[1:] == about(("second", 7, 10), ("one", 10, 20))


def test_it_talks_as_soon_as_the_first_is_an_emergency_no_more():
    call = Played(user("first", "1 emergency, 6 press"), user("second", "2.5 emergency"))
    assert call.talks[1:] == about(("second", 6, 20))


def test_an_emergency_that_is_declared_while_a_queue_position_is_on_its_way_is_served():
    call = Played(user("talker", "1 press"), user("medic", "4 press, 4.13 emergency"), network={"delay_ms": 80})
    assert call.talks[1:] == about(("medic", 4.13 + 2 * 0.08, 20))


def test_an_emergency_in_a_batched_hand_over_leaves_the_queue_its_turns():
    call = Played(
        user("talker", "0 press, 5.048 release"),
        user("held", "2.5 press"),
        SLOW,
        user("medic", "5.7 emergency, 8 release"),
        network=BATCHING,
    )
    assert call.talks[1:] == about(("medic", 5.7, 8), ("held", 8 + TIME_TO_PRESS, 20), within=0.5)


def test_of_two_emergencies_in_one_batch_the_loser_is_next():
    call = Played(user("one", "2.06 emergency"), user("two", "2.1 emergency, 6 release"), network=BATCHING)
    assert call.talks[-2:] == about(("two", 2.22, 6), ("one", 6, 20), within=0.21) and "queued" in call.states("one")


def test_between_two_talkers_who_cannot_hear_each_other_a_listener_stays_with_the_emergency():
    apart = [unheard("medic", "hidden"), unheard("hidden", "medic")]
    users = user("between", "6 press, 6.5 release"), user("hidden", "2 press"), user("medic", "1 emergency")
    call = Played(*users, one_way=apart)
    assert call.states("between") == ["has_no_permission", "pending_request", "queued"]
    assert call.simulation.nodes[0].played == pytest.approx((20 - 1 - REQUESTS) * 50, abs=2)


def test_a_press_in_a_drop_out_cuts_off_no_talker_and_overtakes_nobody():
    users = user("talker", "1 press, 12 release"), user("waiter", "2 press, 15 release"), user("late", "7.15 press")
    call = Played(*users, one_way=[unheard("talker", "late", start=7, end=7.45)])
    assert call.talks == about(("talker", 1 + REQUESTS, 12), ("waiter", 12, 15), ("late", 15, 20))


@pytest.mark.parametrize(
    ("lost", "delay"),
    [
        ([unheard("talker", "head", start=5.95, end=6.3)], 0.7),
        ([unheard("talker", "behind", start=5.999, end=6.001), unheard("head", "talker", start=6.001, end=6.003)], 0.1),
    ],
    ids=["every grant", "one grant and one taken"],
)
def test_what_is_lost_at_a_hand_over_costs_nobody_a_place(lost, delay):
    call = Played(TALKER, user("head", "2 press, 10 release"), user("behind", "3 press"), one_way=lost)
    assert call.talks[1:] == about(("head", 6, 10), ("behind", 10, 20), within=delay)
    assert call.states("behind").count("has_no_permission") == 1
