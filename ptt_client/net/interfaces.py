"""Which network interface to use."""

import ipaddress
import re
import socket
import struct
import sys
from dataclasses import dataclass
from enum import IntEnum

import netifaces

from ptt_client.errors import UsageError
from ptt_client.text import suggest

_UP, _POINT_TO_POINT, _RUNNING = 0x1, 0x10, 0x40
_VPN = re.compile(r"tun|tap|wg|utun|ppp|ipsec|tailscale|zt|nordlynx|proton|cscotun|gpd")
_VIRTUAL = re.compile(r"docker|br-|veth|virbr|vmnet|vboxnet|lx[cd]br|cni|podman|bridge1|awdl|llw|dummy")
_WIRELESS = re.compile(r"wl|ww")


class Kind(IntEnum):
    """From worst to best. Nothing below LOOPBACK is chosen unless it is named."""

    DOWN = 0
    VPN = 1
    LOOPBACK = 2
    VIRTUAL = 3
    SELF_ASSIGNED = 4
    REAL = 5


@dataclass(frozen=True)
class Interface:
    name: str
    address: str
    kind: Kind

    @property
    def index(self) -> int:
        try:
            return socket.if_nametoindex(self.name)
        except OSError:  # Windows names them otherwise; IPv4 needs no index, and IPv6 then uses the default
            return 0

    def __str__(self) -> str:
        return f"{self.name} ({self.address})"


def list_interfaces(version: int = 4) -> list[Interface]:
    """One entry for each address of that IP version."""
    family = netifaces.AF_INET if version == 4 else netifaces.AF_INET6
    found = []
    for name in netifaces.interfaces():
        try:
            entries = netifaces.ifaddresses(name).get(family, [])
        except ValueError:  # it has just gone
            continue
        addresses = [entry["addr"].partition("%")[0] for entry in entries if entry.get("addr")]
        found += [Interface(name, address, classify(name, address, _flags(name))) for address in addresses]
    return found


def classify(name: str, address: str, flags: int) -> Kind:
    parsed = ipaddress.ip_address(address)
    if not flags & _UP or not flags & _RUNNING:
        return Kind.DOWN
    if parsed.is_loopback or re.fullmatch(r"lo\d*", name):
        return Kind.LOOPBACK
    if flags & _POINT_TO_POINT or _VPN.match(name):
        return Kind.VPN
    if _VIRTUAL.match(name):
        return Kind.VIRTUAL
    return Kind.SELF_ASSIGNED if parsed.is_link_local else Kind.REAL


def loopback(address: str = "127.0.0.1") -> Interface:
    return Interface(
        next((each.name for each in list_interfaces() if each.kind is Kind.LOOPBACK), "lo"), address, Kind.LOOPBACK
    )


def name_of(address: str) -> str:
    """Of the interface that has this address; empty if none does."""
    host = address.partition("%")[0]
    return next((each.name for each in list_interfaces(6 if ":" in host else 4) if each.address == host), "")


def require_known(wanted: str) -> None:
    """A name that exists passes even without an address, which may yet come."""
    addresses = [each.address for version in (4, 6) for each in list_interfaces(version)]
    if wanted not in (*netifaces.interfaces(), *addresses) and not _is_loopback(wanted):
        raise UsageError(
            f"no interface is called {wanted!r}: {suggest(wanted, netifaces.interfaces())} (see `ptt devices`)"
        )


def choose(
    version: int, wanted: str | None = None, *, peer: str | None = None, keep: Interface | None = None
) -> Interface | None:
    """The best interface, or None when there is no network. `keep` stays until it goes or a better kind comes."""
    if wanted and _is_loopback(wanted):
        return loopback(wanted if version == 4 and "." in wanted else "127.0.0.1")
    found = [each for each in list_interfaces(version) if each.kind is not Kind.DOWN]
    if wanted:
        found = [each for each in found if wanted in (each.name, each.address)]
    if peer and (routed := [each for each in found if each.address == _source_towards(peer)]):
        return routed[0]
    if not wanted:
        found = [each for each in found if each.kind > Kind.LOOPBACK]
    if keep in found and keep.kind == max(each.kind for each in found):
        return keep
    routed_by = _default_route() if len(found) > 1 else None
    return max(
        found, key=lambda each: (each.kind, each.name == routed_by, not _WIRELESS.match(each.name)), default=None
    )


def _is_loopback(wanted: str) -> bool:
    try:
        return ipaddress.ip_address(wanted).is_loopback
    except ValueError:
        return wanted in ("lo", "lo0", "loopback")


def _source_towards(peer: str) -> str | None:
    """Connecting a UDP socket asks the routing table and sends nothing."""
    with socket.socket(socket.AF_INET6 if ":" in peer else socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect((peer, 9))
        except OSError:
            return None
        return str(probe.getsockname()[0])


def _default_route() -> str | None:
    try:
        return str(netifaces.gateways()["default"][netifaces.AF_INET][1])
    except (KeyError, IndexError, OSError):
        return None


def _flags(name: str) -> int:
    if sys.platform == "win32":  # it lists no address for an interface that is down
        return _UP | _RUNNING
    import fcntl

    request = 0x8913 if sys.platform == "linux" else 0xC0206911  # SIOCGIFFLAGS
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            return int(struct.unpack_from("16xH", fcntl.ioctl(probe, request, struct.pack("40s", name.encode())))[0])
        except OSError:
            return 0
