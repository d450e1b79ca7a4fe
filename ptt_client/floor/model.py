"""The vocabulary of floor control: states, inputs, timers, claims, and what the user is told."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import NamedTuple, Self

from ptt_client.wire.floor import Indicator, Message, Reject


class State(StrEnum):
    START_STOP = "start_stop"
    SILENCE = "silence"
    HAS_NO_PERMISSION = "has_no_permission"
    PENDING_REQUEST = "pending_request"
    HAS_PERMISSION = "has_permission"
    PENDING_GRANTED = "pending_granted"
    QUEUED = "queued"


LISTENING = (State.HAS_NO_PERMISSION, State.PENDING_REQUEST, State.QUEUED)


class Input(StrEnum):
    # From call control.
    ORIGINATE = "call set up"
    JOIN = "group call joined"
    JOIN_PRIVATE = "private call joined"
    JOIN_BROADCAST = "broadcast call joined"
    END_CALL = "call released"
    # From the user.
    PRESS = "press"
    LET_GO = "let go"
    CANCEL = "cancel"
    ASK_POSITION = "ask position"
    RAISE_CLAIM = "claim raised"
    LOWER_CLAIM = "claim lowered"
    SEND_VOICE = "send voice"
    # From the group.
    VOICE = "voice"
    REQUEST = "Request"
    GRANTED_TO_ME = "Granted to me"
    GRANTED_TO_OTHER = "Granted to other"
    TAKEN = "Taken"
    DENY = "Deny"
    RELEASE = "Release"
    POSITION_REQUEST = "Position Request"
    POSITION_INFO = "Position Info"
    # From the machine itself, for the recovery rules.
    ENTERED = "entered"
    RELEASE_SENT = "Release sent"
    GRANT_SENT = "Granted sent"
    PREEMPTED = "pre-empted"
    TURN_UNUSED = "turn unused"


class Timer(StrEnum):
    T201 = "t201"
    T203 = "t203"
    T204 = "t204"
    T205 = "t205"
    T206 = "t206"
    T207 = "t207"
    T230 = "t230"
    T233 = "t233"
    # Those of the recovery rules.
    ANNOUNCE = "announce"
    REPEAT_RELEASE = "repeat_release"
    REMIND = "remind"
    PRESENCE = "presence"


class Urgency(IntEnum):
    """The type of call, in the order of clause 7.2.1.2."""

    NORMAL = 0
    PERIL = 1
    EMERGENCY = 2

    @classmethod
    def of(cls, message: Message) -> Self:
        return cls(2 if message.flags(Indicator.EMERGENCY) else message.flags(Indicator.IMMINENT_PERIL))

    @property
    def label(self) -> str:
        return self.name.lower()


class Claim(NamedTuple):
    """How strongly someone asks for the floor."""

    urgency: Urgency = Urgency.NORMAL
    priority: int = 0

    def preempts(self, talker: "Claim") -> bool:
        """Clause 7.2.1.2: a higher type of call, then a higher priority, but never another emergency."""
        return self > talker and talker.urgency is not Urgency.EMERGENCY


class Voice(NamedTuple):
    """A voice packet, as far as floor control looks at it."""

    ssrc: int


Heard = Message | Voice


class Loss(StrEnum):
    """Why a talker had to stop."""

    PREEMPTED = "preempted"
    TIME_LIMIT = "time_limit"
    TWO_TALKERS = "two_talkers"
    NO_MICROPHONE = "no_microphone"


@dataclass(frozen=True)
class Entered:
    state: State


@dataclass(frozen=True)
class Refused:
    reject: Reject


@dataclass(frozen=True)
class Placed:
    position: int


@dataclass(frozen=True)
class YourTurn:
    """The floor is ours if the key goes down before T233 runs out."""


@dataclass(frozen=True)
class TimeWarning:
    seconds_left: float


@dataclass(frozen=True)
class Revoked:
    reason: Loss


@dataclass(frozen=True)
class StopRendering:
    """No more voice is expected from `ssrc`: play out what has come."""

    ssrc: int


Notice = Entered | Refused | Placed | YourTurn | TimeWarning | Revoked | StopRendering
