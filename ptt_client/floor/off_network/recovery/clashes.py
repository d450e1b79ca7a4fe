"""Rule 3: of two talkers, the lower rank stops. Its press still stands, so it is queued."""

from ptt_client.floor.off_network import standard
from ptt_client.floor.off_network.inputs import Heard, Input, Voice
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery.announcing import own_rank, send_taken, seniority_in
from ptt_client.floor.off_network.recovery.following import follow_talker
from ptt_client.floor.off_network.recovery.judgement import (
    PATIENCE,
    REMINDER_GAP,
    Rank,
    claim_of_talker,
    emergency_held,
    patience,
)
from ptt_client.floor.table import Table
from ptt_client.floor.vocabulary import Loss, Revoked, State, Urgency
from ptt_client.wire.floor import Message

HAS_PERMISSION, HAS_NO_PERMISSION = State.HAS_PERMISSION, State.HAS_NO_PERMISSION

RULE = Table[Participant, State]()
on = RULE.on


def outranked(p: Participant, taken: Message) -> bool:
    return Rank(p.claim_of(taken), seniority_in(taken), taken.ssrc).beats(own_rank(p))


def worth_two_talkers(p: Participant, heard: Heard) -> bool:
    return emergency_held(p) or p.claim.preempts(claim_of_talker(p, heard.ssrc))


def was_there_first(p: Participant, heard: Heard) -> bool:
    """We need no Taken to know that, and to send ours might stop a talker that compares SSRCs alone."""
    unused = not p.key_down and isinstance(heard, Voice)
    not_dead_after_all = p.memory.talkers[heard.ssrc].interrupted and p.now - p.memory.hold.began < p.settings.t203
    return (unused or not_dead_after_all) and not p.claim.preempts(claim_of_talker(p, heard.ssrc))


def clash_drags_on(p: Participant, _: object) -> bool:
    return p.memory.hold.give_up_after <= p.now < p.memory.hold.clash_until


def cannot_stop_it(p: Participant, voice: Voice) -> bool:
    """The other cannot hear us, or knows the standard alone."""
    return clash_drags_on(p, voice) and not worth_two_talkers(p, voice)


@on("rule 3", HAS_PERMISSION, Input.TAKEN, when=outranked, to=HAS_NO_PERMISSION)
@on("rule 3", HAS_PERMISSION, Input.VOICE, Input.TAKEN, when=was_there_first, to=HAS_NO_PERMISSION)
@on("rule 3", HAS_PERMISSION, Input.VOICE, when=cannot_stop_it, to=HAS_NO_PERMISSION)
@on("rule 3", HAS_PERMISSION, Input.DENY, Input.POSITION_INFO, when=clash_drags_on, to=HAS_NO_PERMISSION)
def stand_down(p: Participant, heard: Heard) -> None:
    follow_talker(p, heard)
    p.tell(Revoked(Loss.TWO_TALKERS))
    standard.release(p, None)  # frees those who follow us, even if they know the standard alone


@on("rule 3", HAS_PERMISSION, Input.VOICE, Input.TAKEN)
def challenge(p: Participant, heard: Heard) -> None:
    """No Taken goes in the last half of our patience, or the other might give way to it just as we give up."""
    hold, whole = p.memory.hold, patience(p, PATIENCE)
    new = p.now >= hold.clash_until
    if new:
        hold.clash_began = p.now
    hears_us = isinstance(heard, Message) and p.now - hold.rival_announced_at < REMINDER_GAP / 2
    if new or hears_us:
        hold.give_up_after = round(p.now + whole, 6)
    if isinstance(heard, Message):
        hold.rival_announced_at = p.now
    hold.clash_until = p.now + p.settings.quiet
    hold.hushed = hold.give_up_after - p.now < whole / 2 and not worth_two_talkers(p, heard)
    due = p.now >= hold.silent_until
    if due:
        send_taken(p)
    # A talker that knows the standard alone ignores our Taken, but answers a Request.
    may_give_way = isinstance(heard, Message) and seniority_in(heard) is None and Urgency.of(heard) < p.claim.urgency
    if may_give_way or (due and clash_drags_on(p, heard)):
        p.send_request()
