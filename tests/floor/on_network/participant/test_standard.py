"""Clause 6.2.4, with recovery off."""

import pytest
from rig.stories import ParticipantEnd, Story, untaken

from ptt_client.floor.on_network.participant.standard import STANDARD

STORIES = [
    Story(
        "a listener",
        """
        < taken b ack   -> [has_no_permission], ack 2
        < voice b       -> play
        < taken c       -> Stop b
        < idle ack      -> Stop c, [silence], ack 5
        < voice b       -> [has_no_permission], play
        3.9             ->
        0.1             -> Stop b, [silence]
        < granted a     ->
        < revoke 3      ->
        media off       -> flow 0
        media on        -> flow 128
        """,
    ),
    Story(
        "a turn on an idle floor",
        """
        press               -> [pending_request], request
        < idle              ->
        < granted a 30 ack  -> [has_permission], ack 1
        < granted a 30 ack  -> ack 1
        < idle              ->
        < taken b           ->
        < voice b           -> discard
        27                  -> TimeWarning 3.0
        let_go              -> [pending_release], release
        < granted a         ->
        < revoke 2          ->
        < voice b           -> play
        < idle              -> Stop b, [silence]
        """,
    ),
    Story(
        "a request carries the claim, no higher than was negotiated",
        """
        claim emergency 200 broadcast; press -> [pending_request], request 9 emergency broadcast
        """,
    ),
    Story(
        "a request that is not answered",
        """
        press   -> [pending_request], request
        1       -> request
        1       -> request
        1       -> [silence], Refused 255
        """,
    ),
    Story(
        "a release that is not answered, and a press meanwhile",
        """
        press; let_go   -> [pending_request], request, [pending_release], release
        1               -> release
        press; cancel   ->
        1               -> release
        let_go; press   ->
        1               -> [pending_request], request
        """,
    ),
    Story(
        "a denial",
        """
        < taken b; press
        < voice b       -> play
        < deny 1 ack    -> [has_no_permission], ack 3, Refused 1
        """,
    ),
    Story(
        "two press together, and the other is first",
        """
        press
        < taken b       ->
        < position 1    -> [queued], Placed 1
        < taken c       -> Stop b
        < voice c       -> play
        < granted a     -> Stop c, [has_permission], YourTurn
        let_go
        < taken b       -> [has_no_permission]
        """,
    ),
    Story(
        "a turn is offered to a user who has let go",
        """
        < taken b; press; < position 2; let_go
        ask_position    -> position?
        < position 2    -> Placed 2
        < position 2    ->
        < granted a 5   -> Stop b, YourTurn
        < granted a 5   ->
        ask_position    ->
        1.9; press      -> [has_permission]
        2.5             -> TimeWarning 2.5
        """,
    ),
    Story(
        "an offered turn passes",
        """
        press; < position 1; let_go; < granted a
        2               -> [silence], release
        """,
    ),
    Story(
        "the ways out of the queue",
        """
        press; < position 1
        cancel          -> [pending_release], release
        < idle; let_go; press; < position 1
        < deny 7        -> [silence], Refused 7
        let_go; press; < position 1; < taken b
        < idle          -> Stop b, [silence]
        let_go; press; < position 1
        < dequeued b    -> [silence], Refused 255
        let_go; press; < position 1
        ask_position; 2 -> position?, position?, position?
        1               -> [pending_release], Refused 255, release
        """,
    ),
    Story(
        "each cause of a revoke",
        """
        press; < granted a
        < revoke 4      -> [pending_release], Revoked preempted, release
        < idle; let_go; press; < granted a
        < revoke 1      -> [pending_release], Revoked alone, release
        < idle; let_go; press; < granted a
        < revoke 2      -> [pending_release], Revoked time_limit, release
        < idle; let_go; press; < granted a
        < revoke 3      -> [pending_release], Revoked no_permission, release
        < idle; let_go; press; < granted a
        < revoke 6      -> [pending_release], Revoked no_resources, release
        < idle; let_go; press; < granted a
        < revoke 255    -> [pending_release], Revoked other, release
        """,
    ),
    Story(
        "overriding",
        """
        < taken b; press
        < granted a dual    -> [has_permission]
        < voice b           -> play
        let_go              -> [pending_release], release dual
        1                   -> release dual
        < taken b; press; < granted a dual
        < idle              -> Stop b
        let_go              -> [pending_release], release
        """,
    ),
    Story(
        "being overridden",
        """
        press; < granted a
        < taken b dual      ->
        < voice b           -> play
        < idle dual         -> Stop b
        """,
    ),
    Story(
        "a dual floor, heard from the queue",
        """
        < taken b; press; < position 1
        < taken c dual      ->
        < idle dual         -> Stop c
        < taken c dual
        < idle              -> Stop b
        < idle              -> Stop c, [silence]
        """,
    ),
    Story(
        "several talkers",
        """
        < taken b multi; < taken b+c multi  -> [has_no_permission]
        < finished b multi                  -> Stop b
        press; < taken c+b multi; < finished b multi    -> [pending_request], request, Stop b
        < position 1; < taken c+b multi; < finished b multi -> [queued], Placed 1, Stop b
        < granted a multi                   -> [has_permission], YourTurn
        < voice c                           -> play
        < taken c+a+b multi; < finished b multi         -> Stop b
        let_go; < finished c multi          -> [pending_release], release, Stop c
        < finished a multi                  -> [silence]
        """,
    ),
    Story(
        "an implicit request",
        """
        join implicit_request   -> [pending_request]
        < granted a 30          -> [has_permission]
        1; press; 5             ->
        let_go; < idle; join implicit_request; < granted a
        2                       -> [pending_release], release
        < idle; join implicit_request; < granted a
        cancel                  -> [pending_release], release
        """,
    ),
    Story(
        "cancelling others' requests",
        """
        dequeue b c     -> dequeue
        < result 5 ack  -> ack 14, Dequeued some not queued
        2               ->
        dequeue; 2      -> dequeue, Dequeued no answer
        join cut_in; dequeue    -> Dequeued no queue
        """,
    ),
    Story("a member who only listens", "join listen_only; press -> Refused 5"),
    Story(
        "a new session, and the end of the call",
        """
        press; join         -> [pending_request], request, request
        < granted a; join   -> [has_permission], [silence], Revoked no_server
        < taken b; end      -> [has_no_permission], Stop b, [start_stop]
        let_go; press; 9    ->
        """,
    ),
]


@pytest.mark.parametrize("story", STORIES, ids=lambda story: story.title)
def test_story(story):
    assert story.tell(ParticipantEnd, recovery=False)


def test_every_transition_is_in_a_story():
    assert untaken([STANDARD], STORIES, ParticipantEnd, recovery=False) == []
