"""A server's packets in a capture. Each channel is followed as the first of its members there saw it."""

import contextlib
from collections.abc import Callable

from ptt_client.config.profile import Profile
from ptt_client.config.server import DEFAULT_PORT, endpoint
from ptt_client.monitor.analyser import Analyser
from ptt_client.net.link import Captured
from ptt_client.net.protection import key_of
from ptt_client.net.served_traffic import ServedTraffic
from ptt_client.wire import Malformed, session
from ptt_client.wire.session import Cookie, Hello, Join, Refusal, Said, Welcome
from ptt_client.wire.session_keys import Handshake
from ptt_client.wire.srtp import Foreign

MOST_FOLLOWED = 256  # channels
UNREAD = ("other_key", "a server's packets are under a key: give --key-file, and capture from before a member joins")
_NOT_SEEN_JOINING = Welcome(b"", b"", b"", 0, "server", 0, False, False)


class ServedCapture:
    def __init__(self, profile: Profile, analyser_for: Callable[[str | None], Analyser | None]) -> None:
        self._profile, self._analyser_for = profile, analyser_for
        self._ports = {DEFAULT_PORT, *(endpoint(each.server).port for each in profile.channels() if each.server)}
        self._handshakes: list[Handshake] = []
        self._by_channel: dict[str, Analyser] = {}
        self._by_member: dict[tuple[str, int], tuple[ServedTraffic, Analyser]] = {}
        self._saw_joining = False
        self._runs: dict[bytes, bytes] = {}  # the seat that is followed in each

    def wants(self, packet: Captured) -> bool:
        return (
            packet.source[1] in self._ports or packet.destination in self._by_member or session.is_session(packet.data)
        )

    def see(self, packet: Captured) -> None:
        """Raises Foreign for what is under a key that we lack."""
        if not packet.whole:
            if not session.is_session(packet.data) and (followed := self._followed(packet)):
                followed[1].see_cut(packet.time, packet.data)
            return
        if session.is_session(packet.data):
            handshake, said = self._opened(packet.data)
            if isinstance(said, Welcome):
                self._saw_joining = True
                self._follow(packet, handshake, said)
            if isinstance(said, Hello | Cookie | Join | Welcome | Refusal):
                return
        if followed := self._followed(packet):
            traffic, analyser = followed
            for stream, data in traffic.open(packet.data)[1]:
                analyser.see(packet.time, stream, data)

    def _followed(self, packet: Captured) -> tuple[ServedTraffic, Analyser] | None:
        unknown = not self._by_member and not self._saw_joining
        if unknown and packet.source[1] in self._ports and not session.is_session(packet.data):
            self._follow(packet, Handshake(None), _NOT_SEEN_JOINING)
        return self._by_member.get(packet.destination)

    def _opened(self, datagram: bytes) -> tuple[Handshake, Said]:
        session.decode(datagram)  # what is damaged is not under another key
        for handshake in self._keys():
            with contextlib.suppress(Malformed):
                return handshake, handshake.open(datagram)[1]
        raise Foreign(keyed=True)

    def _keys(self) -> list[Handshake]:
        self._handshakes = self._handshakes or [
            Handshake(key) for key in {None, *map(key_of, self._profile.channels())}
        ]
        return self._handshakes

    def _follow(self, packet: Captured, handshake: Handshake, welcome: Welcome) -> None:
        followed = self._by_member.get(packet.destination)
        run = welcome.run[: session.RUN_SIZE]
        if self._runs.get(run, welcome.seat) != welcome.seat and followed is None:
            return
        if welcome.channel not in self._by_channel and len(self._by_channel) == MOST_FOLLOWED:
            return
        name = None if welcome is _NOT_SEEN_JOINING else welcome.channel
        if (analyser := self._by_channel.get(welcome.channel) or self._analyser_for(name)) is None:
            return
        self._by_channel[welcome.channel], self._runs[run] = analyser, welcome.seat
        traffic = ServedTraffic(handshake.key)
        traffic.welcome(welcome)
        self._by_member = {address: each for address, each in self._by_member.items() if each[1] is not analyser}
        self._by_member[packet.destination] = (traffic, analyser)
