"""The frames in a pcap or pcapng file, each with its own interface's link type and clock."""

import struct
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

LARGEST_RECORD = 16 << 20
LATEST = 1 << 35  # Unix seconds: no clock is this wrong
MOST_INTERFACES = 1 << 16
_SECTION = b"\x0a\x0d\x0d\x0a"
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_RESOLUTION, _OFFSET = 9, 14  # options of an interface
# By its first four bytes: a pcap file's byte order, ticks in a second, and the size of a record's header.
_PCAP = {
    magic.to_bytes(4, "big" if order == ">" else "little"): (order, ticks, header)
    for magic, ticks, header in ((0xA1B2C3D4, 10**6, 16), (0xA1B23C4D, 10**9, 16), (0xA1B2CD34, 10**6, 24))
    for order in "<>"
}

Read = Callable[[int], bytes]


class Damaged(Exception):
    """Nothing past this point can be read."""


class Record(NamedTuple):
    time: float | None  # None if the file does not say
    link_type: int
    frame: bytes
    length: int  # on the wire


class _Interface(NamedTuple):
    link_type: int
    ticks: int = 10**6
    offset: int = 0


def is_capture(start: bytes) -> bool:
    return start[:4] in _PCAP or start.startswith(_SECTION)


def records_in(read: Read) -> Iterator[Record]:
    """Files that were joined end to end are read one after another."""
    magic = read(4)
    try:
        while magic:
            magic = yield from (_pcap(read, magic) if magic in _PCAP else _pcapng(read, magic))
    except (struct.error, IndexError):
        raise Damaged from None


def _exactly(read: Read, count: int) -> bytes:
    if not 0 <= count <= LARGEST_RECORD or len(data := read(count)) < count:
        raise Damaged
    return data


def _pcap(read: Read, magic: bytes) -> Generator[Record, None, bytes]:
    """Ends with the first bytes of the next file, if any."""
    order, ticks, size = _PCAP[magic]
    link_type = struct.unpack(f"{order}16xI", read(20))[0] & 0xFFFF
    unpack = struct.Struct(f"{order}IIII{size - 16}x").unpack
    while (start := read(4)) and not is_capture(start):
        seconds, fraction, kept, length = unpack(start + read(size - 4))
        if not kept:  # a file that was never filled in is zeros from here on
            raise Damaged
        yield Record(seconds + fraction / ticks, link_type, _exactly(read, kept), length)
    return start


def _pcapng(read: Read, start: bytes) -> Generator[Record, None, bytes]:
    """Ends with the first bytes of the next file, if that is pcap."""
    order, interfaces = "<", list[_Interface]()
    while start and start not in _PCAP:
        head = read(8)
        if start == _SECTION:
            order, interfaces = ">" if head[4:] == b"\x1a\x2b\x3c\x4d" else "<", []
        kind, size = struct.unpack_from(f"{order}II", start + head)
        rest = head[4:] + _exactly(read, size - 12)
        if rest[-4:] != head[:4]:  # a block ends with its size again
            raise Damaged
        if kind in (_PACKET, _OLD_PACKET):
            fields = "IIIII" if kind == _PACKET else "H2xIIII"
            number, high, low, kept, length = struct.unpack_from(order + fields, rest)
            link_type, ticks, offset = interfaces[number]
            time = (high << 32 | low) / ticks + offset
            yield Record(time if 0 <= time < LATEST else None, link_type, rest[20:-4][:kept], length)
        elif kind == _SIMPLE_PACKET:
            yield Record(None, interfaces[0].link_type, rest[4:-4], len(rest) - 8)
        elif kind == _INTERFACE and len(interfaces) < MOST_INTERFACES:
            interfaces.append(_interface(order, rest[:-4]))
        start = read(4)
    return start


def _interface(order: str, body: bytes) -> _Interface:
    found, at = _Interface(*struct.unpack_from(f"{order}H", body)), 8
    while at + 4 <= len(body):
        code, size = struct.unpack_from(f"{order}HH", body, at)
        if code == _RESOLUTION:
            found = found._replace(ticks=(2 if body[at + 4] & 0x80 else 10) ** (body[at + 4] & 0x7F))
        elif code == _OFFSET:
            found = found._replace(offset=struct.unpack_from(f"{order}q", body, at + 4)[0])
        at += 4 + size + -size % 4
    return found
