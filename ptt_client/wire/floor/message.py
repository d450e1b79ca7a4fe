"""What a floor control message says: its kinds, causes and fields, by name."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import NamedTuple

NOT_QUEUED = 254
POSITION_UNKNOWN = 255
RESUME_MEDIA = 0x80  # clause 8.2.3.26
LONGEST_FIELD = 255
LONGEST_DURATION = 0xFFFF
UNKNOWN_TYPE = "unknown"  # of a participant, in Track Info
LONGEST_TYPE = 64  # bytes of one that we keep


class Kind(IntEnum):
    """Table 8.2.2.1-1."""

    REQUEST = 0
    GRANTED = 1
    TAKEN = 2
    DENY = 3
    RELEASE = 4
    IDLE = 5
    REVOKE = 6
    QUEUE_POSITION_REQUEST = 8
    QUEUE_POSITION_INFO = 9
    ACK = 10
    FLOW_CONTROL = 11
    QUEUED_REQUESTS = 14
    RELEASE_MULTI_TALKER = 15


MAY_ASK_FOR_ACK = frozenset(Kind) - {
    Kind.REQUEST,
    Kind.REVOKE,
    Kind.QUEUE_POSITION_REQUEST,
    Kind.ACK,
    Kind.RELEASE_MULTI_TALKER,
}


class Indicator(IntFlag):
    """Table 8.2.3.15-2."""

    NORMAL = 0x8000
    BROADCAST = 0x4000
    SYSTEM = 0x2000
    EMERGENCY = 0x1000
    IMMINENT_PERIL = 0x0800
    QUEUEING = 0x0400
    DUAL_FLOOR = 0x0200
    TEMPORARY_GROUP = 0x0100
    MULTI_TALKER = 0x0080


class Cause(IntEnum):
    """Why a request is denied (clause 8.2.6.2)."""

    ANOTHER_HAS_PERMISSION = 1
    INTERNAL_ERROR = 2
    ONLY_ONE_PARTICIPANT = 3
    RETRY_AFTER = 4
    RECEIVE_ONLY = 5
    NO_RESOURCES = 6
    QUEUE_FULL = 7
    OTHER = 255


class RevokeCause(IntEnum):
    """Why the floor is taken from a talker (clause 8.2.10.2)."""

    ONLY_ONE_CLIENT = 1
    BURST_TOO_LONG = 2
    NO_PERMISSION = 3
    PREEMPTED = 4
    NO_RESOURCES = 6
    OTHER = 255


class Source(IntEnum):
    """Who sends a Floor Ack (clause 8.2.3.12)."""

    PARTICIPANT = 0
    PARTICIPATING_FUNCTION = 1
    CONTROLLING_FUNCTION = 2
    NON_CONTROLLING_FUNCTION = 3


class Purpose(IntEnum):
    """Of a Queued Floor Requests message (clause 8.2.3.23)."""

    CANCEL_REQUEST = 0
    CANCEL_RESULT = 1
    CANCEL_NOTIFICATION = 2


class CancelResult(IntEnum):
    """Clause 8.2.3.25."""

    REMOVED = 0
    NOT_AUTHORIZED = 1
    QUEUE_EMPTY = 2
    NONE_QUEUED = 3
    SOME_NOT_REMOVED = 4
    SOME_NOT_QUEUED = 5
    UNKNOWN = 255


def in_words(names: type[IntEnum], value: int) -> str:
    try:
        return names(value).name.lower().replace("_", " ")
    except ValueError:
        return f"cause {value}"


class Reject(NamedTuple):
    cause: int
    phrase: str = ""

    def reason(self, kind: Kind = Kind.DENY) -> str:
        """The sender's own words, or else the cause's name. A Deny and a Revoke number their causes differently."""
        return self.phrase or in_words(RevokeCause if kind is Kind.REVOKE else Cause, self.cause)


class QueueInfo(NamedTuple):
    position: int
    priority: int


class QueueEntry(NamedTuple):
    ssrc: int
    user: str
    info: QueueInfo


class TrackInfo(NamedTuple):
    queueing: int
    participant_type: str
    references: tuple[int, ...]


class Location(NamedTuple):
    """Table 8.2.3.21-3. The default is "not provided"."""

    type: int = 0
    value: bytes = b""


@dataclass(frozen=True, slots=True)
class Message:
    """One floor control message. A field that is None is absent."""

    kind: Kind
    ssrc: int
    ack_required: bool = False
    priority: int | None = None
    duration: int | None = None
    reject: Reject | None = None
    queue_info: QueueInfo | None = None
    granted_party: str | None = None
    may_request: int | None = None
    user: str | None = None
    queue_size: int | None = None
    sequence: int | None = None
    queued_user: str | None = None
    source: int | None = None
    track_info: TrackInfo | None = None
    acknowledges: int | None = None
    indicator: int | None = None
    subject: int | None = None  # field 14: the SSRC that the message is about
    granted_users: tuple[str, ...] | None = None
    granted_ssrcs: tuple[int, ...] | None = None
    alias: str | None = None
    aliases: tuple[str, ...] | None = None
    location: Location | None = None
    locations: tuple[Location, ...] | None = None
    purpose: int | None = None
    queued_users: tuple[str, ...] | None = None
    result: int | None = None
    flow: int | None = None
    queue: tuple[QueueEntry, ...] = ()  # in Granted, and in the Taken of a server with recovery
    unknown: tuple[tuple[int, bytes], ...] = ()  # fields of a later version, by ID, for whoever passes the message on

    @property
    def holder(self) -> int:
        """The SSRC that a Granted or Taken names. One that names none speaks of its sender."""
        return self.ssrc if self.subject is None else self.subject

    @property
    def announces_broadcast(self) -> bool:
        """A broadcast ends with its talker, so the B bit in a grant to another says nothing of the grantee."""
        return self.flags(Indicator.BROADCAST) and self.holder == self.ssrc

    def flags(self, bit: Indicator) -> bool:
        return bool((self.indicator or 0) & bit.value)
