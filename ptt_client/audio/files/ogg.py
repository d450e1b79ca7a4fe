"""Ogg's pages and packets (RFC 3533)."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

LARGEST_PAGE = 65307
LARGEST_PACKET = 1 << 24
CONTINUED, FIRST, LAST = 1, 2, 4
_CAPTURE = b"OggS\0"
_HEADER = struct.Struct("<5sBqII4sB")
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Page(NamedTuple):
    flags: int
    granule: int  # the position at the end of its last whole packet
    serial: int
    number: int
    lacing: bytes
    body: bytes
    end: int  # in the file


def pages_in(file: BinaryIO, at: int, end: int) -> Iterator[Page]:
    """Those that are whole and undamaged."""
    while at + _HEADER.size <= end:
        file.seek(at)
        capture, flags, granule, serial, number, crc, segments = _HEADER.unpack(file.read(_HEADER.size).ljust(27))
        if capture == _CAPTURE:
            lacing = file.read(segments)
            body = file.read(sum(lacing))
            if crc == _crc(_HEADER.pack(capture, flags, granule, serial, number, bytes(4), segments) + lacing + body):
                at = file.tell()
                yield Page(flags, granule, serial, number, lacing, body, at)
                continue
        file.seek(at + 1)
        found = file.read(4096 + len(_CAPTURE)).find(_CAPTURE)
        at += 1 + (4096 if found < 0 else found)


def packets_in(pages: Iterator[Page], serial: int) -> Iterator[tuple[bytes, Page]]:
    """Each whole packet of one stream, with the page that it ends on."""
    begun: bytes | None = b""  # None where the start of a packet was lost
    expected = 0
    for page in (each for each in pages if each.serial == serial):
        if not page.flags & CONTINUED:
            begun = b""
        elif page.number != expected or len(begun or b"") > LARGEST_PACKET:
            begun = None
        expected, start, end = page.number + 1, 0, 0
        for size in page.lacing:
            end += size
            if size < 255:
                if begun is not None:
                    yield begun + page.body[start:end], page
                begun, start = b"", end
        begun = None if begun is None else begun + page.body[start:end]


def last_page(file: BinaryIO, start: int, end: int) -> Page | None:
    found = list(pages_in(file, max(end - 2 * LARGEST_PAGE, start), end))
    return found[-1] if found else None


def _crc(page: bytes) -> bytes:
    """zlib has the same polynomial, with the bits in the other order."""
    return (zlib.crc32(page.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF).to_bytes(4).translate(_MIRRORED)
