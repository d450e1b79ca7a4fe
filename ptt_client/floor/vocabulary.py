"""The vocabulary of floor control: states, claims, and what the user is told."""

import functools
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import NamedTuple

from ptt_client.text import display_name
from ptt_client.wire.floor import Cause, Indicator, Kind, Message, Reject, RevokeCause


class State(StrEnum):
    START_STOP = "start_stop"
    SILENCE = "silence"
    HAS_NO_PERMISSION = "has_no_permission"
    PENDING_REQUEST = "pending_request"
    HAS_PERMISSION = "has_permission"
    PENDING_GRANTED = "pending_granted"
    QUEUED = "queued"
    PENDING_RELEASE = "pending_release"  # only with a server


IDLE = (State.START_STOP, State.SILENCE)
UNDER_WAY = (State.PENDING_REQUEST, State.QUEUED, State.HAS_PERMISSION)  # of our own turn


class Urgency(IntEnum):
    """The type of call, in the order of clause 7.2.1.2."""

    NORMAL = 0
    PERIL = 1
    EMERGENCY = 2

    @staticmethod
    def of(message: Message) -> "Urgency":
        return _urgency_in(message.indicator or 0)

    @property
    def bits(self) -> Indicator:
        """Its part of the Floor Indicator."""
        return (Indicator(0), Indicator.IMMINENT_PERIL, Indicator.EMERGENCY)[self]

    @property
    def label(self) -> str:
        return self.name.lower()


@functools.lru_cache(64)
def _urgency_in(indicator: int) -> Urgency:
    if indicator & Indicator.EMERGENCY:
        return Urgency.EMERGENCY
    return Urgency.PERIL if indicator & Indicator.IMMINENT_PERIL else Urgency.NORMAL


CALLS = ("normal", "broadcast", "peril", "emergency")  # the kinds that logs tell apart, the gravest last


def call_kind(urgency: Urgency, *, broadcast: bool) -> str:
    return "broadcast" if broadcast and not urgency else urgency.label


def call_of(message: Message) -> str:
    return call_kind(Urgency.of(message), broadcast=message.flags(Indicator.BROADCAST))


def gravest(*calls: str) -> str:
    return max(calls, key=CALLS.index)


class Claim(NamedTuple):
    """How strongly someone asks for the floor."""

    urgency: Urgency = Urgency.NORMAL
    priority: int = 0

    def preempts(self, talker: "Claim") -> bool:
        """Clause 7.2.1.2: a higher type of call, then a higher priority, but never another emergency."""
        return self > talker and talker.urgency is not Urgency.EMERGENCY


class Party(NamedTuple):
    """A participant that a message speaks for."""

    ssrc: int
    user: str | None
    urgency: Urgency = Urgency.NORMAL  # of its own request or burst


LOST_MERGE = "two floors have merged"  # the Reject Phrase of the Revoke to the talker that must stop


class Loss(StrEnum):
    """Why a talker had to stop."""

    PREEMPTED = "preempted"
    TIME_LIMIT = "time_limit"
    TWO_TALKERS = "two_talkers"
    NO_MICROPHONE = "no_microphone"
    SLEEP = "sleep"
    # Only with a server.
    NO_SERVER = "no_server"
    NO_PERMISSION = "no_permission"
    ALONE = "alone"
    NO_RESOURCES = "no_resources"
    OTHER = "other"

    @property
    def in_words(self) -> str:
        return self.replace("_", " ")

    @staticmethod
    def of(revoke: Message) -> "Loss":
        if revoke.reject == (RevokeCause.OTHER, LOST_MERGE):
            return Loss.TWO_TALKERS
        return Loss.by_cause(revoke.reject.cause) if revoke.reject else Loss.OTHER

    @staticmethod
    def by_cause(cause: int) -> "Loss":
        return _LOSSES.get(cause, Loss.OTHER)


_LOSSES: dict[int, Loss] = {
    RevokeCause.ONLY_ONE_CLIENT: Loss.ALONE,
    RevokeCause.BURST_TOO_LONG: Loss.TIME_LIMIT,
    RevokeCause.NO_PERMISSION: Loss.NO_PERMISSION,
    RevokeCause.PREEMPTED: Loss.PREEMPTED,
    RevokeCause.NO_RESOURCES: Loss.NO_RESOURCES,
}


@dataclass(frozen=True)
class Entered:
    state: State


@dataclass(frozen=True)
class Refused:
    reject: Reject

    @staticmethod
    def of(message: Message) -> "Refused":
        """By a server's Deny, or its notification that another has cancelled the request."""
        if message.kind is Kind.DENY:
            return Refused(message.reject or Reject(Cause.OTHER))
        return Refused(
            Reject(Cause.OTHER, f"cancelled by {display_name(message.user)}" if message.user else "cancelled")
        )


@dataclass(frozen=True)
class Placed:
    position: int


@dataclass(frozen=True)
class YourTurn:
    """The floor is ours if the key goes down before T233, or with a server T132, runs out."""


@dataclass(frozen=True)
class TimeWarning:
    seconds_left: float


@dataclass(frozen=True)
class Revoked:
    reason: Loss


@dataclass(frozen=True)
class Dequeued:
    """What came of cancelling others' requests."""

    result: str


@dataclass(frozen=True)
class StopRendering:
    """No more voice is expected from `ssrc`: play out what has come."""

    ssrc: int


Notice = Entered | Refused | Placed | YourTurn | TimeWarning | Revoked | Dequeued | StopRendering
