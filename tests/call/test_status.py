"""What the public API offers a screen, a script or a drill."""

import asyncio
import dataclasses

import pytest
from rig import ROOT
from rig.processes import uri
from rig.sound import words

import ptt_client
from ptt_client.config.profile import Profile
from ptt_client.floor.control import CallSetup
from ptt_client.floor.factory import floor_control_for
from ptt_client.wire import Stream, rtcp
from ptt_client.wire.floor import Indicator, Kind, Message


async def test_status_follows_a_turn_from_the_queue_to_the_floor(group):
    async with group.join("alpha") as alpha, group.join("bravo", priority=3) as bravo:
        idle = bravo.status()
        alpha.set_call(peril=True)
        alpha.press()
        await bravo.wait_until(lambda status: status.playing)
        bravo.press()
        await bravo.wait_for("queued")
        bravo.release()
        queued = bravo.status()
        alpha.give_up()
        await bravo.wait_until(lambda status: status.turn_offered)
        offered, granting = bravo.status(), alpha.status()
        bravo.press()
        talking = bravo.status()
    assert (idle.state, idle.talker, idle.engaged, idle.priority, idle.user) == (
        "silence",
        None,
        False,
        3,
        uri("bravo"),
    )
    assert (queued.talker.user, queued.talker.kind, queued.talkers) == (uri("alpha"), "peril", (queued.talker,))
    assert (queued.queue, queued.position, queued.key_down, queued.engaged) == ((uri("bravo"),), 1, False, True)
    assert (queued.reception.loss, [each.user for each in queued.roster]) == (0, [uri("alpha")])
    assert 0 < offered.time_left <= 3 and (granting.handing_over, granting.peril, granting.time_left) == (
        True,
        True,
        None,
    )
    assert (offered.talker, offered.position) == (None, None)
    assert (talking.state, talking.transmitting, talking.talker) == ("has_permission", True, None)
    assert bravo.status().state == "start_stop"
    with pytest.raises(dataclasses.FrozenInstanceError):
        idle.state = "queued"


async def test_the_manual_describes_every_field(group):
    async with group.join("alpha") as alpha, group.join("bravo") as bravo:
        alpha.press()
        await bravo.wait_until(lambda status: status.playing)
        status = bravo.status()
    manual = (ROOT / "docs" / "api.md").read_text()
    names = [field.name for each in (status, status.talker, status.reception) for field in dataclasses.fields(each)]
    assert [name for name in names if f"`{name}`" not in manual] == []


async def test_a_condition_that_raises_reaches_its_caller_and_harms_nothing(group):
    async with group.join("alpha") as alpha:
        waiting = asyncio.create_task(alpha.wait_until(lambda status: status.engaged and 1 / 0))
        await asyncio.sleep(0)
        await alpha.say(words([1]))
        with pytest.raises(ZeroDivisionError):
            await waiting


async def test_an_event_of_ones_own_takes_its_place_among_the_others(group):
    async with group.join("alpha") as alpha:
        events = alpha.events()
        alpha.emit("checkpoint", name="bridge")
        for wrong in ({"time": 1}, {"where": object()}, {"depth": float("nan")}):
            with pytest.raises(ptt_client.UsageError):
                alpha.emit("checkpoint", **wrong)
        for name in ("", 5, "state"):
            with pytest.raises(ptt_client.UsageError):
                alpha.emit(name)
    assert [event["name"] async for event in events if event.name == "checkpoint"] == ["bridge"]


async def test_a_client_that_vanishes_says_no_goodbye(group):
    async with group.join("alpha") as alpha, group.join("bravo", t203=0.6, t233=0.2) as bravo:
        alpha.press()
        await bravo.wait_until(lambda status: status.playing)
        wire = group.wire()
        alpha.vanish()
        await bravo.wait_for("silence")
        (ssrc,) = [each.ssrc for each in bravo.roster()]
    assert wire.seen(Stream.VOICE) == wire.seen(Stream.FLOOR) == []
    assert ssrc not in [rtcp.decode(packet).ssrc for packet in wire.seen(Stream.REPORTS)]


async def test_a_condition_is_tried_when_someone_joins_and_must_be_a_plain_function(group):
    async with group.join("alpha") as alpha:
        for wrong in ("queued", asyncio.sleep):
            with pytest.raises(ptt_client.UsageError, match="use wait_for"):
                await alpha.wait_until(wrong)
        company = asyncio.create_task(alpha.wait_until(lambda status: status.roster))
        async with group.join("bravo"):
            await company
            assert dataclasses.asdict(alpha.status())["roster"][0]["user"] == uri("bravo")


async def test_a_switch_given_as_text_means_what_it_says(group):
    async with group.join("alpha") as alpha:
        alpha.set_call(emergency="off", peril="on", broadcast=0)
        alpha.set_speaker(muted="no")
        alpha.select(1)
        status = alpha.status()
    assert (status.emergency, status.peril, status.broadcast, status.muted) == (False, True, False, False)


def test_voice_that_overtakes_its_taken_has_no_part_in_the_last_talkers_emergency():
    floor = floor_control_for(Profile(), "sip:me@x", 9)
    floor.start(0, CallSetup())
    floor.receive(0, Message(Kind.TAKEN, 1, user="sip:a@x", indicator=Indicator.EMERGENCY))
    assert floor.view(0).talker_urgency
    floor.voice(2, 2)
    assert (floor.view(2).talker, bool(floor.view(2).talker_urgency)) == (2, False)
