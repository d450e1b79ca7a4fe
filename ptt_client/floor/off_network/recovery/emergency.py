"""Rule 6: a claim that pre-empts gets through, whenever it is raised and whether or not the talker answers."""

from ptt_client.floor.off_network import standard
from ptt_client.floor.off_network.inputs import STATES, Input, Timer
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery.asking import seize, unanswered_for
from ptt_client.floor.off_network.recovery.judgement import COPIES, PATIENCE, emergency_held, we_preempt
from ptt_client.floor.off_network.recovery.standing import wish_of
from ptt_client.floor.table import Table
from ptt_client.floor.vocabulary import Loss, Revoked, State
from ptt_client.wire.floor import Message

START_STOP, SILENCE, HAS_NO_PERMISSION, PENDING_REQUEST, HAS_PERMISSION, PENDING_GRANTED, QUEUED = STATES

RULE = Table[Participant, State]()
on = RULE.on


def talker_deaf(p: Participant, _: None) -> bool:
    """It cannot hear us, or has no floor control. Listeners will follow our Taken."""
    return p.key_down and we_preempt(p) and unanswered_for(p, PATIENCE)


def preempted_from_queue(p: Participant, _: None) -> bool:
    return not p.broadcasting and len(p.queue) > 0 and p.queue.waiters[0].claim.preempts(p.claim)


def declared_with_key_down(p: Participant, _: None) -> bool:
    return emergency_held(p) and p.memory.wish is None


def announces_less(p: Participant, message: Message) -> bool:
    return p.claim.preempts(p.claim_of(message)) and not message.announces_broadcast


@on("rule 6", (START_STOP, SILENCE, HAS_NO_PERMISSION, PENDING_GRANTED), Input.RAISE_CLAIM, when=declared_with_key_down)
def press_anew(p: Participant, _: None) -> None:
    """The key is still down from a press that was refused or has had its turn."""
    p.follow_ups.append(Input.PRESS)


on("rule 6", PENDING_REQUEST, Timer.T201, when=talker_deaf, to=HAS_PERMISSION)(seize)
on("rule 6", QUEUED, Timer.REMIND, when=talker_deaf, to=HAS_PERMISSION)(seize)


@on("rule 6", HAS_PERMISSION, Input.LOWER_CLAIM, when=preempted_from_queue, to=PENDING_GRANTED)
def give_way_to_queue(p: Participant, _: None) -> None:
    p.tell(Revoked(Loss.PREEMPTED))
    p.follow_ups.append(Input.PREEMPTED)
    standard.grant_to_next(p, None)


@on("rule 6", QUEUED, Input.TAKEN, Input.GRANTED_TO_OTHER, when=announces_less, final=False)
def doubt_place(p: Participant, _: Message) -> None:
    wish_of(p).doubts = COPIES
