"""Where a stranger proves that it has the key and that its address is its own. Until then nothing is kept of it."""

import hmac
import secrets
from collections import OrderedDict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ptt_client.runtime.rate_limit import Budget
from ptt_client.server.hosted_channel import HostedChannel
from ptt_client.server.routes import Address, Network, Route
from ptt_client.text import suggest
from ptt_client.wire import session
from ptt_client.wire.session import JOINS_FOR_A_COOKIE, Cookie, Hello, Join, Refusal, Said, Sealed, Why
from ptt_client.wire.session_keys import Handshake

COOKIE_LIFE = 10
# Handshake packets a second, and at once. Hosts share a fixed number of budgets, so that none costs memory.
TOTAL_RATE, TOTAL_BURST = 2000, 2000
HOST_RATE, HOST_BURST = 400, 1000
HOST_BUDGETS = 256
LONGEST_DETAIL = 400
MOST_COMPARED, LONGEST_COMPARED = 16, 24


class Applicant(NamedTuple):
    """One whose address is proven."""

    ssrc: int
    join: Join
    route: Route
    channel: HostedChannel
    repeated: bool  # its cookie has been used before: a repeat if its answer was lost, and otherwise a replay
    answer: Callable[[Said], None]


class Door:
    def __init__(
        self, channels: Mapping[str, HostedChannel], network: Network, warn: Callable[[str, str], None]
    ) -> None:
        self._channels, self._network, self._warn = channels, network, warn
        handshakes = [Handshake(key) for key in {channel.key for channel in channels.values()}]
        self._keyed = {each.key_id: each for each in handshakes if each.key is not None}
        self._open = next((each for each in handshakes if each.key is None), None)
        self._first_under = {channel.key: channel for channel in reversed(list(channels.values()))}
        self._secret = secrets.token_bytes(32)
        self._spent: OrderedDict[bytes, tuple[float, int]] = OrderedDict()  # each cookie's first use, and its count
        self._total = Budget(TOTAL_RATE, TOTAL_BURST)
        self._by_host = [Budget(HOST_RATE, HOST_BURST) for _ in range(HOST_BUDGETS)]

    def has_time_for(self, now: float, address: Address) -> bool:
        return self._by_host[hash(address[0]) % HOST_BUDGETS].allows(now) and self._total.allows(now)

    def sweep(self, now: float) -> None:
        while self._spent and now - next(iter(self._spent.values()))[0] > COOKIE_LIFE:
            self._spent.popitem(last=False)

    def knock(self, now: float, datagram: bytes, address: Address, via: Any) -> Applicant | None:
        key_id, outer = session.decode(datagram)
        handshake = self._keyed.get(key_id) if isinstance(outer, Sealed) else self._open
        if handshake is None:
            self._turn_away(now, datagram, outer, address, via)
            return None
        if not self.has_time_for(now, address):
            return None
        ssrc, said = handshake.open(datagram)
        if not isinstance(said, Hello | Join) or len(said.nonce) != session.NONCE_SIZE:
            return None
        channel = self._channels.get(said.channel.lower()) if said.channel else self._first_under[handshake.key]
        if channel is not None and channel.key != handshake.key:
            self._warn_of_key(address, keyed=handshake.key is not None)
            return None
        route = self._network.route(address, via)

        def answer(reply: Said) -> None:
            route.send(handshake.seal(0, reply))

        if isinstance(said, Hello):
            reply = handshake.seal(0, Cookie(said.nonce, self._cookie(int(now), said.nonce, address)))
            if len(reply) <= len(datagram):
                route.send(reply)
        elif not self._is_fresh(now, said, address) or (uses := self._spend(now, said.cookie)) > JOINS_FOR_A_COOKIE:
            pass
        elif said.version != session.VERSION:
            answer(Refusal(said.nonce, Why.VERSION, str(session.VERSION)))
        elif channel is None:
            answer(Refusal(said.nonce, Why.UNKNOWN_CHANNEL, self._suggestion(said.channel, handshake)))
        else:
            return Applicant(ssrc, said, route, channel, uses > 1, answer)
        return None

    def _suggestion(self, asked: str, handshake: Handshake) -> str:
        """From a few names only, and the start of this one, since finding the nearest is slow."""
        names = [each.name for each in self._channels.values() if each.key == handshake.key]
        names.sort(key=lambda name: name[:1].lower() != asked[:1].lower())
        return suggest(asked[:LONGEST_COMPARED], names[:MOST_COMPARED])[:LONGEST_DETAIL]

    def _turn_away(self, now: float, datagram: bytes, outer: Said, address: Address, via: Any) -> None:
        """Only a server with no key at all says why."""
        if isinstance(outer, Sealed | Hello):
            self._warn_of_key(address, keyed=isinstance(outer, Sealed))
        reply = session.encode(0, Refusal(b"", Why.NO_KEY_HERE))
        if not self._keyed and len(reply) <= len(datagram) and self.has_time_for(now, address):
            self._network.route(address, via).send(reply)

    def _warn_of_key(self, address: Address, *, keyed: bool) -> None:
        if keyed:
            self._warn("other_key", f"{address[0]} is trying to join under another key, and is ignored")
        else:
            self._warn("no_key", f"{address[0]} is trying to join without a key, and is ignored")

    def _cookie(self, second: int, nonce: bytes, address: Address) -> bytes:
        """The time in it is the steady clock's, which would tell how long the host has been up, so it is offset."""
        stamp = ((second + int.from_bytes(self._secret[:4])) % (1 << 32)).to_bytes(4)
        return stamp + hmac.digest(self._secret, stamp + nonce + repr(address[:2]).encode(), "sha256")[:16]

    def _is_fresh(self, now: float, join: Join, address: Address) -> bool:
        second = (int.from_bytes(join.cookie[:4]) - int.from_bytes(self._secret[:4])) % (1 << 32)
        return 0 <= now - second < COOKIE_LIFE and hmac.compare_digest(
            join.cookie, self._cookie(second, join.nonce, address)
        )

    def _spend(self, now: float, cookie: bytes) -> int:
        """Marks the cookie as used. Returns how many Joins have carried it, with this one."""
        first_used, uses = self._spent.get(cookie, (now, 0))
        self._spent[cookie] = (first_used, uses + 1)
        return uses + 1
