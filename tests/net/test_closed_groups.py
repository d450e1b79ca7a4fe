"""Keys, and traffic that is hostile or broken."""

import asyncio
import contextlib
import json
import random

import pytest
from rig import commands
from rig import floor as b
from rig.processes import uri
from rig.sound import whole_words, words

from ptt_client.call import channel
from ptt_client.config.keys import read_key
from ptt_client.config.profile import Profile
from ptt_client.net.protection import guard_for
from ptt_client.runtime import event_hub
from ptt_client.voice import roster
from ptt_client.wire import Stream, floor, rtcp, rtp, srtp
from ptt_client.wire.floor import Indicator, Kind, Message, Reject


def secret_of(key):
    return read_key(str(key)).secret.hex()


def test_a_keyed_group_talks_and_nothing_goes_in_the_clear(group, key, speech, tmp_path):
    wire, monitor = group.wire(), group.start("monitor", "--json", "--key-file", key)
    monitor.expect("log")
    listener = group.bot("bravo", "--key-file", key)
    for _ in range(2):  # the second is a restart
        assert group.run("say", speech, "--user", "alpha", "--key-file", key).returncode == 0
        listener.expect("burst", user=uri("alpha"), lost=0)
    monitor.expect("burst", user=uri("alpha"))
    listener.finish()
    assert all(packet.endswith(srtp.MAGIC) and b"ptt.invalid" not in packet for packet in wire.seen())
    assert listener.ready["key"] == read_key(str(key)).fingerprint
    assert secret_of(key) not in json.dumps([listener.events, listener.errors, monitor.events])


def test_outsiders_neither_hear_nor_take_the_floor_and_are_named(group, key, tmp_path):
    commands.run("keygen", tmp_path / "other.key")
    member = group.bot("alpha", "--key-file", key).do("press")
    member.state("has_permission")
    for code, options in (("no_key", ()), ("other_key", ("--key-file", tmp_path / "other.key"))):
        outsider = group.bot("mallory", *options).do("emergency on", "press")
        outsider.state("has_permission")
        member.expect("warning", code=code)
        outsider.finish()
        assert outsider.all("warning", code="other_key") and not outsider.all("talker")
    assert member.states[-1] == "has_permission" and not member.all("alert")


def test_a_recording_of_the_channel_played_back_does_nothing(group, key, speech):
    wire, listener = group.wire(), group.bot("bravo", "--key-file", key)
    group.run("say", speech, "--key-file", key, "--emergency", "--user", "alpha")
    listener.expect("left")
    listener.do("wait 0.3", "roster").expect("roster")
    seen = len(listener.events)
    for stream, packet in [(each, data) for each in Stream for data in wire.seen(each)]:
        wire.send(stream, packet)
    listener.do("wait 0.3", "roster").expect("roster", members=[])
    assert len(listener.events) == seen + 1


async def test_each_channel_has_its_own_key_and_a_late_joiner_hears_across_the_wrap(group, key):
    channels = [
        {"name": "open", "group": group.address, "port": 25000},
        {"name": "closed", "group": group.address, "key_file": key},
    ]
    async with group.join("alpha", channel=channels, selected="closed") as alpha:
        alpha._transceiver.selected.packetizer._sequence = 65530
        talk = asyncio.create_task(alpha.say(words([1, 2, 3])))
        await alpha.wait_for("has_permission")
        await asyncio.sleep(0.21)
        async with group.join("bravo", channel=channels, scan=True) as bravo:
            burst = await anext(bravo.bursts())
        await talk
    assert (burst.channel, whole_words(burst.audio)[-1]) == ("closed", 3)


async def test_a_flood_of_well_formed_traffic_grows_no_table_past_its_bound(group):
    wire, chance = group.wire(), random.Random(1)
    async with group.join("alpha") as alpha:
        events, began = alpha.events(), asyncio.get_running_loop().time()
        alpha.set_call(emergency=True)
        async with alpha.talk():
            for _ in range(5000):
                ssrc = chance.getrandbits(32)
                wire.send(
                    Stream.FLOOR, floor.encode(b.request(ssrc, indicator=Indicator.IMMINENT_PERIL | Indicator.QUEUEING))
                )
                wire.send(Stream.REPORTS, rtcp.encode(rtcp.Report(ssrc, b.uri(ssrc))))
                wire.seen()
                await asyncio.sleep(0)
            assert len(alpha.roster()) == roster.MOST_MEMBERS
            assert len(alpha._transceiver.selected.floor.participant.queue) == 8
            alpha._transceiver.selected.floor.participant.queue.clear()
        seconds = asyncio.get_running_loop().time() - began
    assert len(wire.seen(Stream.FLOOR)) <= channel.REPLY_BURST + (channel.REPLY_RATE + 1) * seconds + 10
    told = [event async for event in events if event.name != "dropped"]
    assert len(told) <= event_hub.EVENT_BURST + event_hub.EVENT_RATE * (seconds + 1)


@pytest.mark.parametrize("keyed", [False, True])
def test_junk_of_every_kind_leaves_it_working(group, key, speech, keyed):
    from rig.junk import junk

    options = ("--key-file", key) * keyed
    wire, listener, packets = group.wire(), group.bot("bravo", *options), junk(random.Random(2))
    for _ in range(3000):
        wire.send(*next(packets))
    listener.do("wait 0.5", "roster").expect("roster")
    assert group.run("say", speech, "--user", "alpha", *options).returncode == 0
    listener.expect("burst", user=uri("alpha"), lost=0)
    assert listener.finish() == 0


def test_hostile_names_stay_text_and_choose_no_path(group, tmp_path):
    name = "sip:../../\x1b]0;owned\x07\x9b2J\u202e/x@ptt.invalid"
    wire, bot = group.wire(), group.bot("bravo", "--record", tmp_path / "a" / "kept")
    wire.send(Stream.FLOOR, floor.encode(Message(Kind.TAKEN, 7, user=name)))
    for sequence in range(20):
        wire.send(Stream.VOICE, rtp.encode(rtp.Packet(7, sequence, 960 * sequence, b"\x78\0")))
    bot.expect("talker", user=name)
    bot.do("press").state("pending_request")
    wire.send(Stream.FLOOR, floor.encode(Message(Kind.DENY, 7, user=uri("bravo"), reject=Reject(255, "\x1b[2Jno"))))
    assert bot.expect("denied")["reason"] == "\ufffd[2Jno"
    bot.finish()
    made = sorted(path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file())
    assert len(made) == 2 and made[0].endswith("Z-00000007.opus") and made[1] == "a/kept/index.jsonl"
    assert (tmp_path / made[1]).read_text().strip().isprintable()


@pytest.mark.parametrize(("port", "accepted"), [(24380, True), (24390, False)])
def test_a_key_tells_private_calls_apart_only_by_their_ports(key, port, accepted):
    """As docs/security.md says."""
    one, other = (
        guard_for(Profile.load(None, {"peer": peer, "port": each, "key_file": key}).selected_channel())
        for peer, each in (("192.0.2.1", 24380), ("192.0.2.2", port))
    )
    packet = floor.encode(b.request(1))
    with contextlib.nullcontext() if accepted else pytest.raises(srtp.Foreign):
        assert other.unprotect(Stream.FLOOR, one.protect(Stream.FLOOR, packet)) == packet
