"""Whole messages to and from RTCP APP packets."""

import struct
from collections.abc import Iterator
from typing import Any

from ptt_client.wire import rtcp
from ptt_client.wire.floor.fields import FIELDS
from ptt_client.wire.floor.message import (
    MAY_ASK_FOR_ACK,
    Kind,
    Message,
    QueueEntry,
)

NAME = b"MCPT"
ACK_REQUIRED = 16
MOST_IN_A_DATAGRAM = 4  # that a server or a gateway acts on
_SUBTYPES = {int(kind): kind for kind in Kind} | {kind + ACK_REQUIRED: kind for kind in MAY_ASK_FOR_ACK}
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
