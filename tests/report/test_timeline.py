from ptt_client.events import Event
from ptt_client.report.timeline import turns_of


def test_a_talker_that_loses_the_floor_and_asks_again_at_once_has_two_turns():
    states = [(1, "pending_request"), (1.1, "has_permission"), (3, "pending_request"), (3.3, "queued"), (9, "silence")]
    events = [Event(time, "state", {"state": state}) for time, state in states]
    events.insert(3, Event(3, "revoked", {"reason": "no_permission"}))
    turns = [(turn.began, turn.ended, turn.result) for turn in turns_of("a", events, 10)]
    assert turns == [(1.1, 3, "no_permission"), (None, 9, "withdrawn")]
