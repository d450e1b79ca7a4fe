"""What a member and a server say to each other in place of SIP: RTCP APP packets named PTTS.

    member                     server
    Hello   ─────────────────▶            no larger answer, and no state, until the address is proven
            ◀───────────────── Cookie
    Join    ─────────────────▶            carries what the SDP offer would
            ◀───────────────── Welcome, or Refusal

A message's subtype is its place in `KINDS`. Its fields follow in order: an `int` in four bytes, a `bool` in one, and
anything else after a length of two. A later version may add kinds and, at the end of a message, fields. Those that
were added in this way follow `KW_ONLY`. An older sender leaves them out or pads with zeros, so each one's default is
what zeros read as.
"""

import dataclasses
import struct
from dataclasses import KW_ONLY, dataclass
from enum import IntEnum
from typing import Any

from ptt_client.wire import Malformed, Stream, rtcp

NAME = b"PTTS"
VERSION = 1
NONCE_SIZE = RUN_SIZE = 16
JOINS_FOR_A_COOKIE = 4  # a member sends no more, and a server answers no more
SHORTEST_HELLO = 96  # so that no answer to one is longer than it
Listing = tuple[tuple[int, str], ...]  # SSRCs and users


class Role(IntEnum):
    MEMBER = 0
    LISTENER = 1  # never talks, and is in no roster
    MONITOR = 2  # a listener that is also shown what others ask and are told
    SITE = 3  # a server or a gateway, with users of its own behind it


class Why(IntEnum):
    """Of a Refusal."""

    UNKNOWN_CHANNEL = 1
    FULL = 2
    TOO_MANY_FROM_HOST = 3
    VERSION = 4
    NO_KEY_HERE = 5
    TOO_MANY_SITES = 6


@dataclass(frozen=True)
class Sealed:
    """A Hello, Cookie, Join, Welcome or Refusal as SRTCP. Its header's SSRC says which key that is under."""

    packet: bytes


@dataclass(frozen=True)
class Hello:
    nonce: bytes
    channel: str  # empty for the server's first under this key


@dataclass(frozen=True)
class Cookie:
    nonce: bytes
    cookie: bytes


@dataclass(frozen=True)
class Join:
    nonce: bytes
    cookie: bytes
    version: int
    identity: bytes  # a secret of the member's own, by which it takes its seat again from a new address
    channel: str
    user: str
    role: int = Role.MEMBER
    queueing: bool = True
    priority: int = 255  # the highest that it may want
    participant_type: str = ""
    implicit_request: bool = False
    urgency: int = 0  # of that request
    anonymous: bool = False
    recovery: bool = True
    _: KW_ONLY
    numbered_identifiers: bool = False  # it understands a Welcome's `first_identifier`


@dataclass(frozen=True)
class Welcome:
    nonce: bytes
    run: bytes  # its first RUN_SIZE bytes differ for each channel, and each time that the server starts
    seat: bytes  # the same for as long as the server keeps this member
    ssrc: int
    channel: str
    priority: int
    receive_only: bool
    cut_in: bool
    _: KW_ONLY
    first_identifier: bytes = b""  # what the server sent under a lower one was sent before this seat began
    without_recovery: bool = False


@dataclass(frozen=True)
class Refusal:
    nonce: bytes
    why: int
    detail: str = ""


@dataclass(frozen=True)
class Ping:
    token: int


@dataclass(frozen=True)
class Pong:
    token: int


@dataclass(frozen=True)
class Moved:
    """Your packets come from an address that you have not proven: join again."""


@dataclass(frozen=True)
class Leave:
    """From either end."""


@dataclass(frozen=True)
class RosterPage:
    """All the members whose SSRCs lie from `first` to `last`. An anonymous one has an empty name."""

    first: int
    last: int
    members: Listing


@dataclass(frozen=True)
class Heard:
    """How one listener hears the member that gets this."""

    listener: int
    loss: int  # in 256ths
    run: int = 0  # milliseconds


@dataclass(frozen=True)
class Overheard:
    """For a monitor: a floor message between the server and another member."""

    packet: bytes


@dataclass(frozen=True)
class Probe:
    """From a site, several times a second. Its round goes up whenever it splits or begins to merge."""

    round: int
    merged: bool


@dataclass(frozen=True)
class Claims:
    """From a site that merges: who has its floor and who waits, in order, as Floor Requests one after another.

    A talker's has a Duration, which is how long it has talked.
    """

    round: int
    talkers: bytes
    waiting: bytes
    _: KW_ONLY
    by_last_reference: bool = False  # until its next Claims, a user's SSRC is its last reference, and not its first


@dataclass(frozen=True)
class Answer:
    """To a Probe or Claims."""

    round: int
    merged: bool
    above: Listing  # the server that answers, then its own upstream, and so on
    _: KW_ONLY
    by_last_reference: bool = False  # it understands that field of Claims


@dataclass(frozen=True)
class Beacon:
    """By multicast, from the gateway that serves a group."""


Shake = Sealed | Hello | Cookie | Join | Welcome | Refusal
Linking = Probe | Claims | Answer
Said = Shake | Ping | Pong | Moved | Leave | RosterPage | Heard | Overheard | Linking | Beacon
KINDS: tuple[type[Said], ...] = Said.__args__
_FIELDS = {kind: dataclasses.fields(kind) for kind in KINDS}


def stream_of(datagram: bytes) -> Stream:
    """All three share one port (RFC 5761). Session messages count as floor messages, being APP packets too."""
    if len(datagram) < 2 or not 192 <= datagram[1] <= 223:
        return Stream.VOICE
    return Stream.FLOOR if datagram[1] == rtcp.APP else Stream.REPORTS


def is_session(datagram: bytes) -> bool:
    return datagram[8:12] == NAME and datagram[1] == rtcp.APP


def kind_of(packet: bytes) -> type[Said] | None:
    """Of a session message, from its header alone. The rest may still be damaged."""
    subtype = packet[0] & 0x1F
    return KINDS[subtype] if subtype < len(KINDS) else None


def range_of_page(packet: bytes) -> tuple[int, int]:
    """A RosterPage's `first` and `last`, without the cost of reading its names."""
    return int.from_bytes(packet[12:16]), int.from_bytes(packet[16:20])


def encode(ssrc: int, said: Said) -> bytes:
    body = b"".join(_pack(getattr(said, field.name)) for field in _FIELDS[type(said)])
    if isinstance(said, Hello):
        body = body.ljust(SHORTEST_HELLO - 12, b"\0")
    return rtcp.frame(rtcp.APP, KINDS.index(type(said)), rtcp.padded(ssrc.to_bytes(4) + NAME + body))


def decode(datagram: bytes) -> tuple[int, Said]:
    """The header's SSRC, and the message."""
    packet_type, subtype, body = next(rtcp.unframe(datagram))
    if packet_type != rtcp.APP or body[4:8] != NAME or subtype >= len(KINDS):
        raise Malformed("not a session message")
    reader = _Reader(body[8:])
    values: dict[str, Any] = {}
    for field in _FIELDS[KINDS[subtype]]:
        try:
            values[field.name] = reader.read(field.type)
        except (struct.error, UnicodeDecodeError):
            if field.kw_only:
                break
            raise Malformed("a session message is cut short or damaged") from None
    return int.from_bytes(body[:4]), KINDS[subtype](**values)


def _pack(value: bool | int | str | bytes | Listing) -> bytes:
    if isinstance(value, int):
        return value.to_bytes(1 if isinstance(value, bool) else 4)
    if isinstance(value, tuple):
        return len(value).to_bytes(2) + b"".join(_pack(ssrc) + _pack(user) for ssrc, user in value)
    data = value.encode() if isinstance(value, str) else value
    return len(data).to_bytes(2) + data


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def read(self, field_type: object) -> Any:
        if field_type is int:
            return self._take("!I")
        if field_type is bool:
            return self._take("?")
        length = self._take("!H")
        if field_type in (str, bytes):
            data = self._take(f"{length}s")
            return data.decode() if field_type is str else data
        return tuple((self.read(int), self.read(str)) for _ in range(length))

    def _take(self, layout: str) -> Any:
        (value,) = struct.unpack_from(layout, self._data, self._at)
        self._at += struct.calcsize(layout)
        return value
