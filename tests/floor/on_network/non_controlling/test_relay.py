"""Clause 6.5, and the recovery rules at a site."""

import dataclasses

import pytest
from rig.stories import SERVER, RelayEnd, Story, untaken

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.on_network.non_controlling.interface import INTERFACE
from ptt_client.floor.on_network.non_controlling.machine import Relay
from ptt_client.floor.on_network.non_controlling.recovery import RECOVERY
from ptt_client.floor.serving import UPSTREAM, Terms
from ptt_client.wire.floor import Kind, Message, QueueInfo, Source, TrackInfo

STANDARD = [
    Story(
        "a turn",
        """
        a request 3 -> request 3 @a > ^
        < granted a @a ack -> granted ack > a, taken a > bc
        a ack 1 -> ack 1 @a > ^
        a ack 1 ->
        < taken a -> taken a > bc
        a voice -> voice > bc^
        a request -> request @a > ^
        < granted a @a -> granted > a
        a release ack -> release @a ack > ^
        < ack 4 @a -> ack 4 > a
        < idle ack -> ack 5 > ^, idle > abc
        a voice -> revoke 3 > a
        a release ack -> ack 4 > a, idle > a
        """,
    ),
    Story(
        "a talker elsewhere",
        """
        < taken e ack -> ack 2 > ^, taken e > abc
        < voice e -> voice > abc
        d joins -> taken e > d
        b flow 0 ack -> ack 11 > b
        < voice e -> voice > acd
        a request -> request @a > ^
        < position 1 @a -> position 1 > a
        a position? -> position? @a > ^
        c dequeue a -> dequeue @c > ^
        < dequeued @a -> dequeued > a
        b request; b release -> request @b > ^, release @b > ^
        < taken e @b -> taken e > b
        c request; < deny 7 @c -> request @c > ^, deny 7 > c
        """,
    ),
    Story(
        "revoked, and heard until the floor has passed",
        """
        a request; < granted a @a
        < revoke 4 @a -> revoke 4 > a
        a voice -> voice > bc^
        < taken e -> taken e > abc
        a voice -> revoke 3 > a
        """,
    ),
    Story(
        "who leaves gives up its floor or its place, and an answer to it is declined",
        """
        a request; < granted a @a; b request
        a leaves; b leaves; c leaves -> release @a > ^, release @b > ^
        < granted b @b -> release @b > ^
        """,
    ),
    Story("the site's own listeners are denied here", "a request -> deny 5 > a", {"receive_only": ["a"]}),
    Story("the site's own cap is applied here", "a request 9 -> request 2 @a > ^", {"members": {"a": 2}}),
    Story(
        "an overridden talker goes on, and each listener hears what it is configured to",
        """
        a request; < granted a @a
        < taken e dual -> idle > b, taken e dual > ab
        a voice -> voice > c^
        < voice e -> voice > ab
        < idle dual -> idle dual > ab
        a voice -> voice > bc^
        """,
        {"hear_overrider_only": ["b"], "hear_overridden_only": ["c"]},
    ),
    Story(
        "an overriding talker goes on when the overridden has finished",
        """
        < taken e; a request 5
        < granted a dual @a -> granted dual > a, taken a dual > bc
        < idle -> idle > abc
        a voice -> voice > bc^
        < idle -> idle > abc
        a voice -> revoke 3 > a
        """,
    ),
    Story(
        "one who waits is sent no Idle of a dual floor",
        "< taken d; a request; < taken e dual\n< idle dual -> idle dual > bc",
    ),
    Story(
        "several talkers",
        """
        a request; < granted a multi @a
        < taken a+e multi -> taken a+e multi > abc
        < finished e multi -> finished e multi > abc
        a voice -> voice > bc^
        < finished a multi -> finished a multi > abc
        a voice -> revoke 3 > a
        """,
    ),
    Story(
        "during a merge a talker is heard and nothing is decided, and then the queue is replayed in order",
        """
        hold_back; merge a talks 3s / b waits / d waits ->
        a voice -> voice > bcd^
        c request 1; a release; < idle ->
        finish_merging -> release @a > ^, request 1 @c > ^, request @b > ^, request @d > ^
        """,
    ),
]
WITH_RECOVERY = [
    Story(
        "the newest word counts, from either side",
        """
        a release #5 -> release @a > ^
        a request #4 ->
        < taken e #9 -> taken e > abc
        < idle #8 ->
        """,
    ),
    Story(
        "voice that trails its burst is dropped, and later voice is revoked now and then",
        """
        a request; < granted a @a; a release; < idle
        a voice ->
        0.6; a voice; a voice -> revoke 3 > a
        """,
    ),
    Story(
        "standard equipment gets neither the queue nor the repeats",
        """
        d joins
        < taken e queue=a #1 -> taken e queue=a > abc, taken e > d
        < taken e queue=ab #2 -> taken e queue=ab > abc
        """,
    ),
    Story(
        "one who gives up its place on a silent link is not shown as waiting still",
        """
        a request #1; < taken e queue=ad; doubt
        a release ack #2 -> release @a ack > ^, ack 4 > a, taken e queue=d > a
        """,
    ),
    Story(
        "a broadcast at the site stays one on a silent link",
        """
        a request broadcast #1; < granted a @a broadcast; doubt
        a request broadcast #2 -> request broadcast @a > ^, granted broadcast > a
        b request emergency #1 -> deny 5 > b
        """,
    ),
    Story(
        "while the link is in doubt the site answers",
        """
        a request #1; < granted a @a; doubt
        a request #2 -> request @a > ^, granted > a
        b request #1 -> request @b > ^, position 1 > b
        a release ack #3 -> release @a ack > ^, ack 4 > a, idle > a
        a voice ->
        """,
    ),
]


@pytest.mark.parametrize("story", STANDARD, ids=lambda story: story.title)
def test_the_standard(story):
    assert story.tell(RelayEnd, recovery=False)


@pytest.mark.parametrize("story", WITH_RECOVERY, ids=lambda story: story.title)
def test_recovery(story):
    assert story.tell(RelayEnd)


def test_every_transition_is_in_a_story():
    assert untaken([INTERFACE], STANDARD, RelayEnd, recovery=False) == []
    assert untaken([RECOVERY], WITH_RECOVERY, RelayEnd) == []


def relay_of(*members):
    relay = Relay(OnNetworkSettings(recovery=False), SERVER, sequence=40)
    relay.finish_merging()
    for terms in members:
        relay.add(0, terms)
    relay.outputs()
    return relay


def passed(relay, sender, message):
    relay.receive(0, sender, message)
    return [output.message for output in relay.outputs()]


def test_a_request_gains_track_info_and_a_user_id_and_keeps_fields_that_we_do_not_know():
    relay = relay_of(Terms(1, "sip:a", participant_type="dispatcher"), Terms(2, "sip:b", queueing=False))
    (up,) = passed(relay, 1, Message(Kind.REQUEST, 1, alias="desk", unknown=((99, b"xy"),)))
    assert (up.ssrc, up.user, up.alias, up.unknown) == (SERVER, "sip:a", "desk", ((99, b"xy"),))
    assert up.track_info == TrackInfo(1, "dispatcher", (1,))
    assert passed(relay, 2, Message(Kind.REQUEST, 2))[0].track_info == TrackInfo(0, "unknown", (2,))


def test_a_private_users_name_goes_neither_up_nor_to_its_neighbours():
    relay = relay_of(Terms(1, "sip:a", anonymous=True), Terms(2, "sip:b"))
    (up,) = passed(relay, 1, Message(Kind.REQUEST, 1, user="sip:a", alias="desk"))
    _, taken = passed(relay, UPSTREAM, Message(Kind.GRANTED, 77, subject=1, track_info=up.track_info))
    assert (up.user, up.alias, taken.granted_party, taken.alias, taken.subject) == (None, None, None, None, 1)


def test_in_a_chain_one_reference_is_added_on_the_way_up_and_removed_on_the_way_down():
    relay = relay_of(Terms(8, "east", site=True), Terms(1, "sip:a", behind=8))
    below = TrackInfo(1, "unknown", (1,))
    (up,) = passed(relay, 1, Message(Kind.REQUEST, 8, track_info=below))
    info = Message(Kind.QUEUE_POSITION_INFO, 77, queue_info=QueueInfo(1, 0), track_info=up.track_info)
    assert up.track_info.references == (1, 1)
    assert passed(relay, UPSTREAM, info) == [dataclasses.replace(info, ssrc=SERVER, track_info=below)]


def test_its_sequence_numbers_and_its_acks_are_its_own():
    relay = relay_of(Terms(1, "sip:a"))
    ack, taken = passed(relay, UPSTREAM, Message(Kind.TAKEN, 77, True, subject=5, sequence=9000))
    (idle,) = passed(relay, UPSTREAM, Message(Kind.IDLE, 77, sequence=9007))
    assert (taken.sequence, idle.sequence, taken.ack_required) == (42, 43, False)
    assert (ack.source, ack.acknowledges) == (Source.NON_CONTROLLING_FUNCTION, Kind.TAKEN)


@pytest.mark.parametrize(
    ("line", "left"),
    [
        ("b request", "bc"),
        ("c request 1", "cb"),
        ("b release", "c"),
        ("b leaves", "c"),
        ("< granted b @b", "c"),
        ("< deny 7 @b", "c"),
        ("< dequeued @b", "c"),
        ("< taken e queue=cb", "cb"),
        ("< idle", ""),
        ("< idle; < taken e; < position 1 @c", "c"),
        ("c release; < position 1 @c", "b"),
        ("< idle @a", "bc"),
        ("< taken d dual; < idle dual", "bc"),
    ],
)
def test_the_passive_queue(line, left):
    end = RelayEnd(OnNetworkSettings(recovery=False))
    for step in f"< taken e; b request; c request; {line}".split(";"):
        end.do(*step.split())
    assert "".join(" abcde"[ssrc] for ssrc in end.server.held().waiting) == left


def relay_after(steps):
    end = RelayEnd(OnNetworkSettings())
    for step in steps.split(";"):
        end.do(*step.split())
    return end


@pytest.mark.parametrize(("answer", "talkers", "waiting"), [("granted a", [1], []), ("position 1", [], [1])])
def test_a_press_straight_after_a_release_outlasts_a_split(answer, talkers, waiting):
    held = relay_after(f"a request; < granted a @a; a release; a request; < {answer} @a").server.held()
    assert (list(held.talkers), list(held.waiting)) == (talkers, waiting)
