"""Rule 4, third part: one who is queued asks again whenever its place may have been lost.

Each Request states the place last held, so that whoever arbitrates next can restore the order.
"""

from ptt_client.floor.off_network import standard
from ptt_client.floor.off_network.inputs import STATES, Input, Timer
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery.asking import ask, cause_of, unheard
from ptt_client.floor.off_network.recovery.judgement import (
    COPIES,
    FRAME,
    TALKER_GONE,
    arbitrator_live,
    offered_to_us,
    patience,
    turn_on_offer,
    we_preempt,
)
from ptt_client.floor.off_network.recovery.standing import wish_of, wishing
from ptt_client.floor.table import Table, nothing_more
from ptt_client.floor.vocabulary import Placed, State
from ptt_client.wire.floor import NOT_QUEUED, Cause, Message

START_STOP, SILENCE, HAS_NO_PERMISSION, PENDING_REQUEST, HAS_PERMISSION, PENDING_GRANTED, QUEUED = STATES

NOTES = Table[Participant, State]()
RULE = Table[Participant, State]()
on = RULE.on


# Guards.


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


def asked_enough(p: Participant, _: None) -> bool:
    return not standard.below_c204(p, None)


# Learning our place.


@on("rule 4", PENDING_REQUEST, Input.POSITION_INFO, when=gives_a_place, to=QUEUED)
@on("rule 4", HAS_NO_PERMISSION, Input.POSITION_INFO, when=gives_a_place, to=QUEUED)
def take_place(p: Participant, info: Message) -> None:
    p.tell(Placed(standard.position_in(info)))
    keep_place(p, info)
    if we_preempt(p):  # the answer may be to an older Request
        wish_of(p).doubts = COPIES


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


@on("rule 4", QUEUED, Input.DENY, when=leaves_the_place)
def count_as_answer(p: Participant, answer: Message) -> None:
    wish = wish_of(p)
    wish.confirmed_by, wish.unanswered_since = answer.ssrc, None
    wish.doubts = max(wish.doubts - 1, 0)


@NOTES.on("rule 4", QUEUED, Input.GRANTED_TO_OTHER, final=False)
def read_place(p: Participant, granted: Message) -> None:
    for entry in granted.queue:
        if entry.ssrc == p.ssrc:
            wish_of(p).place = min(entry.info.position, NOT_QUEUED)


# Making sure of it.


@on("rule 4", QUEUED, Input.ENTERED)
def begin_watching(p: Participant, _: None) -> None:
    wish_of(p).queued = True
    p.start(Timer.REMIND, p.settings.t201 if we_preempt(p) or arbitrator_silent(p) else 2 * p.settings.t201)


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
    pressing = arbitrator_silent(p) or (in_doubt and not unheard(p, None))
    if not offered_to_us(p) and (pressing or p.now >= wish.ask_after):
        ask(p, None)
        if not in_doubt:
            wish.doubts = 1  # until this one is answered
    begin_watching(p, None)


on("rule 4", QUEUED, Input.REQUEST, when=newcomer_may_overtake)(ask)
on("rule 4", QUEUED, Timer.T204, when=asked_enough)(nothing_more)  # no answer does not mean no place
