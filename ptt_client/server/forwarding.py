"""Sends a talker's packet to its audience, by a sender that is made once for as long as that audience lasts."""

import contextlib
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ptt_client.config.on_network import MOST_TALKERS
from ptt_client.floor.serving import UPSTREAM
from ptt_client.server.member import Member
from ptt_client.server.routes import Network
from ptt_client.wire import Malformed, rtp

Sender = Callable[[bytes], None]


class _Audience(NamedTuple):
    ssrcs: tuple[int, ...]
    joined: Sender
    fixed: Sender | None
    upstream: bool


class Forwarding:
    def __init__(self, members: Mapping[int, Member], network: Network) -> None:
        self._members, self._network = members, network
        self._audiences: dict[int, _Audience] = {}  # by talker, the latest last

    def forget_routes(self) -> None:
        self._audiences.clear()

    def send(self, talker: int, ssrcs: tuple[int, ...], datagram: bytes) -> bool:
        """Whether the server above is to get it too."""
        audience = self._audiences.get(talker)
        if audience is None or audience.ssrcs is not ssrcs:
            self._audiences = dict(list(self._audiences.items())[-MOST_TALKERS:])
            audience = self._audiences[talker] = self._audience_of(ssrcs)
        audience.joined(datagram)
        if audience.fixed is not None:
            audience.fixed(_without_redundancy(datagram))
        return audience.upstream

    def _audience_of(self, ssrcs: tuple[int, ...]) -> _Audience:
        members = [self._members[ssrc] for ssrc in ssrcs if ssrc != UPSTREAM]
        joined = self._network.to_all([member.route for member in members if not member.fixed])
        fixed = [member.route for member in members if member.fixed]
        return _Audience(ssrcs, joined, self._network.to_all(fixed) if fixed else None, UPSTREAM in ssrcs)


def _without_redundancy(packet: bytes) -> bytes:
    """Standard equipment has agreed to no RFC 2198."""
    if packet[1] & 0x7F == rtp.REDUNDANT:
        with contextlib.suppress(Malformed):
            return rtp.encode(rtp.decode(packet)._replace(copies=()))
    return packet
