"""Rule 4, second part: a press that stands is asked for until it is answered, or the floor is seen to be free."""

from ptt_client.floor.off_network import standard
from ptt_client.floor.off_network.inputs import STATES, Input, Timer
from ptt_client.floor.off_network.memory import Wish
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery.judgement import (
    COPIES,
    REMINDER_GAP,
    REPEAT_GAP,
    Rank,
    arbitrator_live,
    patience,
    talking,
    turn_on_offer,
    we_preempt,
)
from ptt_client.floor.off_network.recovery.standing import refuse, wish_of, wishing
from ptt_client.floor.table import Table, nothing_more
from ptt_client.floor.vocabulary import State
from ptt_client.wire.floor import Cause, Message, Reject

START_STOP, SILENCE, HAS_NO_PERMISSION, PENDING_REQUEST, HAS_PERMISSION, PENDING_GRANTED, QUEUED = STATES

ANSWER_PATIENCE = 2.0  # before the user is told that the talker cannot hear them

NOTES = Table[Participant, State]()
RULE = Table[Participant, State]()
on = RULE.on


# Guards.


def floor_busy(p: Participant, _: None) -> bool:
    return arbitrator_live(p) or (turn_on_offer(p) and not we_preempt(p))


def goes_before_us(p: Participant, request: Message) -> bool:
    """The better claim goes first, then the earlier place."""
    seniority = None if request.queue_info is None else -request.queue_info.position
    return Rank(p.claim_of(request), seniority, request.ssrc).beats(Rank(p.claim, -wish_of(p).place, p.ssrc))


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


def still_refused(p: Participant, _: None) -> bool:
    """By the same talker, and with no better claim against it than before."""
    wish = p.memory.wish
    return wish is not None and arbitrator_live(p) and wish.refused_under == (p.current, we_preempt(p))


def cause_of(denial: Message) -> int:
    return denial.reject.cause if denial.reject else Cause.OTHER


# With a request under way.


@on("rule 4", PENDING_REQUEST, Input.RAISE_CLAIM)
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
        fell_quiet = p.settings.quiet <= p.now - talker.heard_at < p.settings.t203
        talker.interrupted = fell_quiet and not talker.states_seniority


@NOTES.on("rule 4", (PENDING_REQUEST, QUEUED), Input.REQUEST, when=goes_before_us, final=False)
def note_rival(p: Participant, request: Message) -> None:
    """In the queue too, so that we know of it if the talker turns out to have gone."""
    p.memory.rival, p.memory.rival_until = request.ssrc, p.now + p.settings.quiet


@on("rule 4", PENDING_REQUEST, Input.REQUEST)
def contend(p: Participant, request: Message) -> None:
    if goes_before_us(p, request) and not arbitrator_live(p):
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


@on("rule 4", (PENDING_REQUEST, QUEUED), Input.DENY, to=HAS_NO_PERMISSION)
def accept_denial(p: Participant, denial: Message) -> None:
    refuse(p, denial.reject or Reject(Cause.OTHER), for_good=True)


on("rule 4", PENDING_REQUEST, Input.LET_GO, when=wishing)(nothing_more)  # it has a place to win back
on("rule 4", PENDING_REQUEST, Input.LET_GO, when=arbitrator_live, to=HAS_NO_PERMISSION)(standard.release)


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
