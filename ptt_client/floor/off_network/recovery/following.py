"""Rule 1: a listener follows one talker, the best that it hears.

While that talker is heard, others are ignored unless they displace it. Once it is quiet, anyone is believed.
"""

from ptt_client.floor.off_network import standard
from ptt_client.floor.off_network.inputs import LISTENING, STATES, Heard, Input, Timer, Voice
from ptt_client.floor.off_network.memory import HeardTalker, remember
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery.announcing import JUST_SEIZED, seniority_in
from ptt_client.floor.off_network.recovery.judgement import (
    FRAME,
    TALKER_GONE,
    arbitrator_live,
    claim_of_talker,
    is_recent,
    offer_seconds,
    patience,
    talking,
)
from ptt_client.floor.table import Table, nothing_more
from ptt_client.floor.vocabulary import State
from ptt_client.wire.floor import Kind, Message

START_STOP, SILENCE, HAS_NO_PERMISSION, PENDING_REQUEST, HAS_PERMISSION, PENDING_GRANTED, QUEUED = STATES
ANY = STATES
GRANTS = (Input.GRANTED_TO_ME, Input.GRANTED_TO_OTHER)
ANSWERS = (Input.DENY, Input.POSITION_INFO, Input.GRANTED_TO_ME)

OVERTAKING = 3 * FRAME  # how far the end of one burst and the start of the next may run into each other

NOTES = Table[Participant, State]()
RULE = Table[Participant, State]()


# Guards.


def trails_its_goodbye(p: Participant, heard: Heard) -> bool:
    return p.now < p.memory.trailing_until.get(heard.ssrc, 0.0)


def talked_over(p: Participant, heard: Heard) -> bool:
    return heard.ssrc != p.current and talking(p, p.current) and not _displaces(p, heard)


def _displaces(p: Participant, heard: Heard) -> bool:
    """Whether a stranger is to be followed, though the current talker has been heard lately."""
    assert p.current is not None
    ours, our_claim = p.memory.talkers[p.current], claim_of_talker(p, p.current)
    if isinstance(heard, Message) and heard.kind is not Kind.TAKEN:
        return heard.kind is Kind.GRANTED and p.claim_of(heard).preempts(our_claim)
    other = p.memory.talkers[heard.ssrc]
    if other.claim is None:
        return False
    if other.claim.preempts(our_claim):
        return True
    equal = not our_claim.preempts(other.claim)
    if equal and other.seized and ours.seized and abs(other.since - ours.since) < p.settings.quiet:
        return heard.ssrc > p.current  # they pressed together, and will settle it the same way
    if other.since < ours.since:  # it was there first, and has gone on
        return equal and other.heard_at - ours.since > OVERTAKING
    # It came later. If ours stopped at about that time, then we missed the Granted or the Release.
    if equal and not other.seized and ours.heard_at <= other.since:
        return True
    return ours.heard_at - other.since < OVERTAKING and p.now - ours.heard_at > OVERTAKING


def from_candidate(p: Participant, heard: Heard) -> bool:
    return heard.ssrc == p.candidate


# What is noted of the others, in every state.


@NOTES.on("rule 1", ANY, Input.VOICE, when=trails_its_goodbye)
def play_straggler(p: Participant, _: Voice) -> None:
    """Voice and floor messages use two sockets, and overtake each other."""
    p.played = True


NOTES.on("rule 1", ANY, Input.TAKEN, when=trails_its_goodbye)(nothing_more)


@NOTES.on("rule 1", ANY, Input.VOICE, Input.TAKEN, final=False)
def note_talker(p: Participant, heard: Heard) -> None:
    talker = remember(p.memory.talkers, heard.ssrc, p.memory.talkers.get(heard.ssrc) or HeardTalker())
    if not is_recent(p, talker.heard_at):
        talker.since = p.now
    talker.heard_at = p.now
    if p.state is not HAS_PERMISSION:
        talker.interrupted = False
    if isinstance(heard, Message):
        talker.claim = p.claim_of(heard)
        talker.states_seniority = seniority_in(heard) is not None
        talker.seized |= seniority_in(heard) == JUST_SEIZED


@NOTES.on("rule 1", ANY, Input.RELEASE, *GRANTS, final=False)
def note_goodbye(p: Participant, message: Message) -> None:
    p.memory.talkers.pop(message.ssrc, None)
    remember(p.memory.trailing_until, message.ssrc, p.now + p.settings.quiet)
    if message.kind is Kind.GRANTED and not talking(p, message.holder):  # the grantee may be the sender itself
        p.memory.trailing_until.pop(message.holder, None)
        remember(p.memory.talkers, message.holder, HeardTalker(p.claim_of(message)))


@NOTES.on("rule 1", ANY, Input.REQUEST, final=False)
def note_return(p: Participant, request: Message) -> None:
    p.memory.trailing_until.pop(request.ssrc, None)
    if request.ssrc in p.memory.talkers:
        p.memory.talkers[request.ssrc].interrupted = False


# Whom to follow.

RULE.on("rule 1", LISTENING, Input.VOICE, Input.TAKEN, Input.GRANTED_TO_OTHER, *ANSWERS, when=talked_over)(nothing_more)


@RULE.on("rule 1", LISTENING, *ANSWERS, final=False)
def believe_arbitrator(p: Participant, answer: Message) -> None:
    follow(p, answer.ssrc)


@RULE.on("rule 1", (START_STOP, SILENCE), Input.VOICE, Input.TAKEN, to=HAS_NO_PERMISSION)
@RULE.on("rule 1", LISTENING, Input.VOICE, Input.TAKEN)
def follow_talker(p: Participant, heard: Heard) -> None:
    """A talker ends any offer: either it has accepted, or the floor has gone another way."""
    follow(p, heard.ssrc)
    p.candidate = None
    p.timers.stop(Timer.T233)
    p.start(Timer.T203)
    if isinstance(heard, Voice):
        p.render(heard.ssrc)
    elif p.rendering != heard.ssrc:
        p.stop_rendering()
    if p.state is PENDING_REQUEST:
        p.c201 = 1  # T201 is not put off, or repeats of a Taken would hold our request back
        p.timers.hasten(Timer.T201, p.now + p.settings.t201)


@RULE.on("rule 1", (START_STOP, SILENCE), Input.GRANTED_TO_OTHER, to=HAS_NO_PERMISSION)
@RULE.on("rule 1", LISTENING, Input.GRANTED_TO_OTHER)
def follow_grant(p: Participant, granted: Message) -> None:
    """A grantee that answers its grant is waited for while it does. Any other may be there all the time."""
    if granted.holder != p.candidate:
        silent_kind = granted.holder not in p.memory.answering
        p.memory.offer_until = p.now + (offer_seconds(p) if silent_kind else 0.0)
    keep_offer_open(p, granted)
    follow(p, granted.ssrc)
    standard.expect_grantee(p, granted)


@RULE.on("rule 1", LISTENING, Input.POSITION_REQUEST, when=from_candidate)
def keep_offer_open(p: Participant, _: Message) -> None:
    p.memory.offer_until = max(p.memory.offer_until, p.now + patience(p, TALKER_GONE))


@RULE.on("rule 1", LISTENING, Input.REQUEST, when=from_candidate, final=False)
def close_offer(p: Participant, _: Message) -> None:
    """The grant has not reached it. If the granter is there it will say so again; if not, nobody must wait."""
    p.memory.offer_until = p.now


@RULE.on("rule 1", (PENDING_REQUEST, QUEUED), Input.RELEASE, when=from_candidate, final=False)
def forget_candidate(p: Participant, _: Message) -> None:
    p.candidate = None


@RULE.on("rule 1", PENDING_REQUEST, Input.RELEASE, when=standard.from_current, final=False)
def forget_arbitrator(p: Participant, _: Message) -> None:
    p.stop_rendering()
    p.current = p.candidate = None


# Silence would cut off the talker.
RULE.on("rule 1", PENDING_REQUEST, Input.CANCEL, when=arbitrator_live, to=HAS_NO_PERMISSION)(standard.release)


def follow(p: Participant, ssrc: int) -> None:
    p.follow(ssrc)
    p.memory.heard_at = p.now
