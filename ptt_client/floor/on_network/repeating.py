"""How often to repeat a message, and how to tell one that has been overtaken."""

import math

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.wire.rtp import SEQUENCE_SPAN, unwrap

QUICK_REPEATS = 10
SLOW_GAP = 0.2
LONGEST_OVERTAKING = 2.0  # no packet is later than this behind one that was sent after it


def repeat_gap(settings: OnNetworkSettings, waited: float) -> float:
    """Quick while loss is the likely cause of the wait, and then slower."""
    return settings.retry if waited < QUICK_REPEATS * settings.retry else max(settings.retry, SLOW_GAP)


def patience(settings: OnNetworkSettings) -> float:
    """How long a talker with the recovery rules may go unheard before it counts as gone."""
    return max(1.0, 4 * settings.quiet)


def next_sequence(sequence: int) -> int:
    return (sequence + 1) % SEQUENCE_SPAN


class Newest:
    """The newest Message Sequence Number that has come from the other end."""

    def __init__(self) -> None:
        self.sequence = 0
        self.counts_until = -math.inf  # the other end may start again, or number many messages to others meanwhile

    def overtook(self, now: float, sequence: int | None) -> bool:
        if sequence is None or now >= self.counts_until:
            return False
        return unwrap(sequence, self.sequence, SEQUENCE_SPAN) <= self.sequence

    def note(self, now: float, sequence: int | None) -> None:
        if sequence is not None:
            self.sequence, self.counts_until = sequence, now + LONGEST_OVERTAKING
