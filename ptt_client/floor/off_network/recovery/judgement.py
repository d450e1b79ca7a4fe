"""The questions that several rules ask: who is alive, and who comes first."""

from typing import NamedTuple

from ptt_client.floor.off_network.inputs import Timer
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.vocabulary import Claim, Urgency

FRAME = 0.02  # between voice packets
REPEAT_GAP = 0.04  # between the copies of a Taken or a Release
COPIES = 3
REMINDER_GAP = 1.0  # between the messages by which a talker, or one who waits, says that it still does
PATIENCE = 1.0  # with a talker that takes no notice of us
GRANTEE_GONE = 0.9
TALKER_GONE = 1.3


class Rank(NamedTuple):
    """Orders two talkers, or two requesters. Both sides reach the same verdict, so they never both give way."""

    claim: Claim
    seniority: int | None  # None from a client that does not state it, and compares without it
    ssrc: int

    def beats(self, other: "Rank") -> bool:
        if self.seniority is None or other.seniority is None:
            return (self.claim, self.ssrc) > (other.claim, other.ssrc)
        if self.claim.preempts(other.claim) or other.claim.preempts(self.claim):
            return self.claim > other.claim
        return (self.seniority, self.ssrc) > (other.seniority, other.ssrc)


def is_recent(p: Participant, time: float) -> bool:
    return p.now - time < p.settings.quiet


def pulse(p: Participant) -> float:
    """How often one who sends no voice must be heard, so as not to count as quiet."""
    return 0.8 * p.settings.quiet


def patience(p: Participant, seconds: float) -> float:
    """A profile for a slow network has a long `quiet`, and every wait for a sign of life must outlast that."""
    return max(seconds, 2 * p.settings.quiet)


def offer_seconds(p: Participant) -> float:
    """How long the standard's granter waits for a user to press."""
    return p.settings.t205 * p.settings.c205 + p.settings.t233


def arbitrator_live(p: Participant, _: object = None) -> bool:
    return p.current is not None and is_recent(p, p.memory.heard_at)


def talking(p: Participant, ssrc: int | None) -> bool:
    return ssrc in p.memory.talkers and is_recent(p, p.memory.talkers[ssrc].heard_at)


def turn_on_offer(p: Participant) -> bool:
    """To another participant."""
    return p.candidate is not None and p.now < p.memory.offer_until


def offered_to_us(p: Participant, _: object = None) -> bool:
    return Timer.T233 in p.timers


def claim_of_talker(p: Participant, ssrc: int | None) -> Claim:
    """One that has announced none, such as a bare RTP sender, has the lowest."""
    if ssrc in p.memory.talkers:
        return p.memory.talkers[ssrc].claim or Claim()
    return Claim()


def we_preempt(p: Participant, _: object = None) -> bool:
    """Whoever has the floor, or has been offered it."""
    holder = p.current if p.candidate is None else p.candidate
    broadcast = p.broadcaster is not None and p.broadcaster == holder
    return not broadcast and p.claim.preempts(claim_of_talker(p, holder))


def emergency_held(p: Participant) -> bool:
    return p.key_down and p.claim.urgency is Urgency.EMERGENCY
