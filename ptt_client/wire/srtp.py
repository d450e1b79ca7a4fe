"""SRTP and SRTCP with AEAD_AES_128_GCM (RFC 7714, TS 33.180 clause 7.5), under one group key.

The group key never encrypts. For each stream a sender draws a random identifier, derives an SRTP
master key and salt from the two, and appends the identifier to its packets as the MKI. So:

- two senders with one SSRC, or one that restarts, never repeat a nonce under the same key;
- a new identifier starts before the sequence number wraps, so the rollover counter is always 0;
- a restarted sender has a new identifier and is heard at once, and old ones keep their replay window.
"""

import hmac
import secrets
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ptt_client.wire import Malformed, Stream, rtcp, rtp

if TYPE_CHECKING:
    import pylibsrtp

KEY_SIZE = 32
MAGIC = b"PTK1"  # ends every MKI, so that a client without a key does not play ciphertext
PACKETS_PER_IDENTIFIER = 1 << 14
MOST_SESSIONS = 1024
RETIRED_FOR_EACH_SESSION = 16
MOST_UNPROVEN = 32
MOST_OUTBOUND = 512
NUMBERED_SESSIONS = 32
NUMBERED_WINDOW = 128  # identifiers, well within what that many sessions and their retired indexes hold
REORDERING = 64  # packets
_RANDOM_SIZE = 10
_MKI_SIZE = _RANDOM_SIZE + 2 + len(MAGIC)
_SHORTEST = 8 + 16 + _MKI_SIZE
_LONGEST = 1500
_NEVER = 1 << 32


class Foreign(Malformed):
    """Traffic of a group with another key, or (`keyed` false) with none."""

    def __init__(self, *, keyed: bool) -> None:
        super().__init__("traffic under another key" if keyed else "traffic without a key")
        self.keyed = keyed


@dataclass(frozen=True)
class GroupKey:
    secret: bytes = field(repr=False)

    def derive(self, purpose: bytes, data: bytes = b"") -> bytes:
        return hmac.digest(self.secret, b"ptt 1 " + purpose + b"\0" + data, "sha256")

    @property
    def fingerprint(self) -> str:
        return self.derive(b"fingerprint")[:4].hex("-", 2)


class Guard:
    """An open channel's guard. Packets pass as they are, but protected ones are turned away."""

    fingerprint: str | None = None

    def protect(self, stream: Stream, packet: bytes) -> bytes:
        return packet

    def unprotect(self, stream: Stream, packet: bytes) -> bytes:
        if packet.endswith(MAGIC) and len(packet) >= _SHORTEST:
            raise Foreign(keyed=True)
        return packet


@dataclass
class _Outbound:
    mki: bytes
    session: "pylibsrtp.Session"
    highest: int
    used: int = 0  # a bit for `highest`, and for each count just below it

    def takes(self, count: int) -> bool:
        if count // PACKETS_PER_IDENTIFIER != self.highest // PACKETS_PER_IDENTIFIER:
            return False
        behind = self.highest - count
        return behind < 0 or (behind < REORDERING and not self.used >> behind & 1)

    def note(self, count: int) -> None:
        if count > self.highest:
            self.used, self.highest = (self.used << count - self.highest) % (1 << REORDERING), count
        self.used |= 1 << self.highest - count


@dataclass
class _Inbound:
    stream: Stream
    session: "pylibsrtp.Session"
    spent: int  # packets up to this index were seen before the session was last dropped
    highest: int = -1


class KeyedGuard(Guard):
    """`context` names the channel, so that packets cannot be replayed into another that shares the key."""

    def __init__(self, key: GroupKey, context: str, most_sessions: int = MOST_SESSIONS, most_retired: int = 0) -> None:
        import pylibsrtp

        self._srtp = pylibsrtp
        self._key = key
        self._most_sessions = most_sessions
        self._most_retired = most_retired or RETIRED_FOR_EACH_SESSION * most_sessions
        self._context = context.encode() + b"\0"
        self.fingerprint = key.fingerprint
        self._outbound: dict[tuple[Stream, bytes], _Outbound] = {}  # by SSRC too, the latest last
        self._inbound: OrderedDict[bytes, _Inbound] = OrderedDict()
        self._unproven: OrderedDict[bytes, _Inbound] = OrderedDict()
        self._retired: OrderedDict[bytes, int] = OrderedDict()

    def protect(self, stream: Stream, packet: bytes) -> bytes:
        """Voice that is passed on may be of several talkers, and a little out of order. No nonce is used twice."""
        ssrc = _ssrc(stream, packet)
        name = (stream, ssrc)
        outbound = self._outbound.pop(name, None)
        if stream is Stream.VOICE:
            count = int.from_bytes(packet[2:4])
        else:
            count = 0 if outbound is None else outbound.highest + 1
        if outbound is None or not outbound.takes(count):
            mki = self._new_mki(stream, ssrc)
            outbound = _Outbound(mki, self._session(stream, ssrc, mki), count)
        outbound.note(count)
        self._outbound[name] = outbound
        if len(self._outbound) > MOST_OUTBOUND:
            del self._outbound[next(iter(self._outbound))]
        session = outbound.session
        return (session.protect(packet) if stream is Stream.VOICE else session.protect_rtcp(packet)) + outbound.mki

    def unprotect(self, stream: Stream, packet: bytes) -> bytes:
        if not packet.endswith(MAGIC) or not _SHORTEST <= len(packet) <= _LONGEST:
            _require_well_formed(stream, packet)
            raise Foreign(keyed=False)
        body, mki, ssrc = packet[:-_MKI_SIZE], packet[-_MKI_SIZE:], _ssrc(stream, packet)
        name = mki + ssrc
        inbound = self._inbound.get(name)
        if inbound is None or inbound.stream is not stream:
            if inbound or not hmac.compare_digest(mki, self._mki(stream, ssrc, mki[:_RANDOM_SIZE])):
                raise Foreign(keyed=True)
            inbound = self._unproven.get(name) or self._admit(stream, ssrc, mki)
        index = int.from_bytes(body[2:4]) if stream is Stream.VOICE else int.from_bytes(body[-4:]) & 0x7FFFFFFF
        if index <= inbound.spent:
            raise Malformed("a replayed packet")
        try:
            plain = inbound.session.unprotect(body) if stream is Stream.VOICE else inbound.session.unprotect_rtcp(body)
        except (self._srtp.Error, ValueError):
            raise Malformed("a forged or replayed packet") from None
        inbound.highest = max(inbound.highest, index)
        self._unproven.pop(name, None)
        self._inbound[name] = inbound
        self._inbound.move_to_end(name)
        if len(self._inbound) > self._most_sessions:
            oldest, dropped = self._inbound.popitem(last=False)
            self._retire(oldest, dropped.highest)
        return plain

    def _new_mki(self, stream: Stream, ssrc: bytes) -> bytes:
        mki = self._mki(stream, ssrc, secrets.token_bytes(_RANDOM_SIZE))
        self._retire(mki + ssrc, _NEVER)  # our own packets, sent back at us, are replays
        return mki

    def _mki(self, stream: Stream, ssrc: bytes, random: bytes) -> bytes:
        """Its two check bytes turn junk away for the cost of one HMAC. They are not the authentication."""
        return random + self._key.derive(b"check", self._context + bytes([stream]) + ssrc + random)[:2] + MAGIC

    def _session(self, stream: Stream, ssrc: bytes, mki: bytes) -> "pylibsrtp.Session":
        master = self._key.derive(b"master", self._context + bytes([stream]) + mki)[:28]  # key, then salt
        policy = self._srtp.Policy
        gcm = policy.SRTP_PROFILE_AEAD_AES_128_GCM
        return self._srtp.Session(policy(master, policy.SSRC_SPECIFIC, int.from_bytes(ssrc), gcm))

    def _admit(self, stream: Stream, ssrc: bytes, mki: bytes) -> _Inbound:
        """A new session waits in a small table of its own, so that forgeries cannot push real ones out."""
        inbound = _Inbound(stream, self._session(stream, ssrc, mki), self._retired.get(mki + ssrc, -1))
        self._unproven[mki + ssrc] = inbound
        if len(self._unproven) > min(MOST_UNPROVEN, self._most_sessions):
            self._unproven.popitem(last=False)
        return inbound

    def _retire(self, name: bytes, highest: int) -> None:
        self._retired[name] = highest
        self._retired.move_to_end(name)
        if len(self._retired) > self._most_retired:
            self._retired.popitem(last=False)


class NumberedGuard(KeyedGuard):
    """For a context with only one sender, which can therefore count its identifiers instead of drawing them.

    An identifier then shows its age, and it cannot be changed, since the packet's key is derived from it. So a
    receiver that is told the `first` one of its time refuses all that was sent earlier, though it never saw any of it.
    It also refuses whatever is so far behind the newest that it may have forgotten its window.
    """

    def __init__(self, key: GroupKey, context: str, first: bytes = b"") -> None:
        super().__init__(key, context, NUMBERED_SESSIONS)
        self._next = self._oldest = int.from_bytes(first)

    def start_anew(self) -> bytes:
        """Gives up the identifiers in use, and returns the first of those to come."""
        self._outbound.clear()
        return self._next.to_bytes(_RANDOM_SIZE)

    def unprotect(self, stream: Stream, packet: bytes) -> bytes:
        number = int.from_bytes(packet[-_MKI_SIZE:][:_RANDOM_SIZE])
        if number < self._oldest:
            raise Malformed("a replayed packet")
        plain = super().unprotect(stream, packet)
        self._oldest = max(self._oldest, number - NUMBERED_WINDOW)
        return plain

    def _new_mki(self, stream: Stream, ssrc: bytes) -> bytes:
        number, self._next = self._next, self._next + 1
        if number % (NUMBERED_WINDOW // 2) == 0:  # so that none in use falls out of a receiver's window
            self.start_anew()
        return self._mki(stream, ssrc, number.to_bytes(_RANDOM_SIZE))


def _ssrc(stream: Stream, packet: bytes) -> bytes:
    return packet[8:12] if stream is Stream.VOICE else packet[4:8]


def _require_well_formed(stream: Stream, packet: bytes) -> None:
    if stream is Stream.VOICE:
        rtp.decode(packet)
    else:
        next(rtcp.unframe(packet))
