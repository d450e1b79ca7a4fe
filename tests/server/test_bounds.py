"""What a server lets one member, one site or one address take, in virtual time."""

import pytest
from rig.exchange import Exchange

from ptt_client.server.hosted_channel import Above
from ptt_client.wire import Stream, session
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind
from ptt_client.wire.session import Answer, Claims, Join, Refusal, Role, Welcome, Why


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
