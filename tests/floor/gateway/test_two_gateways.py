"""Two gateways on one group. Both start together, and g2, which has the higher SSRC, serves first."""

import pytest
from rig.mesh import RADIOS, mesh
from rig.released_floor import needs_release
from rig.sites import talk

PAIR = ("g1", "g2")
INSTANTS = [0, 0.007, 0.013, 0.11]  # against the voice packets and the beacons


def serving(call):
    return [hub.site.name for hub in call.gateways if not hub.standing_by and not hub.dead]


@pytest.mark.parametrize("radio", RADIOS)
@pytest.mark.parametrize("side", PAIR)
@pytest.mark.parametrize("delay", [0.002, 0.2])
def test_a_radio_talks_through_a_split_and_a_heal_while_another_waits(radio, side, delay):
    users = {"m1": talk(2, 10), "m2": [], "b1": talk(3, 12), "b2": []}
    call = mesh(users, gateways=PAIR, radio=radio, delay=delay, apart=[(4, 7, [side, "m1"])]).run(11.5)
    assert (call.order, call.troubles(), serving(call)) == ("m1 b1", [], [side])
    assert call.hears("b2", 5 + delay, 10, "m1") > 0.98 and call.hears("m2", 5.5, 10, "m1") > 0.9


@pytest.mark.parametrize("side", PAIR)
@pytest.mark.parametrize("instant", INSTANTS)
def test_a_radio_that_began_during_the_split_goes_on_whoever_hears_the_other_first(side, instant):
    users = {"m1": talk(3, 7), "m2": [], "b1": talk(4, 9), "b2": []}
    call = mesh(users, gateways=PAIR, apart=[(0, 5 + instant, [side, "m1"])]).run(8)
    assert (call.order, call.troubles(), serving(call)) == ("m1 b1", [], [side])
    assert call.hears("b2", 3.3, 7, "m1") > 0.99 and call.hears("m2", 3.3, 7, "m1") > 0.9


@pytest.mark.parametrize("instant", INSTANTS)
def test_a_remote_talker_is_heard_through_a_split_and_a_heal(instant):
    users = {"b1": talk(2, 9), "m1": talk(3, 11), "m2": []}
    call = mesh(users, gateways=PAIR, apart=[(4, 6 + instant, ["g1", "m1"])]).run(10)
    assert (call.order, call.troubles(), len(serving(call))) == ("b1 m1", [], 1)
    assert call.hears("m2", 2.1, 9) > 0.99 and call.hears("m1", 4.9, 9) > 0.99


@pytest.mark.parametrize("fault", ["death", "uplink"])
def test_a_standby_takes_over_a_radios_burst_before_the_server_gives_it_up(fault):
    users = {"m1": talk(2, 9), "b1": talk(3, 11), "b2": []}
    call = mesh(users, gateways=PAIR, outages={"g2": [(4, 99)]} if fault == "uplink" else None)
    if fault == "death":
        call.kill("g2", at=4)
    assert (call.run(10).order, call.troubles(), serving(call)) == ("m1 b1", [], ["g1"])
    assert call.hears("b2", 5.1, 9, "m1") > 0.99


def test_a_standby_that_takes_over_does_not_give_the_floor_to_a_radio_that_only_waits():
    users = {"m1": talk(1, 8), "m2": talk(2, 10), "b1": []}
    call = mesh(users, gateways=PAIR, delay=0.1, apart=[(4, 6, ["g2", "m1"])]).run(9)
    assert (call.order, call.troubles()) == ("m1 m2", []) and call.hears("b1", 1.5, 8, "m1") > 0.99


@pytest.mark.parametrize(("deaf", "hearing"), [PAIR, PAIR[::-1]])
def test_the_gateway_that_is_not_heard_warns_and_stands_by_until_it_is(deaf, hearing):
    call = mesh({"m1": talk(8, 10), "b1": []}, gateways=PAIR, one_way=[(2, 12, [hearing], [deaf])])
    assert serving(call.run(11)) == [deaf] and call.hears("b1", 8.3, 10) > 0.99
    (warned_at, about), (mended_at, over) = call.run(14).hubs[hearing].warnings
    assert (about, over) == (deaf, None) and warned_at < 7.5 and 12 <= mended_at < 12.5


def test_loss_alone_gives_no_warning():
    call = mesh({"m1": talk(2, 25), "b1": []}, gateways=PAIR, network={"loss": 0.2}, duration=60).run()
    assert [hub.warnings for hub in call.gateways] == [[], []] and call.troubles() == []


@needs_release
@pytest.mark.parametrize("released", ["g1", "g2", "base"])
def test_with_a_released_gateway_or_server_one_serves_and_the_other_takes_over(released):
    users = {"m1": talk(2, 9), "b1": talk(7, 11), "m2": [], "b2": []}
    call = mesh(users, gateways=PAIR, released=[released]).kill("g2", at=4)
    assert serving(call.run(3.9)) == ["g2"] and call.hears("b2", 2.2, 3.9) > 0.99
    assert (call.run(11).order, call.troubles(), serving(call)) == ("m1 b1", [], ["g1"])
    assert call.hears("b2", 6, 9, "m1") > 0.99 and call.hears("m2", 9.2, 11, "b1") > 0.99
    assert [hub.warnings for hub in call.gateways] == [[], []]
