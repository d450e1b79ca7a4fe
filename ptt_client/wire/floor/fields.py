"""Each field's value as bytes (clause 8.2.3). Text that is too long for its field is cut, so packing never fails."""

import struct
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ptt_client.text import cut_to_bytes
from ptt_client.wire import Malformed, rtcp
from ptt_client.wire.floor.message import (
    LONGEST_FIELD,
    Location,
    QueueInfo,
    Reject,
    TrackInfo,
)


class _Field(NamedTuple):
    id: int
    pack: Callable[[Any], bytes]
    unpack: Callable[[bytes], Any]


def _number(field_id: int, layout: str) -> _Field:
    codec = struct.Struct(layout)
    return _Field(field_id, codec.pack, lambda value: codec.unpack(value)[0])


def _pack_text(text: str, room: int = LONGEST_FIELD) -> bytes:
    return cut_to_bytes(text, room).encode()


def _uri(field_id: int) -> _Field:
    return _Field(field_id, _pack_text, bytes.decode)


def _pack_reject(reject: Reject) -> bytes:
    return struct.pack("!H", reject.cause) + _pack_text(reject.phrase, LONGEST_FIELD - 2)


def _unpack_reject(value: bytes) -> Reject:
    return Reject(struct.unpack_from("!H", value)[0], value[2:].decode(errors="ignore"))


def _pack_track(track: TrackInfo) -> bytes:
    references = struct.pack(f"!{len(track.references)}I", *track.references)
    name = _pack_text(track.participant_type, (LONGEST_FIELD - 2 - len(references)) // 4 * 4)
    return bytes([track.queueing, len(name)]) + rtcp.padded(name) + references


def _unpack_track(value: bytes) -> TrackInfo:
    queueing, length = struct.unpack_from("!BB", value)
    end = 2 + length + -length % 4
    if end > len(value):
        raise Malformed("the participant type is longer than its field")
    references = tuple(reference for (reference,) in struct.iter_unpack("!I", value[end:]))
    return TrackInfo(queueing, value[2 : 2 + length].decode(), references)


def _pack_uris(names: tuple[str, ...]) -> bytes:
    encoded = [name.encode() for name in as_many_as_fit(names)]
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
    "reject": _Field(2, _pack_reject, _unpack_reject),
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
