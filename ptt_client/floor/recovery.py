"""Rules that keep one talker, and nobody muted, when packets are lost, late or out of order.

They send standard messages only, and are tried before the standard's transitions. A rule with
`final=False` prepares the ground, most often by storing a candidate, and lets the standard go on.
docs/recovery.md gives the reason for each.
"""

import math
from typing import TypeVar

from ptt_client.floor import standard
from ptt_client.floor.model import LISTENING, Heard, Input, Loss, Refused, Revoked, State, Timer, Urgency, Voice
from ptt_client.floor.participant import Participant
from ptt_client.floor.standard import from_current, key_up, queue_waiting
from ptt_client.floor.table import Table
from ptt_client.wire.floor import Cause, Kind, Message, Reject

START_STOP, SILENCE, HAS_NO_PERMISSION, PENDING_REQUEST, HAS_PERMISSION, PENDING_GRANTED, QUEUED = State
IDLE = (SILENCE, HAS_NO_PERMISSION)
ANY = tuple(State)

REPEAT_GAP = 0.04  # between the copies of a Taken or a Release
COPIES = 3
ANNOUNCE_GAP = 1.0
CLASH_PATIENCE = 1.0  # with a second talker who does not stop
ANSWER_PATIENCE = 2.0  # with a talker who does not answer
REMEMBERED_TALKERS = 8

T = TypeVar("T")

RECOVERY = Table()
on = RECOVERY.on


# Guards.


def is_recent(p: Participant, time: float) -> bool:
    return p.now - time < p.settings.quiet


def talker_live(p: Participant, _: object) -> bool:
    return (p.current is not None or p.candidate is not None) and is_recent(p, p.heard_at)


def talker_quiet(p: Participant, _: object) -> bool:
    return not talker_live(p, None)


def stranger_after_quiet(p: Participant, heard: Heard) -> bool:
    return not p.knows(heard.ssrc) and talker_quiet(p, heard)


def from_finished(p: Participant, heard: Heard) -> bool:
    return heard.ssrc in p.memory.finished and is_recent(p, p.memory.finished[heard.ssrc])


def from_candidate(p: Participant, heard: Heard) -> bool:
    return heard.ssrc == p.candidate and heard.ssrc != p.current


def from_our_arbitrator(p: Participant, taken: Message) -> bool:
    """Not a granter that has taken the floor anew: it has neither the old queue nor the old offer."""
    handed_over = p.candidate is not None or Timer.T233 in p.timers
    return taken.ssrc == (p.candidate if handed_over else p.current)


def outranks(p: Participant, message: Message) -> bool:
    return (p.claim_of(message), message.ssrc) > (p.claim, p.ssrc)


def outranks_talker(p: Participant, heard: Heard) -> bool:
    ranks = p.memory.ranks
    return heard.ssrc in ranks and p.current in ranks and ranks[heard.ssrc] > ranks[p.current]


def repeats_lower_rank(p: Participant, taken: Message) -> bool:
    ranks, rank = p.memory.ranks, (p.claim_of(taken), taken.ssrc)
    return taken.ssrc in ranks and p.current in ranks and rank < ranks[p.current] and talker_live(p, taken)


def floor_contested(p: Participant, _: None) -> bool:
    return p.c201 >= p.settings.c201 and (talker_live(p, None) or is_recent(p, p.memory.rival_at))


def floor_won(p: Participant, _: None) -> bool:
    return p.c201 >= p.settings.c201 and not floor_contested(p, None)


def clash_drags_on(p: Participant, _: object) -> bool:
    return is_recent(p, p.memory.clash_at) and p.now - p.memory.clash_began >= CLASH_PATIENCE


def emergency_held(p: Participant, _: object) -> bool:
    return p.key_down and p.claim.urgency is Urgency.EMERGENCY


def patience_spent(p: Participant, _: Voice) -> bool:
    return clash_drags_on(p, None) and not emergency_held(p, None)


def emergency_hit_hand_over(p: Participant, denial: Message) -> bool:
    """The first Deny counts as one too, since the grant that would tell may have been lost."""
    busy = denial.reject is not None and denial.reject.cause == Cause.ANOTHER_HAS_PERMISSION
    return busy and emergency_held(p, None) and (denial.ssrc in p.memory.finished or not p.memory.denied)


def emergency_over_grantee(p: Participant, request: Message) -> bool:
    urgent = Urgency.of(request) is Urgency.EMERGENCY and request.ssrc != p.current
    return urgent and p.grantee is not None and p.claim_of(request).preempts(p.grantee.claim)


def asked_enough(p: Participant, _: None) -> bool:
    return not standard.below_c204(p, None)


def returned_with_queue(p: Participant, release: Message) -> bool:
    return from_current(p, release) and queue_waiting(p, release)


def leaves_us_out(p: Participant, granted: Message) -> bool:
    return all(entry.user != p.user for entry in granted.queue)


# 10. Stragglers: voice that trails its sender's Release or Granted is played, and changes no state.


@on("rule 10", ANY, Input.RELEASE, Input.GRANTED_TO_ME, Input.GRANTED_TO_OTHER, final=False)
def note_finished(p: Participant, message: Message) -> None:
    remember(p.memory.finished, message.ssrc, p.now)
    p.memory.ranks.pop(message.ssrc, None)
    if message.kind is Kind.GRANTED:  # the grantee is about to talk, and may be the sender itself
        p.memory.finished.pop(message.holder, None)


def remember(table: dict[int, T], ssrc: int, value: T) -> None:
    table.pop(ssrc, None)
    table[ssrc] = value
    if len(table) > REMEMBERED_TALKERS:
        del table[next(iter(table))]


on("rule 10", HAS_PERMISSION, Input.VOICE, Input.TAKEN, when=from_finished)(standard.nothing_more)


on("rule 2", HAS_NO_PERMISSION, Input.TAKEN, when=repeats_lower_rank)(standard.nothing_more)


@on("rule 10", ANY, Input.REQUEST, Input.TAKEN, final=False)
def note_returned(p: Participant, message: Message) -> None:
    p.memory.finished.pop(message.ssrc, None)
    p.memory.ranks.pop(message.ssrc, None)
    if message.kind is Kind.TAKEN:
        remember(p.memory.ranks, message.ssrc, (p.claim_of(message), message.ssrc))


@on("rule 10", ANY, Input.VOICE, when=from_finished)
def play_straggler(p: Participant, _: Voice) -> None:
    p.played = True


# 9. No orphaned queue: ask again as soon as the queue that holds our place is gone.

on("rule 9", QUEUED, Input.RELEASE, when=from_current, to=PENDING_REQUEST)(standard.request_anew)
on("rule 9", QUEUED, Input.TAKEN, when=from_our_arbitrator)(standard.follow_taker)
on("rule 9", QUEUED, Timer.T204, when=asked_enough)(standard.nothing_more)  # nobody answers during a hand-over


@on("rule 9", QUEUED, Input.TAKEN, to=PENDING_REQUEST)
@on("rule 9", QUEUED, Input.VOICE, when=stranger_after_quiet, to=PENDING_REQUEST)
def ask_new_arbitrator(p: Participant, heard: Heard) -> None:
    p.candidate = None
    p.follow(heard.ssrc)
    if isinstance(heard, Voice):
        standard.play(p, heard)
    standard.request_floor(p, None)


@on("rule 9", QUEUED, Input.GRANTED_TO_OTHER, when=leaves_us_out)
def await_stranger(p: Participant, granted: Message) -> None:
    """Asking now would meet the granter's Deny. The grantee stays unknown, so we ask when it is heard."""
    standard.expect_grantee(p, granted)
    p.candidate = None
    p.heard_at = -math.inf


# 1. Follow the voice, and 2. believe announcements.


@on("rule 1", (HAS_NO_PERMISSION, PENDING_REQUEST), Input.VOICE, when=stranger_after_quiet, final=False)
@on("rule 1", HAS_NO_PERMISSION, Input.VOICE, when=outranks_talker, final=False)
@on("rule 2", PENDING_REQUEST, Input.DENY, Input.POSITION_INFO, Input.GRANTED_TO_ME, final=False)
@on("rule 2", QUEUED, Input.GRANTED_TO_ME, final=False)
def believe_sender(p: Participant, heard: Heard) -> None:
    if not p.knows(heard.ssrc):
        p.expect(heard.ssrc)


@on("rule 2", LISTENING, Input.GRANTED_TO_OTHER, final=False)
def believe_granter(p: Participant, granted: Message) -> None:
    p.follow(granted.ssrc)


@on("rule 2", HAS_NO_PERMISSION, Input.TAKEN)
def believe_taker(p: Participant, taken: Message) -> None:
    if taken.holder != p.current:
        p.expect(taken.holder)
    p.start(Timer.T203)


@on("rule 2", PENDING_GRANTED, Input.TAKEN, to=HAS_NO_PERMISSION)
def end_hand_over(p: Participant, taken: Message) -> None:
    p.follow(taken.holder)


on("rule 2", PENDING_GRANTED, Input.GRANTED_TO_OTHER, when=from_current, to=HAS_NO_PERMISSION)(standard.expect_grantee)
on("rule 1", PENDING_GRANTED, Input.VOICE, to=HAS_NO_PERMISSION)(standard.play)


@on("rule 2", LISTENING, Input.RELEASE, when=from_candidate, final=False)
def forget_candidate(p: Participant, _: Message) -> None:
    """The loser of a clash lets go. That must not cut off the winner, if we are playing the winner."""
    if p.rendering is not None or p.state is not HAS_NO_PERMISSION:
        p.candidate = None


# 3. Announce: three Takens on winning the floor, then one a second.


@on("rule 3", PENDING_REQUEST, Timer.T201, when=floor_won, to=HAS_PERMISSION)
def take_floor(p: Participant, _: None) -> None:
    """The first announcement stands for the Taken of 6.6, which lacks the priority."""


@on("rule 3", HAS_PERMISSION, Input.ENTERED, final=False)
def begin_announcing(p: Participant, _: None) -> None:
    p.memory.announcements = 0
    p.memory.clash_at = -math.inf
    announce(p, None)


@on("rule 3", HAS_PERMISSION, Timer.ANNOUNCE, Input.RAISE_CLAIM)
def announce(p: Participant, _: None) -> None:
    if p.key_down or p.memory.announcements < COPIES:  # a floor that is not in use must not stop a real talker
        send_taken(p)
    p.memory.announcements += 1
    p.start(Timer.ANNOUNCE, REPEAT_GAP if p.memory.announcements < COPIES else ANNOUNCE_GAP)


def send_taken(p: Participant) -> None:
    p.send_taken(p.claim.priority)
    p.memory.announced_at = p.now


@on("rule 3", PENDING_REQUEST, Input.TAKEN, when=from_current)
def keep_asking(p: Participant, _: Message) -> None:
    """A repeated Taken leaves T201 running, or the repeats would hold our request back."""
    p.c201 = 1


# 4. Release three times. A new request stops the timer.


@on("rule 4", IDLE, Input.RELEASE_SENT)
def begin_repeating(p: Participant, _: None) -> None:
    p.memory.releases = 1
    p.start(Timer.REPEAT_RELEASE, REPEAT_GAP)


@on("rule 4", IDLE, Timer.REPEAT_RELEASE)
def repeat_release(p: Participant, _: None) -> None:
    p.send_release()
    p.memory.releases += 1
    if p.memory.releases < COPIES:
        p.start(Timer.REPEAT_RELEASE, REPEAT_GAP)


# 5. Two talkers: the lower rank stops.


@on("rule 5", HAS_PERMISSION, Input.TAKEN, when=outranks, to=HAS_NO_PERMISSION)
@on("rule 5", HAS_PERMISSION, Input.VOICE, Input.TAKEN, when=key_up, to=HAS_NO_PERMISSION)
@on("rule 5", HAS_PERMISSION, Input.VOICE, when=patience_spent, to=HAS_NO_PERMISSION)
@on("rule 5", HAS_PERMISSION, Input.DENY, Input.POSITION_INFO, when=clash_drags_on, to=HAS_NO_PERMISSION)
def stand_down(p: Participant, heard: Heard) -> None:
    p.follow(heard.ssrc)
    p.tell(Revoked(Loss.TWO_TALKERS))
    standard.release(p, None)  # frees those who follow us, even if they know the standard alone
    if isinstance(heard, Voice):
        standard.play(p, heard)


@on("rule 5", HAS_PERMISSION, Input.VOICE, Input.TAKEN)
def challenge(p: Participant, heard: Heard) -> None:
    if not is_recent(p, p.memory.clash_at):
        p.memory.clash_began = p.now
    p.memory.clash_at = p.now
    if due := round(p.now - p.memory.announced_at, 6) >= REPEAT_GAP:
        send_taken(p)
    more_urgent = isinstance(heard, Message) and Urgency.of(heard) < p.claim.urgency
    if more_urgent or (due and clash_drags_on(p, None)):
        p.send_request()  # a talker without these rules ignores our Taken, but answers this


# 6. No seizing from a live talker, nor ahead of a stronger request.


@on("rule 6", PENDING_REQUEST, Input.ENTERED)
@on("rule 6", PENDING_REQUEST, Timer.NO_ANSWER, when=talker_quiet)
def await_answer(p: Participant, _: None) -> None:
    p.memory.denied = False
    p.start(Timer.NO_ANSWER, ANSWER_PATIENCE)


@on("rule 6", PENDING_REQUEST, Timer.NO_ANSWER, to=HAS_NO_PERMISSION)
def give_up_unheard(p: Participant, _: None) -> None:
    standard.release(p, None)
    p.tell(Refused(Reject(Cause.OTHER, "the talker cannot hear you")))


on("rule 6", PENDING_REQUEST, Timer.T201, when=floor_contested)(standard.request_again)


@on("rule 6", PENDING_REQUEST, Input.RELEASE)
def note_floor_freed(p: Participant, release: Message) -> None:
    if release.ssrc == p.current:
        p.stop_rendering()
        p.current = None
        p.start(Timer.NO_ANSWER, ANSWER_PATIENCE)
    if release.ssrc == p.memory.rival:
        p.memory.rival_at = -math.inf


# 7. Contention compares rank, and an emergency does not take a hand-over's Deny for an answer.


@on("rule 7", PENDING_REQUEST, Input.REQUEST)
def contend(p: Participant, request: Message) -> None:
    if outranks(p, request):
        standard.count_afresh(p, request)
        p.memory.rival, p.memory.rival_at = request.ssrc, p.now
        if not standard.stronger(p, request):  # without these rules it would defer to us in turn, so we fall silent
            p.start(Timer.T201, max(p.settings.quiet, p.settings.t201 * (p.settings.c201 + 1)))


@on("rule 7", PENDING_REQUEST, Input.DENY, when=emergency_hit_hand_over)
def outlast_hand_over(p: Participant, denial: Message) -> None:
    await_answer(p, None)
    p.c201, p.memory.denied = 1, True
    p.start(Timer.T201, p.settings.t205)


@on("rule 7", PENDING_GRANTED, Input.REQUEST, when=emergency_over_grantee)
def grant_to_emergency(p: Participant, request: Message) -> None:
    assert p.grantee is not None
    p.queue.put_back(p.grantee)
    standard.grant_to_requester(p, request)


on("rule 7", PENDING_GRANTED, Input.PRESS, when=emergency_held, to=PENDING_REQUEST)(standard.request_floor)


# 8. Unwanted grants come back, and the granter moves on at once.

on("rule 8", (START_STOP, *IDLE), Input.GRANTED_TO_ME)(standard.release)
on("rule 8", QUEUED, Timer.T233, to=SILENCE)(standard.release)
on("rule 8", PENDING_GRANTED, Input.RELEASE, when=returned_with_queue)(standard.grant_to_next)
on("rule 8", PENDING_GRANTED, Input.RELEASE, when=from_current, to=SILENCE)(standard.release)


# 11. Letting go of a pending request does not cut off the talker.

on("rule 11", PENDING_REQUEST, Input.LET_GO, Input.CANCEL, when=talker_live, to=HAS_NO_PERMISSION)(standard.release)
