"""The server's half of the recovery rules. a, b and c have the participant's half, and d and e only the standard."""

import pytest
from rig.stories import ServerEnd, Story, untaken

from ptt_client.floor.on_network.server.recovery import ARBITRATION, INTERFACE

NEWS = ("taken", "idle")

STORIES = [
    Story(
        "a very late packet does not cost a place in the queue",
        "b request; a request\n0.6; a voice ->",
        unheard=("taken", "granted"),
    ),
    Story(
        "an emergency from one who may only listen displaces nobody",
        "a request emergency; b request\nc request emergency -> deny 5 emergency > c",
        {"queue_size": 1, "receive_only": ["c"]},
    ),
    Story(
        "one late voice packet locks nobody out",
        """
        d joins; d request; d release
        d voice             ->
        0.5; d voice        -> revoke 3 > d
        d voice; 5          ->
        d request           -> granted > d
        """,
        unheard=NEWS,
    ),
    Story(
        "a talker whose uplink paused is told that the floor has gone",
        """
        d joins; d request; d voice; 4.5
        d voice             -> revoke 3 > d
        """,
        unheard=NEWS,
    ),
    Story(
        "a Release overtakes its Request, and an old Release does not end the next burst",
        """
        a release #2; a request #1  -> idle > a
        a request #4; a release #3  -> granted ack > a, taken a > bc
        """,
    ),
    Story(
        "Granted is repeated until it is answered",
        """
        a request           -> granted ack > a
        0.08                -> granted ack > a, granted ack > a
        a ack 1; 0.5        ->
        """,
        unheard=NEWS,
    ),
    Story(
        "who talks and who waits is said again, but only to those who have the rules",
        """
        d joins; a request; a voice
        0.08                -> taken a > bc, taken a > bc, granted > a
        b request; c request; 0.09
        0.01                -> taken a queue=bc > bc, granted queue=bc > a
        0.5; a voice; 0.5   -> voice > bcd, taken a queue=bc > bc, granted queue=bc > a
        b release; c release; a release
        0.5                 -> idle > abc, idle > abc
        a position?         -> position 254 > a
        """,
    ),
    Story(
        "a standard participant is told once of each change of its place",
        """
        d joins; e joins; a request 5; a voice; 0.3; b request
        d request; e request; 0.1   -> position 2 > d, position 3 > e
        b release; 0.1              -> position 1 > d, position 2 > e
        a voice; c request 1; 0.1   -> position 1 > c, position 2 > d, position 3 > e
        d release; 0.1              -> position 2 > e
        a release; c voice; 0.9     -> position 1 > e
        """,
        unheard=(*NEWS, "granted", "voice"),
    ),
    Story(
        "a grantee that has gone is passed over in a second",
        """
        d joins; d request; a request; b request; d release; 0.99
        0.01                -> granted ack > b
        """,
        unheard=(*NEWS, "granted queue=b ack > a"),
    ),
    Story(
        "a talker that has gone gives way to whoever asks",
        """
        a request; a voice; 0.99
        b request           -> deny 1 > b
        0.01; b request #1  -> granted ack > b
        """,
        {"queue_size": 0},
        NEWS,
    ),
    Story(
        "a standard talker keeps all of T1",
        """
        d joins; d request; a request; 3.99
        0.01                -> granted ack > a
        """,
        unheard=NEWS,
    ),
    Story(
        "a standard grantee whose Request crossed a Taken has T132 to show that it knows of its grant",
        """
        d joins; e joins; e request; 0.03; d request; 0.97
        e release; 0.2; e request   -> granted > d, position 1 > e
        2.04                        -> granted > d, granted > d
        0.01                        -> granted > e
        """,
        unheard=NEWS,
    ),
    Story(
        "a standard grantee that has talked keeps all of T1",
        """
        d joins; e joins; e request; d request; e release; e request; 2.2; d voice
        3.99                ->
        0.01                -> granted > e
        """,
        unheard=NEWS,
    ),
    Story(
        "nor does one that was granted beside another talker keep its place for longer",
        """
        d joins; e joins; e request; d request; a request; 2.24
        0.01                -> finished d multi > abcde, granted multi ack > a
        """,
        {"talkers": 2},
        NEWS,
    ),
    Story(
        "when one has ignored its grant, the others who crossed that Taken go last",
        """
        d joins; e joins; a request; d request; e request; 0.5; b request; a release
        1                   -> position 1 ack > e, granted > d
        1.2
        0.05                -> granted queue=e ack > b
        """,
        unheard=(*NEWS, "position 1 > e"),
    ),
    Story(
        "unless they show that they know their place",
        """
        d joins; e joins; a request; d request; e request; 0.5; b request; a release; 1; e ack 9; 1.2
        0.05                -> granted > e
        """,
        unheard=NEWS,
    ),
    Story(
        "or ask for it",
        """
        d joins; e joins; a request; d request; e request; 0.5; b request; e position?; a release; 2.2
        0.05                -> granted > e
        """,
        unheard=NEWS,
    ),
    Story(
        "Revoke is repeated, and a pre-emptor is not kept waiting for it",
        """
        a request; a voice; 0.6
        b request 5         -> revoke 4 > a
        b request 5; 0.08   -> revoke 4 > a, revoke 4 > a
        0.04                -> granted ack > b
        b voice; a request  -> voice > ac, revoke 4 > a
        a release; a request    -> position 1 > a
        """,
        unheard=NEWS,
    ),
    Story(
        "a standard talker keeps its grace, except against an emergency",
        """
        d joins; d request
        a request 5; 0.5    -> revoke 4 > d
        a request 5         -> position 1 > a
        d request           -> revoke 4 > d
        b request emergency -> deny 1 > a, granted emergency ack > b
        """,
        {"queue_size": 0},
        NEWS,
    ),
    Story(
        "one who is pre-empted as it starts is next",
        """
        d joins; a request; b request; d request
        c request emergency; a release
        a request           -> position 1 emergency > a
        """,
        {"queue_size": 2},
        NEWS,
    ),
    Story(
        "an emergency displaces the last of a full queue",
        """
        a request emergency; b request
        c request emergency -> deny 7 emergency > b, position 1 emergency > c
        b request emergency -> deny 7 emergency > b
        """,
        {"queue_size": 1},
    ),
    Story(
        "nobody cuts in on an emergency",
        """
        a request; b request emergency
        c request           -> deny 1 emergency > c
        a request           -> revoke 4 > a
        """,
        {"cut_in": True},
    ),
    Story(
        "a talker's claim follows its user",
        """
        a request; a voice
        a request emergency -> granted emergency > a
        0.04                -> taken a emergency > bc
        b request 5         -> position 1 emergency > b
        a request           -> granted queue=b > a, revoke 4 > a
        """,
    ),
    Story(
        "a cancellation is lost",
        """
        a request; b request
        c dequeue           -> dequeued ack > b, result 0 > c
        b request           -> dequeued ack > b
        b ack 14; b request -> position 1 > b
        """,
        {"types": {"c": "dispatcher"}},
    ),
]


@pytest.mark.parametrize("story", STORIES, ids=lambda story: story.title)
def test_story(story):
    assert story.tell(ServerEnd)


def test_every_transition_is_in_a_story():
    assert untaken([ARBITRATION, INTERFACE], STORIES, ServerEnd) == []
