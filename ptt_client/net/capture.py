"""Packet captures: pcap out; pcap and pcapng in, as tcpdump and Wireshark save them."""

import contextlib
import functools
import gzip
import io
import ipaddress
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dpkt

from ptt_client.config.files import MIB, size_text
from ptt_client.errors import UsageError
from ptt_client.net.link import Captured

LARGEST_CAPTURE = 4096 * MIB
LARGEST_RECORD = 16 * MIB
RAW_IP = 101
_GZIP = b"\x1f\x8b"
_MAGICS = tuple(map(bytes.fromhex, ("a1b2c3d4", "d4c3b2a1", "a1b23c4d", "4d3cb2a1", "0a0d0d0a", _GZIP.hex())))
# Where the IP header starts, by link type: Ethernet, Linux "any" (v1 and v2), BSD loopback, and raw.
_IP_STARTS = {1: 14, 113: 16, 276: 20, 0: 4, 108: 4, RAW_IP: 0, 12: 0, 14: 0, 228: 0, 229: 0}
_VLAN_START = 18


def is_capture(start: bytes) -> bool:
    return start.startswith(_MAGICS)


def pcap_header() -> bytes:
    dpkt.pcap.Writer(memory := io.BytesIO(), snaplen=65535, linktype=RAW_IP)
    return memory.getvalue()


def pcap_record(packet: Captured) -> bytes:
    """A socket gives only the payload and the addresses, so the IP and UDP headers are made from those."""
    source, destination = (
        ipaddress.ip_address(end[0].partition("%")[0]) for end in (packet.source, packet.destination)
    )
    udp = dpkt.udp.UDP(sport=packet.source[1], dport=packet.destination[1], ulen=8 + len(packet.data), data=packet.data)
    if source.version == destination.version == 4:
        ip = dpkt.ip.IP(src=source.packed, dst=destination.packed, p=17, ttl=1, data=udp)
    else:
        ip = dpkt.ip6.IP6(
            src=source.packed.rjust(16, b"\0"), dst=destination.packed, nxt=17, hlim=1, plen=udp.ulen, data=udp
        )
    writer = dpkt.pcap.Writer(memory := io.BytesIO())
    start = memory.tell()
    writer.writepkt(bytes(ip), packet.time)
    return memory.getvalue()[start:]


class _Bounded:
    """A damaged length must not make us read, or unpack, gigabytes at once."""

    def __init__(self, file: Any) -> None:
        self._file, self.seek = file, file.seek

    def read(self, size: int) -> bytes:
        if not 0 <= size <= LARGEST_RECORD or self._file.tell() > LARGEST_CAPTURE:
            raise ValueError("a record is too long")
        return bytes(self._file.read(size))


def read_capture(path: Path, notes: list[str]) -> Iterator[Captured]:
    """Every UDP datagram. A file that was cut short is read as far as it goes, with a line in `notes`."""
    with contextlib.ExitStack() as opened:
        try:
            file: Any = opened.enter_context(path.open("rb"))
            if path.stat().st_size > LARGEST_CAPTURE:
                raise UsageError(f"the capture {path} is larger than the limit of {size_text(LARGEST_CAPTURE)}")
            file = opened.enter_context(gzip.open(file)) if file.peek(2).startswith(_GZIP) else file
        except OSError as error:
            raise UsageError(f"cannot read the capture {path}: {error.strerror}") from None
        try:
            reader = dpkt.pcap.UniversalReader(_Bounded(file))
        except Exception:  # dpkt lets struct's, zlib's and its own errors through
            raise UsageError(f"{path} is not a pcap or pcapng file") from None
        if reader.datalink() not in _IP_STARTS:
            raise UsageError(
                f"{path} has link type {reader.datalink()}: capture on the interface itself, not in monitor mode"
            )
        # A pcapng file may mix interfaces, and dpkt tells only the first one's type.
        starts = tuple(dict.fromkeys((_IP_STARTS[reader.datalink()], _VLAN_START, *_IP_STARTS.values())))
        try:
            for time, frame in reader:
                if packet := _udp_in(float(time), frame, starts):
                    yield packet
        except Exception:
            notes.append(f"{path.name} is cut short or damaged, and was read as far as it goes")


def _udp_in(time: float, frame: bytes, starts: tuple[int, ...]) -> Captured | None:
    for start in starts:
        head = frame[start : start + 10]
        kind = dpkt.ip.IP if head[:1] == b"\x45" and head[9:] == b"\x11" else None
        kind = dpkt.ip6.IP6 if len(head) == 10 and head[0] >> 4 == 6 and head[6] == 17 else kind
        with contextlib.suppress(dpkt.Error):
            if kind and isinstance(udp := (ip := kind(frame[start:])).data, dpkt.udp.UDP) and udp.ulen == len(udp):
                return Captured(time, (_address(ip.src), udp.sport), (_address(ip.dst), udp.dport), bytes(udp.data))
    return None


@functools.lru_cache(256)
def _address(packed: bytes) -> str:
    return str(ipaddress.ip_address(packed))
