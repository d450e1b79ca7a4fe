"""What becomes of a held key whose burst is stopped by a merge. West's link is down until 7 s."""

import asyncio

import pytest
from rig.processes import uri
from rig.released_floor import needs_release
from rig.sites import Sites, site, talk
from rig.sound import whole_words, words

DOWN = [(0, 7)]
SHAPES = {
    "one link": [site("west", outages=DOWN)],
    "the lower link of two": [site("east"), site("west", upstream="east", outages=DOWN)],
    "the upper link of two": [site("east", outages=DOWN), site("west", upstream="east")],
    "both links": [site("east", outages=DOWN), site("west", upstream="east", outages=DOWN)],
    "five deep": [
        *(site(name, upstream=above) for name, above in zip("cdef", ("base", *"cde"), strict=True)),
        site("west", upstream="f", outages=DOWN),
    ],
}
either_end = pytest.mark.parametrize(("winner", "loser"), [("w1", "b1"), ("b1", "w1")])


def two_emergencies(winner, loser):
    return {winner: talk(1, 13, "emergency"), loser: talk(5, 20, "emergency"), "b2": [], "w2": []}


@either_end
@pytest.mark.parametrize("shape", SHAPES)
def test_an_emergency_is_next_even_ahead_of_another_that_waits(shape, winner, loser):
    users = two_emergencies(winner, loser) | {"b2": talk(5.5, 22, "emergency"), "w2": talk(5.2, 24)}
    call = Sites(SHAPES[shape], users).run(23.5)
    assert [call.talking(time) for time in (12.9, 15, 19.9, 21.9, 23.4)] == [winner, loser, loser, "b2", "w2"]
    assert call.troubles() == [f"{loser} two_talkers"]


@either_end
@pytest.mark.parametrize(
    "policy", [{"queue_size": 1}, {"queue_size": 0}, {"cut_in": True}, {"dual_floor": True}], ids=str
)
def test_an_emergency_is_next_under_any_policy(policy, winner, loser):
    users = two_emergencies(winner, loser) | {"b2": talk(5.5, 22), "w2": talk(6, 24)}
    call = Sites(SHAPES["one link"], users, **policy).run(20)
    assert [call.talking(time) for time in (12.9, 14, 19.9)] == [winner, loser, loser]


@needs_release
@either_end
@pytest.mark.parametrize("policy", [{}, {"queue_size": 0}, {"cut_in": True}], ids=str)
@pytest.mark.parametrize("released", [("b1", "w1"), ("b1", "w1", "west"), ("base", "west")], ids=" ".join)
def test_an_emergency_is_next_if_either_its_radio_or_the_top_server_is_new(released, policy, winner, loser):
    call = Sites(SHAPES["one link"], two_emergencies(winner, loser), released=released, **policy).run(20)
    assert [call.talking(time) for time in (12.9, 14, 19.9)] == [winner, loser, loser]


@either_end
def test_an_emergency_that_has_let_go_holds_nobody_up(winner, loser):
    users = two_emergencies(winner, loser) | {loser: talk(5, 7.2, "emergency"), "b2": talk(6, 20)}
    assert Sites(SHAPES["one link"], users).run(14).talking(13.3) == "b2"


@either_end
@pytest.mark.parametrize(("began", "order"), [(4, "b2 {}"), (6.8, "{} b2")])
def test_another_held_key_asks_again_and_is_first_only_if_it_had_hardly_begun(began, order, winner, loser):
    users = {winner: talk(1, 13), loser: talk(began, 19), "b2": talk(6.9, 19)}
    call = Sites(SHAPES["one link"], users).run(12)
    assert " ".join(user[4:].partition("@")[0] for user in call[loser].floor.view(12).queue) == order.format(loser)
    assert call.troubles() == [f"{loser} preempted"]


@either_end
def test_where_every_press_cuts_in_the_loser_does_not_cut_back_in(winner, loser):
    call = Sites(SHAPES["one link"], {winner: talk(1, 13), loser: talk(4, 19), "b2": []}, cut_in=True).run(13)
    assert (call.talking(12.9), call.troubles()) == (winner, [f"{loser} preempted"])


def test_nobody_is_stopped_for_a_talker_that_then_loses_to_another():
    users = {"b1": talk(1, 13), "b2": talk(2, 13, "emergency"), "w1": talk(5, 20, "emergency")}
    call = Sites(SHAPES["one link"], users, dual_floor=True).run(13)
    assert (call.talking(12.9), call.troubles()) == ("b1 b2", ["w1 two_talkers"])


async def test_an_emergency_message_that_loses_a_merge_is_said_to_its_end(world):
    base, north = await world.server("base"), await world.server("north", upstream="base")
    alpha, charlie = [await world.radio(name, server="base") for name in ("alpha", "charlie")]
    bravo = await world.radio("bravo", server="north")
    await world.radio("delta", server="north")
    base.host.drop(lambda datagram: datagram.source[0] == north.host.address)
    await asyncio.sleep(4)
    for radio in (alpha, bravo):
        radio.set_call(emergency=True)
    alpha.press()
    await asyncio.sleep(3)
    saying = asyncio.ensure_future(bravo.say(words(range(1, 21))))
    await asyncio.sleep(0.5)
    base.host.drop()
    await bravo.expect("revoked", reason="two_talkers")
    await bravo.expect("queued", position=1)
    alpha.release()
    await saying
    await charlie.expect("burst", user=uri("bravo"))
    assert whole_words(charlie.speaker.sound())[-15:] == list(range(6, 21))
