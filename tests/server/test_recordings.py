"""Someone without the key sends recorded packets again after a restart, from and to their own addresses."""

import asyncio
import itertools

import pytest
from rig.exchange import OPUS, Exchange
from rig.released_floor import needs_release
from rig.released_sessions import EITHER_RELEASE, ReleasedExchange, ReleasedMembership
from rig.sound import whole_words, words
from rig.work import ScriptedSite
from rig.world import World

from ptt_client.config.keys import read_key
from ptt_client.net.membership import Membership
from ptt_client.wire import Malformed, Stream, rtp
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message, TrackInfo
from ptt_client.wire.srtp import NUMBERED_WINDOW, GroupKey, NumberedGuard

GUEST = 77


def restarted(exchange, member, start):
    """A new program on the same address, as one behind a NAT may be."""
    member.vanish()
    again = start(wait=0)
    again.address = member.address
    exchange.run(0.2)
    return again


def sent_to(exchange, member):
    return [datagram for address, datagram in exchange.sent if address == member.address]


def came_from(exchange, member):
    return [datagram for address, datagram in exchange.came if address == member.address]


def test_a_member_that_restarts_takes_nothing_recorded_even_in_the_middle_of_a_burst(key):
    exchange, key = Exchange(key_file=key), read_key(key)
    alpha, bravo, _ = (exchange.join(name, key) for name in "abc")
    alpha.ask(Kind.REQUEST)
    alpha.speak(10)
    recorded = sent_to(exchange, bravo)
    again = restarted(exchange, bravo, lambda wait: exchange.join("b", key, wait=wait))
    assert len(bravo.voice) == 10 and Kind.TAKEN in bravo.kinds
    assert [again.session.receive(exchange.now, datagram) for datagram in recorded] == [[]] * len(recorded)
    alpha.speak(5)
    assert [packet.sequence for packet in again.voice] == [11, 12, 13, 14, 15]


@pytest.mark.parametrize("membership", EITHER_RELEASE)
def test_a_talker_is_not_given_its_own_voice_from_a_listeners_packets(key, membership):
    exchange, key = Exchange(key_file=key), read_key(key)
    alpha = exchange.join("a", key, membership=membership)
    listeners = [exchange.join("b", key), exchange.join("c", key, membership=membership)]
    alpha.ask(Kind.REQUEST)
    alpha.speak(3)
    for listener in listeners:
        for datagram in sent_to(exchange, listener):
            alpha.receive(datagram)
            exchange.inject(alpha.address, datagram)
    exchange.run(0.1)
    assert [len(each.voice) for each in (alpha, *listeners)] == [0, 3, 3]


@pytest.mark.parametrize("membership", EITHER_RELEASE)
def test_the_server_takes_nothing_recorded_from_a_member_that_restarts_with_its_ssrc(key, membership):
    exchange, key = Exchange(key_file=key), read_key(key)
    alpha, bravo = (exchange.join(name, key, membership=membership) for name in "ab")
    alpha.ask(Kind.REQUEST)
    alpha.speak(5)
    alpha.ask(Kind.RELEASE)
    recorded = came_from(exchange, alpha)
    again = restarted(
        exchange, alpha, lambda wait: exchange.join("a", key, wait=wait, ssrc=alpha.ssrc, membership=membership)
    )
    again.ask(Kind.REQUEST)
    for datagram in recorded:
        exchange.inject(again.address, datagram)
    again.speak(2)
    assert (again.ssrc, len(bravo.voice)) == (alpha.ssrc, 7)


def guest_talks(site, frames):
    request = Message(Kind.REQUEST, site.member.ssrc, user="sip:guest", track_info=TrackInfo(1, "", (GUEST,)))
    site.member.send(Stream.FLOOR, wire.encode(request))
    for sequence in range(frames):
        site.member.send(Stream.VOICE, rtp.encode(rtp.Packet(GUEST, sequence, 0, OPUS)), 0.02)


@pytest.mark.parametrize("membership", EITHER_RELEASE)
def test_nothing_recorded_crosses_a_link_either_way_after_its_site_restarts(key, membership):
    exchange, key = Exchange(key_file=key), read_key(key)
    alpha, site = exchange.join("a", key, membership=membership), ScriptedSite(exchange, key=key, membership=membership)
    alpha.ask(Kind.REQUEST)
    alpha.speak(5)
    alpha.ask(Kind.RELEASE)
    guest_talks(site, 5)
    assert len(site.member.voice) == len(alpha.voice) == 5
    upward, downward = came_from(exchange, site.member), sent_to(exchange, site.member)
    site.member.leave()
    again = ScriptedSite(exchange, key=key, membership=membership)
    guest_talks(again, 1)
    for datagram in upward:
        exchange.inject(again.member.address, datagram)
    assert not any(again.member.session.receive(exchange.now, datagram) for datagram in downward)
    exchange.run(0.1)
    assert len(alpha.voice) == 6


@needs_release
@pytest.mark.parametrize("keyed", [False, True], ids=["open", "keyed"])
@pytest.mark.parametrize("server", [Exchange, ReleasedExchange])
def test_members_and_sites_of_both_releases_hear_each_other_through_either_server(key, server, keyed):
    exchange, key = (server(key_file=key), read_key(key)) if keyed else (server(), None)
    kinds = (Membership, ReleasedMembership)
    members = [exchange.join(name, key, membership=kind) for name, kind in zip("abcd", itertools.cycle(kinds))]
    sites = [ScriptedSite(exchange, f"site{at}", key, membership=kind) for at, kind in enumerate(kinds)]
    for member in members:
        member.ask(Kind.REQUEST)
        member.speak(2)
        member.ask(Kind.RELEASE)
    for site in sites:
        guest_talks(site, 2)
        release = Message(Kind.RELEASE, site.member.ssrc, user="sip:guest", track_info=TrackInfo(1, "", (GUEST,)))
        site.member.send(Stream.FLOOR, wire.encode(release))
    everyone = members + [site.member for site in sites]
    assert [len(each.voice) for each in everyone] == [10] * 6
    assert all(Kind.TAKEN in each.kinds and members[0].ssrc in each.roster for each in everyone[1:])


def test_a_listener_loses_no_word_and_takes_no_recording_however_many_join(key):
    exchange, key = Exchange(key_file=key, t2=600), read_key(key)
    alpha, bravo = exchange.join("a", key), exchange.join("b", key)
    alpha.ask(Kind.REQUEST)
    for _ in range(300):
        exchange.join("passing", key, wait=0.05).leave()
        alpha.speak()
    for datagram in sent_to(exchange, bravo):
        bravo.receive(datagram)
    assert [packet.sequence for packet in bravo.voice] == list(range(1, 301))


def test_a_numbered_identifier_that_has_long_been_idle_is_replaced_before_receivers_refuse_it():
    sender, receiver = (NumberedGuard(GroupKey(bytes(32)), "here") for _ in range(2))
    recorded = []
    for number in range(6 * NUMBERED_WINDOW):
        packet = rtp.encode(rtp.Packet(1 if number % 200 == 0 else 1000 + number, number, 0, OPUS))
        recorded.append(sender.protect(Stream.VOICE, packet))
        assert receiver.unprotect(Stream.VOICE, recorded[-1]) == packet
    for datagram in recorded:
        with pytest.raises(Malformed):
            receiver.unprotect(Stream.VOICE, datagram)


@pytest.mark.parametrize("kind", ["site", "gateway"])
def test_a_radio_does_not_play_a_burst_twice_when_the_link_that_carried_it_restarts(key, kind):
    async def call(world):
        keyed, north = {"key_file": key}, world.host("north", lan="north")
        base = await world.server("base", **keyed)

        def start():
            if kind == "site":
                return world.server("north", host=north, upstream="base", **keyed)
            return world.gateway("north", host=north, server="base", **keyed)

        link = await start()
        alpha = await world.radio("alpha", server="base", **keyed)
        bravo = await world.radio(
            "bravo", host=world.host(lan="north"), **keyed, **({"server": "north"} if kind == "site" else {})
        )
        await asyncio.sleep(3)
        seen = []
        world.network.taps.append(seen.append)

        def downward():
            return [
                each for each in seen if (each.source[0], each.destination[0]) == (base.host.address, north.address)
            ]

        await alpha.say(words([1, 2, 3]))
        await asyncio.sleep(1)
        recorded = downward()
        link.kill()
        await start()
        await asyncio.sleep(5)
        now = downward()[-1]
        for each in recorded:
            world.network.send(world.socket(base.host), now.source, now.destination, each.data)
            await asyncio.sleep(0.015)
        await alpha.say(words([4]))
        await asyncio.sleep(1)
        assert whole_words(bravo.speaker.sound()) == [1, 2, 3, 4]

    with World() as world:
        world.run(call(world))
