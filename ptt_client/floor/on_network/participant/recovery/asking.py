"""Rule 3. Ask until answered, and then remind.

A Request says what we want in any state, so it is the only question.
"""

from ptt_client.floor.on_network.participant import standard
from ptt_client.floor.on_network.participant.inputs import Input, Timer, U
from ptt_client.floor.on_network.participant.recovery.wishes import refuse, wishing
from ptt_client.floor.on_network.participant.standard import (
    HAS_NO_PERMISSION,
    HAS_PERMISSION,
    PENDING_RELEASE,
    PENDING_REQUEST,
    QUEUED,
)
from ptt_client.floor.on_network.participant.stored import Participant
from ptt_client.floor.on_network.repeating import repeat_gap
from ptt_client.floor.table import Table, nothing_more
from ptt_client.floor.vocabulary import Loss, Revoked, Urgency
from ptt_client.wire.floor import Kind, Message

ASKING = (HAS_NO_PERMISSION, PENDING_REQUEST, QUEUED, HAS_PERMISSION)
ANSWERS = (Input.GRANTED, Input.POSITION_INFO, Input.DENY)

REMINDER_GAP = 1.0
PRESENCE_GAP = 0.2  # between a grantee's signs of life, while it sends no voice
UNANSWERED_GAP = 0.1  # between reminders that get no answer
PRESS_PATIENCE = 2.0
REMINDER_PATIENCE = 3.0

RULE = Table[Participant, U]()
on = RULE.on


def waited(p: Participant) -> float:
    return 0.0 if p.memory.asked_at is None else round(p.now - p.memory.asked_at, 6)


def wants_the_floor(p: Participant, _: object) -> bool:
    return p.state is not HAS_NO_PERMISSION or p.memory.wish is not None


def asking(p: Participant, _: object) -> bool:
    return p.memory.asked_at is not None


def emergency_may_go_now(p: Participant, taken: Message) -> bool:
    urgent = p.memory.wish is not None and p.claim.urgency is Urgency.EMERGENCY
    return urgent and Urgency.of(taken) is not Urgency.EMERGENCY and not asking(p, None)


def asked_enough(p: Participant, _: None) -> bool:
    return not standard.below_c104(p, None)


def press_unanswered(p: Participant, _: None) -> bool:
    return waited(p) >= PRESS_PATIENCE


def reminders_unanswered(p: Participant, _: None) -> bool:
    return waited(p) >= REMINDER_PATIENCE


@on("rule 3", (PENDING_REQUEST, PENDING_RELEASE), Input.ENTERED, final=False)
def await_answer(p: Participant, _: None) -> None:
    p.memory.asked_at = p.now
    p.memory.release_acknowledged = p.memory.release_answered = False
    p.start(Timer.REPEAT, p.settings.retry)


@on("rule 3", (HAS_NO_PERMISSION, QUEUED, HAS_PERMISSION), Input.ENTERED, when=wants_the_floor, final=False)
@on("rule 3", (QUEUED, HAS_PERMISSION), *ANSWERS, when=asking, final=False)
def rest(p: Participant, cue: Message | None) -> None:
    p.memory.asked_at = None
    granted = p.offered or (cue is not None and cue.kind is Kind.GRANTED and not p.key_down)
    p.start(Timer.REPEAT, PRESENCE_GAP if granted else REMINDER_GAP)


@on("rule 3", QUEUED, Input.GRANTED, when=standard.not_offered, final=False)
def show_presence_soon(p: Participant, _: Message) -> None:
    p.start(Timer.REPEAT, PRESENCE_GAP)


@on("rule 3", PENDING_REQUEST, Timer.REPEAT, when=press_unanswered, to=HAS_NO_PERMISSION)
@on("rule 3", QUEUED, Timer.REPEAT, when=reminders_unanswered, to=HAS_NO_PERMISSION)
def tell_no_answer(p: Participant, _: None) -> None:
    refuse(p, standard.NO_ANSWER)


@on("rule 3", HAS_PERMISSION, Timer.REPEAT, when=reminders_unanswered, to=HAS_NO_PERMISSION)
def tell_no_server(p: Participant, _: None) -> None:
    p.tell(Revoked(Loss.NO_SERVER))
    if p.memory.wish is not None:
        p.memory.wish.refused = True


@on("rule 3", ASKING, Timer.REPEAT, Input.CHANGE_CLAIM, when=wants_the_floor)
@on("rule 3", HAS_NO_PERMISSION, Input.IDLE, Input.RELEASE_MULTI_TALKER, when=wishing, final=False)
@on("rule 3", HAS_NO_PERMISSION, Input.TAKEN, when=emergency_may_go_now, final=False)
def ask(p: Participant, _: object) -> None:
    gap = repeat_gap(p.settings, waited(p))
    pressing = p.state is PENDING_REQUEST or p.claim.urgency is Urgency.EMERGENCY
    if p.memory.asked_at is None:
        p.memory.asked_at = p.now
    p.send_request()
    p.start(Timer.REPEAT, gap if pressing and p.state is not HAS_PERMISSION else max(p.settings.retry, UNANSWERED_GAP))


on("rule 3", PENDING_REQUEST, Timer.T101)(nothing_more)
on("rule 3", QUEUED, Timer.T104, when=asked_enough)(nothing_more)


@on("rule 3", PENDING_RELEASE, Timer.REPEAT)
def release_again(p: Participant, _: None) -> None:
    p.send_release()
    p.start(Timer.REPEAT, repeat_gap(p.settings, waited(p)))


def release_complete(p: Participant, message: Message) -> bool:
    """A Taken may be a repeat that crossed our Release, so only an Ack shows that the server has it."""
    acknowledged = p.memory.release_acknowledged or acknowledges_release(p, message)
    return acknowledged and (p.memory.release_answered or message.kind is not Kind.ACK)


def acknowledges_release(p: Participant, message: Message) -> bool:
    return message.acknowledges == Kind.RELEASE


_NEWS = {
    Kind.IDLE: standard.note_idle,
    Kind.TAKEN: standard.note_taken,
    Kind.RELEASE_MULTI_TALKER: standard.note_talker_gone,
}
NEWS = (Input.IDLE, Input.TAKEN, Input.RELEASE_MULTI_TALKER)


@on("rule 3", PENDING_RELEASE, *NEWS)
@on("rule 3", PENDING_RELEASE, *NEWS, when=release_complete, to=HAS_NO_PERMISSION)
def take_news(p: Participant, message: Message) -> None:
    p.memory.release_answered = True
    p.acknowledge(message)
    _NEWS[message.kind](p, message)


on("rule 3", PENDING_RELEASE, Input.ACK, when=release_complete, to=HAS_NO_PERMISSION)(nothing_more)


@on("rule 3", PENDING_RELEASE, Input.ACK, when=acknowledges_release)
def note_acknowledged(p: Participant, _: Message) -> None:
    p.memory.release_acknowledged = True


on("rule 3", QUEUED, Timer.T132, to=PENDING_RELEASE)(standard.release)
