"""What a server lets one member, one site or one address take, in virtual time."""

import asyncio
from unittest import mock

import pytest
from rig.exchange import OPUS, Exchange
from rig.released_sessions import EITHER_RELEASE
from rig.work import ScriptedSite, entries_in

from ptt_client.config.keys import read_key
from ptt_client.config.profile import Profile
from ptt_client.floor.vocabulary import Party
from ptt_client.net.server_link import ServerLink
from ptt_client.server.hosted_channel import Above
from ptt_client.wire import Stream, rtcp, rtp, session
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message, TrackInfo
from ptt_client.wire.session import Answer, Claims, Join, Overheard, Refusal, Role, RosterPage, Welcome, Why


@pytest.mark.parametrize(
    ("offered", "kept"), [("🚒" * 64, "🚒" * 16), ("a" + "🚒" * 64, "a" + "🚒" * 15), ("a" * 300, "a" * 64)]
)
def test_a_site_merges_whatever_its_talkers_participant_type(offered, kept):
    exchange, sent_up = Exchange(upstream="192.0.2.99"), []
    channel = exchange.board.channels["default"]
    channel.above = Above(lambda stream, packet: sent_up.append(packet), lambda up: None)
    exchange.join("alpha", participant_type=offered).ask(Kind.REQUEST)
    answer = session.encode(1, Answer(0, False, ((1, "top"),)))
    exchange.board.from_above(channel, exchange.now, Stream.FLOOR, answer)
    claims = session.decode(sent_up[-1])[1]
    assert isinstance(claims, Claims) and wire.decode(claims.talkers)[0].track_info.participant_type == kept


def test_a_member_cannot_move_to_a_host_that_is_full_but_may_change_its_port_there():
    exchange = Exchange(most_from_one_host=2)
    resident, _ = exchange.join("a"), exchange.join("b")
    mover = exchange.join("c", host="192.0.2.2")
    mover.address, resident.address = ("192.0.2.1", 1), ("192.0.2.1", 2)
    exchange.run(3)
    assert mover.news[1].why == Why.TOO_MANY_FROM_HOST and resident.news[-1].resumed
    assert [each["ssrc"] for each in exchange.all("moved")] == [resident.ssrc]
    resident.leave()
    exchange.run(2)
    assert mover.news[-1].resumed


@pytest.mark.parametrize(("most_sites", "share"), [(64, 8), (4, 2)])
def test_one_address_gets_only_its_share_of_the_site_seats_by_joining_or_by_moving(most_sites, share):
    exchange = Exchange(most_sites=most_sites)
    *admitted, refused = [exchange.join(f"site{number}", role=Role.SITE) for number in range(share + 1)]
    assert all(each.session.up for each in admitted)
    assert (refused.news[0].why, refused.news[0].detail) == (
        Why.TOO_MANY_SITES,
        f"{share} from one address is the limit",
    )
    real = exchange.join("real", role=Role.SITE, host="192.0.2.2")
    assert real.session.up and exchange.join("radio").session.up
    real.address = ("192.0.2.1", 1)
    exchange.run(3)
    assert real.news[1].why == Why.TOO_MANY_SITES


@pytest.mark.parametrize(("offer", "answer"), [({}, Welcome), ({"channel": "x"}, Refusal), ({"version": 2}, Refusal)])
def test_a_spent_join_is_answered_only_as_often_as_a_member_may_send_it(offer, answer):
    exchange = Exchange()
    alpha = exchange.join("alpha", **offer)
    alpha.vanish()
    join = next(datagram for _, datagram in exchange.came if session.kind_of(datagram) is Join)
    for _ in range(100):
        exchange.inject(alpha.address, join)
        exchange.run(0.15)
    assert sum(session.is_session(each) and session.kind_of(each) is answer for _, each in exchange.sent) == 4


def from_guest(site, kind, ssrc, **fields):
    return wire.encode(
        Message(kind, site.member.ssrc, user=f"sip:{ssrc}", track_info=TrackInfo(0, "", (ssrc,)), **fields)
    )


@pytest.mark.parametrize("membership", EITHER_RELEASE)
def test_the_servers_tables_are_no_larger_after_many_have_come_and_gone_than_after_a_few(key, membership):
    exchange, key = Exchange(key_file=key), read_key(key)
    stays = exchange.join("stays", key, role=Role.MONITOR)

    def entries_after(guests):
        site = ScriptedSite(exchange, key=key)
        for guest in guests:
            site.say(RosterPage(guest, guest, ((guest, "x"),)))
            member = exchange.join(f"user{guest}", key, membership=membership)
            member.ask(Kind.REQUEST)
            member.speak(2)
            site.member.send(Stream.FLOOR, from_guest(site, Kind.REQUEST, guest))  # which is denied
            member.send(
                Stream.REPORTS, rtcp.encode(rtcp.Report(member.ssrc, None, (rtcp.Reception(guest, 0.3, 1, 1, 1),)))
            )
            member.leave()
            site.member.send(Stream.FLOOR, from_guest(site, Kind.REQUEST, guest))
            site.member.send(Stream.VOICE, rtp.encode(rtp.Packet(guest, 1, 1, OPUS)))
            site.member.send(Stream.FLOOR, from_guest(site, Kind.RELEASE, guest))
            site.probe()
        site.member.leave()
        exchange.run(15)
        return entries_in(exchange.board, apart_from=[exchange])

    after_a_few = entries_after(range(1, 4))
    assert entries_after(range(4, 40)) <= after_a_few and len(stays.voice) == 3 * 39 and not stays.roster


async def test_an_anonymous_members_name_is_in_nothing_that_a_server_sends(world):
    await world.server("base")
    await world.server("north", upstream="base")
    secretive = [await world.radio(f"secret-{at}", server=at, anonymous=True) for at in ("base", "north")]
    others = [await world.radio(f"open-{at}", server=at) for at in ("base", "north")]
    monitors = []
    for at in ("base", "north"):
        profile = Profile.load(None, {"user": "watcher", "server": at})
        monitors.append(
            ServerLink(
                profile,
                profile.channels()[0],
                mock.Mock(introduce=lambda: Party(7, "sip:watcher")),
                None,
                role=Role.MONITOR,
            )
        )
        monitors[-1].start()
    sent, own = [], {radio.host.address for radio in secretive}
    world.network.taps.append(
        lambda each: own.isdisjoint({each.source[0], each.destination[0]}) and sent.append(each.data)
    )
    await asyncio.sleep(2)
    for radio in (others[0], *secretive, others[1]):
        radio.press()
        await asyncio.sleep(1)
    for radio in (others[0], *secretive, others[1]):
        radio.release()
        await asyncio.sleep(3)
    for link in monitors:
        link.close()
    assert all(len(radio.all("talker", user=None)) == 2 for radio in others)
    assert any(session.is_session(data) and session.kind_of(data) is Overheard for data in sent)
    assert b"open-north" in b"".join(sent) and b"secret" not in b"".join(sent)
