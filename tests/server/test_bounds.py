"""What a server lets one member, one site or one address take, in virtual time."""

import pytest
from rig.exchange import Exchange

from ptt_client.server.hosted_channel import Above
from ptt_client.wire import Stream, session
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind
from ptt_client.wire.session import Answer, Claims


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
