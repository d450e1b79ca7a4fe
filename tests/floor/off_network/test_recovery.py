"""Each recovery rule, in the situations that it is for."""

import dataclasses

import pytest
from rig import floor as b
from rig.floor import HIGH, ME, A, B, Bench, C, Case, claim, deny, granted, position, release, request, taken, voice

from ptt_client.floor.off_network.recovery import RECOVERY
from ptt_client.floor.vocabulary import Loss, Placed, Refused, Revoked, Urgency, YourTurn
from ptt_client.wire.floor import NOT_QUEUED, Indicator, Kind, Message, Reject, Source

NO, PENDING, TALK, GRANTING = "has_no_permission", "pending_request", "has_permission", "pending_granted"
EMERGENCY, URGENT = claim(Urgency.EMERGENCY), Indicator.EMERGENCY | Indicator.QUEUEING
CLASHED, PREEMPTED = Revoked(Loss.TWO_TALKERS), Revoked(Loss.PREEMPTED)
UNHEARD = Refused(Reject(255, "the talker cannot hear you"))
HERE = b.position_request(A)


def talk(ssrc, seconds):
    return [voice(ssrc), 0.02] * round(seconds / 0.02)


def count(kind, times):
    return " ".join([kind] * times)


def asks(ssrc, indicator=b.F, place=NOT_QUEUED):
    return request(ssrc, None, indicator, place)


SETTLED = [*b.TALKING, 0.5]
HIDDEN = [*b.SILENCE, taken(A, 5), *talk(A, 0.1), taken(B), voice(A)]  # A and B cannot hear each other
BEHIND_EMERGENCY = [EMERGENCY, *b.SILENCE, taken(A, 0, URGENT), "press"]
REFUSED = [*b.PENDING_BUSY, *talk(A, 2.0), *talk(A, 0.2)]  # the talker cannot hear us
ANSWERING = [*SETTLED, asks(A), asks(B), "let_go"]  # the grantee is known to answer a grant
OWN_QUEUE = [*b.GRANTING, "press"]

TALKS_ON = b.F | Indicator.MULTI_TALKER
OFFER_BESIDE_A = [*b.QUEUED, granted(A, ME, indicator=TALKS_ON)]
SERVERS_DENY = Message(Kind.DENY, C, user=b.uri(ME), reject=Reject(5), source=Source.CONTROLLING_FUNCTION)

AT_ITS_LIMIT = dataclasses.replace(SERVERS_DENY, reject=Reject(255, "time limit"))

FROM_A_GATEWAY = [
    Case("rule 4", b.TALKING, [AT_ITS_LIMIT, 0.001], "silence", "release", told=Revoked(Loss.TIME_LIMIT)),
    Case("rule 4", b.QUEUED_HELD, SERVERS_DENY, NO, "release", told=Refused(Reject(5)), current=A),
    Case("rule 1", b.LISTENING, granted(A, B, indicator=TALKS_ON), NO, rendering=A, candidate=None),
    Case("rule 1", b.QUEUED, granted(A, ME, indicator=TALKS_ON), "queued", "position_request", told=YourTurn()),
    Case("rule 1", OFFER_BESIDE_A, [voice(A), granted(A, ME, indicator=TALKS_ON)], "queued", rendering=A),
    Case("rule 1", [*OFFER_BESIDE_A, *talk(A, 0.1)], ["press", voice(A)], TALK, "taken"),
]

FOLLOWING = [
    Case("rule 1", [*b.LISTENING, 0.25], voice(B), NO, played=True, current=B),
    Case("rule 1", [*b.LISTENING, 0.24], voice(B), NO, played=False, current=A),
    Case("rule 1", [*b.PENDING_BUSY, 0.26], voice(B), PENDING, played=True, current=B),
    Case("rule 1", b.SILENCE, taken(A), NO, current=A),
    # The Granted or the Release was lost.
    Case("rule 1", [*b.LISTENING, 0.01], [taken(B), voice(B)], NO, played=True, current=B),
    Case("rule 1", [*b.LISTENING, 0.12], [taken(B, seniority=1), voice(B)], NO, played=True, current=B),
    Case("rule 1", [*b.SILENCE, taken(A, 5), 0.01, taken(B), 0.06], voice(B), NO, played=True, current=B),
    # Two talk at once.
    Case("rule 1", [*b.SILENCE, taken(A, seniority=1), taken(B, seniority=1)], voice(B), NO, played=True, current=B),
    Case("rule 1", [*b.SILENCE, taken(B, seniority=1), taken(A, seniority=1)], voice(A), NO, played=False, current=B),
    Case("rule 1", [*b.LISTENING, 0.01], [taken(B, seniority=1), voice(B)], NO, played=False, current=A),
    Case("rule 1", [*HIDDEN, 0.02], [taken(B), voice(B)], NO, played=False, current=A),
    Case("rule 1", [*b.LISTENING], [taken(B, 0, URGENT), voice(A)], NO, played=False, current=B),
    Case("rule 1", [*b.SILENCE, taken(A), 0.02, taken(B), *talk(B, 0.08)], voice(A), NO, played=True, current=A),
    Case("rule 1", [*HIDDEN, "press"], position(B, 1), PENDING, current=A),
    Case("rule 1", HIDDEN, [granted(B, C), voice(A)], NO, played=True, candidate=None),
    Case("rule 1", b.LISTENING, [granted(B, C, indicator=URGENT), voice(C)], NO, played=True, current=C),
    Case("rule 1", [*b.PENDING_BUSY, 0.25], position(B, 1), "queued", told=Placed(1), current=B),
    Case("rule 1", b.SILENCE, granted(A, B), NO, current=A, candidate=B),
    Case("rule 1", [*b.PENDING_BUSY, 0.03], [taken(A), 0.01], PENDING, "request"),
    # Stragglers.
    Case("rule 1", [*b.LISTENING, release(A)], voice(A), "silence", played=True),
    Case("rule 1", [*b.LISTENING, granted(A, B)], [voice(A), taken(A)], NO, current=A, candidate=B),
    Case("rule 1", [*b.LISTENING, release(A)], [request(A), taken(A), voice(A)], NO, played=True, current=A),
    Case("rule 1", [*b.PENDING, granted(HIGH, ME)], [voice(HIGH), taken(HIGH)], TALK),
    # A turn that is on offer to another.
    Case("rule 1", [*b.LISTENING, granted(A, B), "press", 0.3], [release(B), 0.12], TALK, "request request taken"),
    Case("rule 1", [*b.LISTENING, asks(B), granted(A, B), 1.0], b.position_request(B), NO),
    Case("rule 1", [*b.LISTENING, granted(A, B), "press", 0.3], [request(B), 0.12], TALK, "request request taken"),
    Case("rule 1", b.PENDING_BUSY, [release(A), 0.12], TALK, "request request taken"),
    Case("rule 1", b.PENDING_BUSY, "cancel", NO, "release", current=A, rendering=A),
]
ANNOUNCING = [
    Case("rule 2", [*b.PENDING, 0.119], 0.081, TALK, count("taken", 3)),
    Case("rule 2", [*b.TALKING, 0.08], 3.0, TALK, count("taken", 3)),
    Case("rule 2", SETTLED, [EMERGENCY, 0.1], TALK, count("taken", 3)),
    Case("rule 2", [EMERGENCY, *SETTLED], [claim(), 0.1], TALK, count("taken", 3)),
    Case("rule 2", [*b.QUEUED, release(A), 0.2], 1.0, TALK, count("taken", 5)),
    Case("rule 2", [*b.QUEUED, release(A), 0.2], "press", TALK, timers="announce"),
    Case("rule 2", SETTLED, ["let_go", 1.0], "silence", count("release", 3), "t230"),
    Case("rule 2", SETTLED, ["let_go", 0.05, "press", 0.039], PENDING, "release release request"),
    Case("rule 2", b.QUEUED, ["cancel", 0.1], NO, count("release", 3)),
]
CLASHES = [
    Case("rule 3", SETTLED, taken(HIGH), NO, "release", told=CLASHED, current=HIGH),
    Case("rule 3", SETTLED, taken(A, 1), NO, "release", told=CLASHED),
    Case("rule 3", SETTLED, taken(HIGH, seniority=1), TALK, "taken"),
    Case("rule 3", SETTLED, taken(A, seniority=9), NO, "release", told=CLASHED),
    Case("rule 3", [EMERGENCY, *SETTLED], taken(HIGH, 9, URGENT, seniority=1), TALK, "taken"),
    Case("rule 3", [*b.QUEUED, release(A), 0.12], taken(B, seniority=1), NO, "release", told=CLASHED),
    Case("rule 3", SETTLED, [taken(A), voice(A), 0.039, voice(A)], TALK, "taken"),
    Case("rule 3", [*SETTLED, *talk(A, 1.0)], voice(A), NO, "release", told=CLASHED, played=True),
    Case("rule 3", [EMERGENCY, *SETTLED], taken(HIGH, 9), TALK, "taken request"),
    Case("rule 3", [EMERGENCY, *SETTLED, *talk(A, 1.0), 0.04], voice(A), TALK, "taken request"),
    Case("rule 3", [claim(priority=1), *SETTLED, *talk(A, 1.0), 0.04], voice(A), TALK, "taken request"),
    Case("rule 3", [EMERGENCY, *SETTLED, *talk(A, 1.2)], position(A, 1), NO, "release", told=CLASHED),
    Case("rule 3", [*b.PENDING_BUSY, 0.4], voice(A), NO, "release", told=CLASHED),
    Case("rule 3", [*b.QUEUED, release(A), 0.3], voice(B), NO, "release", told=CLASHED),
    Case("rule 3", [*SETTLED, *talk(A, 0.52)], talk(A, 0.46), TALK, ""),
    Case("rule 3", SETTLED, Message(Kind.TAKEN, A, user=b.uri(A), sequence=900), TALK, "taken"),
]
WAITING = [
    # No seizing from a live talker, ahead of a better request, or out of another's turn.
    Case("rule 4", b.PENDING_BUSY, 0.32, PENDING, count("request", 8)),
    Case("rule 4", [*b.PENDING_BUSY, 0.32], 0.04, TALK, "taken"),
    Case("rule 4", [*b.PENDING, request(HIGH)], 0.24, PENDING, count("request", 6)),
    Case("rule 4", [*b.PENDING, request(HIGH), 0.1], [release(HIGH), 0.02], TALK, "taken"),
    Case("rule 4", [*b.PENDING, 0.1], request(A, 0, URGENT), PENDING, c201=1),
    Case("rule 4", [*b.PENDING, 0.1], [asks(A, place=3), 0.2], PENDING, ""),
    Case("rule 4", [EMERGENCY, *b.PENDING, 0.1], [request(HIGH, 9), 0.02], TALK, "taken"),
    Case("rule 4", [*b.LISTENING, granted(A, B), "press", 3.2], 0.08, PENDING, "request request"),
    Case("rule 4", [*b.LISTENING, asks(B), granted(A, B), "press", 1.36], 0.04, TALK, "taken"),
    Case("rule 4", b.PENDING_BUSY, "let_go", NO, "release", current=A, rendering=A),
    Case("rule 4", b.PENDING_BUSY, EMERGENCY, PENDING, "request"),
    # Which refusals last.
    Case("rule 4", b.PENDING_BUSY, [deny(A), 0.04, deny(A)], PENDING, "request"),
    Case("rule 4", [*b.PENDING_BUSY, deny(A), 0.04], [voice(A), deny(A)], NO, timers="t203", told=Refused(Reject(1))),
    Case("rule 4", b.PENDING_BUSY, [deny(A, cause=7), release(A)], "silence", told=Refused(Reject(7))),
    Case("rule 4", BEHIND_EMERGENCY, [deny(A, cause=7), release(A)], PENDING, "request"),
    Case("rule 4", BEHIND_EMERGENCY, [deny(A, cause=5), release(A)], "silence"),
    Case("rule 4", b.QUEUED, [deny(A), deny(A, cause=5)], "queued"),
    Case("rule 4", b.QUEUED, deny(A, cause=7), NO, timers="t203", told=Refused(Reject(7))),
    Case("rule 4", [*b.PENDING_BUSY, *talk(A, 1.98)], 0.02, NO, "release", told=UNHEARD),
    Case("rule 4", REFUSED, talk(A, 1.0), NO, "request"),
    Case("rule 4", REFUSED, position(A, 2), "queued", told=Placed(2)),
    Case("rule 4", REFUSED, release(A), PENDING, "request"),
    Case("rule 4", REFUSED, ["let_go", release(A)], "silence"),
    # A place is kept, and won back.
    Case("rule 4", b.QUEUED, talk(A, 1.04), "queued", "request"),
    Case("rule 4", b.QUEUED, [granted(A, B, [ME]), taken(B), 0.16], "queued", "request request", current=B),
    Case("rule 4", [*b.QUEUED, taken(B, 1), 0.08], [position(B, 1), 0.16], "queued"),
    Case("rule 4", b.QUEUED, release(A), PENDING, "request", current=None),
    Case("rule 4", [*b.QUEUED_HELD, release(A)], ["let_go", 0.12], TALK, "request request taken", told=YourTurn()),
    Case("rule 4", [*b.QUEUED, 1.28], 0.04, PENDING, "request"),
    Case("rule 4", [*b.QUEUED, 0.07], asks(C), "queued", "request"),
    Case("rule 4", b.QUEUED, EMERGENCY, "queued", "request"),
    Case("rule 4", [*b.QUEUED, "ask_position"], position(A, 3), "queued", told=Placed(3)),
    Case("rule 4", [*b.QUEUED, "ask_position", 0.16], 0.08, "queued"),
    Case("rule 4", b.OFFERED, position(A, NOT_QUEUED), "queued"),
    Case("rule 4", [*b.QUEUED, EMERGENCY], claim(), "queued", "request"),
    Case("rule 4", b.TALKING, request(A, 1), GRANTING, "granted", told=PREEMPTED),
    Case("rule 4", [*b.QUEUED, 1.28], [asks(B, place=0), 0.2], PENDING, count("request", 5)),
    # What ends a press, and what does not.
    Case("rule 4", [*SETTLED, taken(HIGH)], 0.12, PENDING, "release release request"),
    Case("rule 4", [*b.TALKING, "sending_voice", request(A, 1), taken(A, 1)], 0.12, PENDING, "request"),
    Case("rule 4", SETTLED, [request(A, 1), taken(A, 1), release(A)], "silence", "granted", told=PREEMPTED),
    Case("rule 4", [*SETTLED, "sending_voice", 29.99], 0.01, "silence", "release", "repeat_release t230"),
    Case(
        "rule 4",
        [*b.QUEUED_HELD, granted(A, ME)],
        ["sending_voice", taken(B, 1), "let_go", 1.0],
        NO,
        count("release", 3),
    ),
    Case("rule 4", b.QUEUED, ["end", voice(A), 0.2], NO, ""),
]
HAND_OVER = [
    # The turn is held, and the grant repeated, until the grantee talks, declines, or has gone.
    Case("rule 5", [*b.GRANTING, 3.2], 0.1, GRANTING, "granted"),
    Case("rule 5", [*b.GRANTING, 3.3], 0.02, "silence", "release"),
    Case("rule 5", [*ANSWERING, 0.88], 0.02, GRANTING, "granted", current=B),
    Case("rule 5", [*ANSWERING, 0.5, *[HERE, 0.2] * 16], [HERE, 0.1], GRANTING, "granted", current=A),
    Case("rule 5", b.GRANTING_QUEUE, release(A), GRANTING, "granted", current=B),
    Case("rule 5", b.GRANTING, release(A), "silence", "release"),
    Case("rule 5", b.GRANTING, request(A), GRANTING, "granted"),
    Case("rule 5", b.GRANTING, voice(C), NO, played=True, current=C),
    Case("rule 5", b.GRANTING, taken(A), NO, current=A),
    Case("rule 5", b.GRANTING, granted(A, B), NO, candidate=B),
    # The granter arbitrates.
    Case("rule 5", b.GRANTING, request(C), GRANTING, "position_info granted"),
    Case("rule 5", b.GRANTING_QUEUE, request(B), GRANTING, "position_info"),
    Case("rule 5", b.GRANTING_QUEUE, b.position_request(B), GRANTING, "position_info"),
    Case("rule 5", b.GRANTING, request(C, 1), GRANTING, "granted", current=C),
    Case("rule 5", [*b.TALKING_QUEUE, claim(broadcast=True)], [request(A), request(C)], TALK, "position_info deny"),
    Case("rule 5", [*b.TALKING, asks(A), asks(B), request(C)], release(A), TALK, "position_info"),
    # Its own user.
    Case("rule 5", b.GRANTING, "press", "queued", "granted", told=Placed(1)),
    Case("rule 5", [*b.GRANTING_QUEUE, claim(priority=0), "press"], "ask_position", "queued", told=Placed(2)),
    Case("rule 5", [claim(priority=0), *OWN_QUEUE], EMERGENCY, TALK, "granted taken"),
    Case("rule 5", [*b.TALKING, request(A, 9), "let_go", "press"], claim(priority=5), "queued", "granted"),
    Case("rule 5", OWN_QUEUE, "cancel", GRANTING, "granted"),
    Case("rule 5", OWN_QUEUE, release(A), TALK, "granted taken"),
    Case("rule 5", OWN_QUEUE, voice(A), "queued", played=True),
    Case("rule 5", OWN_QUEUE, granted(A, B, [ME]), "queued", candidate=B),
    Case("rule 5", OWN_QUEUE, granted(A, ME), TALK, "taken"),
    Case("rule 5", [*b.TALKING_QUEUE, request(C, 1)], release(C), TALK, "granted taken"),
    # The grantee.
    Case("rule 5", b.QUEUED, [granted(A, ME), 0.4], "queued", count("position_request", 3), told=YourTurn()),
    Case("rule 5", b.QUEUED_HELD, granted(A, ME), TALK, "taken"),
    Case("rule 5", b.OFFERED, request(C, 0, URGENT), "queued", "granted", current=C),
    Case("rule 5", b.TALKING, [granted(A, ME, [B]), "let_go"], GRANTING, "granted", current=B),
    Case("rule 5", REFUSED, granted(A, ME), TALK, "taken"),
    Case("rule 5", b.SILENCE, granted(A, ME), "silence", "release"),
    Case("rule 5", [*b.OFFERED, 2.9], 0.1, "silence", "release"),
]
EMERGENCIES = [
    Case("rule 6", [EMERGENCY, *b.PENDING_BUSY, *talk(A, 0.98)], 0.02, TALK, "taken"),
    Case("rule 6", [*b.QUEUED_HELD, EMERGENCY, *talk(A, 0.98)], 0.02, TALK, "taken"),
    Case("rule 6", [EMERGENCY, *SETTLED, asks(A, URGENT)], claim(), GRANTING, "taken granted", told=PREEMPTED),
    Case("rule 6", [*BEHIND_EMERGENCY, position(A, 1)], [taken(A), 0.08], "queued", "request"),
    Case("rule 6", [*b.PENDING_BUSY, deny(A, cause=7)], EMERGENCY, PENDING, "request"),
    Case("rule 6", [*SETTLED, request(A, 1)], EMERGENCY, TALK, "granted taken"),
    Case("rule 6", [EMERGENCY, *b.LISTENING, granted(A, B), "press", *[deny(A), 0.04] * 24], 0.04, TALK, "taken"),
    Case("rule 5", [EMERGENCY, *SETTLED, asks(A, URGENT), "let_go", "press"], asks(A), TALK, "granted taken"),
    Case("rule 4", [*b.SILENCE, taken(A, 0, Indicator.BROADCAST), 0.25], "press", PENDING, "request"),
]
CASES = [*FROM_A_GATEWAY, *FOLLOWING, *ANNOUNCING, *CLASHES, *WAITING, *HAND_OVER, *EMERGENCIES]


@pytest.mark.parametrize("case", CASES, ids=repr)
def test_rule(case):
    assert case.run(recovery=True)


def test_every_action_has_a_case():
    seen = {(each.clause, each.action, each.when) for case in CASES for each in case.run(recovery=True)}
    assert {(each.clause, each.action, each.when) for each in RECOVERY} - seen == set()


def queue_of(bench):
    (grant,) = bench.do("let_go").sent
    return [grant.subject, *(entry.ssrc for entry in grant.queue)]


def test_announcements_carry_the_rank():
    bench = Bench(claim(Urgency.PERIL, 7), *b.TALKING)
    assert bench.sent[-1] == taken(ME, 7, 0x0C00, seniority=1)
    assert bench.do(1.1).sent[-1].sequence == 5
    assert Bench(*b.QUEUED_HELD).do(granted(A, ME)).sent[-1].sequence == 2


def test_a_request_states_the_place_last_held():
    bench = Bench(*b.PENDING_BUSY)
    assert bench.sent[-1].queue_info.position == NOT_QUEUED
    assert bench.do(position(A, 3), granted(A, B, [C, ME]), taken(B), release(B)).sent[-1].queue_info.position == 2


def test_a_new_arbitrator_restores_the_order_from_the_places_stated():
    assert queue_of(Bench(*b.TALKING, asks(4), asks(C, place=4), asks(A, place=2), asks(B, place=3))) == [A, B, C, 4]


def test_one_who_was_passed_over_is_next():
    assert queue_of(Bench(*b.QUEUED_HELD, granted(A, ME, [B, C]), asks(4, place=1))) == [4, B, C]


def test_a_grantee_passed_over_for_an_emergency_is_next():
    (grant,) = Bench(*b.GRANTING_QUEUE).do(request(C, 0, URGENT)).sent
    assert [entry.ssrc for entry in grant.queue] == [A, B]


def test_an_emergency_displaces_the_last_of_a_full_queue_but_never_another_emergency():
    bench = Bench(EMERGENCY, *b.TALKING_QUEUE, queue_size=2)
    for newcomer, denied in ((C, B), (4, A), (5, 5)):
        refusal = bench.do(request(newcomer, 0, URGENT)).sent[0]
        assert (refusal.kind, refusal.subject, refusal.reject.cause) == (Kind.DENY, denied, 7)
    assert queue_of(bench) == [C, 4]


def test_a_waiting_emergency_that_is_switched_off_loses_its_rank():
    assert queue_of(Bench(EMERGENCY, *b.TALKING, asks(A, URGENT), asks(B, URGENT), asks(A, place=1))) == [B, A]


def test_an_emergency_does_not_talk_over_a_deaf_emergency_or_broadcast():
    for kind in (URGENT, Indicator.BROADCAST):
        bench = Bench(EMERGENCY, *b.PENDING, taken(A, 0, kind), *talk(A, 3.0))
        assert (bench.floor.state, UNHEARD in bench.told) == (NO, True)


def test_with_queueing_off_a_denial_ends_the_press_at_once_but_an_emergencys_stands():
    assert Bench(*b.PENDING_BUSY, deny(A), release(A), queue_size=0).floor.state == "silence"
    assert Bench(*BEHIND_EMERGENCY, deny(A), release(A), queue_size=0).floor.state == PENDING


def test_a_deny_to_another_device_of_the_same_name_is_not_ours():
    twins = Message(Kind.DENY, A, user=b.uri(ME), subject=B, reject=Reject(7))
    assert Bench(*b.QUEUED, twins).floor.state == "queued"


def test_what_is_remembered_of_others_is_bounded():
    bench = Bench(*b.LISTENING)
    for ssrc in range(1000, 3000):
        bench.do(voice(A), asks(ssrc), release(ssrc), voice(ssrc + 5000))
    memory = bench.p.memory
    assert max(map(len, (memory.talkers, memory.trailing_until, memory.answering))) == 128
    assert bench.do(voice(A)).played


def test_a_grantee_that_gives_way_keeps_its_place_even_with_its_own_queueing_off():
    assert Bench(*b.OFFERED, request(HIGH, 5), "press", voice(HIGH), queue_size=0).floor.state == "queued"


def test_a_granter_that_waits_keeps_its_place_under_a_new_ssrc():
    bench = Bench(*OWN_QUEUE)
    bench.floor.change_ssrc(77)
    assert bench.do(release(A)).floor.may_send


def test_an_emergency_that_has_had_its_turn_does_not_rank_its_users_next_request():
    before = [*b.SILENCE, request(C, 0, URGENT), taken(C, 0, URGENT), release(C), voice(A), "press", position(A, 1)]
    assert queue_of(Bench(*before, granted(A, ME, [B, C]), asks(B, place=1))) == [B, C]
