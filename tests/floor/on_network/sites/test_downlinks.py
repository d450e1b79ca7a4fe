"""The upper end of a link, given what no sound site would send."""

import dataclasses

import pytest

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.factory import arbitration_for
from ptt_client.floor.on_network.sites.downlinks import MOST_GUESTS
from ptt_client.floor.serving import UPSTREAM, Send, Signal, Terms
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message, TrackInfo
from ptt_client.wire.session import Answer, Claims

MEMBER, EAST, WEST = 1, 8, 9


@pytest.fixture
def server():
    server = arbitration_for(OnNetworkSettings(), 99, 0)
    server.add(0, Terms(MEMBER, "sip:member"))
    for link in (EAST, WEST):
        server.add(0, Terms(link, "site", site=True))
        server.signal(0, link, Claims(1, b"", b""))
    server.outputs()
    return server


def tracked(kind, ssrc, user="sip:guest"):
    return Message(kind, 0, user=user, track_info=TrackInfo(1, "unknown", (ssrc,)))


def answers(server, link, message):
    server.receive(0, link, message)
    sends = [each for each in server.outputs() if isinstance(each, Send)]
    return [each.message.kind for each in sends if each.to == [link] and each.message.track_info]


def test_claims_that_are_partly_unreadable_are_merged_as_far_as_they_go(server):
    server.signal(0, EAST, Claims(2, wire.encode(tracked(Kind.REQUEST, 5)), b"junk"))
    assert list(server.standing().talkers) == [5]
    server.advance(4)
    assert not server.standing().talkers


def test_a_link_cannot_use_the_ssrc_or_the_floor_of_a_member_or_of_another_links_user(server):
    assert answers(server, EAST, tracked(Kind.REQUEST, 5)) == [Kind.GRANTED]
    for ssrc in (MEMBER, EAST, 5):
        assert answers(server, WEST, tracked(Kind.REQUEST, ssrc, "sip:other")) == [Kind.DENY]
    assert answers(server, WEST, tracked(Kind.RELEASE, 5, "sip:other")) == []
    assert (server.voice(0, WEST, 5), server.voice(0, EAST, 5)) == ((), (MEMBER, WEST))


def test_one_users_release_leaves_its_neighbours_burst_alone(server):
    answers(server, EAST, tracked(Kind.REQUEST, 5))
    assert answers(server, EAST, tracked(Kind.RELEASE, 6)) == [Kind.TAKEN]
    assert list(server.standing().talkers) == [5]


def test_a_link_has_a_bound_on_its_guests(server):
    for ssrc in range(100, 100 + MOST_GUESTS):
        answers(server, EAST, tracked(Kind.RELEASE, ssrc))
    assert answers(server, EAST, tracked(Kind.REQUEST, 5)) == [Kind.DENY]
    assert answers(server, WEST, tracked(Kind.REQUEST, 5)) == [Kind.GRANTED]


@pytest.mark.parametrize(
    ("sent", "kept"), [("😀" * 62, "😀" * 16), ("a" + "é" * 99, "a" + "é" * 31), ("Ⱥ" * 32, "ⱥ" * 21)]
)
def test_a_participant_type_is_cut_to_64_bytes_and_its_site_still_merges(sent, kept):
    site = arbitration_for(OnNetworkSettings(), 99, 0, upstream=True)
    site.add(0, Terms(EAST, "site", site=True))
    request = Message(Kind.REQUEST, 0, track_info=TrackInfo(1, sent, (5,)))
    site.signal(0, EAST, Claims(1, wire.encode(request), b""))
    assert site.terms_of(5).participant_type == kept
    site.signal(0, UPSTREAM, Answer(0, False, ((7, "base"),)))
    (claims,) = [each.said for each in site.outputs() if isinstance(each, Signal) and isinstance(each.said, Claims)]
    (talker,) = wire.decode(claims.talkers)
    assert talker.track_info.references == (5, 5) and sent.startswith(talker.track_info.participant_type)


def test_a_place_beyond_what_the_field_counts_is_unknown(server):
    server.receive(0, MEMBER, Message(Kind.REQUEST, MEMBER))
    waiting = b"".join(wire.encode(tracked(Kind.REQUEST, ssrc)) for ssrc in range(100, 100 + MOST_GUESTS))
    server.signal(0, EAST, Claims(2, b"", waiting))
    sent = [wire.decode(wire.encode(each.message))[0] for each in server.outputs() if isinstance(each, Send)]
    assert [each.queue_info.position for each in sent if each.queue_info] == [*range(1, 254), 255, 255, 255]


@pytest.mark.parametrize("by_merge", [True, False])
def test_a_talker_that_comes_by_another_link_keeps_its_burst(server, by_merge):
    answers(server, EAST, tracked(Kind.REQUEST, 5))
    assert server.voice(0, EAST, 5) == (MEMBER, WEST)
    server.receive(0, MEMBER, Message(Kind.REQUEST, MEMBER))
    server.outputs()
    if by_merge:
        server.signal(0, WEST, Claims(2, wire.encode(tracked(Kind.REQUEST, 5)), b""))
    else:
        server.receive(0, WEST, tracked(Kind.REQUEST, 5))
    assert [each.to for each in server.outputs() if isinstance(each, Send) and each.message.track_info] == [[WEST]]
    assert (server.voice(0, WEST, 5), server.voice(0, EAST, 5)) == ((MEMBER, EAST), ())
    server.receive(0, EAST, tracked(Kind.RELEASE, 5))
    server.remove(0, EAST)
    assert [list(each) for each in server.standing()] == [[5], [MEMBER]]


def test_one_who_waits_keeps_its_place_though_the_other_link_numbers_its_requests_anew():
    server = arbitration_for(OnNetworkSettings(), 99, 0)
    for link in (EAST, WEST):
        server.add(0, Terms(link, "site", recovery=True, site=True))
        server.signal(0, link, Claims(1, b"", b""))
    for ssrc in (4, 5, 6):
        answers(server, EAST, dataclasses.replace(tracked(Kind.REQUEST, ssrc), sequence=90))
    assert answers(server, WEST, dataclasses.replace(tracked(Kind.REQUEST, 5), sequence=1)) == [
        Kind.QUEUE_POSITION_INFO
    ]
    assert list(server.standing().queue) == [5, 6]
