"""Gateways on networks that repeat, stall, flap, or pass multicast one way."""

import asyncio

import pytest
from rig.processes import uri
from rig.sound import whole_words, words
from rig.world.network import is_multicast

MESSAGE = list(range(1, 11))


async def mesh(world, gateways):
    """A radio in the group, a member of the server, and the gateways, of which the first serves."""
    await world.server(host=world.host("base", lan="wan"))
    started = []
    for number in range(gateways):
        started.append(await world.gateway(f"gateway{number}", server="base"))
        await asyncio.sleep(1)
    alpha = await world.radio("alpha")
    control = await world.radio("control", host=world.host(lan="wan"), server="base")
    await alpha.expect("joined", user=uri("control"))
    await control.expect("joined", user=uri("alpha"))
    return alpha, control, started


async def heard_by(listener, talker):
    start = listener.host.world.now
    await talker.say(words(MESSAGE))
    await asyncio.sleep(1.5)
    return whole_words(listener.speaker.sound(start))


@pytest.mark.parametrize("gateways", [2, 3, 5])
async def test_idle_gateways_send_the_group_only_a_few_packets_a_second(world, gateways):
    await mesh(world, gateways)
    sent = []
    world.network.taps.append(sent.append)
    await asyncio.sleep(5)
    assert sum(is_multicast(each.destination[0]) for each in sent) / 5 < 6 + gateways


@pytest.mark.parametrize("delay", [0.005, 0.05, 0.3, 1])
async def test_a_repeater_that_echoes_the_group_costs_no_word_and_lists_nobody_twice(world, delay):
    alpha, control, _ = await mesh(world, 1)
    repeater = world.socket(world.host("repeater"))

    def repeat(datagram):
        if is_multicast(datagram.destination[0]) and datagram.source[0] != repeater.host.address:
            world.loop.at(world.now + delay, repeater.sendto, datagram.data, datagram.destination)

    world.network.taps.append(repeat)
    await asyncio.sleep(8)
    assert (await heard_by(alpha, control), await heard_by(control, alpha)) == (MESSAGE, MESSAGE)
    assert [[each.user for each in radio.roster()] for radio in (alpha, control)] == [[uri("control")], [uri("alpha")]]


async def test_a_gateway_that_wakes_to_find_a_successor_takes_no_name_out_of_the_roster(world):
    alpha, control, (first, _) = await mesh(world, 2)
    control.press()
    await asyncio.sleep(1)
    first.process.freeze()
    await asyncio.sleep(5)
    first.process.thaw()
    await first.expect("standby", on=True)
    await asyncio.sleep(2)
    assert not alpha.all("left") and alpha.status().talker.user == uri("control")


async def test_a_gateway_that_stops_hearing_its_group_says_so(world):
    _, _, (gateway,) = await mesh(world, 1)
    gateway.host.drop(lambda datagram: is_multicast(datagram.destination[0]))
    await gateway.expect("warning", code="silent_group", within=27)
    gateway.host.drop()
    await gateway.expect("mended", code="silent_group", within=9)


async def test_radios_that_say_goodbye_leave_no_warning(world):
    alpha, _, (gateway,) = await mesh(world, 1)
    await alpha.stop()
    await asyncio.sleep(40)
    assert gateway.all("left", user=uri("alpha")) and not gateway.all("warning")


@pytest.mark.parametrize(("down", "period"), [(0.7, 1.2), (0.8, 3), (0.65, 0.9)])
async def test_a_flapping_uplink_gives_the_group_to_a_standby(world, down, period):
    alpha, control, (first, second) = await mesh(world, 2)

    def arrivals(time, *ends):
        on_its_uplink = {host.name for host in ends} == {first.host.name, "base"}
        return [] if on_its_uplink and time % period < down else [time + 0.02]

    world.network.arrivals = arrivals
    await second.expect("upstream", up=True, within=2 * period + 1)
    assert (await heard_by(control, alpha), await heard_by(alpha, control)) == (MESSAGE, MESSAGE)
    assert [event["on"] for event in first.all("standby")] == [True]
