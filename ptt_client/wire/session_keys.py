"""How a channel's key protects a session with a server. With no key, everything passes as it is.

A receiver that has just started has no window against replay. So nothing that was sent before a seat began may open
in that seat, at either end, and yet the server must not encrypt a packet once for each listener. The contexts are:

- the handshake's, whose messages are tied together by the member's nonce and the server's cookie;
- the seat's: all that a member sends, and what the server sends to it alone;
- the downlink's: voice, and whatever else the server sends to many. All members share it, and the server numbers its
  identifiers, so a Welcome can say which is the first of that seat;
- the channel's, named by the Welcome's `run`: voice both ways, and whatever the server sends to many. A link is given
  a run of its own for each seat. Older members, which do not know the downlink, share one run, for which the server
  has one window.
"""

import secrets
from typing import NamedTuple

from ptt_client.wire import Malformed, Stream, session
from ptt_client.wire.session import RUN_SIZE, Said, Sealed, Welcome
from ptt_client.wire.srtp import GroupKey, Guard, KeyedGuard, NumberedGuard

SENDERS_OF_ONE_MEMBER = 8  # identifiers: three streams, and some that have just been replaced
SENDERS_OF_MANY, RETIRED_OF_MANY = 64, 16_384
_HANDSHAKE = "server handshake"
_OPEN = Guard()


def key_id(key: GroupKey) -> int:
    return int.from_bytes(key.derive(b"server key id")[:4])


def _channel_guard(key: GroupKey, run: bytes) -> Guard:
    return KeyedGuard(key, f"server channel {run.hex()}", SENDERS_OF_MANY, RETIRED_OF_MANY)


def _downlink_guard(key: GroupKey, run: bytes, first: bytes = b"") -> NumberedGuard:
    return NumberedGuard(key, f"server downlink {run.hex()}", first)


def _seat_guard(key: GroupKey, seat: bytes, *, one_sender: bool = False) -> Guard:
    """Over a link, each listener's reports have an identifier of their own."""
    sizes = (SENDERS_OF_ONE_MEMBER,) if one_sender else (SENDERS_OF_MANY, RETIRED_OF_MANY)
    return KeyedGuard(key, f"server seat {seat.hex()}", *sizes)


class Handshake:
    """It remembers nothing of what it has opened, so a stranger can make it hold no state."""

    def __init__(self, key: GroupKey | None) -> None:
        self.key = key
        self.key_id = 0 if key is None else key_id(key)
        self._sealer = None if key is None else KeyedGuard(key, _HANDSHAKE)

    def seal(self, ssrc: int, said: Said) -> bytes:
        packet = session.encode(ssrc, said)
        if self._sealer is None:
            return packet
        return session.encode(self.key_id, Sealed(self._sealer.protect(Stream.FLOOR, packet)))

    def open(self, datagram: bytes) -> tuple[int, Said]:
        ssrc, said = session.decode(datagram)
        if isinstance(said, Sealed) == (self.key is None):
            raise Malformed("not under our key")
        if self.key is None or not isinstance(said, Sealed):
            return ssrc, said
        return session.decode(KeyedGuard(self.key, _HANDSHAKE).unprotect(Stream.FLOOR, said.packet))


class SeatKeys(NamedTuple):
    """The server's end of one seat. The first three are for its Welcome."""

    run: bytes
    seat: bytes
    first_identifier: bytes
    own: Guard  # for what is sent to it alone, and for all that it sends but voice
    voice: Guard  # opens its voice
    shared: Guard  # for what is sent to many. A packet is encrypted once for all who have the same guard


class ChannelKeys:
    """The server's end of one channel."""

    def __init__(self, key: GroupKey | None) -> None:
        self._key, self._run = key, secrets.token_bytes(RUN_SIZE)
        self._downlink = None if key is None else _downlink_guard(key, self._run)
        self._older: tuple[bytes, Guard] | None = None  # the run and guard that older members share
        self._older_seats: set[bytes] = set()

    def open_seat(self, *, link: bool, numbered_identifiers: bool) -> SeatKeys:
        key, seat = self._key, secrets.token_bytes(16)
        if key is None or self._downlink is None:
            return SeatKeys(self._run, seat, b"", _OPEN, _OPEN, _OPEN)
        own = _seat_guard(key, seat, one_sender=not link)
        if link:
            run, guard = self._new_run(key)
        elif numbered_identifiers:
            return SeatKeys(self._run, seat, self._downlink.start_anew(), own, own, self._downlink)
        else:
            run, guard = self._older = self._older or self._new_run(key)
            self._older_seats.add(seat)
        return SeatKeys(run, seat, b"", own, guard, guard)

    def close_seat(self, keys: SeatKeys) -> None:
        """With the last older member goes their window, since the next one is given a new run."""
        if self._downlink is not None:
            self._downlink.start_anew()
        self._older_seats.discard(keys.seat)
        if not self._older_seats:
            self._older = None

    def _new_run(self, key: GroupKey) -> tuple[bytes, Guard]:
        run = self._run + secrets.token_bytes(RUN_SIZE)
        return run, _channel_guard(key, run)


class MemberKeys:
    """A member's end of one seat. With those of its seat `before`, it keeps what window it has in a shared run."""

    def __init__(self, key: GroupKey | None, welcome: Welcome, before: "MemberKeys | None" = None) -> None:
        self._run: bytes = welcome.run
        self._shared: Guard
        if key is None:
            self._own = self._voice = self._shared = _OPEN
        elif welcome.first_identifier:
            self._own = self._voice = _seat_guard(key, welcome.seat)
            self._shared = _downlink_guard(key, welcome.run, welcome.first_identifier)
        else:
            self._own = _seat_guard(key, welcome.seat)
            self._shared = before._shared if before and before._run == welcome.run else _channel_guard(key, welcome.run)
            self._voice = self._shared

    def protect(self, stream: Stream, packet: bytes) -> bytes:
        return (self._voice if stream is Stream.VOICE else self._own).protect(stream, packet)

    def unprotect(self, stream: Stream, packet: bytes) -> bytes:
        try:
            return self._shared.unprotect(stream, packet)
        except Malformed:
            return self._own.unprotect(stream, packet)
