"""The participant's half of the recovery rules. Most stories are one way in which a message is lost or late."""

import pytest
from rig.stories import ParticipantEnd, Story, untaken

from ptt_client.floor.on_network.participant.recovery import RECOVERY

STORIES = [
    Story(
        "a cancellation is answered until the server has heard, so the next press is a new one",
        """
        press; < position 1
        < dequeued ack  -> [pending_release], ack 14, Refused 255, release ack
        0.04            -> release ack
        let_go; press; < ack 4
        < taken b       -> [pending_request], request
        """,
    ),
    Story(
        "a Revoke that comes after the floor was seen to pass still ends the press",
        """
        press; < granted a #1; 0.5; < taken b #3
        < revoke 4 #4   -> [pending_release], release ack
        < ack 4; < taken b #5 -> [has_no_permission]
        """,
    ),
    Story(
        "an emergency that could not queue behind another asks as soon as an ordinary talker follows",
        """
        claim emergency 0; press; < taken b emergency; < deny 1
        < taken b emergency ->
        < taken c           -> Stop b, request emergency
        """,
    ),
    Story(
        "an Idle comes after a newer Taken, across the wrap of the numbers",
        """
        press; < position 1 #65533; < taken b #0
        < idle #65535 ack       -> ack 5
        < granted a #65534 ack  ->
        """,
    ),
    Story(
        "old numbers count for nothing after a while",
        """
        < idle #500; 2
        < taken b #400      -> [has_no_permission]
        """,
    ),
    Story(
        "voice trails its Idle",
        """
        < taken b; < idle
        < voice b           -> straggler
        0.25; < voice b     -> [has_no_permission], play
        """,
    ),
    Story(
        "the queue is shown, with our place",
        """
        press; < position 2
        < taken b queue=ca  ->
        < taken c queue=a   -> Stop b, Placed 1
        """,
    ),
    Story(
        "an SSRC that was lent for one turn is another's afterwards, in the queue and on the air",
        """
        press; < granted b; let_go; < ack 4; < idle
        < taken c queue=b   ->  [has_no_permission]
        < taken b           ->  Stop c
        """,
    ),
    Story(
        "a Request or its answer is lost",
        """
        press       -> [pending_request], request
        0.04        -> request
        0.36; 0.19
        0.01        -> request
        < position 254 ->
        < granted a ack -> [has_permission], ack 1
        0.9         ->
        """,
    ),
    Story(
        "the server is away, and the key is held until it is back",
        """
        press; 1.99
        0.01            -> [silence], Refused 255
        9               ->
        < granted a ack -> [has_permission], ack 1
        """,
        unheard=("request",),
    ),
    Story(
        "a refusal that passes is told once, and the press stands",
        """
        press
        < deny 3 ack    -> [silence], ack 3, Refused 3
        1               -> request
        < deny 3        ->
        < idle          -> request
        < position 254  ->
        < position 1    -> [queued], Placed 1
        """,
    ),
    Story(
        "a refusal that lasts ends a press, but not an emergency's",
        """
        press; < deny 7; 5      -> [pending_request], request, [silence], Refused 7
        claim emergency 0       -> [pending_request], request emergency
        < deny 1; 1             -> [silence], Refused 1, request emergency
        < deny 5; 5             -> Refused 5
        """,
    ),
    Story(
        "a Release is lost, and a Taken crosses it",
        """
        < taken b; press; < position 1
        cancel          -> [pending_release], release ack
        < taken b; 0.04 -> release ack
        < ack 4         -> [has_no_permission]
        """,
    ),
    Story(
        "a new press waits until the Release is answered",
        """
        press; < granted a; let_go
        press           ->
        < ack 4         ->
        < taken b ack   -> [pending_request], ack 2, request
        """,
    ),
    Story(
        "an emergency is declared just after the floor was lost",
        """
        press; < granted a; 0.5; < revoke 4; claim emergency 0
        < ack 4; < taken b  -> [pending_request], request emergency
        """,
    ),
    Story(
        "an unwanted answer gets a Release",
        """
        < granted a ack -> release ack
        < position 1    -> release ack
        < revoke 3      -> release ack
        < taken b queue=ca  -> [has_no_permission], release ack
        < idle
        press; < revoke 3   -> [pending_request], request, [pending_release], release ack
        < ack 4; < idle     -> [pending_request], request
        """,
    ),
    Story(
        "a queued user reminds the server, and learns that it has gone",
        """
        press; < position 1; let_go
        1               -> request
        < position 1; 0.9   ->
        3.09
        0.01            -> [silence], Refused 255
        5               ->
        """,
    ),
    Story(
        "an unanswered question does not cost the place",
        """
        press; < position 1; ask_position
        0.9; < position 1 #1 -> Placed 1
        ask_position; 1.5; < taken b; 1.5   -> position?, position?, position?
        """,
        unheard=("request",),
    ),
    Story(
        "a place that was lost is asked for again, even with the key up",
        """
        press; < position 1
        < position 254  -> [pending_request], request
        let_go          ->
        < granted a ack -> [queued], ack 1, YourTurn
        0.2             -> request
        < position 1 #9 -> Placed 1
        < granted a #10 -> YourTurn
        < taken b #11   -> [pending_request], request
        """,
    ),
    Story(
        "an offered turn passes",
        """
        press; < position 1; let_go; < granted a; 1.99
        0.01            -> [pending_release], release ack
        < ack 4; < idle; 5  -> [silence]
        """,
        unheard=("request",),
    ),
    Story(
        "a dispatcher's cancellation ends the press",
        """
        press; < position 1
        < dequeued b ack; < ack 4; < idle; 5 -> [pending_release], ack 14, Refused 255, release ack, [silence]
        let_go; press
        < dequeued b ack; < ack 4; < idle; 5 -> [pending_release], ack 14, Refused 255, release ack, [silence]
        """,
    ),
    Story(
        "a talker that is pre-empted as it starts asks again, and one that has talked does not",
        """
        press; < granted a; 0.1; < revoke 4; < ack 4
        < taken b           -> [pending_request], request
        < granted a; 0.3; < revoke 4; < ack 4
        < taken b; 3        -> [has_no_permission]
        """,
    ),
    Story(
        "one who is cut in on does not cut back in",
        """
        join cut_in; press; < granted a; < revoke 4; < ack 4
        < taken b; 3        -> [has_no_permission]
        """,
    ),
    Story(
        "a talker's uplink pauses, and the floor passes on",
        """
        press; < granted a #5
        < idle #4           ->
        < taken b dual #6; < idle dual #7; < taken b+a multi #8; < finished b multi #9  -> Stop b, Stop b
        < idle #10          -> [pending_request], Revoked no_permission, request
        < granted a #11
        < taken b+c multi #12   -> [pending_request], Revoked no_permission, request
        < granted a #13
        < position 1 #14    -> [pending_release], Revoked no_permission, release ack
        """,
    ),
    Story(
        "a talker learns that the server has gone",
        """
        press; < granted a; 3.99
        0.01                -> [silence], Revoked no_server
        join                -> [pending_request]
        """,
        unheard=("request",),
    ),
    Story(
        "a talker says that its claim has changed",
        """
        press; < granted a
        claim emergency 0   -> request emergency
        0.1                 -> request emergency
        < granted a; 0.9    ->
        """,
    ),
    Story(
        "the talk limit holds though the Revoke is lost",
        """
        press; < granted a 2; 1; < granted a; 1; < granted a; 0.49
        0.01                -> [pending_release], Revoked time_limit, release ack
        < ack 4; < idle; 5  -> [silence]
        """,
    ),
    Story(
        "a talker is told when the end of its burst is never acknowledged",
        """
        press; < granted a; let_go; 2.99
        0.01                -> [silence], Revoked no_server
        press; < granted a; let_go
        join                -> [silence], Revoked no_server
        press; let_go; 3    -> [pending_request], [pending_release], [silence]
        """,
        unheard=("request", "release"),
    ),
]


@pytest.mark.parametrize("story", STORIES, ids=lambda story: story.title)
def test_story(story):
    assert story.tell(ParticipantEnd)


def test_every_transition_is_in_a_story():
    assert untaken([RECOVERY], STORIES, ParticipantEnd) == []
