"""Which network interface to use."""

import ipaddress
import re
import socket
from dataclasses import dataclass
from enum import IntEnum

from ptt_client.errors import UsageError
from ptt_client.net import adapters
from ptt_client.net.stack import stack
from ptt_client.text import suggest

# Unix names are known by their start, and Windows' by words anywhere in them.
_VPN = re.compile(r"^(tun|tap|wg|utun|ppp|ipsec|zt|cscotun|gpd)|tailscale|nordlynx|proton|vpn|wireguard|zerotier", re.I)
_VIRTUAL = re.compile(
    r"^(docker|br-[0-9a-f]+$|veth|virbr|vboxnet|lx[cd]br|cni|podman|bridge1|awdl|llw|dummy)"
    r"|vmnet|virtualbox|bluetooth|connection\*",
    re.I,
)
_WIRELESS = re.compile(r"^(wl|ww)|wi-?fi|wireless", re.I)
_VIRTUALBOX_HOST = "0a-00-27"  # the start of a hardware address: Windows calls that adapter "Ethernet 2"
_ELSEWHERE = "198.18.0.1"  # kept for tests of equipment, so only a default route leads there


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
        return stack().index_of(self.name)

    def __str__(self) -> str:
        return f"{self.name} ({self.address})"


def list_interfaces(version: int = 4) -> list[Interface]:
    """One entry for each address of that IP version."""
    return [
        Interface(adapter.name, address, classify(adapter, address))
        for adapter in stack().list_adapters()
        for address in adapter.addresses
        if (":" in address) == (version == 6)
    ]


def classify(adapter: adapters.Adapter, address: str) -> Kind:
    parsed = ipaddress.ip_address(address)
    if not adapter.up:
        return Kind.DOWN
    if parsed.is_loopback or re.fullmatch(r"lo\d*", adapter.name):
        return Kind.LOOPBACK
    if adapter.point_to_point or _VPN.search(adapter.name):
        return Kind.VPN
    if _VIRTUAL.search(adapter.name) or adapter.hardware.lower().startswith(_VIRTUALBOX_HOST):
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
    listed = stack().list_adapters()
    if not _is_loopback(wanted) and not any(each.is_called(wanted) or wanted in each.addresses for each in listed):
        names = [each.name for each in listed]
        raise UsageError(f"no interface is called {wanted!r}: {suggest(wanted, names)} (see `ptt devices`)")


def choose(
    version: int, wanted: str | None = None, *, peer: str | None = None, keep: Interface | None = None
) -> Interface | None:
    """The best interface, or None when there is no network. `keep` stays until it goes or a better kind comes."""
    if wanted and _is_loopback(wanted):
        return loopback(wanted if version == 4 and "." in wanted else "127.0.0.1")
    found = [each for each in list_interfaces(version) if each.kind is not Kind.DOWN]
    if wanted:
        names = [each.name for each in stack().list_adapters() if each.is_called(wanted)]
        found = [each for each in found if each.name in names or each.address == wanted]
    if peer and (routed := [each for each in found if each.address == _source_towards(peer)]):
        return routed[0]
    if not wanted:
        found = [each for each in found if each.kind > Kind.LOOPBACK]
    if keep in found and keep.kind == max(each.kind for each in found):
        return keep
    routed_by = name_of(_source_towards(_ELSEWHERE) or "") if len(found) > 1 else None
    return max(
        found, key=lambda each: (each.kind, each.name == routed_by, not _WIRELESS.search(each.name)), default=None
    )


def _is_loopback(wanted: str) -> bool:
    try:
        return ipaddress.ip_address(wanted).is_loopback
    except ValueError:
        return wanted in ("lo", "lo0", "loopback")


def _source_towards(peer: str) -> str | None:
    """Connecting a UDP socket asks the routing table and sends nothing."""
    with stack().udp_socket(socket.AF_INET6 if ":" in peer else socket.AF_INET) as probe:
        try:
            probe.connect((peer, 9))
        except OSError:
            return None
        return str(probe.getsockname()[0])
