"""Each recovery rule, in the situation that it is for."""

import pytest
from rig import floor as b
from rig.floor import HIGH, ME, A, B, Bench, C, Case, claim, deny, granted, position, release, request, taken, voice

from ptt_client.floor.model import Loss, Placed, Refused, Revoked, Urgency
from ptt_client.floor.recovery import RECOVERY
from ptt_client.wire.floor import Indicator, Reject

NO = "has_no_permission"
EMERGENCY = claim(Urgency.EMERGENCY)
SETTLED = [*b.TALKING, 0.5]
HIDDEN = [*b.SILENCE, taken(A, 5), voice(A), taken(B)]  # A and B cannot hear each other
CLASHED = Revoked(Loss.TWO_TALKERS)


def talk(ssrc, seconds):
    return [voice(ssrc), 0.02] * round(seconds / 0.02)


def count(kind, times):
    return " ".join([kind] * times)


CASES = [
    Case("rule 1", [*b.LISTENING, 0.25], voice(B), NO, played=True, current=B),
    Case("rule 1", [*b.PENDING_BUSY, 0.26], voice(B), "pending_request", played=True, current=B),
    Case("rule 1", b.GRANTING, voice(C), NO, played=True, current=C),
    Case("rule 2", b.LISTENING, [taken(B), voice(B)], NO, played=True, current=B),
    Case("rule 2", b.LISTENING, [granted(B, C), voice(C)], NO, played=True, current=C),
    Case("rule 2", b.PENDING_BUSY, position(B, 1), "queued", told=Placed(1), current=B),
    Case("rule 2", b.PENDING_BUSY, deny(B), NO, current=B),
    Case("rule 2", b.PENDING_BUSY, granted(B, ME), "has_permission", "taken"),
    Case("rule 2", b.QUEUED_HELD, granted(B, ME), "has_permission", "taken"),
    Case("rule 2", b.GRANTING, taken(A), NO, current=A),
    Case("rule 2", b.GRANTING, granted(A, B), NO, candidate=B),
    Case("rule 2", [*b.LISTENING, taken(B)], release(B), NO, current=A, candidate=None),
    Case("rule 3", [*b.PENDING, 0.119], 0.081, "has_permission", count("taken", 3)),
    Case("rule 3", [*b.TALKING, 0.08], 3.0, "has_permission", count("taken", 3)),
    Case("rule 3", SETTLED, EMERGENCY, "has_permission", "taken"),
    Case("rule 3", [*b.PENDING_BUSY, 0.03], [taken(A), 0.01], "pending_request", "request"),
    Case("rule 4", SETTLED, ["let_go", 1.0], "silence", count("release", 3), "t230"),
    Case("rule 4", SETTLED, ["let_go", 0.05, "press", 0.039], "pending_request", "release release request"),
    Case("rule 4", b.QUEUED, ["cancel", 0.1], NO, count("release", 3)),
    Case("rule 5", SETTLED, taken(HIGH), NO, "release", told=CLASHED, current=HIGH),
    Case("rule 5", SETTLED, taken(A, 1), NO, "release", told=CLASHED),
    Case("rule 5", SETTLED, [taken(A), voice(A), 0.039, voice(A)], "has_permission", "taken"),
    Case("rule 5", [*SETTLED, *talk(A, 1.0)], voice(A), NO, "release", told=CLASHED, played=True),
    Case("rule 5", [EMERGENCY, *SETTLED], taken(HIGH, 9), "has_permission", "taken request"),
    Case("rule 6", b.PENDING_BUSY, 0.24, "pending_request", count("request", 6)),
    Case("rule 6", [*b.PENDING_BUSY, 0.1], [release(A), 0.02], "has_permission", "taken"),
    Case("rule 6", [*b.PENDING, request(HIGH)], 0.24, "pending_request", count("request", 6)),
    Case("rule 6", [*b.PENDING, request(HIGH), 0.1], [release(HIGH), 0.02], "has_permission", "taken"),
    Case(
        "rule 6",
        [*b.PENDING_BUSY, *talk(A, 1.98)],
        0.02,
        NO,
        "release",
        told=Refused(Reject(255, "the talker cannot hear you")),
    ),
    Case("rule 6", [*b.PENDING, *[request(HIGH), 0.03] * 66], [request(HIGH), 0.03], "pending_request"),
    Case("rule 7", [*b.PENDING, 0.1], request(A, 0, Indicator.EMERGENCY), "pending_request", c201=1),
    Case("rule 7", [EMERGENCY, *b.PENDING, 0.1], [request(HIGH, 9), 0.02], "has_permission", "taken"),
    Case("rule 7", [EMERGENCY, *b.LISTENING, granted(A, B), "press"], [deny(A), 0.08], "pending_request", "request"),
    Case("rule 7", [*b.GRANTING, EMERGENCY], "press", "pending_request", "request"),
    Case("rule 8", b.SILENCE, granted(A, ME), "silence", "release"),
    Case("rule 8", b.OFFERED, 3.0, "silence", "release"),
    Case("rule 8", b.GRANTING_QUEUE, release(A), "pending_granted", "granted", current=B),
    Case("rule 8", b.GRANTING, release(A), "silence", "release"),
    Case("rule 9", b.QUEUED, release(A), "pending_request", "request", current=None),
    Case("rule 9", b.QUEUED, taken(B), "pending_request", "request", current=B),
    Case("rule 9", [*b.QUEUED, 0.25], voice(B), "pending_request", "request", played=True),
    Case("rule 9", b.QUEUED, [granted(A, B, [ME]), taken(B)], "queued", current=B),
    Case("rule 9", b.QUEUED, [granted(A, B, [C]), voice(B)], "pending_request", "request", played=True),
    Case("rule 10", [*b.LISTENING, release(A)], voice(A), "silence", played=True),
    Case("rule 10", [*b.LISTENING, granted(A, B)], voice(A), NO, played=True, candidate=B),
    Case("rule 10", [*b.LISTENING, release(A)], [taken(A), voice(A)], NO, played=True, current=A),
    Case("rule 10", [*b.PENDING, granted(HIGH, ME)], [voice(HIGH), taken(HIGH)], "has_permission"),
    Case("rule 1", [*HIDDEN, voice(B)], voice(A), NO, played=True, current=A),
    Case("rule 2", [*HIDDEN, voice(A)], [taken(B), voice(B)], NO, played=False, current=A),
    Case("rule 5", [*b.QUEUED, 4.5], voice(A), NO, "release", played=True),
    Case("rule 3", [*b.QUEUED, 4.5], 2.0, "has_permission", ""),
    Case("rule 5", [EMERGENCY, *SETTLED, *talk(A, 1.0), 0.04], voice(A), "has_permission", "taken request"),
    Case("rule 5", [EMERGENCY, *SETTLED, *talk(A, 1.2)], position(A, 1), NO, "release", told=CLASHED),
    Case("rule 7", b.PENDING, [request(A, 0, Indicator.EMERGENCY), 0.2], "pending_request", ""),
    Case("rule 7", [EMERGENCY, *b.PENDING_BUSY], [deny(A), 0.08], "pending_request", "request"),
    Case("rule 7", b.GRANTING, request(C, 0, Indicator.EMERGENCY), "pending_granted", "granted", current=C),
    Case("rule 9", b.OFFERED, taken(A), "pending_request", "request"),
    Case("rule 9", [*b.QUEUED, granted(A, B, [ME])], taken(A), "pending_request", "request"),
    Case("rule 9", [*b.QUEUED, "ask_position", 0.16], 0.08, "queued"),
    Case("rule 11", b.PENDING_BUSY, "let_go", NO, "release", current=A, rendering=A),
]


@pytest.mark.parametrize("case", CASES, ids=repr)
def test_rule(case):
    assert case.run(recovery=True)


def test_every_action_has_a_case():
    seen = {(each.clause, each.action, each.when) for case in CASES for each in case.run(recovery=True)}
    assert {(each.clause, each.action, each.when) for each in RECOVERY} - seen == set()


def test_a_live_talker_is_not_displaced_by_a_strangers_voice():
    assert Bench(*b.LISTENING, 0.24).do(voice(B)).played is False


def test_an_emergency_behind_another_emergency_is_told_so():
    assert Bench(EMERGENCY, *b.PENDING_BUSY).do(deny(A), 0.08, deny(A)).floor.state == NO


def test_announcements_carry_the_rank():
    assert Bench(claim(Urgency.PERIL, 7), *b.TALKING).sent[-1] == taken(ME, 7, 0x0C00)


def test_a_grantee_passed_over_for_an_emergency_is_next():
    (grant,) = Bench(*b.GRANTING_QUEUE).do(request(C, 0, Indicator.EMERGENCY)).sent
    assert [entry.ssrc for entry in grant.queue] == [A, B]
