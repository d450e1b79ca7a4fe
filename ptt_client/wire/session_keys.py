"""How a channel's key protects a session with a server. With no key, everything passes as it is.

There are three contexts, so that nothing recorded can be played into another session:

- the handshake's, whose messages are tied together by the member's nonce and the server's cookie;
- the channel's for this run of the server: voice, which the server checks and passes on as it came, and whatever it
  sends to many;
- one member's seat's: all else between the two.
"""

from ptt_client.wire import Malformed, Stream, session
from ptt_client.wire.session import Said, Sealed
from ptt_client.wire.srtp import GroupKey, Guard, KeyedGuard

SENDERS_OF_ONE_MEMBER = 8  # identifiers: three streams, and some that have just been replaced
_HANDSHAKE = "server handshake"


def key_id(key: GroupKey) -> int:
    return int.from_bytes(key.derive(b"server key id")[:4])


def channel_guard(key: GroupKey | None, run: bytes, *, one_sender: bool = False) -> Guard:
    return _guard(key, f"server channel {run.hex()}", one_sender=one_sender)


def seat_guard(key: GroupKey | None, seat: bytes) -> Guard:
    return _guard(key, f"server seat {seat.hex()}", one_sender=True)


def _guard(key: GroupKey | None, context: str, *, one_sender: bool) -> Guard:
    if key is None:
        return Guard()
    return KeyedGuard(key, context, SENDERS_OF_ONE_MEMBER) if one_sender else KeyedGuard(key, context)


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


class MemberKeys:
    """A member's end of both contexts."""

    def __init__(self, channel: Guard, seat: Guard) -> None:
        self.channel, self.seat = channel, seat

    def protect(self, stream: Stream, packet: bytes) -> bytes:
        return (self.channel if stream is Stream.VOICE else self.seat).protect(stream, packet)

    def unprotect(self, stream: Stream, packet: bytes) -> bytes:
        try:
            return self.channel.unprotect(stream, packet)
        except Malformed:
            return self.seat.unprotect(stream, packet)
