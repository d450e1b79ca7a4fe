"""Rule 4: a press stands until it has had its turn.

It is asked for until it is answered, and asked for again whenever the answer may have stopped being true. Each
Request states the place last held, so that whoever arbitrates next can restore the order.
"""

from ptt_client.floor.off_network import standard
from ptt_client.floor.off_network.inputs import Input, Timer
from ptt_client.floor.off_network.memory import Wish, remember
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery.judgement import (
    COPIES,
    FRAME,
    REMINDER_GAP,
    REPEAT_GAP,
    TALKER_GONE,
    Rank,
    arbitrator_live,
    emergency_held,
    is_recent,
    offered_to_us,
    patience,
    talking,
    turn_on_offer,
    we_preempt,
)
from ptt_client.floor.table import Table
from ptt_client.floor.vocabulary import Placed, Refused, State
from ptt_client.wire.floor import NOT_QUEUED, Cause, Message, Reject

START_STOP, SILENCE, HAS_NO_PERMISSION, PENDING_REQUEST, HAS_PERMISSION, PENDING_GRANTED, QUEUED = State
ANY = tuple(State)

ANSWER_PATIENCE = 2.0  # before the user is told that the talker cannot hear them

NOTES = Table[Participant]()
RULE = Table[Participant]()
on = RULE.on


def wish_of(p: Participant) -> Wish:
    """Pending request and queued are never without one."""
    assert p.memory.wish is not None
    return p.memory.wish


# Guards.


def wishing(p: Participant, _: object) -> bool:
    return p.memory.wish is not None


def may_ask(p: Participant, _: None) -> bool:
    refused_here = p.state in (START_STOP, SILENCE, HAS_NO_PERMISSION) and standard.hearing_broadcast(p, None)
    return p.memory.wish is None and not refused_here


def broadcaster_quiet(p: Participant, _: None) -> bool:
    return p.broadcaster is not None and not arbitrator_live(p)


def ends_with_the_key(p: Participant, _: None) -> bool:
    return p.memory.wish is not None and not p.memory.wish.queued


def not_talking(p: Participant, _: None) -> bool:
    return not (p.state is HAS_PERMISSION and p.key_down)


def has_talked(p: Participant, _: None) -> bool:
    """A talker that is pre-empted as it starts has not had its turn."""
    return p.key_down and not is_recent(p, p.memory.hold.began)


def states_a_place(p: Participant, message: Message) -> bool:
    return message.queue_info is not None


def floor_busy(p: Participant, _: None) -> bool:
    return arbitrator_live(p) or (turn_on_offer(p) and not we_preempt(p))


def rival_ahead(p: Participant, _: None) -> bool:
    return p.now < p.memory.rival_until and not standard.below_c201(p, None)


def count_run_out(p: Participant, _: None) -> bool:
    return not standard.below_c201(p, None)


def unanswered_for(p: Participant, seconds: float) -> bool:
    """By an arbitrator that we can hear."""
    since = wish_of(p).unanswered_since
    return arbitrator_live(p) and since is not None and round(p.now - since, 6) >= patience(p, seconds)


def unheard(p: Participant, _: None) -> bool:
    return unanswered_for(p, ANSWER_PATIENCE)


def passing_denial(p: Participant, denial: Message) -> bool:
    """A granter without these rules denies everyone for a while. A Deny lasts if its sender goes on talking."""
    if cause_of(denial) != Cause.ANOTHER_HAS_PERMISSION or not (p.settings.queue_size or we_preempt(p)):
        return False
    return not (talking(p, denial.ssrc) and p.memory.talkers[denial.ssrc].heard_at > wish_of(p).denied_at)


def leaves_the_place(p: Participant, denial: Message) -> bool:
    """A granter or a broadcaster without these rules denies those in its own queue, but keeps them there."""
    return cause_of(denial) in (Cause.ANOTHER_HAS_PERMISSION, Cause.RECEIVE_ONLY)


def gives_a_place(p: Participant, info: Message) -> bool:
    return wishing(p, info) and standard.position_in(info) != NOT_QUEUED


def arbitrator_silent(p: Participant) -> bool:
    return not arbitrator_live(p) and not turn_on_offer(p)


def arbitrator_gone(p: Participant, _: None) -> bool:
    silent = round(p.now - p.memory.heard_at, 6) >= patience(p, TALKER_GONE)
    return silent and not turn_on_offer(p) and not offered_to_us(p)


def newcomer_may_overtake(p: Participant, request: Message) -> bool:
    newcomer = request.queue_info is None or request.queue_info.position == NOT_QUEUED
    faltering = p.now - p.memory.heard_at > 3 * FRAME
    return newcomer and faltering and not turn_on_offer(p) and not offered_to_us(p)


def still_refused(p: Participant, _: None) -> bool:
    """By the same talker, and with no better claim against it than before."""
    wish = p.memory.wish
    return wish is not None and arbitrator_live(p) and wish.refused_under == (p.current, we_preempt(p))


def asked_enough(p: Participant, _: None) -> bool:
    return not standard.below_c204(p, None)


def cause_of(denial: Message) -> int:
    return denial.reject.cause if denial.reject else Cause.OTHER


# When a press begins to stand, and when it ends.


@NOTES.on("rule 4", HAS_NO_PERMISSION, Input.PRESS, when=broadcaster_quiet, final=False)
def forget_broadcaster(p: Participant, _: None) -> None:
    """If it is there, it will say no itself."""
    p.broadcaster = None


@NOTES.on("rule 4", ANY, Input.PRESS, when=may_ask, final=False)
def make_wish(p: Participant, _: None) -> None:
    p.memory.wish = Wish()


@NOTES.on("rule 4", HAS_PERMISSION, Input.LET_GO, Timer.T207, Timer.T233, final=False)
@NOTES.on("rule 4", ANY, Input.LET_GO, when=ends_with_the_key, final=False)
@NOTES.on("rule 4", ANY, Input.CANCEL, when=not_talking, final=False)
@NOTES.on("rule 4", ANY, Input.END_CALL, final=False)
@NOTES.on("rule 4", QUEUED, Timer.T233, final=False)
@NOTES.on("rule 4", PENDING_GRANTED, Input.PREEMPTED, when=has_talked)
def end_wish(p: Participant, _: object) -> None:
    p.memory.wish = None


@NOTES.on("rule 4", PENDING_GRANTED, Input.PREEMPTED, when=wishing)
def stay_first(p: Participant, _: None) -> None:
    wish_of(p).place = 1


@NOTES.on("rule 4", HAS_PERMISSION, Input.SEND_VOICE, when=wishing, final=False)
def use_turn(p: Participant, _: None) -> None:
    """From here on the press stands only while the key is held."""
    wish_of(p).queued = False


@NOTES.on("rule 4", ANY, Input.REQUEST, Input.POSITION_REQUEST, when=states_a_place, final=False)
def note_answering(p: Participant, message: Message) -> None:
    """Only a client with these rules states its place, and such a client answers a grant."""
    remember(p.memory.answering, message.ssrc, None)


def refuse(p: Participant, reject: Reject, *, for_good: bool) -> None:
    """Only a broadcast ends an emergency's press."""
    p.tell(Refused(reject))
    outlasts = emergency_held(p) and reject.cause != Cause.RECEIVE_ONLY
    if not p.key_down or (for_good and not outlasts):
        p.memory.wish = None
    else:
        p.memory.wish = Wish(refused_under=(p.current, we_preempt(p)), ask_after=p.now + REMINDER_GAP)


# Asking, until there is an answer.


@on("rule 4", PENDING_REQUEST, Input.RAISE_CLAIM)
@on("rule 4", QUEUED, Input.REQUEST, when=newcomer_may_overtake)
def ask(p: Participant, _: object) -> None:
    wish = wish_of(p)
    p.send_request()
    wish.ask_after = round(p.now + REMINDER_GAP, 6)
    if wish.unanswered_since is None or not arbitrator_live(p):
        wish.unanswered_since = p.now


@on("rule 4", PENDING_REQUEST, Input.ENTERED)
def begin_asking(p: Participant, _: None) -> None:
    wish = wish_of(p)
    p.memory.wish = Wish(wish.place, wish.queued, unanswered_since=p.now, ask_after=round(p.now + REMINDER_GAP, 6))


@on("rule 4", PENDING_REQUEST, Timer.T201, when=unheard, to=HAS_NO_PERMISSION)
def report_unheard(p: Participant, _: None) -> None:
    standard.release(p, None)
    refuse(p, Reject(Cause.OTHER, "the talker cannot hear you"), for_good=False)


@on("rule 4", PENDING_REQUEST, Timer.T201, when=floor_busy)
def ask_and_count_afresh(p: Participant, _: None) -> None:
    """The count starts when the floor falls quiet, which gives those in its queue time to speak up."""
    ask(p, None)
    standard.count_afresh(p, None)


@on("rule 4", PENDING_REQUEST, Timer.T201, when=standard.below_c201)
@on("rule 4", PENDING_REQUEST, Timer.T201, when=rival_ahead)
def ask_again(p: Participant, _: None) -> None:
    ask(p, None)
    p.c201 = min(p.c201 + 1, p.settings.c201)
    p.start(Timer.T201)


@on("rule 4", PENDING_REQUEST, Timer.T201, when=count_run_out, to=HAS_PERMISSION)
def seize(p: Participant, _: object) -> None:
    """The first announcement stands for the Taken of 6.6, which lacks the rank."""
    p.memory.seizing = True
    for talker in p.memory.talkers.values():  # one that states its seniority will show that it was first
        talker.interrupted = (
            not talker.states_seniority and p.settings.quiet <= p.now - talker.heard_at < p.settings.t203
        )


@on("rule 4", PENDING_REQUEST, Input.REQUEST)
def contend(p: Participant, request: Message) -> None:
    """The better claim goes first, then the earlier place."""
    seniority = None if request.queue_info is None else -request.queue_info.position
    if not Rank(p.claim_of(request), seniority, request.ssrc).beats(Rank(p.claim, -wish_of(p).place, p.ssrc)):
        return
    p.memory.rival, p.memory.rival_until = request.ssrc, p.now + p.settings.quiet
    if not arbitrator_live(p):
        standard.count_afresh(p, request)
        if not standard.stronger(p, request):  # a client without these rules would wait for us, so we fall silent
            p.start(Timer.T201, max(p.settings.quiet, p.settings.t201 * (p.settings.c201 + 1)))


@on("rule 4", PENDING_REQUEST, Input.RELEASE)
def forget_rival(p: Participant, release: Message) -> None:
    if release.ssrc == p.memory.rival:
        p.memory.rival, p.memory.rival_until = None, p.now


@on("rule 4", PENDING_REQUEST, Input.DENY, when=passing_denial)
def outlast_denial(p: Participant, _: Message) -> None:
    """To a claim that pre-empts, such a Deny is no answer at all."""
    wish_of(p).denied_at = p.now
    if not (p.key_down and we_preempt(p)):
        wish_of(p).unanswered_since = None
    p.c201 = 1


@on("rule 4", QUEUED, Input.DENY, when=leaves_the_place)
def count_as_answer(p: Participant, answer: Message) -> None:
    wish = wish_of(p)
    wish.confirmed_by, wish.unanswered_since = answer.ssrc, None
    wish.doubts = max(wish.doubts - 1, 0)


@on("rule 4", (PENDING_REQUEST, QUEUED), Input.DENY, to=HAS_NO_PERMISSION)
def accept_denial(p: Participant, denial: Message) -> None:
    refuse(p, denial.reject or Reject(Cause.OTHER), for_good=True)


on("rule 4", PENDING_REQUEST, Input.LET_GO, when=wishing)(standard.nothing_more)  # it has a place to win back
on("rule 4", PENDING_REQUEST, Input.LET_GO, when=arbitrator_live, to=HAS_NO_PERMISSION)(standard.release)


# Holding a place.


@on("rule 4", PENDING_REQUEST, Input.POSITION_INFO, when=gives_a_place, to=QUEUED)
@on("rule 4", HAS_NO_PERMISSION, Input.POSITION_INFO, when=gives_a_place, to=QUEUED)
def take_place(p: Participant, info: Message) -> None:
    p.tell(Placed(standard.position_in(info)))
    keep_place(p, info)
    doubt_if_we_preempt(p, None)


@on("rule 4", QUEUED, Input.POSITION_INFO, when=offered_to_us)
def ignore_stale_answer(p: Participant, _: Message) -> None:
    """A grantee is in nobody's queue."""


@on("rule 4", QUEUED, Input.POSITION_INFO, when=gives_a_place)
def keep_place(p: Participant, info: Message) -> None:
    """The user is told only if they asked."""
    count_as_answer(p, info)
    wish_of(p).place = min(standard.position_in(info), NOT_QUEUED)
    if Timer.T204 in p.timers:
        standard.note_position(p, info)


@on("rule 4", QUEUED, Input.ENTERED)
def begin_watching(p: Participant, _: None) -> None:
    wish_of(p).queued = True
    p.start(Timer.REMIND, p.settings.t201 if we_preempt(p) or arbitrator_silent(p) else 2 * p.settings.t201)


def doubt_if_we_preempt(p: Participant, _: object) -> None:
    """The answer may be to an older Request, or from before the talker's claim fell."""
    if we_preempt(p):
        wish_of(p).doubts = COPIES


@NOTES.on("rule 4", QUEUED, Input.GRANTED_TO_OTHER, final=False)
def read_place(p: Participant, granted: Message) -> None:
    for entry in granted.queue:
        if entry.ssrc == p.ssrc:
            wish_of(p).place = min(entry.info.position, NOT_QUEUED)


@on("rule 4", QUEUED, Input.RAISE_CLAIM, Input.LOWER_CLAIM)
def restate_claim(p: Participant, _: None) -> None:
    wish_of(p).doubts = COPIES
    ask(p, None)
    begin_watching(p, None)


@on("rule 4", QUEUED, Timer.REMIND, when=arbitrator_gone, to=PENDING_REQUEST)
@on("rule 4", QUEUED, Input.RELEASE, when=standard.from_current, to=PENDING_REQUEST)
def ask_whoever_is_next(p: Participant, _: object) -> None:
    p.candidate = None
    standard.request_anew(p, None)


@on("rule 4", QUEUED, Timer.REMIND)
def remind(p: Participant, _: None) -> None:
    """Once a second; and without pause while the arbitrator is new or quiet, until that has proved useless."""
    wish = wish_of(p)
    in_doubt = wish.confirmed_by != p.current or wish.doubts > 0
    if not offered_to_us(p) and (
        arbitrator_silent(p) or (in_doubt and not unheard(p, None)) or p.now >= wish.ask_after
    ):
        ask(p, None)
        if not in_doubt:
            wish.doubts = 1
    begin_watching(p, None)


on("rule 4", QUEUED, Timer.T204, when=asked_enough)(standard.nothing_more)  # no answer does not mean no place


# With no request under way: after a lost clash, or a refusal that holds only for the present talker.


@on("rule 4", HAS_NO_PERMISSION, Input.ENTERED, when=wishing)
def ask_soon(p: Participant, _: None) -> None:
    """After the last copy of our Release."""
    p.start(Timer.REMIND, COPIES * REPEAT_GAP)


@on("rule 4", HAS_NO_PERMISSION, Timer.REMIND, when=still_refused)
def ask_now_and_then(p: Participant, _: None) -> None:
    if p.now >= wish_of(p).ask_after:
        ask(p, None)
    ask_soon(p, None)


on("rule 4", HAS_NO_PERMISSION, Timer.REMIND, when=wishing, to=PENDING_REQUEST)(standard.request_floor)
on("rule 4", SILENCE, Input.ENTERED, when=wishing, to=PENDING_REQUEST)(standard.request_floor)
