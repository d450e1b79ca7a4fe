"""Users behind a fixed member that is another system's non-controlling function (6.3.5.4.4 and 6.5.4.2)."""

import asyncio

import pytest
from rig.equipment import Equipment
from rig.processes import uri

from ptt_client.floor.on_network.sites.fixed import MOST_USERS
from ptt_client.wire import Stream, session
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Cause, Indicator, Kind, TrackInfo

A, B = TrackInfo(1, "Crew", (1,)), TrackInfo(1, "Crew", (2,))
REQUEST, RELEASE, GRANTED, PLACE = Kind.REQUEST, Kind.RELEASE, Kind.GRANTED, Kind.QUEUE_POSITION_INFO


class Call:
    """`partner` is the function, `kilo` a handset at the top, and `other` a second function beside one of them."""

    def __init__(self, world, depth):
        self.world, self.depth = world, depth

    async def start(self, *, other_beside_it=False, partner=(), **settings):
        world = self.world
        self.partner = Equipment(world, "partner", **dict(partner))
        self.kilo, self.other = Equipment(world, "kilo"), Equipment(world, "other")
        homes = {self.kilo: 0, self.partner: self.depth, self.other: self.depth if other_beside_it else 0}
        self.servers = []
        for level in range(self.depth + 1):
            here = [each for each, home in homes.items() if home == level]
            upstream = {"upstream": f"s{level - 1}"} if level else {}
            server = await world.server(f"s{level}", fixed=[each.entry for each in here], **upstream, **settings)
            self.servers.append(server)
            for each in here:
                each.uses(server)
        await asyncio.sleep(2)
        for each in homes:
            each.messages()
        return self.partner, self.kilo


@pytest.fixture(params=[0, 1, 2], ids=["at the top", "at a site", "two sites down"])
def call(request, world):
    return Call(world, request.param)


def answers(function):
    """What has come for one user or another."""
    told = [each for each in function.messages() if each.track_info]
    return [(each.kind, each.track_info, *([each.queue_info.position] if each.queue_info else [])) for each in told]


async def both_wait_for_kilo(call):
    partner, kilo = await call.start()
    await kilo.ask(REQUEST)
    await partner.ask(REQUEST, track_info=A)
    await partner.ask(REQUEST, track_info=B)
    assert answers(partner) == [(PLACE, A, 1), (PLACE, B, 2)]
    return partner, kilo


async def test_each_has_its_own_place_and_its_own_turn(call):
    partner, kilo = await both_wait_for_kilo(call)
    await kilo.ask(RELEASE)
    await partner.speak(5)
    assert answers(partner) == [(GRANTED, A), (PLACE, B, 1)]
    await partner.ask(RELEASE, track_info=A)
    assert answers(partner) == [(GRANTED, B)]


async def test_one_that_gives_up_leaves_the_other_its_place(call):
    partner, kilo = await both_wait_for_kilo(call)
    await partner.ask(RELEASE, track_info=B, ack_required=True)
    await kilo.ask(RELEASE)
    assert answers(partner) == [(Kind.ACK, B), (Kind.TAKEN, B), (GRANTED, A)]


async def test_one_talks_whatever_the_other_does_and_is_the_one_revoked(call):
    partner, kilo = await call.start()
    await partner.ask(REQUEST, track_info=A, user="sip:ann@partner")
    granted = partner.messages()[-1]
    assert (granted.kind, granted.track_info) == (GRANTED, A)
    for kind in (REQUEST, Kind.QUEUE_POSITION_REQUEST, RELEASE):
        await partner.ask(kind, track_info=B)
    await partner.speak(10)
    told = partner.messages()
    assert [(each.kind, each.track_info) for each in told] == [(PLACE, B), (PLACE, B), (Kind.TAKEN, B)]
    assert [(each.kind, each.granted_party, each.subject) for each in kilo.messages()] == [
        (Kind.TAKEN, "sip:ann@partner", granted.subject)
    ]
    assert ([each.ssrc for each in kilo.voice], partner.voice) == ([granted.subject] * 10, [])
    await kilo.ask(REQUEST, indicator=Indicator.EMERGENCY)
    assert answers(partner) == [(Kind.REVOKE, A)]


@pytest.mark.parametrize("beside_it", [True, False])
async def test_two_functions_may_use_the_same_reference(call, beside_it):
    partner, _ = await call.start(other_beside_it=beside_it)
    await call.other.ask(REQUEST, track_info=A)
    await partner.ask(REQUEST, track_info=A)
    await call.other.speak(5)
    assert (answers(call.other), answers(partner), len(partner.voice)) == ([(GRANTED, A)], [(PLACE, A, 1)], 5)
    await call.other.ask(RELEASE, track_info=A)
    assert answers(partner) == [(GRANTED, A)]


@pytest.mark.parametrize("hops", [2, 7, 8, 40])
async def test_users_behind_a_chain_of_functions_get_their_whole_track_info_back(call, hops):
    partner, _ = await call.start()
    tracks = [TrackInfo(1, "é" * 40, (5,) * (hops - 1) + (last,)) for last in (1, 2)]
    for track in tracks:
        await partner.ask(REQUEST, track_info=track)
    assert answers(partner) == [(GRANTED, tracks[0]), (PLACE, tracks[1], 1)]


@pytest.mark.parametrize("uses_its_grants", [True, False])
async def test_two_of_them_talk_at_once_each_under_its_own_ssrc(call, uses_its_grants):
    partner, kilo = await call.start(talkers=2)
    for track in (A, B):
        await partner.ask(REQUEST, track_info=track)
    granted = [each.subject for each in partner.messages() if each.kind is GRANTED]
    for ssrc in (granted if uses_its_grants else [500, 600]) * 2:
        await partner.speak(1, ssrc)
    await partner.ask(RELEASE, track_info=B)
    kilo.messages()
    assert [each.ssrc for each in kilo.voice] == granted * 2 and len(set(granted)) == 2
    assert answers(partner) == [(Kind.RELEASE_MULTI_TALKER, B)]


async def test_the_end_of_an_override_does_not_empty_its_queue(call):
    partner, kilo = await call.start(dual_floor=True)
    await kilo.ask(REQUEST)
    await partner.ask(REQUEST, track_info=A)
    await call.other.ask(REQUEST, priority=5)
    await call.other.ask(RELEASE)
    assert Kind.IDLE not in [each.kind for each in partner.messages()]


async def test_a_user_may_do_no_more_than_the_member(call):
    partner, kilo = await call.start(partner={"priority": 2, "queueing": False}, receive_only=["sip:guest@partner"])
    await partner.ask(REQUEST, track_info=B, user="sip:guest@partner")
    await kilo.ask(REQUEST, priority=2)
    await partner.ask(REQUEST, track_info=A, priority=9)
    denied = [(each.track_info, each.reject.cause) for each in partner.messages() if each.track_info]
    assert denied == [(B, Cause.RECEIVE_ONLY), (A, Cause.ANOTHER_HAS_PERMISSION)]


async def test_a_member_has_only_so_many_users_and_idle_ones_make_room(call):
    partner, _ = await call.start()
    for reference in range(100, 100 + MOST_USERS):
        await partner.ask(RELEASE, track_info=TrackInfo(1, "crew", (reference,)))
    partner.messages()
    await partner.ask(REQUEST, track_info=A)
    assert answers(partner) == [(Kind.DENY, A)]
    await asyncio.sleep(10)
    await partner.ask(REQUEST, track_info=A)
    assert answers(partner) == [(GRANTED, A)]


async def test_a_radio_and_the_log_name_the_user(call, world):
    partner, _ = await call.start()
    radio = await world.radio("alpha", server="s0")
    for track, name in ((A, "sip:ann@partner"), (B, None)):
        await partner.ask(REQUEST, track_info=track, user=name)
        await partner.speak(20)
        await partner.ask(RELEASE, track_info=track)
        await asyncio.sleep(1)
    for program in (radio, *call.servers):
        bursts = [(each["user"], each["packets"]) for each in program.all("burst")]
        assert bursts == [("sip:ann@partner", 20), (uri("partner"), 20)]


async def test_a_site_appends_its_own_reference(world):
    call = Call(world, 1)
    partner, _ = await call.start()
    sent = []
    world.network.taps.append(sent.append)
    await partner.ask(REQUEST, track_info=A)
    up = [each.data for each in sent if each.destination[0] == call.servers[0].host.address]
    (request,) = [message for each in up if session.stream_of(each) is Stream.FLOOR for message in wire.decode(each)]
    assert request.track_info == A._replace(references=(1, partner.messages()[-1].subject))


async def test_they_keep_the_floor_and_their_places_through_a_split_and_a_merge(world):
    call = Call(world, 1)
    partner, kilo = await call.start()
    for track in (A, B):
        await partner.ask(REQUEST, track_info=track)
    call.servers[0].host.plugged_in = False
    await partner.speak(200)
    call.servers[0].host.plugged_in = True
    await partner.speak(100)
    assert [each["up"] for each in call.servers[1].all("upstream")] == [True, False, True]
    assert set(answers(partner)) == {(GRANTED, A), (PLACE, B, 1)}
    assert kilo.messages()[-1].kind is Kind.TAKEN and len(kilo.voice) > 80
    await partner.ask(RELEASE, track_info=A)
    assert answers(partner) == [(GRANTED, B)]
