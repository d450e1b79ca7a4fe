"""Nothing that a server or a site sends to anyone else holds an anonymous member's name."""

import pytest

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.on_network.non_controlling.machine import Relay
from ptt_client.floor.on_network.server.machine import Arbitrator
from ptt_client.floor.serving import UPSTREAM, Send, Terms
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message, Purpose, TrackInfo

CAROL, NAME = 3, "sip:carol"
SIGNED = {"user": NAME, "alias": NAME, "aliases": (NAME,), "queued_user": NAME, "unknown": ((99, NAME.encode()),)}


def seat_everyone(floor):
    for ssrc in (1, 2):
        floor.add(0, Terms(ssrc, f"sip:{ssrc}", recovery=True))
    floor.add(0, Terms(CAROL, NAME, participant_type="dispatcher", anonymous=True, recovery=True))


def sent_to_others(floor):
    return [each.message for each in floor.outputs() if isinstance(each, Send) and each.to != [CAROL]]


@pytest.mark.parametrize("policy", [{}, {"talkers": 2}, {"dual_floor": True}], ids=str)
def test_at_a_server(policy):
    server = Arbitrator(OnNetworkSettings(**policy), 99, 0)
    seat_everyone(server)
    server.receive(0, 1, Message(Kind.REQUEST, 1))
    server.receive(0, CAROL, Message(Kind.REQUEST, CAROL, **SIGNED))
    server.receive(0.2, 2, Message(Kind.REQUEST, 2))
    server.receive(0.2, CAROL, Message(Kind.QUEUED_REQUESTS, CAROL, purpose=Purpose.CANCEL_REQUEST, **SIGNED))
    server.receive(0.3, CAROL, Message(Kind.REQUEST, CAROL, priority=9, **SIGNED))
    server.advance(0.6)
    server.receive(0.6, CAROL, Message(Kind.RELEASE, CAROL, **SIGNED))
    sent = sent_to_others(server)
    assert any(each.kind is Kind.TAKEN and each.subject == CAROL for each in sent)
    assert any(each.purpose == Purpose.CANCEL_NOTIFICATION for each in sent)
    assert not [each for each in sent if b"carol" in wire.encode(each)]


def test_at_a_site():
    site = Relay(OnNetworkSettings(), 99)
    site.finish_merging()
    seat_everyone(site)
    site.outputs()
    site.receive(0, CAROL, Message(Kind.REQUEST, CAROL, **SIGNED))
    claims = site.claims()[1]
    site.receive(0, UPSTREAM, Message(Kind.GRANTED, 77, track_info=TrackInfo(1, "dispatcher", (CAROL,))))
    for kind in (Kind.QUEUE_POSITION_REQUEST, Kind.RELEASE):
        site.receive(0, CAROL, Message(kind, CAROL, **SIGNED))
    sent = claims + sent_to_others(site)
    assert [each.kind for each in sent] == [*[Kind.REQUEST] * 2, Kind.TAKEN, Kind.QUEUE_POSITION_REQUEST, Kind.RELEASE]
    assert not [each for each in sent if b"carol" in wire.encode(each)]
