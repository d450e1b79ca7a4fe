"""One channel of a server: its members, its floor control, and the forwarding of its voice."""

import contextlib
import math
import secrets
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.config.server import MOST_IN_A_CHANNEL
from ptt_client.floor.factory import arbitration_for
from ptt_client.floor.serving import Disobedient, Send, Terms
from ptt_client.floor.vocabulary import Urgency
from ptt_client.server.journal import Emit, Journal
from ptt_client.server.loss_reports import LossReports
from ptt_client.server.member import Member
from ptt_client.server.monitors import Monitors
from ptt_client.server.roster_pages import RosterPages
from ptt_client.server.routes import Network
from ptt_client.wire import Malformed, Stream, rtcp, rtp, session
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message
from ptt_client.wire.session import Heard, Leave, Role, Said
from ptt_client.wire.session_keys import channel_guard
from ptt_client.wire.srtp import GroupKey, Guard

MESSAGES_IN_A_DATAGRAM = 4
RTP_HEADER = 12
MOST_VOICE_GUARDS = 2 * MOST_IN_A_CHANNEL

Sender = Callable[[bytes], None]


class _Audience(NamedTuple):
    ssrcs: tuple[int, ...]
    joined: Sender
    fixed: Sender | None


class HostedChannel:
    def __init__(
        self, name: str, key: GroupKey | None, settings: OnNetworkSettings, network: Network, emit: Emit, now: float
    ) -> None:
        self.name, self.key, self.settings, self._network = name, key, settings, network
        self.ssrc = secrets.randbits(32)
        self.run = secrets.token_bytes(16)
        self.members: dict[int, Member] = {}
        self.disobedient: list[Member] = []  # for the switchboard to drop
        self.monitors = Monitors()
        self.journal = Journal(name, self.members, emit)
        self.deadline = math.inf
        self._floor = arbitration_for(settings, self.ssrc, now)
        self._guard = channel_guard(key, self.run)
        self._voice_guards: dict[int, Guard] = {}
        self._roster = RosterPages()
        self._reports = LossReports()
        self._audiences: dict[int, _Audience] = {}  # by talker
        self._emit = emit

    def advance(self, now: float) -> None:
        self._floor.advance(now)
        if now >= self._roster.deadline:
            self._say_to_all(self._roster.take(now))
        self._carry_out(now)

    # Members.

    def voice_guard_for(self, terms: Terms) -> Guard:
        """One who joins again meets its old window against replay, since its old voice would still open."""
        guard = self._voice_guards.pop(terms.ssrc, None) or channel_guard(self.key, self.run, one_sender=not terms.site)
        self._voice_guards[terms.ssrc] = guard
        if len(self._voice_guards) > MOST_VOICE_GUARDS:
            del self._voice_guards[next(iter(self._voice_guards))]
        return guard

    def admit(self, now: float, member: Member, implicit_request: Urgency | None = None) -> None:
        self.members[member.ssrc] = member
        self.journal.member("joined", member)
        if member.role is Role.MEMBER:
            self._roster.add(member.ssrc, member.public_name or "")
        elif member.role is Role.MONITOR:
            self.monitors.members.append(member)
        self._show_roster(member)
        self._floor.add(now, member.terms, implicit_request)
        self._carry_out(now)

    def welcome_back(self, now: float, member: Member) -> None:
        """Its route may have changed, and it may have missed something."""
        self._audiences.clear()
        self._show_roster(member)
        self._floor.remind(now, member.ssrc)
        self._carry_out(now)

    def remove(self, now: float, member: Member, reason: str) -> None:
        self._floor.remove(now, member.ssrc)
        self._roster.remove(member.ssrc)
        self._carry_out(now)
        self.journal.member("left", member, reason=reason)
        del self.members[member.ssrc]
        self._audiences.clear()
        self._reports.forget(member.ssrc)
        self.monitors.forget(member)

    def close(self, now: float) -> None:
        self._floor.close(now)
        self._carry_out(now)
        self._say_to_all(Leave())

    # From a member, once it is known to be the sender.

    def voice(self, now: float, member: Member, datagram: bytes, packet: bytes) -> None:
        """`datagram` is `packet` as it came. It goes on unchanged, so that it is encrypted only once, by its talker."""
        if len(packet) <= RTP_HEADER or packet[0] >> 6 != 2:
            return
        if member.fixed:
            datagram = packet[:8] + member.ssrc.to_bytes(4) + packet[RTP_HEADER:]
        elif int.from_bytes(packet[8:RTP_HEADER]) != member.ssrc:
            return
        if ssrcs := self._floor.voice(now, member.ssrc):
            audience = self._audiences.get(member.ssrc)
            if audience is None or audience.ssrcs is not ssrcs:
                audience = self._audiences[member.ssrc] = self._audience_of(ssrcs)
            audience.joined(datagram)
            if audience.fixed is not None:
                audience.fixed(_without_redundancy(datagram))
        self._carry_out(now, changed=False)
        if ssrcs:
            self.journal.voice(member.ssrc, packet)

    def too_much_voice(self, now: float, member: Member) -> None:
        self._floor.withdraw_resources(now, member.ssrc)
        self._carry_out(now, changed=False)

    def floor(self, now: float, member: Member, packet: bytes) -> None:
        for message in wire.decode(packet)[:MESSAGES_IN_A_DATAGRAM]:
            self.monitors.asked(now, member, message)
            try:
                self._floor.receive(now, member.ssrc, message)
            except Exception as error:  # a fault of our own. The other members and channels go on
                self._emit("warning", code="internal", message=f"a floor message could not be handled: {error!r}")
                if message.kind is Kind.REQUEST:
                    self._floor.fail(now, member.ssrc)
            self._carry_out(now)

    def report(self, now: float, member: Member, packet: bytes) -> None:
        for reception in rtcp.decode(packet).receptions[: self.settings.talkers + 1]:
            talker = self.members.get(reception.ssrc)
            if talker not in (None, member) and self._reports.worth_passing_on(now, reception.ssrc, reception.loss):
                assert talker is not None
                talker.say(Heard(member.ssrc, round(reception.loss * 256)))

    # To the members.

    def _carry_out(self, now: float, *, changed: bool = True) -> None:
        outputs = self._floor.outputs()
        for output in outputs:
            if isinstance(output, Send):
                self._send(now, output.message, [self.members[ssrc] for ssrc in output.to])
            elif isinstance(output, Disobedient):
                self.disobedient.append(self.members[output.ssrc])
            else:
                self.journal.inactive()
        if changed or outputs:
            standing = self._floor.standing()
            self.journal.follow(standing)
            self._audiences = {ssrc: each for ssrc, each in self._audiences.items() if ssrc in standing.talkers}
        self.deadline = min(self._floor.deadline or math.inf, self._roster.deadline if self.members else math.inf)

    def _send(self, now: float, message: Message, members: list[Member]) -> None:
        packet = wire.encode(message)
        if len(members) > 1:
            self._network.to_all([member.floor_route for member in members])(self._guard.protect(Stream.FLOOR, packet))
            return
        (member,) = members
        member.floor_route.send(member.guard.protect(Stream.FLOOR, packet))
        self.journal.told(now, member, message)
        self.monitors.told(now, member, message)

    def _show_roster(self, member: Member) -> None:
        for page in () if member.fixed else self._roster.first_pages():
            member.say(page)

    def _say_to_all(self, said: Said) -> None:
        datagram = self._guard.protect(Stream.FLOOR, session.encode(self.ssrc, said))
        self._sender_to(member for member in self.members.values() if not member.fixed)(datagram)

    def _audience_of(self, ssrcs: tuple[int, ...]) -> _Audience:
        members = [self.members[ssrc] for ssrc in ssrcs]
        fixed = [member for member in members if member.fixed]
        joined = self._sender_to(member for member in members if not member.fixed)
        return _Audience(ssrcs, joined, self._sender_to(fixed) if fixed else None)

    def _sender_to(self, members: Iterable[Member]) -> Sender:
        return self._network.to_all([member.route for member in members])


def _without_redundancy(packet: bytes) -> bytes:
    """Standard equipment has agreed to no RFC 2198."""
    if packet[1] & 0x7F == rtp.REDUNDANT:
        with contextlib.suppress(Malformed):
            return rtp.encode(rtp.decode(packet)._replace(copies=()))
    return packet
