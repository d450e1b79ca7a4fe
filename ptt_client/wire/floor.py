"""Floor control messages: RTCP APP packets named MCPT (TS 24.380 clauses 8.1 and 8.2)."""

import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

from ptt_client.wire import Malformed, rtcp

NAME = b"MCPT"
ACK_REQUIRED = 16
NOT_QUEUED = 254
POSITION_UNKNOWN = 255
RESUME_MEDIA = 0x80  # clause 8.2.3.26
LONGEST_FIELD = 255
LONGEST_DURATION = 0xFFFF
UNKNOWN_TYPE = "unknown"  # of a participant, in Track Info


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
_SUBTYPES = {int(kind): kind for kind in Kind} | {kind + ACK_REQUIRED: kind for kind in MAY_ASK_FOR_ACK}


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


def _pack_uris(names: tuple[str, ...]) -> bytes:
    encoded = [name.encode() for name in names]
    return bytes([len(encoded)]) + b"".join(bytes([len(each)]) + each for each in encoded)


def _unpack_uris(value: bytes, length_size: int = 1) -> tuple[str, ...]:
    names, at = [], 1
    for _ in range(value[0]):
        start = at + length_size
        at = start + int.from_bytes(value[at:start])
        names.append(value[start:at].decode())
    if at > len(value):
        raise Malformed("a name is longer than its list")
    return tuple(names)


def _uris(field_id: int) -> _Field:
    return _Field(field_id, _pack_uris, _unpack_uris)


def _unpack_queued_users(value: bytes) -> tuple[str, ...]:
    """Its drawing shows lengths of two octets, where clause 8.1.3 and the other lists have one. Both are read.

    A list that cannot be read names nobody. To leave it out would mean everyone.
    """
    try:
        return _unpack_uris(value, 2 if value[1:2] == b"\0" else 1)
    except (ValueError, IndexError):
        return ()


def as_many_as_fit(names: Iterable[str]) -> tuple[str, ...]:
    """The start of a list of names, as far as one field holds it."""
    kept: list[str] = []
    size = 1
    for name in names:
        size += 1 + len(name.encode())
        if size > LONGEST_FIELD:
            break
        kept.append(name)
    return tuple(kept)


def _pack_ssrcs(ssrcs: tuple[int, ...]) -> bytes:
    return struct.pack(f"!Bx{len(ssrcs)}I", len(ssrcs), *ssrcs)


def _pack_location(location: Location) -> bytes:
    return bytes([location.type]) + location.value


_LOCATION_SIZES = (0, 7, 5, 3, 2, 1, 6, 2)  # of the value, by type


def _location_at(value: bytes, at: int) -> Location:
    end = at + 1 + _LOCATION_SIZES[value[at]]
    if end > len(value):
        raise Malformed("a location is longer than its field")
    return Location(value[at], value[at + 1 : end])


def _unpack_locations(value: bytes) -> tuple[Location, ...]:
    locations, at = [], 1
    for _ in range(value[0]):
        locations.append(_location_at(value, at))
        at += 1 + len(locations[-1].value)
    return tuple(locations)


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
    "alias": _uri(17),
    "aliases": _uris(18),
    "location": _Field(19, _pack_location, lambda value: _location_at(value, 0)),
    "locations": _Field(20, lambda each: bytes([len(each)]) + b"".join(map(_pack_location, each)), _unpack_locations),
    "granted_users": _uris(15),
    "granted_ssrcs": _Field(16, _pack_ssrcs, lambda value: struct.unpack_from(f"!2x{value[0]}I", value)),
    "purpose": _number(21, "!H"),
    "result": _number(23, "!H"),
    "flow": _number(24, "!Bx"),
    "queued_users": _Field(22, _pack_uris, _unpack_queued_users),
}
_NAMES = {field.id: name for name, field in FIELDS.items()}
_ENTRY_FIELDS = ("subject", "queued_user", "queue_info")


def encode(message: Message) -> bytes:
    fields = [(name, value) for name in FIELDS if (value := getattr(message, name)) is not None]
    for entry in message.queue:
        fields += zip(_ENTRY_FIELDS, entry, strict=True)
    packed = [(FIELDS[name].id, FIELDS[name].pack(value)) for name, value in fields]
    body = struct.pack("!I4s", message.ssrc, NAME)
    for field_id, value in (*packed, *message.unknown):
        body += rtcp.padded(bytes([field_id]) + len(value).to_bytes(_length_size(field_id)) + value)
    subtype = message.kind + ACK_REQUIRED if message.ack_required else message.kind
    return rtcp.frame(rtcp.APP, subtype, body)


def decode(datagram: bytes) -> list[Message]:
    """The floor messages in a datagram. Unknown messages and malformed fields are left out (clause 8.1.4)."""
    return [
        _decode_one(subtype, body)
        for packet_type, subtype, body in rtcp.unframe(datagram)
        if packet_type == rtcp.APP and body[4:8] == NAME and subtype in _SUBTYPES
    ]


def _decode_one(subtype: int, body: bytes) -> Message:
    fields: list[tuple[str, Any]] = []
    unknown = []
    for field_id, value in _split_fields(body[8:]):
        if name := _NAMES.get(field_id):
            try:
                fields.append((name, FIELDS[name].unpack(value)))
            except (struct.error, ValueError, IndexError):
                fields.append((name, None))  # ignored, but it keeps its place in a queue entry
        else:
            unknown.append((field_id, value))
    kind = _SUBTYPES[subtype]
    queue = _take_queue(fields) if kind in (Kind.GRANTED, Kind.TAKEN) else ()
    values = {name: value for name, value in reversed(fields) if value is not None}
    ssrc, ack_required = int.from_bytes(body[:4]), subtype >= ACK_REQUIRED
    return Message(kind, ssrc, ack_required, queue=queue, unknown=tuple(unknown), **values)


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


def _length_size(field_id: int) -> int:
    """Clause 8.1.3."""
    return 2 if field_id >= 192 else 1


def _split_fields(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at + 4 <= len(data):
        start = at + 1 + _length_size(data[at])
        end = start + int.from_bytes(data[at + 1 : start])
        if end > len(data):
            return
        yield data[at], data[start:end]
        at = end + -end % 4
