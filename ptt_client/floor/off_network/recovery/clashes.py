"""Rule 3: of two talkers, the lower rank stops. Its press still stands, so it is queued."""

from ptt_client.floor.off_network import standard
from ptt_client.floor.off_network.inputs import Heard, Input, Voice
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery.announcing import own_rank, send_taken
from ptt_client.floor.off_network.recovery.following import follow_talker
from ptt_client.floor.off_network.recovery.judgement import PATIENCE, Rank, claim_of_talker, emergency_held, patience
from ptt_client.floor.table import Table
from ptt_client.floor.vocabulary import Loss, Revoked, State, Urgency
from ptt_client.wire.floor import Message

HAS_PERMISSION, HAS_NO_PERMISSION = State.HAS_PERMISSION, State.HAS_NO_PERMISSION

RULE = Table[Participant]()
on = RULE.on


def outranked(p: Participant, taken: Message) -> bool:
    return Rank(p.claim_of(taken), taken.sequence, taken.ssrc).beats(own_rank(p))


def clash_drags_on(p: Participant, _: object) -> bool:
    hold = p.memory.hold
    return p.now < hold.clash_until and round(p.now - hold.clash_began, 6) >= patience(p, PATIENCE)


def cannot_stop_it(p: Participant, voice: Voice) -> bool:
    """The other cannot hear us, or knows the standard alone. Only a claim that pre-empts it is worth two talkers."""
    worth_it = emergency_held(p) or p.claim.preempts(claim_of_talker(p, voice.ssrc))
    return clash_drags_on(p, voice) and not worth_it


@on("rule 3", HAS_PERMISSION, Input.TAKEN, when=outranked, to=HAS_NO_PERMISSION)
@on("rule 3", HAS_PERMISSION, Input.VOICE, when=cannot_stop_it, to=HAS_NO_PERMISSION)
@on("rule 3", HAS_PERMISSION, Input.DENY, Input.POSITION_INFO, when=clash_drags_on, to=HAS_NO_PERMISSION)
def stand_down(p: Participant, heard: Heard) -> None:
    follow_talker(p, heard)
    p.tell(Revoked(Loss.TWO_TALKERS))
    standard.release(p, None)  # frees those who follow us, even if they know the standard alone


@on("rule 3", HAS_PERMISSION, Input.VOICE, Input.TAKEN)
def challenge(p: Participant, heard: Heard) -> None:
    hold = p.memory.hold
    if p.now >= hold.clash_until:
        hold.clash_began = p.now
    hold.clash_until = p.now + p.settings.quiet
    due = p.now >= hold.silent_until
    if due:
        send_taken(p)
    # A talker that knows the standard alone ignores our Taken, but answers a Request.
    may_give_way = isinstance(heard, Message) and heard.sequence is None and Urgency.of(heard) < p.claim.urgency
    if may_give_way or (due and clash_drags_on(p, heard)):
        p.send_request()
