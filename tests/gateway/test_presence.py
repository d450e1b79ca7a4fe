import asyncio

from ptt_client.gateway.presence import Presence
from ptt_client.wire.rtcp import Report


def test_a_user_that_another_gateway_reported_is_not_ours_and_a_radio_never_hears_of_itself():
    to_group, to_server, told = [], [], []
    presence = Presence(to_group.append, to_server.append, lambda event, _, user: told.append((event, user)))
    presence.from_group(0, Report(1, "radio"), "its own socket")
    presence.from_group(0, Report(2, "remote"), "the other gateway")
    presence.disown("the other gateway")
    presence.link(0, up=True)
    for report in (Report(1, "radio"), Report(2, "remote")):
        presence.from_server(1, report)
    presence.link(1, up=False, closing=True)
    assert [page.members for page in to_server] == [((1, "radio"),)] and told[-1] == ("left", "remote")
    assert to_group == [Report(2, "remote"), Report(2, leaving=True)]


def test_whoever_we_speak_for_after_its_goodbye_gets_another_but_one_who_is_there_does_not():
    to_group = []
    presence = Presence(to_group.append, lambda _: None, lambda *_: None)
    presence.link(0, up=True)
    for report in (Report(1, "stays"), Report(2, "leaves"), Report(2, leaving=True)):
        presence.from_server(0, report)
    for ssrc in (1, 2):
        presence.spoke_for(2, ssrc)
    to_group.clear()
    while (now := max(presence.deadline, 2)) < 5:
        presence.advance(now)
    assert to_group == [Report(2, leaving=True)] * 3


async def test_an_emergency_is_told_that_nobody_hears_once_the_uplink_is_cut_under_a_remote_talker(world):
    base = await world.server(host=world.host("base", "far"))
    control = await world.radio("control", server="base", host=world.host("control", "far"))
    gateway, alpha = await world.gateway(server="base"), await world.radio("alpha")
    await alpha.expect("joined")
    control.press()
    await alpha.expect("talker")
    base.host.drop(lambda each: each.source[0] == gateway.host.address)
    gateway.host.drop(lambda each: each.source[0] == base.host.address)
    await asyncio.sleep(1.5)
    alpha.set_call(emergency=True)
    alpha.press()
    await alpha.expect("warning", within=1.5, code="alone")
    assert not alpha.status().roster


async def test_a_gateway_warns_while_another_does_not_hear_it(world):
    await world.server(host=world.host("base", "far"))
    first, second = await world.gateway("one", server="base"), await world.gateway("two", server="base")
    await asyncio.sleep(3)
    first.host.drop(lambda each: each.source[0] == second.host.address)
    warning = await second.expect("warning", within=6, code="one_way")
    assert first.host.address in warning["message"] and not first.all("warning")
    first.host.drop()
    await second.expect("mended", within=1, code="one_way")


async def test_a_gateway_that_is_stopped_hands_a_talking_radio_to_its_standby_at_once(world):
    await world.server(host=world.host("base", "far"))
    control = await world.radio("control", server="base", host=world.host("control", "far"))
    first = await world.gateway("one", server="base")
    await first.expect("upstream", up=True)
    second, alpha = await world.gateway("two", server="base"), await world.radio("alpha")
    await asyncio.sleep(2)
    alpha.press()
    await control.expect("talker")
    control.press()
    await asyncio.sleep(2)
    await first.stop()
    await second.expect("upstream", within=0.1, up=True)
    await asyncio.sleep(1)
    assert (alpha.status().transmitting, control.status().state, alpha.all("revoked")) == (True, "queued", [])
    assert [entry.user for entry in alpha.status().roster] == ["sip:control@ptt.invalid"]
