"""Clauses 6.3.4.8 and 6.3.5.10, with recovery off. d and e come from the other floor."""

import pytest
from rig.stories import ServerEnd, Story, untaken

from ptt_client.floor.on_network.server.merging import ARBITRATION, INTERFACE

STORIES = [
    Story("two idle floors", "merge d idles -> idle > abcd"),
    Story(
        "the only talker goes on, with the time that it has left",
        """
        merge d talks 28s / e waits -> position 1 > e, granted > d, taken d > abce
        d voice -> voice > abce
        1.9 ->
        0.2 -> revoke 2 > d
        """,
    ),
    Story(
        "of equal claims the longer burst goes on",
        """
        a request; a voice; 3; a voice
        merge d talks 3s -> revoke 4 > d, taken a > d
        merge e talks 4s -> revoke 4 > a, granted > e, taken e > abcd
        """,
    ),
    Story(
        "the better claim goes on, though the other has talked for longer",
        """
        a request emergency; a voice
        merge d talks 20s 9 -> revoke 4 emergency > d, taken a emergency > d
        merge e talks emergency 1 -> revoke 4 emergency > a, granted emergency > e, taken e emergency > abcd
        """,
    ),
    Story(
        "both queues survive, even past the size of the queue",
        """
        a request; b request
        merge d waits / e waits -> position 2 > d, position 3 > e, taken a > de
        merge e waits / d waits -> position 3 > e, position 2 > d, taken a > de
        a release -> granted > b, taken b > acde
        b release -> granted > d, taken d > abce
        """,
        {"queue_size": 1},
    ),
    Story(
        "with no talker the head of the queue is granted", "merge d waits -> position 1 > d, granted > d, taken d > abc"
    ),
    Story(
        "one who waits there may pre-empt here",
        """
        a request
        merge d waits emergency -> position 1 > d, taken a > d, revoke 4 > a
        """,
    ),
    Story(
        "a talker that is known already keeps the floor, and one that has gone loses it without a gap",
        """
        merge d talks; b request
        merge d talks 9s -> granted > d
        merge d leaves / e talks -> granted > e, taken e > abc
        """,
    ),
    Story(
        "this call's policy holds for the newcomers",
        """
        a request
        merge d talks 9s / e waits unqueued -> revoke 3 > d, taken a > de, deny 1 > e
        merge d waits -> deny 5 > d, taken a > d
        """,
        {"receive_only": ["d"]},
    ),
    Story(
        "a dual floor stays one",
        """
        merge d talks 2s / e talks 5 -> granted > d, granted dual > e, taken e dual > abcde
        """,
        {"dual_floor": True},
    ),
    Story(
        "where two may talk, the weakest of three stops",
        """
        a request 1; b request
        merge d talks 1 -> revoke 4 multi > b, finished b multi > abcd, granted multi > d, taken a+d multi > abcd
        """,
        {"talkers": 2},
    ),
]


@pytest.mark.parametrize("story", STORIES, ids=lambda story: story.title)
def test_story(story):
    assert story.tell(ServerEnd, recovery=False)


def test_every_transition_is_in_a_story():
    assert untaken([ARBITRATION, INTERFACE], STORIES, ServerEnd, recovery=False) == []
