"""What the gateways of one group tell each other by multicast: an RTCP APP packet named PTTG.

The gateway that serves the group puts it behind its Beacon, in one datagram. Released gateways read only the Beacon,
and radios read neither. After the name come a word of flags, the term, and the SSRCs, each in four bytes.
"""

import struct
from typing import NamedTuple

from ptt_client.wire import Malformed, rtcp, session

NAME = b"PTTG"
_HEAD = struct.Struct("!I4sII")
_SERVING, _CARRYING, _BUSY = 1, 2, 4


class GatewayStatus(NamedTuple):
    serving: bool = False
    carrying: bool = False  # a radio talks to the server through it
    busy: bool = False  # the group's floor is in use, so the next one comes sooner
    term: int = 0  # one more than any that it had heard when it began to serve
    hears: tuple[int, ...] = ()  # the other gateways' SSRCs


def encode(ssrc: int, status: GatewayStatus) -> bytes:
    flags = status.serving * _SERVING | status.carrying * _CARRYING | status.busy * _BUSY
    body = _HEAD.pack(ssrc, NAME, flags, status.term) + b"".join(each.to_bytes(4) for each in status.hears)
    beacon = session.encode(ssrc, session.Beacon()) if status.serving else b""
    return beacon + rtcp.frame(rtcp.APP, 0, body)


def decode(datagram: bytes) -> tuple[int, GatewayStatus | None] | None:
    """The sender's SSRC and its status, which a released gateway's Beacon lacks. None for any other datagram."""
    for packet_type, subtype, body in rtcp.unframe(datagram):
        if (packet_type, subtype, body[4:8]) == (rtcp.APP, 0, NAME):
            if len(body) < _HEAD.size or len(body) % 4:
                raise Malformed("a gateway's status is cut short")
            ssrc, _, flags, term = _HEAD.unpack_from(body)
            hears = tuple(each for (each,) in struct.iter_unpack("!I", body[_HEAD.size :]))
            return ssrc, GatewayStatus(
                bool(flags & _SERVING), bool(flags & _CARRYING), bool(flags & _BUSY), term, hears
            )
    if session.is_session(datagram):
        ssrc, said = session.decode(datagram)
        if isinstance(said, session.Beacon):
            return ssrc, None
    return None
