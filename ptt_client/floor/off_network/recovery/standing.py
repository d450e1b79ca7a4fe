"""Rule 4, first part: a press stands until it has had its turn. This is when it begins, and what ends it."""

from ptt_client.floor.off_network import standard
from ptt_client.floor.off_network.inputs import STATES, Input, Timer
from ptt_client.floor.off_network.memory import Wish, remember
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery.judgement import (
    REMINDER_GAP,
    arbitrator_live,
    emergency_held,
    is_recent,
    we_preempt,
)
from ptt_client.floor.table import Table
from ptt_client.floor.vocabulary import Refused, State
from ptt_client.wire.floor import Cause, Message, Reject

START_STOP, SILENCE, HAS_NO_PERMISSION, PENDING_REQUEST, HAS_PERMISSION, PENDING_GRANTED, QUEUED = STATES
ANY = STATES

NOTES = Table[Participant, State]()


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


# Notes, taken before any rule acts.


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
