"""One channel of a server: its members, its floor control, and the forwarding of its voice."""

import contextlib
import math
import secrets
from collections.abc import Callable
from typing import NamedTuple

from ptt_client.config.channel import ChannelSettings, policy_of
from ptt_client.config.on_network import MOST_TALKERS
from ptt_client.config.profile import Profile
from ptt_client.config.server import DEFAULT_CHANNEL
from ptt_client.floor.factory import arbitration_for
from ptt_client.floor.serving import UPSTREAM, Disobedient, Inactive, Linked, Send, Signal, Unfit
from ptt_client.floor.vocabulary import Urgency
from ptt_client.net.protection import key_of
from ptt_client.runtime.rate_limit import Budget
from ptt_client.server.forwarding import Forwarding
from ptt_client.server.journal import Emit, Journal
from ptt_client.server.member import VOICE_BURST, VOICE_RATE, Member
from ptt_client.server.monitors import Monitors
from ptt_client.server.neighbours import Neighbours
from ptt_client.server.routes import Network
from ptt_client.wire import Malformed, Stream, rtcp, session
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message
from ptt_client.wire.session import Claims, Leave, Linking, Role, Said
from ptt_client.wire.session_keys import ChannelKeys

RTP_HEADER = 12
PERMIT_LASTS = 0.09  # at most, so that floor control still hears a talker ten times a second
MESSAGE_WORK = 20  # to take in or send out one message, in the units of pacing.py
BYTE_WORK = 0.25  # to read or write one byte of it


class Above(NamedTuple):
    """The way to the server upstream."""

    send: Callable[[Stream, bytes], None]
    tell: Callable[[bool], None]  # whether we share its floor


class HostedChannel:
    def __init__(self, profile: Profile, config: ChannelSettings, network: Network, emit: Emit, now: float) -> None:
        self.name, self.key = config.hosted_as or DEFAULT_CHANNEL, key_of(config)
        self.config, self.settings = config, policy_of(profile, config)
        self.ssrc = secrets.randbits(32)
        self.keys = ChannelKeys(self.key)
        self.members: dict[int, Member] = {}
        self.sites: set[Member] = set()  # those members that are sites or gateways
        self.above: Above | None = None
        self.disobedient: list[Member] = []  # for the switchboard to drop
        self.monitors = Monitors()
        site = profile.site_name
        self._floor = arbitration_for(self.settings, self.ssrc, now, site, upstream=config.upstream is not None)
        self.journal = Journal(self.name, site, self._floor.terms_of, emit)
        self.deadline = now
        self.work = 0.0  # all that has been done, so that the caller can tell what one input took
        self._neighbours = Neighbours(self.members, self.journal, self._send_to, self._say_to_all)
        self._permits: dict[tuple[int, int], tuple[float, tuple[int, ...]]] = {}  # by sender and talker
        self._voice_budgets: dict[int, Budget] = {}  # of talkers behind a site
        self._forwarding = Forwarding(self.members, network)
        self._emit = emit

    def advance(self, now: float) -> None:
        self._floor.advance(now)
        self._neighbours.advance(now)
        self._carry_out(now)

    def sweep(self, now: float) -> None:
        """Forgets what is no longer needed, so that memory follows who is there now."""
        self._neighbours.sweep(now)
        self._forwarding.sweep()
        self.journal.sweep(now)
        self.monitors.sweep(self._floor.terms_of)
        self._voice_budgets = {ssrc: each for ssrc, each in self._voice_budgets.items() if self._floor.terms_of(ssrc)}

    # Members.

    def admit(self, now: float, member: Member, implicit_request: Urgency | None = None) -> None:
        self.members[member.ssrc] = member
        self._audiences_change()
        self.journal.member("joined", member)
        if member.role is Role.MEMBER:
            self._neighbours.add(member)
        elif member.role is Role.MONITOR:
            self.monitors.members.append(member)
        elif member.role is Role.SITE:
            self.sites.add(member)
        self._neighbours.show_roster(member.ssrc)
        self._floor.add(now, member.terms, implicit_request)
        self._carry_out(now)

    def welcome_back(self, now: float, member: Member) -> None:
        """Its route may have changed, and it may have missed something."""
        self._audiences_change()
        self._neighbours.show_roster(member.ssrc)
        self._floor.remind(now, member.ssrc)
        self._carry_out(now)

    def remove(self, now: float, member: Member, reason: str) -> None:
        self._floor.remove(now, member.ssrc)
        self._neighbours.remove(member)
        self._carry_out(now)
        self.journal.member("left", member, reason=reason)
        del self.members[member.ssrc]
        self.sites.discard(member)
        self._audiences_change()
        self.monitors.forget(member)
        self.keys.close_seat(member.keys)

    def close(self, now: float) -> None:
        self._floor.close(now)
        self._carry_out(now)
        self._say_to_all(Leave())

    # From a member, once it is known to be the sender.

    def voice(self, now: float, member: Member, datagram: bytes, packet: bytes) -> None:
        """`datagram` is `packet` as it came."""
        if (talker := _talker_of(packet)) is None:
            return
        if member.fixed:
            talker = self._floor.talker_of(member.ssrc, talker)
            datagram = packet = packet[:8] + talker.to_bytes(4) + packet[RTP_HEADER:]
        elif talker != member.ssrc and member.role is not Role.SITE:
            return
        if (ssrcs := self._audience(now, member.ssrc, talker)) and (
            talker == member.ssrc or self._in_rate(now, talker)
        ):
            if self._forwarding.send_voice(talker, ssrcs, packet, (member.keys.voice, datagram)):
                self._send_to(UPSTREAM, Stream.VOICE, packet)
            self.journal.voice(talker, packet)

    def too_much_voice(self, now: float, member: Member) -> None:
        self._floor.withdraw_resources(now, member.ssrc)
        self._carry_out(now, changed=False)

    def floor(self, now: float, sender: int, packet: bytes) -> None:
        for message in wire.decode(packet)[: wire.MOST_IN_A_DATAGRAM]:
            self.work += MESSAGE_WORK
            if message.kind is Kind.FLOW_CONTROL:
                self._audiences_change()
            try:
                self._floor.receive(now, sender, message)
            except Exception as error:  # a fault of our own. The other members and channels go on
                self._emit("warning", code="internal", message=f"a floor message could not be handled: {error!r}")
                if message.kind is Kind.REQUEST:
                    self._floor.fail(now, sender)
            if terms := self._floor.user_in(sender, message):
                self.journal.asked(terms, message)
                self.monitors.asked(now, terms, message)
            self._carry_out(now)

    def report(self, now: float, sender: int, packet: bytes) -> None:
        report = rtcp.decode(packet)
        self._neighbours.report(now, sender, report._replace(receptions=report.receptions[: self.settings.talkers + 1]))

    def signal(self, now: float, site: Member, said: Linking) -> None:
        if isinstance(said, Claims):
            self._audiences_change()
        self._floor.signal(now, site.ssrc, said)
        self._carry_out(now, changed=False)

    def roster_page(self, now: float, site: Member, packet: bytes) -> None:
        self._neighbours.take_page(now, site, packet)
        self.deadline = min(self.deadline, self._neighbours.deadline)

    def from_above(self, now: float, stream: Stream, packet: bytes) -> None:
        with contextlib.suppress(Malformed):
            if stream is Stream.VOICE:
                if (talker := _talker_of(packet)) is not None and (ssrcs := self._floor.voice(now, UPSTREAM, talker)):
                    self._forwarding.send_voice(talker, ssrcs, packet)
            elif stream is Stream.REPORTS:
                self.report(now, UPSTREAM, packet)
            elif not session.is_session(packet):
                self.floor(now, UPSTREAM, packet)
            elif isinstance(said := session.decode(packet)[1], Linking):
                self._floor.signal(now, UPSTREAM, said)
        self._carry_out(now, changed=False)

    # To the members, and to the server above.

    def _audience(self, now: float, sender: int, talker: int) -> tuple[int, ...]:
        """Floor control costs more than the rest of a packet's way, so its answer stands until its next input."""
        until, ssrcs = self._permits.get((sender, talker), (now, ()))
        if now >= until:
            ssrcs = self._floor.voice(now, sender, None if talker == sender else talker)
            permits = self._permits
            if not self._carry_out(now, changed=False) and ssrcs and len(permits) <= MOST_TALKERS:
                self._permits = permits | {(sender, talker): (now + PERMIT_LASTS, ssrcs)}
        return ssrcs

    def _in_rate(self, now: float, talker: int) -> bool:
        """A site may send several talkers' worth of voice, but one talker's no faster than a member may."""
        if talker not in self._voice_budgets:
            self._voice_budgets[talker] = Budget(VOICE_RATE, 2 * VOICE_BURST)  # the link may bunch what the site let by
        return self._voice_budgets[talker].allows(now)

    def _audiences_change(self) -> None:
        """The next voice packet will work out its audience again, for which this input is charged."""
        self._forwarding.forget_routes()
        self.work += len(self.members)

    def _carry_out(self, now: float, *, changed: bool = True) -> bool:
        """Whether there was anything to do."""
        self._permits = {}
        outputs = self._floor.outputs()
        for output in outputs:
            match output:
                case Send(message, to):
                    self._send(now, message, to)
                case Signal(said, ssrc):
                    self._send_to(ssrc, Stream.FLOOR, said)
                case Linked(ssrc, up):
                    self._linked(now, ssrc, up=up)
                case Unfit(reason):
                    self._emit("warning", code="loop", message=f"{reason}: start one of them without --upstream")
                case Disobedient(ssrc):
                    self.disobedient.append(self.members[ssrc])
                case Inactive() if self.members:
                    self.journal.inactive()
        if changed or outputs:
            self.journal.follow(standing := self._floor.standing())
            self.work += len(standing.queue)
        self.deadline = min(self._floor.deadline or math.inf, self._neighbours.deadline)
        return bool(outputs)

    def _linked(self, now: float, ssrc: int, *, up: bool) -> None:
        if ssrc != UPSTREAM:
            self.journal.site(self.members[ssrc], up=up)
        elif self.above is not None:
            self.above.tell(up)
        self._neighbours.link(now, ssrc, up=up)

    def _send(self, now: float, message: Message, to: list[int]) -> None:
        packet = wire.encode(message)
        self.work += MESSAGE_WORK + BYTE_WORK * len(packet) + len(to)
        if to == [UPSTREAM]:
            self._send_to(UPSTREAM, Stream.FLOOR, packet)
        elif len(to) > 1:
            self._forwarding.send_control((self.members[ssrc] for ssrc in to), packet)
        else:
            member = self.members[to[0]]
            member.floor_route.send(member.keys.own.protect(Stream.FLOOR, packet))
            if terms := self._floor.user_in(member.ssrc, message):
                self.journal.told(now, terms, message)
                self.monitors.told(now, terms, message)

    def _send_to(self, ssrc: int, stream: Stream, what: bytes | Said) -> None:
        packet = what if isinstance(what, bytes) else session.encode(self.ssrc, what)
        self.work += MESSAGE_WORK + BYTE_WORK * len(packet)
        if ssrc == UPSTREAM:
            if self.above is not None:
                self.above.send(stream, packet)
        elif not (member := self.members[ssrc]).fixed:
            member.route.send(member.keys.own.protect(stream, packet))

    def _say_to_all(self, said: Said) -> None:
        joined = (member for member in self.members.values() if not member.fixed)
        self._forwarding.send_control(joined, session.encode(self.ssrc, said))


def _talker_of(packet: bytes) -> int | None:
    """None if it is no RTP packet."""
    return int.from_bytes(packet[8:RTP_HEADER]) if len(packet) > RTP_HEADER and packet[0] >> 6 == 2 else None
