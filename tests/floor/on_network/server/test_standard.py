"""Clauses 6.3.4 to 6.3.6, with recovery off."""

import pytest
from rig.stories import SERVER, ServerEnd, Story, untaken

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.errors import UsageError
from ptt_client.floor.factory import arbitration_for
from ptt_client.floor.on_network.server.arbitration import ARBITRATION
from ptt_client.floor.on_network.server.interface import INTERFACE
from ptt_client.floor.serving import Terms
from ptt_client.wire.floor import Kind, Location, Message, QueueInfo, Reject, TrackInfo

STORIES = [
    Story(
        "a dual floor sends no Idle to one who waits",
        """
        a request; c request
        b request 5 -> granted dual > b, taken b dual > a, taken b dual > c
        b release   -> idle dual > a, taken a > bc
        """,
        {"dual_floor": True, "hear_overrider_only": ["c"]},
    ),
    Story(
        "a turn on an idle floor",
        """
        a request       -> granted > a, taken a > bc
        a request       -> granted > a
        a voice         -> voice > bc
        a release ack   -> ack 4 > a, idle > abc
        a release       -> idle > a
        1               -> idle > abc
        1               -> idle > abc
        27              ->
        1               -> inactive
        """,
        {"c7": 3},
    ),
    Story(
        "the queue is by priority, then by arrival",
        """
        d joins; e joins; a request 9
        b request       -> position 1 > b
        c request 3     -> position 1 > c
        d request       -> position 3 > d
        b request       -> position 2 > b
        e request       -> deny 7 > e
        d request 3     -> position 2 > d
        b position?     -> position 3 > b
        e position?     -> position 254 > e
        c release ack   -> ack 4 > c, taken a > c
        a release       -> granted > d, taken d > abce
        1               -> granted > d
        1               -> granted > d
        1.9             ->
        0.1             -> granted > b, taken b > acde
        b voice; 3      -> voice > acde
        """,
        {"queue_size": 3},
    ),
    Story(
        "without queueing",
        """
        a request
        b request       -> deny 1 > b
        b request 1     -> revoke 4 > a
        b request 1     ->
        c request 1     -> deny 1 > c
        c request 2     -> deny 1 > b
        a release       -> granted > c, taken c > ab
        """,
        {"queue_size": 0},
    ),
    Story(
        "pre-emption, by priority and by type of call",
        """
        a request; a voice
        b request 5         -> revoke 4 > a, position 1 > b
        a voice             -> voice > bc
        1                   -> revoke 4 > a
        a release           -> granted > b, taken b > ac
        a request peril     -> revoke 4 > b, position 1 > a
        c request emergency -> position 1 > c
        2.9
        0.1                 -> granted emergency > c, taken c emergency > ab
        b request 9 emergency -> position 1 emergency > b
        """,
    ),
    Story(
        "the talk limit, and the wait after it",
        """
        a request; 0.5; a voice; 1.9; a voice
        0.1             -> revoke 2 > a
        b request       -> position 1 > b
        b release; a release    -> taken a > b, idle > abc
        a request       -> deny 4 > a
        a request peril -> granted peril > a, taken a peril > bc
        a voice; 2; 2.9
        0.1             -> idle > abc
        2; a request    -> idle > abc, idle > abc, granted > a, taken a > bc
        """,
        {"t2": 2, "t9": 5},
    ),
    Story(
        "priority is capped, or raised by the participant type",
        """
        a request 9
        b request 9     -> position 1 > b
        c request       -> revoke 4 > a, position 1 > c
        """,
        {"members": {"a": 2, "b": 2}, "types": {"c": "medic"}, "type_priority": {"medic": 3}},
    ),
    Story(
        "receive only, and a broadcast",
        """
        c request           -> deny 5 > c
        a request broadcast -> granted broadcast > a, taken a broadcast > bc
        b request emergency -> deny 5 broadcast > b
        a release; b request    -> idle > abc, granted > b, taken b > ac
        c request 9         -> deny 5 > c
        """,
        {"receive_only": ["c"]},
    ),
    Story(
        "members leave",
        """
        d joins; a request; b request; c request
        b leaves        ->
        a leaves        -> granted > c, taken c > d
        d leaves        -> revoke 1 > c
        c release       -> idle > c
        c request       -> deny 3 > c
        d joins; c request; d request
        c leaves        -> deny 3 > d, idle > d
        """,
    ),
    Story("too many turns at once", "a request; a release\n" * 20 + "a request -> deny 6 > a"),
    Story("talking alone", "b leaves; c leaves; a request -> granted > a", {"talk_alone": True}),
    Story(
        "late joiners and implicit requests",
        """
        d joins asking      -> idle > d, granted > d, taken d > abc
        e joins             -> taken d > e
        e leaves; e joins unqueued asking   -> taken d > e
        e leaves; e joins asking            -> taken d > e, position 1 > e
        e leaves; e joins emergency         -> taken d > e, revoke 4 > d, position 1 > e
        """,
        {"types": {"e": "medic"}, "type_priority": {"medic": 3}},
    ),
    Story(
        "voice without permission: one late packet locks a user out",
        """
        b voice                 ->
        a request; a release
        a voice                 -> revoke 3 > a
        a request               ->
        1                       -> revoke 3 > a
        a release               -> idle > a
        b request; c voice      -> granted > b, taken b > ac, revoke 3 > c
        c release               -> taken b > c
        a request; a voice      -> position 1 > a, revoke 3 > a
        b release               -> granted > a, taken a > bc
        c voice; 2              -> revoke 3 > c, revoke 3 > c, disobedient
        """,
        {"t7": 60, "c8": 2, "c20": 1},
    ),
    Story(
        "audio cut-in",
        """
        a request 9
        b request       -> revoke 4 > a, granted > b, taken b > ac
        a release       -> taken b > a
        """,
        {"cut_in": True},
    ),
    Story(
        "the overrider finishes first",
        """
        d joins; e joins; a request; a voice
        b request 5     -> granted dual > b, idle > c, taken b dual > ae, taken b dual > c
        b request 5     -> granted dual > b
        a voice; b voice    -> voice > bde, voice > ace
        b release dual  -> idle dual > ace, taken a > bc
        a voice         -> voice > bcde
        """,
        {"dual_floor": True, "hear_overrider_only": ["c"], "hear_overridden_only": ["d"]},
    ),
    Story(
        "the overridden finishes first, and the overrider's timers go on",
        """
        d joins; e joins; a request; b request 5; b voice; 1
        a release       -> idle > bde, taken b > ad
        b voice; 0.9    -> voice > acde
        0.1             -> revoke 2 > b
        """,
        {"dual_floor": True, "t12": 2, "hear_overrider_only": ["c"], "hear_overridden_only": ["d"]},
    ),
    Story(
        "an overrider falls silent, talks too long, or is outranked",
        """
        a request; a voice; b request 5
        1               -> idle dual > ac, taken a > b
        b request 5; b voice; 0.9; b voice; 0.5; b voice; a voice
        0.6             -> revoke 2 dual > b, idle dual > ac, taken a > b
        b request 5; c request 3    -> granted dual > b, taken b dual > ac, position 1 > c
        c request emergency         -> revoke 4 > a, position 1 > c
        a release       -> idle > b, taken b > ac, granted emergency dual > c, taken c emergency dual > ab
        """,
        {"dual_floor": True, "t11": 1, "t12": 2},
    ),
    Story(
        "several talkers",
        """
        d joins; e joins
        a request 1     -> granted multi > a, taken a multi > bcde
        d request       -> position 1 multi > d
        d release
        b request       -> granted multi > b, taken a+b multi > acde
        a voice; b voice    -> voice > bcde, voice > acde
        c request       -> position 1 multi > c
        a release       -> finished a multi > abcde, granted multi > c, taken b+c multi > abde
        a request 1     -> revoke 4 multi > c, position 1 multi > a
        e voice         -> revoke 3 multi > e
        b release       -> finished b multi > abcde, granted multi > a, taken c+a multi > bcde
        c release       -> finished c multi > abcde
        a release       -> finished a multi > abcde, idle multi > abcd
        """,
        {"talkers": 2, "multi_talkers": "a, b, c"},
    ),
    Story(
        "cancelling others' requests",
        """
        d joins; e joins
        a dequeue           -> result 2 > a
        a request; b request; c request; d request
        b dequeue           -> result 1 > b
        a dequeue e         -> result 3 > a
        a dequeue b+e ack   -> ack 14 > a, dequeued > b, result 5 > a
        e dequeue           -> dequeued > c, dequeued > d, result 0 > e
        a release; b request
        b dequeue           -> result 1 > b
        """,
        {"types": {"a": "Dispatcher", "e": "dispatcher"}},
    ),
    Story(
        "a right guess at an anonymous member's name is answered as a wrong one is, and leaves it its place",
        """
        d joins private; a request; d request; b request
        a dequeue e         -> result 3 > a
        a dequeue d         -> result 3 > a
        a dequeue b+d       -> dequeued > b, result 5 > a
        a dequeue           -> dequeued > d, result 0 > a
        """,
        {"types": {"a": "dispatcher"}},
    ),
    Story(
        "a system call is shown as one, and ranks as an ordinary call",
        """
        a request system    -> granted system > a, taken a system > bc
        b request           -> position 1 system > b
        c request system    -> position 2 system > c
        a release           -> granted > b, taken b > ac
        """,
    ),
    Story(
        "unicast media is stopped and resumed",
        """
        b flow 0 ack        -> ack 11 > b
        a request; a voice  -> voice > c, granted > a, taken a > bc
        b flow 128; a voice -> voice > bc
        a floods            -> revoke 6 > a
        c flow 0; a voice   -> voice > b
        """,
    ),
    Story(
        "acknowledgements are asked for",
        "a request; b request; a release -> granted ack > a, taken a ack > bc, deny 1 ack > b, idle ack > abc",
        {"ask_for_acks": True, "queue_size": 0},
    ),
    Story(
        "the call is released",
        """
        a request; b request
        close; 60       -> revoke 255 > a, deny 255 > b
        """,
    ),
]


@pytest.mark.parametrize("story", STORIES, ids=lambda story: story.title)
def test_story(story):
    assert story.tell(ServerEnd, recovery=False)


def test_every_transition_is_in_a_story():
    opening = ("4.2.2", "await_activity", "", "Floor Idle")  # it is taken as the server is made
    assert untaken([ARBITRATION, INTERFACE], STORIES, ServerEnd, recovery=False) == [opening]


def server_of(*members):
    server = arbitration_for(OnNetworkSettings(recovery=False), SERVER, 0)
    for terms in members:
        server.add(0, terms)
    server.outputs()
    return server


def test_the_fields_of_each_message():
    server, track, here = server_of(Terms(1, "a:"), Terms(2, "b:")), TrackInfo(1, "unknown", (7,)), Location(4, b"ab")
    server.receive(0, 1, Message(Kind.REQUEST, 55, priority=3, location=here, alias="medic:", track_info=track))
    server.receive(0, 2, Message(Kind.REQUEST, 56, priority=2))
    server.voice(0, 1)
    server.receive(2.5, 1, Message(Kind.REQUEST, 55))
    server.receive(2.5, 2, Message(Kind.RELEASE, 56, True))
    server.fail(2.5, 2)
    taken = {"granted_party": "a:", "may_request": 1, "subject": 1, "location": here, "alias": "medic:"}
    assert [each.message for each in server.outputs()] == [
        Message(Kind.GRANTED, SERVER, duration=30, priority=3, subject=1, track_info=track),
        Message(Kind.TAKEN, SERVER, sequence=3, **taken),
        Message(Kind.QUEUE_POSITION_INFO, SERVER, queue_info=QueueInfo(1, 2)),
        Message(Kind.GRANTED, SERVER, duration=28, priority=3, subject=1),
        Message(Kind.ACK, SERVER, source=2, acknowledges=4),
        Message(Kind.TAKEN, SERVER, sequence=4, **taken),
        Message(Kind.DENY, SERVER, reject=Reject(2)),
    ]


def test_privacy_keeps_a_talkers_name_and_alias_back():
    server = server_of(Terms(1, "a:", anonymous=True), Terms(2, "b:"))
    server.receive(0, 1, Message(Kind.REQUEST, 1, alias="medic:", indicator=0x4000))
    taken = server.outputs()[1].message
    assert (taken.granted_party, taken.alias, taken.subject, taken.may_request) == (None, None, 1, 0)


def test_nobody_can_take_more_turns_than_a_person_could_use():
    server = server_of(Terms(1, "a:"), Terms(2, "b:"))
    for step in range(1000):
        server.receive(step / 100, 1, Message(Kind.REQUEST, 1))
        server.receive(step / 100, 1, Message(Kind.RELEASE, 1))
    sent = [each.message for each in server.outputs()]
    assert sum(message.kind is Kind.TAKEN for message in sent) == pytest.approx(20 + 4 * 10, abs=1)
    assert {message.reject for message in sent if message.kind is Kind.DENY} == {Reject(6)}


def test_nobody_can_be_set_to_hear_neither_talker_of_a_dual_floor():
    with pytest.raises(UsageError, match="in both"):
        OnNetworkSettings(hear_overrider_only=("sip:a",), hear_overridden_only=("sip:a",)).check_policy()
