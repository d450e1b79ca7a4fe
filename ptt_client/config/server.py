"""Where a server is, and the members that it is told of in advance."""

import ipaddress
import re
from dataclasses import dataclass
from typing import NamedTuple

from ptt_client.config import schema
from ptt_client.config.floor import priority
from ptt_client.config.schema import address, integer, setting, switch, text, user_name
from ptt_client.errors import UsageError

DEFAULT_PORT = 24390
DEFAULT_CHANNEL = "default"
MOST_IN_A_CHANNEL = 2048
AS_SERVER = {"server": "localhost"}  # with this among its options, a profile's channels need no groups

_port = integer(1, 65535)
_HOST_NAME = re.compile(r"(?!-)[\w-]{1,63}(\.[\w-]{1,63})*\.?")


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def endpoint(written: str, *, listening: bool = False) -> Endpoint:
    """`HOST`, `HOST:PORT`, or an IPv6 address, in brackets if it has a port. A listener may leave either out."""
    if found := re.fullmatch(r"\[(.*)\](?::(.*))?", written) or re.fullmatch(r"([^:]*):([^:]*)", written):
        host, port = found[1], found[2]
    elif listening and written.isdigit():
        host, port = "", written
    else:
        host, port = written, None
    if "//" in written or not (_is_address(host) or (not host if listening else _is_host_name(host))):
        wanted = "an address of this host, such as 0.0.0.0" if listening else "a host's name or address"
        raise UsageError(f"expected {wanted}, with :PORT if need be, not {written!r}")
    with schema.within("port"):
        return Endpoint(host, DEFAULT_PORT if port is None else integer(0 if listening else 1, 65535)(port))


def _is_address(host: str) -> bool:
    try:
        return not ipaddress.ip_address(host).is_multicast
    except ValueError:
        return False


def _is_host_name(host: str) -> bool:
    """Digits and dots alone are a mistyped address, which the system would read as some other one."""
    try:
        return bool(_HOST_NAME.fullmatch(host) and host.encode("idna")) and not re.fullmatch(r"[\d.]+", host)
    except UnicodeError:
        return False


def server_name(value: object) -> str:
    """As it was written, or "none"."""
    written = text(value)
    if written.lower() == "none":
        return "none"
    endpoint(written)
    return written


def listen_address(value: object) -> str:
    written = text(str(value) if type(value) is int else value)
    written = re.sub(r"^localhost(?=:|$)", "127.0.0.1", written, flags=re.I)
    endpoint(written, listening=True)
    return written


@dataclass(frozen=True)
class FixedMember:
    """One `[[fixed]]`: standard equipment that never joins."""

    user: str = setting("", user_name, "Its name, or a full URI")
    address: str = setting("", address(multicast=False), "Its IP address")
    port: int = setting(0, _port, "The port that it sends from, and gets voice at")
    floor_port: int | None = setting(None, _port, "Where it gets floor messages; else at `port`")
    channel: str | None = setting(None, text, "The channel that it is on; else the first")
    priority: int | None = setting(None, priority, "Its highest priority; else as [members] says")
    queueing: bool = setting(True, switch, "Whether it can wait in the queue")


def fixed_member(table: object) -> FixedMember:
    member = schema.table_of(FixedMember)(table)
    for key in ("user", "address", "port"):
        if not getattr(member, key):
            raise UsageError(f"{key} is missing: a fixed member needs user, address and port")
    return member
