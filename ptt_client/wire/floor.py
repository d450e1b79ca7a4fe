"""Floor control messages: RTCP APP packets named MCPT (TS 24.380 clauses 8.1 and 8.2)."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

from ptt_client.wire import Malformed, rtcp

NAME = b"MCPT"
ACK_REQUIRED = 16
NOT_QUEUED = 254
POSITION_UNKNOWN = 255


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


_MAY_ASK_FOR_ACK = (Kind.GRANTED, Kind.TAKEN, Kind.DENY, Kind.RELEASE, Kind.IDLE, Kind.QUEUE_POSITION_INFO)
_SUBTYPES = {int(kind): kind for kind in Kind} | {kind + ACK_REQUIRED: kind for kind in _MAY_ASK_FOR_ACK}


class Indicator(IntFlag):
    """Table 8.2.3.15-2."""

    NORMAL = 0x8000
    BROADCAST = 0x4000
    SYSTEM = 0x2000
    EMERGENCY = 0x1000
    IMMINENT_PERIL = 0x0800
    QUEUEING = 0x0400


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


class Reject(NamedTuple):
    cause: int
    phrase: str = ""

    @property
    def reason(self) -> str:
        """The sender's own words, or else the name of a Deny's cause."""
        try:
            return self.phrase or Cause(self.cause).name.lower().replace("_", " ")
        except ValueError:
            return f"cause {self.cause}"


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
    queue: tuple[QueueEntry, ...] = ()  # in Granted only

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


class _Field(NamedTuple):
    id: int
    pack: Callable[[Any], bytes]
    unpack: Callable[[bytes], Any]


def _number(field_id: int, layout: str) -> _Field:
    codec = struct.Struct(layout)
    return _Field(field_id, codec.pack, lambda value: codec.unpack(value)[0])


def _uri(field_id: int) -> _Field:
    return _Field(field_id, str.encode, bytes.decode)


def _unpack_reject(value: bytes) -> Reject:
    return Reject(struct.unpack_from("!H", value)[0], value[2:].decode(errors="ignore"))


def _pack_track(track: TrackInfo) -> bytes:
    name = track.participant_type.encode()
    references = struct.pack(f"!{len(track.references)}I", *track.references)
    return bytes([track.queueing, len(name)]) + rtcp.padded(name) + references


def _unpack_track(value: bytes) -> TrackInfo:
    queueing, length = struct.unpack_from("!BB", value)
    end = 2 + length + -length % 4
    if end > len(value):
        raise Malformed("the participant type is longer than its field")
    references = tuple(reference for (reference,) in struct.iter_unpack("!I", value[end:]))
    return TrackInfo(queueing, value[2 : 2 + length].decode(), references)


# Table 8.2.3.1-2, by the attribute that holds each field, in the order of sending.
FIELDS = {
    "duration": _number(1, "!H"),
    "reject": _Field(2, lambda reject: struct.pack("!H", reject.cause) + reject.phrase.encode(), _unpack_reject),
    "priority": _number(0, "!Bx"),
    "granted_party": _uri(4),
    "may_request": _number(5, "!H"),
    "user": _uri(6),
    "subject": _number(14, "!I2x"),
    "queued_user": _uri(9),
    "queue_info": _Field(3, bytes, lambda value: QueueInfo(*struct.unpack("!BB", value))),
    "sequence": _number(8, "!H"),
    "source": _number(10, "!H"),
    "acknowledges": _number(12, "!Bx"),
    "track_info": _Field(11, _pack_track, _unpack_track),
    "indicator": _number(13, "!H"),
    "queue_size": _number(7, "!H"),
}
_NAMES = {field.id: name for name, field in FIELDS.items()}
_ENTRY_FIELDS = ("subject", "queued_user", "queue_info")


def encode(message: Message) -> bytes:
    fields = [(name, value) for name in FIELDS if (value := getattr(message, name)) is not None]
    for entry in message.queue:
        fields += zip(_ENTRY_FIELDS, entry, strict=True)
    body = struct.pack("!I4s", message.ssrc, NAME)
    for name, value in fields:
        packed = FIELDS[name].pack(value)
        body += rtcp.padded(bytes([FIELDS[name].id, len(packed)]) + packed)
    subtype = message.kind + ACK_REQUIRED if message.ack_required else message.kind
    return rtcp.frame(rtcp.APP, subtype, body)


def decode(datagram: bytes) -> list[Message]:
    """The floor messages in a datagram. What clause 8.1.4 says to ignore is left out."""
    return [
        _decode_one(subtype, body)
        for packet_type, subtype, body in rtcp.unframe(datagram)
        if packet_type == rtcp.APP and body[4:8] == NAME and subtype in _SUBTYPES
    ]


def _decode_one(subtype: int, body: bytes) -> Message:
    fields: list[tuple[str, Any]] = []
    for field_id, value in _split_fields(body[8:]):
        if name := _NAMES.get(field_id):
            try:
                fields.append((name, FIELDS[name].unpack(value)))
            except (struct.error, ValueError):
                fields.append((name, None))  # ignored, but it keeps its place in a queue entry
    kind = _SUBTYPES[subtype]
    queue = _take_queue(fields) if kind is Kind.GRANTED else ()
    values = {name: value for name, value in reversed(fields) if value is not None}
    return Message(kind, int.from_bytes(body[:4]), subtype >= ACK_REQUIRED, queue=queue, **values)


def _take_queue(fields: list[tuple[str, Any]]) -> tuple[QueueEntry, ...]:
    """An entry's three fields stand together, in any order (clause 8.2.5). They are taken out of `fields`.

    The grantee's field 14 may touch the entries at either end, and so look like part of one. They are read from
    both ends, and the reading that keeps them together with Queue Size is right. Failing that Queue Info ends an
    entry and the grantee comes first, as in table 8.2.5-1.
    """
    sizes = {at for at, (name, _) in enumerate(fields) if name == "queue_size"}
    others = [at for at in range(len(fields)) if at not in sizes]

    def fit(groups: list[list[int]]) -> tuple[int, int, int]:
        touching = sum(group[0] - 1 in sizes or group[-1] + 1 in sizes for group in groups)
        as_drawn = sum(fields[group[-1]][0] == "queue_info" for group in groups)
        return len(groups), touching, as_drawn

    groups = max(_entry_groups(fields, others[::-1]), _entry_groups(fields, others), key=fit)
    entries = []
    for group in groups:
        found = dict(fields[at] for at in group)
        if None not in found.values():
            entries.append(QueueEntry(*(found[name] for name in _ENTRY_FIELDS)))
    taken = {at for group in groups for at in group}
    fields[:] = [field for at, field in enumerate(fields) if at not in taken]
    return tuple(entries)


def _entry_groups(fields: list[tuple[str, Any]], order: list[int]) -> list[list[int]]:
    """The places of the fields of each entry, found by going through `fields` in the given order."""
    groups, step = [], 0
    while step < len(order):
        group = order[step : step + len(_ENTRY_FIELDS)]
        if {fields[at][0] for at in group} == set(_ENTRY_FIELDS):
            groups.append(sorted(group))
            step += len(group)
        else:
            step += 1
    return sorted(groups)


def _split_fields(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at + 4 <= len(data):
        start = at + (3 if data[at] >= 192 else 2)
        end = start + int.from_bytes(data[at + 1 : start])
        if end > len(data):
            return
        yield data[at], data[start:end]
        at = end + -end % 4
