"""RTP (RFC 3550) carrying Opus (RFC 7587), alone or with redundant copies (RFC 2198)."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from ptt_client.wire import Malformed

OPUS = 111
REDUNDANT = 63
CLOCK_RATE = 48_000
SEQUENCE_SPAN = 1 << 16
TIMESTAMP_SPAN = 1 << 32
MOST_COPIES = 8
OLDEST_COPY = 0x3FFF  # samples: the offset has 14 bits
SHORTEST_FRAME = b"\x80"  # 2.5 ms, with nothing in it

_HEADER = struct.Struct("!BBHII")
_SILK_SAMPLES = (480, 960, 1920, 2880)
_CELT_SAMPLES = (120, 240, 480, 960)
_FRAME_SAMPLES = _SILK_SAMPLES * 3 + (480, 960) * 2 + _CELT_SAMPLES * 4  # RFC 6716 table 2, by configuration


class Frame(NamedTuple):
    """One Opus packet, which began `age` samples before its RTP packet's timestamp. A copy may be empty."""

    age: int
    data: bytes


class Packet(NamedTuple):
    ssrc: int
    sequence: int
    timestamp: int
    opus: bytes
    copies: Sequence[Frame] = ()  # earlier frames, oldest first
    marker: bool = False


class OtherPayload(Malformed):
    """RTP, but not of a type that stands for Opus here."""

    def __init__(self, ssrc: int, payload_type: int) -> None:
        super().__init__("not Opus")
        self.ssrc, self.payload_type = ssrc, payload_type


def unwrap(value: int, near: int, span: int) -> int:
    """The number closest to `near` that equals `value` modulo `span`."""
    return near + (value - near + span // 2) % span - span // 2


def opus_samples(data: bytes) -> int:
    """How long an Opus packet plays, from its table of contents (RFC 6716 section 3.1)."""
    if not data or (data[0] & 3 == 3 and len(data) < 2):
        raise Malformed("an empty Opus packet")
    code = data[0] & 3
    samples = _FRAME_SAMPLES[data[0] >> 3] * (1 if code == 0 else 2 if code < 3 else data[1] & 0x3F)
    if not 0 < samples <= 5760:
        raise Malformed("an Opus packet of impossible length")
    return samples


def encode(packet: Packet) -> bytes:
    payload_type, payload = OPUS, packet.opus
    if packet.copies:
        headers = b"".join(((0x80 | OPUS) << 24 | age << 10 | len(data)).to_bytes(4) for age, data in packet.copies)
        payload_type = REDUNDANT
        payload = headers + bytes([OPUS]) + b"".join(data for _, data in packet.copies) + packet.opus
    second = packet.marker << 7 | payload_type
    return _HEADER.pack(0x80, second, packet.sequence, packet.timestamp, packet.ssrc) + payload


def payload_size(packet: Packet) -> int:
    """As a sender report counts it: all that follows the RTP header."""
    return len(packet.opus) + sum(4 + len(copy.data) for copy in packet.copies) + bool(packet.copies)


def decode(datagram: bytes) -> Packet:
    if len(datagram) <= _HEADER.size or datagram[0] >> 6 != 2:
        raise Malformed("not an RTP packet")
    first, second, sequence, timestamp, ssrc = _HEADER.unpack_from(datagram)
    start = _HEADER.size + 4 * (first & 0x0F)
    if first & 0x10:
        start += 4 + 4 * int.from_bytes(datagram[start + 2 : start + 4])
    payload = datagram[start : max(len(datagram) - datagram[-1], 0) if first & 0x20 else None]
    copies: Sequence[Frame] = ()
    if second & 0x7F == REDUNDANT:
        payload, copies = _split_redundant(payload)
    elif second & 0x7F != OPUS:
        raise OtherPayload(ssrc, second & 0x7F)
    opus_samples(payload)
    return Packet(ssrc, sequence, timestamp, payload, copies, second >= 0x80)


def decode_cut(start: bytes) -> Packet:
    """From a packet whose end is missing. The shortest frame stands in for its payload, which may be encrypted."""
    if len(start) < _HEADER.size or start[0] >> 6 != 2 or start[1] & 0x7F not in (OPUS, REDUNDANT):
        raise Malformed("not the start of a voice packet")
    _, second, sequence, timestamp, ssrc = _HEADER.unpack_from(start)
    return Packet(ssrc, sequence, timestamp, SHORTEST_FRAME, (), second >= 0x80)


def _split_redundant(payload: bytes) -> tuple[bytes, tuple[Frame, ...]]:
    at, headers = 0, []
    while at + 4 < len(payload) and payload[at] & 0x80:
        headers.append(int.from_bytes(payload[at : at + 4]))
        at += 4
    if payload[at : at + 1] != bytes([OPUS]):
        raise Malformed("the primary block is not Opus")
    at += 1
    copies = []
    for header in headers:
        age, length = header >> 10 & OLDEST_COPY, header & 0x3FF
        data, at = payload[at : at + length], at + length
        if header >> 24 & 0x7F == OPUS and age:
            if data:
                opus_samples(data)
            copies.append(Frame(age, data))
    return payload[at:], tuple(copies[-MOST_COPIES:])
