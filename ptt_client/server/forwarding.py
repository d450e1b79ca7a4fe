"""Sends one packet to many members. It is encrypted once for each guard that they have, not once for each member."""

import contextlib
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ptt_client.config.on_network import MOST_TALKERS
from ptt_client.floor.serving import UPSTREAM
from ptt_client.server.member import Member
from ptt_client.server.routes import Network, Route
from ptt_client.wire import Malformed, Stream, rtp
from ptt_client.wire.srtp import Guard

Sender = Callable[[bytes], None]


class _Audience(NamedTuple):
    ssrcs: tuple[int, ...]
    joined: dict[Guard, Sender]
    fixed: Sender | None
    upstream: bool


class Forwarding:
    """A talker's senders are made once, for as long as its audience lasts."""

    def __init__(self, members: Mapping[int, Member], network: Network) -> None:
        self._members, self._network = members, network
        self._audiences: dict[int, _Audience] = {}  # by talker, the latest last
        self._heard: set[int] = set()  # the talkers since the last sweep

    def sweep(self) -> None:
        self._audiences = {talker: each for talker, each in self._audiences.items() if talker in self._heard}
        self._heard = set()

    def forget_routes(self) -> None:
        self._audiences.clear()

    def send_control(self, members: Iterable[Member], packet: bytes) -> None:
        for guard, send in self._senders((member.keys.shared, member.floor_route) for member in members).items():
            send(guard.protect(Stream.FLOOR, packet))

    def send_voice(
        self, talker: int, ssrcs: tuple[int, ...], packet: bytes, as_it_came: tuple[Guard, bytes] | None = None
    ) -> bool:
        """Whether the server above is to get it too. Those who share the talker's guard get the talker's own bytes."""
        self._heard.add(talker)
        audience = self._audiences.get(talker)
        if audience is None or audience.ssrcs is not ssrcs:
            self._audiences = dict(list(self._audiences.items())[-MOST_TALKERS:])
            audience = self._audiences[talker] = self._audience_of(ssrcs)
        for guard, send in audience.joined.items():
            send(as_it_came[1] if as_it_came and as_it_came[0] is guard else guard.protect(Stream.VOICE, packet))
        if audience.fixed is not None:
            audience.fixed(_without_redundancy(packet))
        return audience.upstream

    def _audience_of(self, ssrcs: tuple[int, ...]) -> _Audience:
        members = [self._members[ssrc] for ssrc in ssrcs if ssrc != UPSTREAM]
        joined = self._senders((member.keys.shared, member.route) for member in members if not member.fixed)
        fixed = [member.route for member in members if member.fixed]
        return _Audience(ssrcs, joined, self._network.to_all(fixed) if fixed else None, UPSTREAM in ssrcs)

    def _senders(self, recipients: Iterable[tuple[Guard, Route]]) -> dict[Guard, Sender]:
        routes: dict[Guard, list[Route]] = {}
        for guard, route in recipients:
            routes.setdefault(guard, []).append(route)
        return {guard: self._network.to_all(its_routes) for guard, its_routes in routes.items()}


def _without_redundancy(packet: bytes) -> bytes:
    """Standard equipment has agreed to no RFC 2198."""
    if packet[1] & 0x7F == rtp.REDUNDANT:
        with contextlib.suppress(Malformed):
            return rtp.encode(rtp.decode(packet)._replace(copies=()))
    return packet
