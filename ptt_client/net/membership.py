"""A member's side of a session with a server: joining, staying joined, and joining again. No I/O and no clock."""

import dataclasses
import math
import random
import secrets
from collections.abc import Callable
from dataclasses import dataclass

from ptt_client.net.served_traffic import ServedTraffic
from ptt_client.wire import Malformed, Stream, session
from ptt_client.wire.session import Cookie, Hello, Join, Leave, Moved, Ping, Pong, Refusal, Said, Welcome, Why
from ptt_client.wire.session_keys import Handshake
from ptt_client.wire.srtp import GroupKey

KEEP_ALIVE = 2.5  # between pings while the server is heard anyway
LULL = 1.0  # and while it is not
PING_GAP = 0.1  # between unanswered ones, or longer with the round trip
KNOCK_AFTER = 0.6  # of those, since the server may have forgotten us, or our address may have changed
DOWN_AFTER = 2.0
UNHEARD_AFTER = 4.0  # if we still hear the server, but it does not hear us
FIRST_KNOCK_GAP, LONGEST_KNOCK_GAP = 0.15, 1.5
GOODBYES = 3
_NO_KEY_HERE = Refusal(b"", Why.NO_KEY_HERE)


@dataclass(frozen=True)
class Admitted:
    welcome: Welcome
    resumed: bool  # the server has kept our seat, and with it our floor or our place


@dataclass(frozen=True)
class Lost:
    """The server has stopped answering, or has said goodbye."""


News = Admitted | Lost | Refusal


class Membership:
    """After each input the caller sends `outbox`, acts on `news`, and arranges to call `advance` at `deadline`.

    `offer` gives our SSRC and the Join to send, whose nonce, cookie and identity are filled in here. A site is `eager`,
    since many users wait on it.
    """

    def __init__(
        self, key: GroupKey | None, offer: Callable[[], tuple[int, Join]], now: float, *, eager: bool = False
    ) -> None:
        self.outbox: list[bytes] = []
        self.news: list[News] = []
        self.up = False
        self.traffic = ServedTraffic(key)
        self.round_trip: float | None = None
        self.pings = 0
        self.on_pong: Callable[[int], None] = lambda token: None
        self._handshake, self._offer = Handshake(key), offer
        self._longest_knock_gap = 2 * FIRST_KNOCK_GAP if eager else LONGEST_KNOCK_GAP
        self._identity = secrets.token_bytes(16)
        self._heard_at = self._ponged_at = now
        self._pinged: dict[int, float] = {}  # when each unanswered one left, the first first
        self._nonce: bytes | None = None  # of the handshake under way
        self._cookie: bytes | None = None
        self._joins = 0
        self._knock_at, self._knock_gap = math.inf, FIRST_KNOCK_GAP
        self._knock_soon(now)

    @property
    def deadline(self) -> float:
        return min(self._knock_at, self._ping_at if self.up else math.inf)

    @property
    def knocking(self) -> bool:
        return self._nonce is not None

    @property
    def has_cookie(self) -> bool:
        return self._cookie is not None

    @property
    def _ping_at(self) -> float:
        if self._pinged:
            return max(self._pinged.values()) + max(PING_GAP, 1.5 * (self.round_trip or 0))
        return min(self._heard_at + LULL, self._ponged_at + KEEP_ALIVE)

    def advance(self, now: float) -> None:
        if self.up and now >= self._ping_at:
            waited = now - min(self._pinged.values(), default=now)
            if waited >= (DOWN_AFTER if now - self._heard_at >= DOWN_AFTER else UNHEARD_AFTER):
                self._lose(now)
            else:
                self.ping(now)
            if waited >= KNOCK_AFTER:
                self._knock_soon(now)
        if now >= self._knock_at:
            self._knock(now)

    def ping(self, now: float) -> None:
        self.pings += 1
        self._pinged[self.pings] = now
        self._say(Ping(self.pings))

    def send(self, stream: Stream, packet: bytes) -> None:
        if self.traffic.keys is not None:
            self.outbox.append(self.traffic.keys.protect(stream, packet))

    def leave(self) -> None:
        for _ in range(GOODBYES):
            self._say(Leave())

    def start_afresh(self, now: float) -> None:
        """Our address has changed, and a cookie is good for only one."""
        self._cookie = None
        self._knock_soon(now)
        self._knock_at = now

    def receive(self, now: float, datagram: bytes) -> list[tuple[Stream, bytes]]:
        """What it holds for the call, as it would have come by multicast."""
        try:
            if session.is_session(datagram) and self._shake_hands(now, datagram):
                return []
            said, packets = self.traffic.open(datagram)
        except Malformed:
            return []
        self._heard_at = now
        if isinstance(said, Pong):
            self.on_pong(said.token)
            if said.token in self._pinged:
                self._answered(now, now - self._pinged[said.token])
        elif isinstance(said, Moved):
            self._knock_soon(now)
        elif isinstance(said, Leave) and self.up:
            self._lose(now)
        return packets

    # Joining.

    def _knock_soon(self, now: float) -> None:
        if self._nonce is None:
            self._nonce, self._cookie = secrets.token_bytes(session.NONCE_SIZE), None
            self._knock_at, self._knock_gap = now, FIRST_KNOCK_GAP

    def _knock(self, now: float) -> None:
        assert self._nonce is not None
        ssrc, join = self._offer()
        self._joins += 1
        if self._cookie is not None and self._joins <= session.JOINS_FOR_A_COOKIE:
            join = dataclasses.replace(
                join, nonce=self._nonce, cookie=self._cookie, identity=self._identity, numbered_identifiers=True
            )
            self.outbox.append(self._handshake.seal(ssrc, join))
            self._knock_at = now + FIRST_KNOCK_GAP * self._joins
            return
        self._cookie = None
        self.outbox.append(self._handshake.seal(ssrc, Hello(self._nonce, join.channel)))
        self._knock_at = now + self._knock_gap * random.uniform(0.8, 1.0)  # so that a crowd does not keep step
        self._knock_gap = min(self._knock_gap * 1.25, self._longest_knock_gap)

    def _shake_hands(self, now: float, datagram: bytes) -> bool:
        """Whether it belongs to a handshake."""
        said = session.decode(datagram)[1]
        if said == _NO_KEY_HERE and self.knocking and self._handshake.key is not None:
            self.news.append(_NO_KEY_HERE)  # only a hint, since anyone could have sent it
            return True
        said = self._handshake.open(datagram)[1]
        if not isinstance(said, Cookie | Welcome | Refusal):
            return False
        if said.nonce != self._nonce:
            return True
        if isinstance(said, Refusal):
            self._cookie, self._knock_at = None, now + LONGEST_KNOCK_GAP
            self.news.append(said)
        elif isinstance(said, Welcome):
            self.news.append(Admitted(said, resumed=self.traffic.welcome(said)))
            self.up, self._heard_at = True, now
            self._answered(now, None)
            if self.round_trip is None:
                self.ping(now)
        elif self._cookie is None:
            self._cookie, self._joins = said.cookie, 0
            self._knock(now)
        return True

    # Staying.

    def _say(self, said: Said) -> None:
        self.send(Stream.FLOOR, session.encode(self.traffic.ssrc, said))

    def _answered(self, now: float, round_trip: float | None) -> None:
        if round_trip is not None:
            self.round_trip = round_trip if self.round_trip is None else (3 * self.round_trip + round_trip) / 4
        self._pinged.clear()
        self._ponged_at = now
        self._nonce, self._knock_at = None, math.inf

    def _lose(self, now: float) -> None:
        self.up, self.round_trip = False, None
        self._pinged.clear()
        self.news.append(Lost())
        self._knock_soon(now)
