"""Hands each datagram to the door, or to the channel of the member that sent it."""

import contextlib
from collections.abc import Callable
from typing import Any

from ptt_client.config.profile import Profile
from ptt_client.config.schema import within
from ptt_client.errors import UsageError
from ptt_client.runtime.rate_limit import Budget
from ptt_client.server.door import Door
from ptt_client.server.hosted_channel import BYTE_WORK, HostedChannel
from ptt_client.server.journal import Emit
from ptt_client.server.member import FLOOD_BURST, FLOOD_RATE, Member
from ptt_client.server.pacing import Pacer
from ptt_client.server.register import Register
from ptt_client.server.routes import Address, Network
from ptt_client.text import suggest
from ptt_client.wire import Malformed, Stream, session
from ptt_client.wire.session import Claims, Leave, Moved, Ping, Pong, Probe, RosterPage

FLOOD_BUDGETS = 256  # which strangers share, so that none costs memory
SWEEP_GAP = 0.5
SHORTEST, LONGEST = 12, 1500
_HANDSHAKE = {0x80 | session.KINDS.index(kind) for kind in (session.Sealed, session.Hello, session.Join)}


class Switchboard:
    """After each input, the caller arranges to call `advance` at `deadline`."""

    def __init__(
        self, profile: Profile, network: Network, emit: Emit, warn: Callable[[str, str], None], now: float
    ) -> None:
        self._network, self._warn = network, warn
        self.channels: dict[str, HostedChannel] = {}  # by name, in lower case
        for settings in profile.channels():
            if settings.peer is None:
                channel = HostedChannel(profile, settings, network, emit, now)
                self.channels[channel.name.lower()] = channel
        if not self.channels:
            raise UsageError("the profile has only private calls, so there is no channel to host")
        self._door = Door(self.channels, network, warn)
        self._register = Register(profile, network, warn)
        self._pacer = Pacer(self._control)
        self._floods = [Budget(FLOOD_RATE, FLOOD_BURST) for _ in range(FLOOD_BUDGETS)]
        self._sweep_at = self.deadline = now
        for number, fixed in enumerate(profile.fixed, 1):
            with within(f"fixed: entry {number}"):
                self._register.add_fixed(now, fixed, self._channel_called(fixed.channel))

    def advance(self, now: float) -> None:
        if now >= self._sweep_at:
            self._sweep_at = now + SWEEP_GAP
            self._sweep(now)
        self._pacer.advance(now)
        for channel in self.channels.values():
            if now >= channel.deadline:
                channel.advance(now)
            while channel.disobedient:
                self._register.drop_disobedient(now, channel.disobedient.pop())
        self.deadline = min(
            self._sweep_at, self._pacer.deadline, *(channel.deadline for channel in self.channels.values())
        )

    def close(self, now: float) -> None:
        for channel in self.channels.values():
            channel.close(now)

    def receive(self, now: float, datagram: bytes, address: Address, via: Any = None) -> None:
        member = self._register.by_address.get(address)
        if not (member.flood if member else self._floods[hash(address) % FLOOD_BUDGETS]).allows(now):
            self._network.shun(address)
            return self._warn("flood", f"{address[0]} is sending far too much, and is ignored for a while")
        if not SHORTEST <= len(datagram) <= LONGEST:
            return
        try:
            if datagram[0] in _HANDSHAKE and session.is_session(datagram):
                member = self._at_the_door(now, datagram, address, via)
            elif member is not None:
                self._from_member(now, member, datagram)
            else:
                member = self._from_elsewhere(now, datagram, address, via)
        except Malformed:
            pass
        if member is not None and member.channel.deadline < self.deadline:
            self.deadline = member.channel.deadline

    def from_above(self, channel: HostedChannel, now: float, stream: Stream, packet: bytes) -> None:
        channel.from_above(now, stream, packet)
        self.deadline = min(self.deadline, channel.deadline)

    def _sweep(self, now: float) -> None:
        self._door.sweep(now)
        self._register.sweep(now)
        for channel in self.channels.values():
            channel.sweep(now)

    # Those who have joined.

    def _from_member(self, now: float, member: Member, datagram: bytes) -> None:
        """Only what is its own counts against it. `flood` bounds the cost of finding that out."""
        stream = session.stream_of(datagram)
        packet = member.unprotect(stream, datagram)
        if member.may_send(now, stream):
            self._hand_over(now, member, stream, datagram, packet)
        elif stream is Stream.VOICE:
            member.channel.too_much_voice(now, member)

    def _hand_over(self, now: float, member: Member, stream: Stream, datagram: bytes, packet: bytes) -> None:
        member.heard_at = now
        if stream is Stream.VOICE:
            return member.channel.voice(now, member, datagram, packet)
        is_session = stream is Stream.FLOOR and session.is_session(packet)
        kind = session.kind_of(packet) if is_session else None  # a kind that is of no use here is not even read
        if not is_session or (kind is Claims and member.terms.site):
            if self._pacer.receive(now, member, stream, packet):
                self.deadline = min(self.deadline, member.work.ready_at)
        elif kind is Probe and member.terms.site:
            member.work.charge(now, self._control(now, member, stream, packet))
        elif kind is RosterPage:
            member.channel.roster_page(now, member, packet)
        elif kind is Ping and isinstance(ping := session.decode(packet)[1], Ping):
            member.say(Pong(ping.token))
        elif kind is Leave and not member.fixed:
            self._register.drop(now, member, "goodbye")

    def _control(self, now: float, member: Member, stream: Stream, packet: bytes) -> float:
        """Acts on a report, floor messages, a Probe or Claims. Returns the work that it took."""
        channel, before = member.channel, member.channel.work
        if channel.members.get(member.ssrc) is not member:  # it has left while this waited
            return 0.0
        with contextlib.suppress(Malformed):
            if stream is Stream.REPORTS:
                channel.report(now, member.ssrc, packet)
            elif not session.is_session(packet):
                channel.floor(now, member.ssrc, packet)
            elif isinstance(said := session.decode(packet)[1], Probe | Claims):
                channel.signal(now, member, said)
        return channel.work - before + BYTE_WORK * len(packet)

    def _from_elsewhere(self, now: float, datagram: bytes, address: Address, via: Any) -> Member | None:
        """A member's address may have changed. It is asked to prove the new one, and until then is sent nothing there.

        Under a key its packets are known to be its own, and so are used meanwhile: a talker loses no word.
        """
        stream = session.stream_of(datagram)
        member = self._register.by_ssrc.get(int.from_bytes(datagram[8:12] if stream is Stream.VOICE else datagram[4:8]))
        if member is None or member.fixed or not self._door.has_time_for(now, address):
            return None
        packet = member.unprotect(stream, datagram)
        if len(prompt := member.protected(Moved())) <= len(datagram):
            self._network.route(address, via).send(prompt)
        if member.channel.key is not None and member.may_send(now, stream):
            self._hand_over(now, member, stream, datagram, packet)
        return member

    # Those who have not.

    def _at_the_door(self, now: float, datagram: bytes, address: Address, via: Any) -> Member | None:
        applicant = self._door.knock(now, datagram, address, via)
        return applicant and self._register.enter(now, applicant)

    def _channel_called(self, name: str | None) -> HostedChannel:
        channel = self.channels.get(name.lower()) if name else next(iter(self.channels.values()))
        if channel is None:
            names = [each.name for each in self.channels.values()]
            raise UsageError(f"no channel is called {name!r}: {suggest(name or '', names)}")
        return channel
