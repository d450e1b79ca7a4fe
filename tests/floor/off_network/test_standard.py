"""TS 24.380 clause 7.2.3, transition by transition, with the recovery rules off."""

import pytest
from rig import floor as b
from rig.floor import (
    HIGH,
    ME,
    A,
    B,
    Bench,
    C,
    Case,
    claim,
    deny,
    granted,
    position,
    position_request,
    release,
    request,
    taken,
    uri,
    voice,
)

from ptt_client.floor.off_network.inputs import Input
from ptt_client.floor.off_network.standard import STANDARD
from ptt_client.floor.overheard import OverheardFloor
from ptt_client.floor.vocabulary import Loss, Placed, Refused, Revoked, StopRendering, TimeWarning, Urgency, YourTurn
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Indicator, Kind, Message, Reject

NO = "has_no_permission"
BROADCAST = [Input.JOIN_BROADCAST]
KEY_UP_FLOOR = [*b.QUEUED, 4.0, 0.12]
RECEIVE_ONLY = Refused(Reject(5))
CASES = [
    Case("2.2", ["press", "let_go", "end"], Input.ORIGINATE, "has_permission", "granted", "t233", current=ME),
    Case("2.3", [], Input.JOIN, "silence", "", "t230"),
    Case("2.4", [], Input.JOIN_PRIVATE, NO, "", "t203"),
    Case("2.5", [], "press", "pending_request", "request", "t201", c201=1),
    Case("2.6", [], taken(A), NO, "", "t203", current=A),
    Case("2.7", [], granted(A, B), NO, "", "t203", current=None, candidate=B),
    Case("2.8", [], voice(A), NO, "", "t203", played=True, current=A),
    Case("2.9", [], Input.JOIN_BROADCAST, NO, "", "t203"),
    Case("2.9", BROADCAST, "press", NO, told=RECEIVE_ONLY),
    Case("2.9", [*BROADCAST, 4.0], "press", "silence", told=RECEIVE_ONLY),
    Case("2.9", [*BROADCAST, 700.0], "press", "start_stop", told=RECEIVE_ONLY),
    Case("2.9", [*b.SILENCE, taken(A, indicator=Indicator.BROADCAST)], "press", NO, told=RECEIVE_ONLY),
    Case("2.9", [claim(broadcast=True), *b.TALKING], request(A, 9), "has_permission", "deny"),
    Case("3.2", b.SILENCE, "press", "pending_request", "request", "t201", c201=1),
    Case("3.3", b.SILENCE, voice(A), NO, "", "t203", played=True, current=A),
    Case("3.4", b.SILENCE, granted(A, B), NO, "", "t203", candidate=B),
    Case("3.5", [Input.JOIN_PRIVATE, 4.0], request(A), "pending_granted", "granted", "t205", current=A),
    Case("3.6", b.SILENCE, taken(A), NO, "", "t203", current=A),
    Case("3.7", b.SILENCE, 600.0, "start_stop", "", ""),
    Case("4.2", b.LISTENING, "press", "pending_request", "request", "t201 t203"),
    Case("4.3", b.LISTENING, release(A), "silence", "", "t230", StopRendering(A), current=None),
    Case("4.3", [*b.LISTENING, granted(A, B)], release(B), "silence", current=None, candidate=None),
    Case("4.4", b.LISTENING, 4.0, "silence", "", "t230", StopRendering(A), current=None),
    Case("4.5", [*b.LISTENING, 3.0], [granted(A, B), 3.0], NO, "", "t203", StopRendering(A), current=A, candidate=B),
    Case("4.6", [*b.LISTENING, 3.0], [voice(A), 3.0], NO, played=True),
    Case("4.6", [*b.LISTENING, granted(A, B)], voice(B), NO, played=True, current=B, candidate=None),
    Case("4.6", [*b.LISTENING, granted(A, B)], voice(A), NO, played=True, current=A, candidate=None),
    Case("4.6", [*b.SILENCE, granted(A, B)], voice(C), NO, played=True, current=C, candidate=None),
    Case("5.2", b.TALKING, "sending_voice", "has_permission", "", "t206"),
    Case("5.2", [*b.TALKING, "sending_voice", 27.0], "sending_voice", "has_permission", "", "t207"),
    Case("5.3", [*b.TALKING, request(A)], [release(A), "let_go"], "silence", "release"),
    Case("5.4", b.TALKING, request(A), "has_permission", "position_info"),
    Case("5.4", b.TALKING, request(A, indicator=Indicator.NORMAL), "has_permission", "deny"),
    Case("5.5", [*b.TALKING, "sending_voice"], "let_go", "silence", "release", "t230", current=None),
    Case("5.6", [*b.TALKING_QUEUE, "sending_voice"], "let_go", "pending_granted", "granted", "t205", current=A, c205=1),
    Case("5.7", b.TALKING, request(A, 1), "pending_granted", "granted", "t205", Revoked(Loss.PREEMPTED), current=A),
    Case("5.8", b.TALKING_QUEUE, position_request(B), "has_permission", "position_info"),
    Case("5.9", [*b.TALKING, "sending_voice"], 27.0, "has_permission", "", "t207", TimeWarning(3.0)),
    Case(
        "5.10", [*b.TALKING_QUEUE, "sending_voice"], 30.0, "pending_granted", "granted", told=Revoked(Loss.TIME_LIMIT)
    ),
    Case("5.11", [*b.TALKING, "sending_voice"], 30.0, "silence", "release", "t230", Revoked(Loss.TIME_LIMIT)),
    Case("6.2", [*b.PENDING, 0.08], voice(A), "pending_request", "", "t201 t203", played=True, current=A, c201=1),
    Case("6.3", b.PENDING, position(A, 2), "queued", "", "t203", Placed(2), current=A),
    Case("6.4", b.PENDING_BUSY, deny(A, cause=7), NO, "", "t203", Refused(Reject(7)), current=A),
    Case("6.5", b.PENDING_BUSY, "let_go", "silence", "release", "t230", current=None),
    Case("6.5", b.PENDING, "cancel", "silence", "release", "t230"),
    Case("6.6", [*b.PENDING, 0.119], 0.001, "has_permission", "taken", "", current=ME),
    Case("6.7", b.PENDING_BUSY, granted(A, ME), "has_permission", "", "", StopRendering(A), current=ME),
    Case("6.8", [*b.PENDING_BUSY, 0.1], [granted(A, B), 0.039], "pending_request", candidate=B, c201=1),
    Case("6.9", b.PENDING, 0.08, "pending_request", "request request", "t201", c201=3),
    Case("6.10", [*b.PENDING, 0.1], [request(HIGH), 0.039], "pending_request", c201=1),
    Case("6.10", [*b.PENDING, 0.1], [request(A, 1), 0.039], "pending_request", c201=1),
    Case("6.11", [*b.PENDING, 0.1], [taken(A), 0.039], "pending_request", current=A, c201=1),
    Case("7.2", b.GRANTING, voice(A), NO, "", "t203", played=True),
    Case("7.3", b.GRANTING, 0.24, "pending_granted", "granted granted granted", "t205", c205=4),
    Case("7.4", [*b.GRANTING_QUEUE, 0.24], 0.08, "pending_granted", "", "t233", c205=1),
    Case("7.5", [*b.GRANTING, 0.24], 0.08, "silence", "", "t230", current=None),
    Case("7.6", [*b.GRANTING_QUEUE, 0.32, release(B)], 3.0, "silence", "release", "t230"),
    Case("7.7", [*b.GRANTING_QUEUE, 0.32], 3.0, "pending_granted", "granted", "t205", current=B, c205=1),
    Case("7.8", b.GRANTING, "press", "pending_granted", told=Refused(Reject(1))),
    Case("7.9", [*b.GRANTING_QUEUE, 0.24], [release(B), 0.08], "silence"),
    Case("7.10", b.GRANTING, request(A), "pending_granted", "granted", c205=2),
    Case("7.10", b.GRANTING, request(C), "pending_granted", "deny"),
    Case("8.2", [*b.QUEUED, granted(A, B)], voice(B), "queued", played=True, current=B, candidate=None),
    Case("8.3", [*b.QUEUED, "ask_position"], position(A, 3), "queued", "", "t203", Placed(3)),
    Case("8.4", b.OFFERED, deny(A), NO, "", "t203", Refused(Reject(1))),
    Case("8.5", b.OFFERED, "cancel", NO, "release", "t203"),
    Case("8.6", b.QUEUED, granted(A, ME), "queued", "", "t203 t233", YourTurn()),
    Case("8.7", b.OFFERED, [2.0, granted(A, ME), 1.0], "silence", "", "t230"),
    Case("8.8", b.OFFERED, "press", "has_permission", "", "", current=ME),
    Case("8.9", b.OFFERED, granted(A, B), "queued", "", "t203", candidate=B),
    Case("8.10", b.QUEUED, 4.0, "pending_request", "request", "t201", current=None),
    Case("8.11", b.QUEUED, "ask_position", "queued", "position_request", "t203 t204", c204=1),
    Case("8.12", [*b.QUEUED, "ask_position"], 0.16, "queued", "position_request position_request", c204=3),
    Case("8.13", [*b.QUEUED, "ask_position", 0.16], 0.08, "silence", "", "t230", current=None),
    *(
        Case("9.2", before, "end", "start_stop", "", "")
        for before in (b.SILENCE, b.LISTENING, b.PENDING, b.TALKING, b.GRANTING, b.OFFERED)
    ),
    Case("reading", [*b.QUEUED, 4.0, 0.08], 0.04, "has_permission", "taken", "t233", YourTurn()),
    Case("reading", KEY_UP_FLOOR, "press", "has_permission", "", ""),
    Case("reading", KEY_UP_FLOOR, 3.0, "silence", "release"),
    Case("reading", [*KEY_UP_FLOOR, request(B)], 3.0, "pending_granted", "granted"),
    Case("reading", KEY_UP_FLOOR, "cancel", "silence", "release"),
    Case("reading", b.QUEUED, position(A, 254), "pending_request", "request"),
    Case("reading", b.QUEUED, claim(Urgency.EMERGENCY), "pending_request", "request"),
]


@pytest.mark.parametrize("case", CASES, ids=repr)
def test_clause(case):
    assert case.run(recovery=False)


def test_every_transition_has_a_case():
    assert set(STANDARD) - {transition for case in CASES for transition in case.run(recovery=False)} == set()


def standard(*steps, **settings):
    return Bench(*steps, recovery=False, **settings)


@pytest.mark.parametrize(
    ("before", "step"),
    [
        (b.SILENCE, request(A)),
        (b.SILENCE, granted(A, ME)),
        (b.LISTENING, voice(B)),
        (b.LISTENING, release(B)),
        (b.LISTENING, taken(B)),
        (b.LISTENING, granted(B, C)),
        (b.PENDING_BUSY, deny(B)),
        (b.PENDING_BUSY, deny(A, to=B)),
        (b.PENDING_BUSY, position(A, 1, to=B)),
        (b.PENDING_BUSY, granted(B, ME)),
        (b.PENDING, request(A)),
        (b.TALKING, voice(A)),
        (b.TALKING, taken(HIGH)),
        (b.TALKING, Message(Kind.REQUEST, A)),
        (b.TALKING, Message(Kind.REVOKE, A, reject=Reject(2))),
        (b.LISTENING, Message(Kind.IDLE, A)),
        (b.GRANTING, voice(B)),
        (b.QUEUED, "press"),
        (b.QUEUED_HELD, "let_go"),
    ],
)
def test_clause_1_discards_what_has_no_procedure(before, step):
    bench = standard(*before).do(step)
    assert (bench.taken, bench.sent, bench.told, bool(bench.played)) == ([], [], [], False)


N, P, E = Urgency
BITS = {N: Indicator.NORMAL, P: Indicator.IMMINENT_PERIL, E: Indicator.EMERGENCY}


@pytest.mark.parametrize(
    ("talker", "asker", "wins"),
    [
        ((N, 5), (N, 5), False),
        ((N, 5), (N, 6), True),
        ((N, 200), (P, 0), True),
        ((N, 200), (E, 0), True),
        ((P, 0), (N, 200), False),
        ((P, 5), (P, 5), False),
        ((P, 5), (P, 6), True),
        ((P, 200), (E, 0), True),
        ((E, 0), (P, 200), False),
        ((E, 0), (E, 200), False),
    ],
)
def test_clause_7_2_1_2_decides_preemption(talker, asker, wins):
    bench = standard(claim(*talker), *b.TALKING).do(request(A, asker[1], BITS[asker[0]] | Indicator.QUEUEING))
    assert bench.kinds == ("granted" if wins else "position_info")


@pytest.mark.parametrize(
    "settings", [{"members": {uri(A): 3, uri(ME): 9}}, {"members": {uri(ME): 9}}, {"priority_levels": 3}]
)
def test_clause_7_2_1_2_caps_priority(settings):
    assert standard(claim(priority=3), *b.TALKING, **settings).do(request(A, 200)).kinds == "position_info"


def test_the_queue_is_ordered_by_call_type_priority_then_arrival_and_travels_with_the_grant():
    peril = Indicator.IMMINENT_PERIL | Indicator.QUEUEING
    asks = [request(A), request(B), request(C, 4), request(4, 0, peril), request(A), request(5, 4)]
    (grant,) = standard(claim(E), *b.TALKING, *asks).do("let_go").sent
    assert (grant.user, grant.subject, grant.queue_size) == (uri(4), 4, 4)
    assert [(each.ssrc, *each.info) for each in grant.queue] == [(C, 1, 4), (5, 2, 4), (A, 3, 0), (B, 4, 0)]


def test_the_grantee_adopts_the_queue():
    (grant,) = standard(*b.QUEUED_HELD, granted(A, ME, [B, ME, C, B])).do("let_go").sent
    assert (grant.subject, [each.ssrc for each in grant.queue]) == (B, [C])


def test_a_full_queue_denies_with_cause_7_but_still_answers_its_members():
    bench = standard(*b.TALKING_QUEUE, queue_size=2)
    assert bench.do(request(C)).sent[0].reject.cause == 7
    assert bench.do(request(B)).sent[0].queue_info.position == 2
    assert bench.do(position_request(C)).sent[0].queue_info.position == 254


def test_a_grant_never_passes_1200_bytes():
    def long(ssrc, priority=0):
        return Message(Kind.REQUEST, ssrc, user=f"x:{ssrc}".ljust(255, "x"), priority=priority, indicator=int(b.F))

    bench = standard(*b.TALKING).do(*(long(ssrc) for ssrc in range(1, 6)))
    assert bench.kinds == "position_info position_info position_info deny deny"
    assert len(wire.encode(*bench.do(long(9, 9)).sent)) <= 1200


def test_a_position_without_queued_user_id_is_matched_by_user_id():
    info = Message(Kind.QUEUE_POSITION_INFO, A, user=uri(ME), queue_info=wire.QueueInfo(1, 0))
    assert standard(*b.PENDING, info).floor.state == "queued"


def test_a_grant_to_another_device_of_the_same_name_is_not_ours():
    assert standard(*b.PENDING, Message(Kind.GRANTED, A, user=uri(ME), subject=B)).floor.state == "pending_request"


def test_the_key_must_be_let_go_after_the_limit():
    bench = standard(*b.TALKING, "sending_voice", 30.0)
    assert bench.do("press").kinds == ""
    assert bench.do("let_go", "press").kinds == "request"


def test_requests_carry_the_indicator_and_a_private_grant_the_duration():
    assert standard(claim(E, 7), *b.PENDING).sent == [request(ME, 7, Indicator.EMERGENCY | Indicator.QUEUEING)]
    assert standard(*b.PENDING, queue_size=0).sent == [request(ME, None, Indicator.NORMAL)]
    assert standard(Input.JOIN_PRIVATE, 4.0, request(A, 3)).sent[0].duration == 30


def test_no_voice_leaves_with_the_key_up():
    bench = standard(*KEY_UP_FLOOR)
    assert (bench.floor.state, bench.floor.sending_voice(bench.now)) == ("has_permission", False)


def test_a_queued_emergency_keeps_its_rank_through_a_hand_over():
    bench = standard(claim(E), *b.QUEUED_HELD, request(B, 0, Indicator.EMERGENCY), granted(A, ME, [B]), request(C, 9))
    assert bench.do("let_go").sent[0].subject == B


def test_a_release_has_an_indicator_of_zero_and_a_broadcasters_has_none():
    assert standard(claim(E), *b.TALKING).do("let_go").sent[0].indicator == 0
    assert standard(claim(broadcast=True), *b.TALKING).do("let_go").sent[0].indicator is None


def test_a_position_request_has_only_the_fields_of_table_8_2_11_1():
    assert standard(*b.QUEUED).do("ask_position").sent == [position_request(ME)]


def test_a_position_has_the_user_id_that_the_clause_of_its_question_gives():
    answers = standard(*b.TALKING).do(request(A), position_request(A)).sent
    assert [(each.user, each.queued_user) for each in answers] == [(uri(A), uri(A)), (uri(ME), uri(A))]


def test_an_offered_turn_is_seen_to_pass_on_even_if_it_came_from_the_candidate():
    bench = standard(*b.QUEUED, granted(A, B, [ME]), granted(B, ME, [C]))
    assert bench.p.current == B
    assert bench.do(granted(B, C), "press").floor.state == "queued"


def test_a_broadcast_does_not_pass_to_a_grantee():
    (grant,) = standard(*b.TALKING_QUEUE, claim(broadcast=True)).do("let_go").sent
    assert not grant.flags(Indicator.BROADCAST)
    marked = Message(Kind.GRANTED, A, user=uri(B), subject=B, indicator=int(Indicator.BROADCAST))
    assert standard(*b.LISTENING, marked, voice(B)).do("press").kinds == "request"


def test_two_devices_with_one_name_get_a_place_each():
    twins = [Message(Kind.REQUEST, ssrc, user=uri(ME), indicator=int(b.F)) for ssrc in (A, B, C)]
    bench = standard(*b.TALKING).do(*twins)
    assert [(each.subject, each.queue_info.position) for each in bench.sent] == [(A, 1), (B, 2), (C, 3)]
    overheard = OverheardFloor()
    for message in [*bench.sent, leaving := Message(Kind.RELEASE, B, user=uri(ME))]:
        overheard.see(message)
    assert [overheard.position_of(uri(ME), ssrc) for ssrc in (A, B, C)] == [1, None, 2]
    (grant,) = bench.do(leaving, "let_go").sent
    assert (grant.subject, [each.ssrc for each in grant.queue]) == (A, [C])
