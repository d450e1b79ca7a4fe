"""RTCP (RFC 3550 section 6, RFC 3611): the framing that floor messages share, and reports, names and goodbyes."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from ptt_client.wire import Malformed

SR, RR, SDES, BYE, APP = range(200, 205)
XR = 207
_CNAME = 1
_HEADER = struct.Struct("!BBH")
_SENDER = struct.Struct("!QIII")
_BLOCK = struct.Struct("!IB3sIIII")
# RFC 3611 section 4.7: type, length, SSRC, loss rate, burst density, burst duration, and what is not measured here.
_VOIP_METRICS = struct.Struct("!BxHIBxBxH6x8s8x")
_VOIP_METRICS_TYPE = 7
_UNMEASURED = bytes([127, 127, 127, 1, 127, 127, 127, 127])  # but for a Gmin of 1, which makes a burst one unbroken run


class Reception(NamedTuple):
    """One report block: how the voice of `ssrc` arrives."""

    ssrc: int
    loss: float  # since the last report, in steps of 1/256
    total_lost: int
    highest_sequence: int
    jitter: int  # in timestamp units
    last_report: int = 0  # LSR: the middle 32 bits of the NTP time in its last sender report
    since_report: int = 0  # DLSR, in 65,536ths of a second
    run: float = 0.0  # where packets are lost in runs, their mean length in seconds; from an extended report


class SenderInfo(NamedTuple):
    ntp_time: int
    timestamp: int
    packets: int
    octets: int


class Report(NamedTuple):
    """One compound packet."""

    ssrc: int
    user: str | None = None
    receptions: tuple[Reception, ...] = ()
    sender: SenderInfo | None = None
    leaving: bool = False


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def frame(packet_type: int, count: int, body: bytes) -> bytes:
    return _HEADER.pack(0x80 | count, packet_type, len(body) // 4) + body


def unframe(datagram: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Each packet's type, count or subtype, and body. Damage after a whole packet only ends the list."""
    at = 0
    while at + _HEADER.size <= len(datagram):
        first, packet_type, words = _HEADER.unpack_from(datagram, at)
        end = at + 4 + 4 * words
        if first >> 6 != 2 or end > len(datagram):
            break
        padding = datagram[end - 1] if first & 0x20 else 0
        yield packet_type, first & 0x1F, datagram[at + 4 : max(end - padding, 0)]
        at = end
    if at == 0:
        raise Malformed("not an RTCP packet")


def encode(report: Report) -> bytes:
    ssrc = report.ssrc.to_bytes(4)
    body = ssrc + (_SENDER.pack(*report.sender) if report.sender else b"")
    body += b"".join(map(_pack_block, report.receptions))
    packet = frame(SR if report.sender else RR, len(report.receptions), body)
    if report.user is not None:
        name = report.user.encode()
        packet += frame(SDES, 1, padded(ssrc + bytes([_CNAME, len(name)]) + name + b"\0"))
    if metrics := b"".join(_pack_metrics(each) for each in report.receptions if each.run):
        packet += frame(XR, 0, ssrc + metrics)
    return packet + (frame(BYE, 1, ssrc) if report.leaving else b"")


def _fraction(share: float) -> int:
    return min(int(share * 256), 255)


def _pack_metrics(block: Reception) -> bytes:
    words, duration = _VOIP_METRICS.size // 4 - 1, min(round(block.run * 1000), 0xFFFF)
    return _VOIP_METRICS.pack(_VOIP_METRICS_TYPE, words, block.ssrc, _fraction(block.loss), 255, duration, _UNMEASURED)


def _pack_block(block: Reception) -> bytes:
    return _BLOCK.pack(
        block.ssrc,
        _fraction(block.loss),
        max(-(1 << 23), min(block.total_lost, (1 << 23) - 1)).to_bytes(3, signed=True),
        block.highest_sequence % (1 << 32),
        min(block.jitter, 0xFFFFFFFF),
        block.last_report,
        min(block.since_report, 0xFFFFFFFF),
    )


def decode(datagram: bytes) -> Report:
    """What the sender of a compound packet says of itself."""
    report: Report | None = None
    for packet_type, count, body in unframe(datagram):
        if packet_type not in (SR, RR, SDES, BYE, XR) or len(body) < 4:
            continue
        ssrc = int.from_bytes(body[:4])
        report = report or Report(ssrc)
        if ssrc != report.ssrc:
            continue
        if packet_type == SDES:
            report = report._replace(user=_cname(body[4:]))
        elif packet_type == BYE:
            report = report._replace(leaving=True)
        elif packet_type == XR:
            runs = _runs(body[4:])
            receptions = tuple(each._replace(run=runs.get(each.ssrc, 0.0)) for each in report.receptions)
            report = report._replace(receptions=receptions)
        else:
            start = 4 + _SENDER.size if packet_type == SR else 4
            end = start + count * _BLOCK.size
            if end > len(body):
                raise Malformed("a report is shorter than its count of blocks")
            receptions = tuple(
                Reception(about, fraction / 256, int.from_bytes(total, signed=True), *rest)
                for about, fraction, total, *rest in _BLOCK.iter_unpack(body[start:end])
            )
            sender = SenderInfo(*_SENDER.unpack_from(body, 4)) if packet_type == SR else report.sender
            report = report._replace(receptions=receptions, sender=sender)
    if report is None:
        raise Malformed("no report in the packet")
    return report


def _runs(blocks: bytes) -> dict[int, float]:
    """By talker. With another Gmin a burst has received packets in it too, and says nothing of runs."""
    runs, at = {}, 0
    while at + _VOIP_METRICS.size <= len(blocks):
        block_type, words, ssrc, _, _, duration, rest = _VOIP_METRICS.unpack_from(blocks, at)
        if block_type == _VOIP_METRICS_TYPE and rest[3] == 1:
            runs[ssrc] = duration / 1000
        at += 4 + 4 * words
    return runs


def _cname(items: bytes) -> str | None:
    at = 0
    while at + 2 <= len(items) and items[at]:
        end = at + 2 + items[at + 1]
        if items[at] == _CNAME and end <= len(items):
            return items[at + 2 : end].decode(errors="ignore")
        at = end
    return None
