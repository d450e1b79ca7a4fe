"""Rule 2. A press stands until it has had its turn: when it begins, and what ends it."""

from ptt_client.floor.on_network.participant import standard
from ptt_client.floor.on_network.participant.inputs import IN_CALL, Input, Timer, U
from ptt_client.floor.on_network.participant.standard import (
    HAS_NO_PERMISSION,
    HAS_PERMISSION,
    PENDING_RELEASE,
    PENDING_REQUEST,
    QUEUED,
)
from ptt_client.floor.on_network.participant.stored import Participant, Wish
from ptt_client.floor.table import Table, nothing_more
from ptt_client.floor.vocabulary import LOST_MERGE, Loss, Refused, Urgency
from ptt_client.wire.floor import Cause, Message, Reject, RevokeCause

LASTING = (Cause.ANOTHER_HAS_PERMISSION, Cause.RECEIVE_ONLY, Cause.QUEUE_FULL)

RULE = Table[Participant, U]()
on = RULE.on


def wishing(p: Participant, _: object) -> bool:
    return p.memory.wish is not None


def may_ask(p: Participant, _: None) -> bool:
    return p.memory.wish is None and not p.setup.receive_only


def raised_to_emergency(p: Participant, _: None) -> bool:
    return p.key_down and p.claim.urgency is Urgency.EMERGENCY and not p.setup.receive_only


def ends_with_the_key(p: Participant, _: None) -> bool:
    return p.memory.wish is not None and not p.memory.wish.queued


def not_talking(p: Participant, _: None) -> bool:
    return not (p.state is HAS_PERMISSION and p.key_down)


def has_had_its_turn(p: Participant, revoke: Message) -> bool:
    """Not if it was pre-empted as it began, lost a merge, or if the server lost track of it.

    But two who cut in would never stop, except that a server with these rules lets nobody cut in on an emergency.
    """
    loss, wish = Loss.of(revoke), p.memory.wish
    talked = has_talked(p) if p.state is HAS_PERMISSION else None if wish is None else wish.talked
    if talked is None:
        return False
    if loss is Loss.PREEMPTED and p.claim.urgency is Urgency.EMERGENCY:  # a released server says this of a merge
        return p.setup.cut_in and revoke.sequence is None
    if loss is Loss.PREEMPTED:
        return p.setup.cut_in or (talked and revoke.reject != (RevokeCause.PREEMPTED, LOST_MERGE))
    return loss in (Loss.TIME_LIMIT, Loss.NO_RESOURCES)


def has_talked(p: Participant) -> bool:
    return p.key_down and p.now - p.memory.began >= p.settings.quiet


@on("rule 2", IN_CALL, Input.PRESS, when=may_ask, final=False)
@on("rule 2", PENDING_RELEASE, Input.CHANGE_CLAIM, when=raised_to_emergency, final=False)
def make_wish(p: Participant, _: None) -> None:
    p.memory.wish = Wish()


@on("rule 2", IN_CALL, Input.LET_GO, when=ends_with_the_key, final=False)
@on("rule 2", IN_CALL, Input.CANCEL, when=not_talking, final=False)
@on("rule 2", (QUEUED, HAS_PERMISSION), Timer.T132, Timer.LIMIT, final=False)
@on("rule 2", (HAS_PERMISSION, PENDING_REQUEST), Input.REVOKE, when=has_had_its_turn, final=False)
@on("rule 2", (PENDING_REQUEST, QUEUED), Input.CANCEL_NOTIFICATION, final=False)
def end_wish(p: Participant, _: object) -> None:
    p.memory.wish = None


@on("rule 2", (QUEUED, HAS_PERMISSION), Input.ENTERED, when=wishing, final=False)
def note_progress(p: Participant, _: None) -> None:
    """A place is kept with the key up. A turn lasts only while it is held."""
    p.memory.wish = Wish(queued=p.state is QUEUED)


def refuse(p: Participant, reject: Reject) -> None:
    """Only a refusal that lasts ends a held key's press, and only "receive only" an emergency's."""
    wish = p.memory.wish
    outlasts = p.claim.urgency is Urgency.EMERGENCY and reject.cause != Cause.RECEIVE_ONLY
    stands = wish is not None and p.key_down and (outlasts or reject.cause not in LASTING)
    if not (stands and wish and wish.refused):
        p.tell(Refused(reject))
    p.memory.wish = Wish(refused=True) if stands else None


@on("rule 2", (PENDING_REQUEST, QUEUED), Input.DENY, to=HAS_NO_PERMISSION)
@on("rule 2", HAS_NO_PERMISSION, Input.DENY, when=wishing, to=HAS_NO_PERMISSION)
def be_denied(p: Participant, deny: Message) -> None:
    p.acknowledge(deny)
    refuse(p, Refused.of(deny).reject)


def wish_unrefused(p: Participant, _: None) -> bool:
    return p.memory.wish is not None and not p.memory.wish.refused


on("rule 2", HAS_NO_PERMISSION, Input.ENTERED, when=wish_unrefused, to=PENDING_REQUEST)(standard.request)
on("rule 2", PENDING_REQUEST, Input.LET_GO, when=wishing)(nothing_more)  # it has a place to win back


@on("rule 2", HAS_NO_PERMISSION, Input.CHANGE_CLAIM, when=raised_to_emergency, to=PENDING_REQUEST)
def press_afresh(p: Participant, _: None) -> None:
    make_wish(p, None)
    standard.request(p, None)


@on("rule 2", (PENDING_REQUEST, QUEUED), Input.CANCEL_NOTIFICATION, to=PENDING_RELEASE)
def be_cancelled(p: Participant, message: Message) -> None:
    """An Ack may be lost, and the server would then take our next press for a reminder. A Release is repeated."""
    p.acknowledge(message)
    standard.tell_denied(p, message)
    standard.release(p, None)
