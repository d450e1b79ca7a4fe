"""Rule 2: a talker says who it is, and says that it has finished, more than once."""

from ptt_client.floor.off_network.inputs import Input, Timer
from ptt_client.floor.off_network.memory import Hold
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery.judgement import COPIES, REMINDER_GAP, REPEAT_GAP, Rank, pulse
from ptt_client.floor.table import Table
from ptt_client.floor.vocabulary import State
from ptt_client.wire.floor import Message

HAS_PERMISSION = State.HAS_PERMISSION
WITHOUT_A_REQUEST = (State.SILENCE, State.HAS_NO_PERMISSION)

# A talker's seniority, which its Takens carry as their Message Sequence Number.
KEY_UP = 0
JUST_SEIZED = 1
MOST_SENIOR = 0xFFFF
STEPS_A_SECOND = 4

RULE = Table[Participant, State]()
on = RULE.on


def own_rank(p: Participant) -> Rank:
    """Seniority never falls while we have the floor, so two talkers cannot each find the other above itself.

    It stands still during a clash, so that they compare like with like however slow the link is.
    A grantee starts one step up.
    """
    if not p.key_down:
        return Rank(p.claim, KEY_UP, p.ssrc)
    hold = p.memory.hold
    until = hold.clash_began if p.now < hold.clash_until else p.now
    steps = int(round(max(until - hold.began, 0.0), 6) * STEPS_A_SECOND) + (1 if hold.granted else 0)
    return Rank(p.claim, min(JUST_SEIZED + steps, MOST_SENIOR), p.ssrc)


def seniority_in(taken: Message) -> int | None:
    """A Taken without our Floor Priority is from another make of client, whose sequence number is only a count."""
    return None if taken.priority is None else taken.sequence


def send_taken(p: Participant) -> None:
    if p.memory.hold.hushed and p.now < p.memory.hold.clash_until:
        return
    p.send_taken(priority=p.claim.priority, sequence=own_rank(p).seniority)
    p.memory.hold.silent_until = round(p.now + REPEAT_GAP, 6)


@on("rule 2", HAS_PERMISSION, Input.ENTERED, final=False)
def begin_holding(p: Participant, _: None) -> None:
    p.memory.hold = Hold(granted=not p.memory.seizing, began=p.now)
    p.memory.seizing = False
    announce(p, None)


@on("rule 2", HAS_PERMISSION, Input.PRESS, final=False)
def begin_talking(p: Participant, _: None) -> None:
    p.memory.hold.began = p.now


@on("rule 2", HAS_PERMISSION, Input.RAISE_CLAIM, Input.LOWER_CLAIM, final=False)
def announce_afresh(p: Participant, _: None) -> None:
    p.memory.hold.announcements = 0
    announce(p, None)


@on("rule 2", HAS_PERMISSION, Timer.ANNOUNCE)
def announce(p: Participant, _: None) -> None:
    send_taken(p)
    hold = p.memory.hold
    hold.announcements = min(hold.announcements + 1, COPIES)
    if hold.announcements < COPIES:
        p.start(Timer.ANNOUNCE, REPEAT_GAP)
    else:
        p.start(Timer.ANNOUNCE, REMINDER_GAP if p.key_down else pulse(p))


@on("rule 2", WITHOUT_A_REQUEST, Input.RELEASE_SENT)
def begin_repeating(p: Participant, _: None) -> None:
    """A new request stops the timer."""
    p.memory.releases = 1
    p.start(Timer.REPEAT_RELEASE, REPEAT_GAP)


@on("rule 2", WITHOUT_A_REQUEST, Timer.REPEAT_RELEASE)
def repeat_release(p: Participant, _: None) -> None:
    p.send_release()
    p.memory.releases += 1
    if p.memory.releases < COPIES:
        p.start(Timer.REPEAT_RELEASE, REPEAT_GAP)
