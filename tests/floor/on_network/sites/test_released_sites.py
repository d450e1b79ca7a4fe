"""Today's sites and the release's, above and below each other."""

import itertools

import pytest
from rig.released_floor import needs_release
from rig.sites import Sites, site, talk

from ptt_client.floor.serving import Terms
from ptt_client.wire.floor import Kind, Message, TrackInfo

CHAIN = [site("east"), site("west", upstream="east")]
MIXES = [mix for count in (1, 2) for mix in itertools.combinations(("base", "east", "west"), count)]
FUNCTION = 4242
pytestmark = needs_release


@pytest.mark.parametrize("released", MIXES, ids=" ".join)
def test_they_share_one_queue_and_every_word(released):
    users = {"w1": talk(2, 5), "b1": talk(3, 7), "e1": talk(3.3, 9), "w2": talk(3.6, 11)}
    call = Sites(CHAIN, users, released=released).run(13)
    assert (call.order, call.troubles(), [call.missed(name) for name in users]) == ("w1 b1 e1 w2", [], [0] * 4)


@pytest.mark.parametrize("released", [mix for mix in MIXES if "west" not in mix], ids=" ".join)
def test_users_behind_a_fixed_member_are_told_apart_and_heard_below_a_released_server(released):
    call = Sites(CHAIN, {"b1": []}, released=released).run(2)
    west, told = call.hubs["west"], []
    send = west._send
    west._send = lambda ssrc, what: told.append(what) if ssrc == FUNCTION else send(ssrc, what)
    west.server.add(2, Terms(FUNCTION, "sip:partner", fixed=True))
    first, second = (TrackInfo(1, "crew", (reference,)) for reference in (1, 2))
    for track in (first, second):
        west.receive(FUNCTION, Message(Kind.REQUEST, 77, track_info=track))
    call.run(3)
    assert [(each.kind, each.track_info) for each in told if each.track_info] == [
        (Kind.GRANTED, first),
        (Kind.QUEUE_POSITION_INFO, second),
    ]
    talker = west.server.talker_of(FUNCTION, 77)
    call._talkers[talker] = call["b1"]  # the simulator counts each packet for some user
    west.receive(FUNCTION, talker)
    assert (call.run(4)["b1"].played, call["b1"].floor.view(4).talker) == (1, talker)
