"""The simulated world itself: that its clocks, network and faults are what a test takes them for."""

import asyncio

import pytest
from rig.processes import uri
from rig.sound import whole_words, words
from rig.world import World

from ptt_client.config.keys import create_key
from ptt_client.errors import PttError


async def test_words_cross_a_gateway_and_a_keyed_site_behind_nat(world, tmp_path):
    create_key(tmp_path / "key")
    key = {"key_file": str(tmp_path / "key")}
    await world.server("base", **key)
    site = world.host("north", lan="north", nat=True)
    await world.server("north", host=site, upstream="base", **key)
    await world.gateway(server="base", **key)
    alpha = await world.radio("alpha", **key)
    bravo = await world.radio("bravo", host=world.host(lan="north"), server=site.address, **key)
    await bravo.expect("joined", user=uri("alpha"))
    await alpha.say(words([1, 2, 3]))
    await bravo.expect("burst", user=uri("alpha"), lost=0)
    site.nat.forget()
    await asyncio.sleep(1)
    bravo.microphone.speak(words([4, 5]))
    bravo.press()
    await asyncio.sleep(1)
    bravo.release()
    await alpha.expect("burst", user=uri("bravo"), lost=0)
    assert (whole_words(bravo.speaker.sound()), whole_words(alpha.speaker.sound())) == ([1, 2, 3], [4, 5])


async def test_multicast_stays_on_its_lan(world):
    alpha, bravo = await world.radio("alpha"), await world.radio("bravo")
    charlie = await world.radio("charlie", host=world.host(lan="another"))
    await asyncio.sleep(3)
    assert [[each.user for each in radio.roster()] for radio in (alpha, bravo, charlie)] == [
        [uri("bravo")],
        [uri("alpha")],
        [],
    ]


async def test_a_suspended_host_s_clock_stands_still_and_its_radio_notices(world):
    alpha, bravo = await world.radio("alpha", host=world.host(uptime=5000)), await world.radio("bravo")
    alpha.press()
    await bravo.expect("talker")
    before = alpha.host.monotonic()
    alpha.host.suspend()
    await asyncio.sleep(10)
    assert bravo.status().talker is None
    alpha.host.wake()
    assert alpha.host.monotonic() == pytest.approx(before, abs=1e-3)
    await alpha.expect("revoked", reason="sleep", within=0.3)


async def test_a_killed_server_says_no_goodbye_and_its_port_is_closed(world):
    server = await world.server()
    alpha = await world.radio("alpha", server="base")
    with pytest.raises(PttError, match="cannot listen"):
        await world.server(host=server.host)
    sent = []
    world.network.taps.append(sent.append)
    server.kill()
    await alpha.expect("network", up=False)
    assert {datagram.source[0] for datagram in sent} == {alpha.host.address}
    await world.server(host=server.host)
    await alpha.expect("network", up=True, within=2)


def test_what_a_callback_raises_fails_the_world():
    with pytest.raises(ZeroDivisionError), World() as world:
        world.loop.call_later(1, lambda: 1 / 0)
        world.run(asyncio.sleep(2))
