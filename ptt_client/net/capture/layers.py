"""From a frame to the UDP datagram in it, through VLAN tags, batman-adv and VXLAN."""

import functools
import ipaddress
import struct
from typing import NamedTuple

RAW_IP = 101
MOST_LAYERS = 16
_ETHERNET = 0x6558  # the EtherType of a whole frame inside another
_IPV4, _IPV6, _BATMAN = 0x0800, 0x86DD, 0x4305
_VLAN_TAGS = (0x8100, 0x88A8, 0x9100, 0x9200)
_UDP = 17
_VXLAN_PORTS = (4789, 8472)
_IPV6_OPTIONS, _IPV6_FRAGMENT = (0, 43, 60), 44
# By link type: where the EtherType is, if there is one, and where what it names begins.
_LINKS: dict[int, tuple[int | None, int]] = {
    1: (12, 14),  # Ethernet
    113: (14, 16),  # Linux's "any"
    276: (0, 20),
    0: (None, 4),  # BSD loopback
    108: (None, 4),
    **dict.fromkeys((RAW_IP, 12, 14, 228, 229), (None, 0)),
}
_WIFI_LINKS = (105, 119, 127, 163)
_BATMAN_VERSION = 15
_BATMAN_HEADERS = {0x01: 14, 0x40: 10, 0x42: 18}  # of broadcast, unicast and four-address packets
_BATMAN_MULTICAST = 0x05
_UNREAD_BATMAN = {0x02: "batman-adv network coding", 0x41: "batman-adv fragments"}
_UNREAD_ETHERTYPES = {0x8847: "MPLS", 0x8848: "MPLS", 0x8864: "PPPoE", 0x88E5: "MACsec", 0x88E7: "802.1ah"}
_UNREAD_PROTOCOLS = {4: "IP in IP", 41: "IP in IP", 47: "GRE", 50: "IPsec"}
_UDP_HEADER = struct.Struct("!HHH2x")


class Unread(Exception):
    """The frame may hold voice, inside something that is not read here. The argument names that."""


class Udp(NamedTuple):
    source: tuple[str, int]
    destination: tuple[str, int]
    data: bytes
    whole: bool
    fragment: bool  # which is then why it is not whole


def udp_in(link_type: int, frame: bytes) -> Udp | None:
    """Raises EOFError if the frame ends inside its headers."""
    if link_type not in _LINKS:
        raise Unread("Wi-Fi monitor mode" if link_type in _WIFI_LINKS else f"link type {link_type}")
    type_at, at = _LINKS[link_type]
    try:
        kind = {4: _IPV4, 6: _IPV6}.get(frame[at] >> 4, 0) if type_at is None else _short(frame, type_at)
        for _ in range(MOST_LAYERS):
            if kind in (_IPV4, _IPV6):
                udp = (_in_ipv4 if kind == _IPV4 else _in_ipv6)(frame, at)
                if udp is None or udp.destination[1] not in _VXLAN_PORTS or udp.data[:2] != b"\x08\0":
                    return udp
                kind, frame, at = _ETHERNET, udp.data, 8
            elif kind == _ETHERNET:
                kind, at = _short(frame, at + 12), at + 14
            elif kind in _VLAN_TAGS:
                kind, at = _short(frame, at + 2), at + 4
            elif kind == _BATMAN and (size := _batman_header(frame, at)):
                kind, at = _ETHERNET, at + size
            elif kind in _UNREAD_ETHERTYPES:
                raise Unread(_UNREAD_ETHERTYPES[kind])
            else:
                break
    except (IndexError, struct.error):
        raise EOFError from None
    return None


def _short(frame: bytes, at: int) -> int:
    return frame[at] << 8 | frame[at + 1]


def _batman_header(frame: bytes, at: int) -> int | None:
    """Its size, or None for the mesh's own packets."""
    kind, version = frame[at], frame[at + 1]
    if version != _BATMAN_VERSION:
        raise Unread(f"batman-adv of version {version}")
    if kind in _UNREAD_BATMAN:
        raise Unread(_UNREAD_BATMAN[kind])
    return 6 + _short(frame, at + 4) if kind == _BATMAN_MULTICAST else _BATMAN_HEADERS.get(kind)


def _in_ipv4(frame: bytes, at: int) -> Udp | None:
    fragment = _short(frame, at + 6)
    if fragment & 0x1FFF:
        return None
    return _udp(frame, at + 4 * (frame[at] & 15), frame[at + 9], frame[at + 12 : at + 20], bool(fragment & 0x2000))


def _in_ipv6(frame: bytes, at: int) -> Udp | None:
    protocol, addresses, fragment = frame[at + 6], frame[at + 8 : at + 40], False
    at += 40
    while protocol in _IPV6_OPTIONS:
        protocol, at = frame[at], at + 8 * (frame[at + 1] + 1)
    if protocol == _IPV6_FRAGMENT:
        if _short(frame, at + 2) >> 3:
            return None
        protocol, at, fragment = frame[at], at + 8, True
    return _udp(frame, at, protocol, addresses, fragment)


def _udp(frame: bytes, at: int, protocol: int, addresses: bytes, fragment: bool) -> Udp | None:
    if protocol in _UNREAD_PROTOCOLS:
        raise Unread(_UNREAD_PROTOCOLS[protocol])
    if protocol != _UDP:
        return None
    source_port, destination_port, length = _UDP_HEADER.unpack_from(frame, at)
    if length < _UDP_HEADER.size or len(addresses) not in (8, 32):
        return None
    source, destination = _pair(addresses)
    data = frame[at + _UDP_HEADER.size : at + length]
    return Udp((source, source_port), (destination, destination_port), data, at + length <= len(frame), fragment)


@functools.lru_cache(256)
def _pair(packed: bytes) -> tuple[str, str]:
    half = len(packed) // 2
    return str(ipaddress.ip_address(packed[:half])), str(ipaddress.ip_address(packed[half:]))
