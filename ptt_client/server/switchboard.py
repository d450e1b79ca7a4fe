"""Knows every member by its address, and hands each datagram to the door or to that member's channel."""

import ipaddress
import secrets
from collections import Counter
from collections.abc import Callable
from typing import Any

from ptt_client.config.profile import Profile
from ptt_client.config.schema import within
from ptt_client.config.server import MOST_IN_A_CHANNEL, FixedMember
from ptt_client.errors import UsageError
from ptt_client.floor.serving import Terms
from ptt_client.floor.vocabulary import Urgency
from ptt_client.net.protection import key_of
from ptt_client.runtime.rate_limit import Budget
from ptt_client.server.door import Applicant, Door
from ptt_client.server.hosted_channel import HostedChannel
from ptt_client.server.journal import Emit
from ptt_client.server.member import FLOOD_BURST, FLOOD_RATE, Member
from ptt_client.server.monitors import MOST_MONITORS
from ptt_client.server.routes import Address, Network, Route
from ptt_client.text import suggest, user_uri
from ptt_client.wire import Malformed, Stream, session
from ptt_client.wire.session import Leave, Moved, Ping, Pong, Refusal, Role, Welcome, Why

DEFAULT_CHANNEL = "default"
GONE_AFTER = 8.0  # a member pings every 2.5 s, and every 0.1 s until it is answered
FLOOD_BUDGETS = 256  # which strangers share, so that none costs memory
SWEEP_GAP = 0.5
SHORTEST, LONGEST = 12, 1500
_HANDSHAKE = {0x80 | session.KINDS.index(kind) for kind in (session.Sealed, session.Hello, session.Join)}


class Switchboard:
    """After each input, the caller arranges to call `advance` at `deadline`."""

    def __init__(
        self, profile: Profile, network: Network, emit: Emit, warn: Callable[[str, str], None], now: float
    ) -> None:
        self._profile, self._network, self._warn = profile, network, warn
        self.channels: dict[str, HostedChannel] = {}  # by name, in lower case
        for settings in profile.channels():
            if settings.peer is None:
                name, key = settings.hosted_as or DEFAULT_CHANNEL, key_of(settings)
                self.channels[name.lower()] = HostedChannel(name, key, profile.policy_of(settings), network, emit, now)
        if not self.channels:
            raise UsageError("the profile has only private calls, so there is no channel to host")
        self._door = Door(self.channels, network, warn)
        self._by_address: dict[Address, Member] = {}
        self._by_ssrc: dict[int, Member] = {}
        self._by_identity: dict[bytes, Member] = {}
        self._floods = [Budget(FLOOD_RATE, FLOOD_BURST) for _ in range(FLOOD_BUDGETS)]
        self._from_host: Counter[object] = Counter()
        self._sweep_at = self.deadline = now
        for number, fixed in enumerate(profile.fixed, 1):
            with within(f"fixed: entry {number}"):
                self._add_fixed(now, fixed)

    def advance(self, now: float) -> None:
        if now >= self._sweep_at:
            self._sweep_at = now + SWEEP_GAP
            for member in [each for each in self._by_identity.values() if now - each.heard_at > GONE_AFTER]:
                self._drop(now, member, "silent")
        for channel in self.channels.values():
            if now >= channel.deadline:
                channel.advance(now)
            while channel.disobedient:
                self._drop_disobedient(now, channel.disobedient.pop())
        self.deadline = min(self._sweep_at, *(channel.deadline for channel in self.channels.values()))

    def close(self, now: float) -> None:
        for channel in self.channels.values():
            channel.close(now)

    def receive(self, now: float, datagram: bytes, address: Address, via: Any = None) -> None:
        member = self._by_address.get(address)
        if not (member.flood if member else self._floods[hash(address) % FLOOD_BUDGETS]).allows(now):
            self._network.shun(address)
            return self._warn("flood", f"{address[0]} is sending far too much, and is ignored for a while")
        if not SHORTEST <= len(datagram) <= LONGEST:
            return
        try:
            if datagram[0] in _HANDSHAKE and session.is_session(datagram):
                member = self._at_the_door(now, datagram, address, via, member)
            elif member is not None:
                self._from_member(now, member, datagram)
            else:
                member = self._from_elsewhere(now, datagram, address, via)
        except Malformed:
            pass
        if member is not None and member.channel.deadline < self.deadline:
            self.deadline = member.channel.deadline

    # Those who have joined.

    def _from_member(self, now: float, member: Member, datagram: bytes) -> None:
        stream = session.stream_of(datagram)
        if member.may_send(now, stream):
            self._hand_over(now, member, stream, datagram, member.unprotect(stream, datagram))
        elif stream is Stream.VOICE:
            member.channel.too_much_voice(now, member)

    def _hand_over(self, now: float, member: Member, stream: Stream, datagram: bytes, packet: bytes) -> None:
        member.heard_at = now
        if stream is Stream.VOICE:
            member.channel.voice(now, member, datagram, packet)
        elif stream is Stream.REPORTS:
            member.channel.report(now, member, packet)
        elif not session.is_session(packet):
            member.channel.floor(now, member, packet)
        elif isinstance(said := session.decode(packet)[1], Ping):
            member.say(Pong(said.token))
        elif isinstance(said, Leave) and not member.fixed:
            self._drop(now, member, "goodbye")

    def _from_elsewhere(self, now: float, datagram: bytes, address: Address, via: Any) -> Member | None:
        """A member's address may have changed. It is asked to prove the new one, and until then is sent nothing there.

        Under a key its packets are known to be its own, and so are used meanwhile: a talker loses no word.
        """
        stream = session.stream_of(datagram)
        member = self._by_ssrc.get(int.from_bytes(datagram[8:12] if stream is Stream.VOICE else datagram[4:8]))
        if member is None or member.fixed or not self._door.has_time_for(now, address):
            return None
        packet = member.unprotect(stream, datagram)
        if len(prompt := member.protected(Moved())) <= len(datagram):
            self._network.route(address, via).send(prompt)
        if member.channel.key is not None and member.may_send(now, stream):
            self._hand_over(now, member, stream, datagram, packet)
        return member

    # Joining.

    def _at_the_door(
        self, now: float, datagram: bytes, address: Address, via: Any, known: Member | None
    ) -> Member | None:
        if known is not None and not known.may_send(now, Stream.FLOOR):
            return None
        applicant = self._door.knock(now, datagram, address, via)
        if applicant is None or (known is not None and known.fixed):
            return None
        join = applicant.join
        member = self._by_identity.get(join.identity)
        if applicant.repeated:
            if member is not None and member.cookie == join.cookie:
                self._welcome_back(now, member, applicant)
            return member
        if member is not None and member.channel is not applicant.channel:
            return None
        if known is not None and known is not member:
            self._drop(now, known, "replaced")
        if member is None:
            return self._admit(now, applicant)
        if member.route.address != address:
            self._unlist(member)
            member.route = member.floor_route = applicant.route
            self._list(member)
            member.channel.journal.member("moved", member)
        member.route = member.floor_route = applicant.route
        self._welcome_back(now, member, applicant)
        return member

    def _admit(self, now: float, applicant: Applicant) -> Member | None:
        join, channel = applicant.join, applicant.channel
        if not (0 < len(join.user.encode()) <= 255 and len(join.identity) == 16 and join.role in tuple(Role)):
            return None
        if refusal := self._lack_of_room(applicant):
            applicant.answer(Refusal(join.nonce, *refusal))
            self._warn("full", f"{applicant.route.address[0]} was refused: {refusal[1]}")
            return None
        offer = Terms(
            self._free_ssrc(channel, applicant.ssrc),
            join.user,
            join.queueing,
            min(join.priority, 255),
            join.participant_type[:64],
            join.role != Role.MEMBER,
            join.anonymous,
            join.recovery,
        )
        member = Member(channel, offer.settled_by(channel.settings), applicant.route, join.identity, Role(join.role))
        self._by_ssrc[member.ssrc] = self._by_identity[join.identity] = member
        self._list(member)
        self._welcome(now, member, applicant)
        channel.admit(now, member, Urgency(min(join.urgency, Urgency.EMERGENCY)) if join.implicit_request else None)
        return member

    def _lack_of_room(self, applicant: Applicant) -> tuple[Why, str] | None:
        profile, channel = self._profile, applicant.channel
        if len(self._by_identity) >= profile.most_members:
            return Why.FULL, f"{profile.most_members} members is the limit"
        if len(channel.members) >= MOST_IN_A_CHANNEL:
            return Why.FULL, f"{MOST_IN_A_CHANNEL} in a channel is the limit"
        if applicant.join.role == Role.MONITOR and len(channel.monitors.members) >= MOST_MONITORS:
            return Why.FULL, f"{MOST_MONITORS} monitors of a channel is the limit"
        host = _host_of(applicant.route)
        if host is not None and self._from_host[host] >= profile.most_from_one_host:
            return Why.TOO_MANY_FROM_HOST, f"{profile.most_from_one_host} from one address is the limit"
        return None

    def _free_ssrc(self, channel: HostedChannel, wanted: int) -> int:
        while wanted in self._by_ssrc or wanted == channel.ssrc:
            wanted = secrets.randbits(32)
        return wanted

    def _welcome(self, now: float, member: Member, applicant: Applicant) -> None:
        terms, channel = member.terms, member.channel
        member.cookie, member.heard_at = applicant.join.cookie, now
        applicant.answer(
            Welcome(
                applicant.join.nonce,
                channel.run,
                member.seat,
                member.ssrc,
                channel.name,
                terms.highest,
                terms.receive_only,
                channel.settings.cut_in,
            )
        )

    def _welcome_back(self, now: float, member: Member, applicant: Applicant) -> None:
        self._welcome(now, member, applicant)
        member.channel.welcome_back(now, member)

    def _add_fixed(self, now: float, fixed: FixedMember) -> None:
        channel = self.channels.get(fixed.channel.lower()) if fixed.channel else next(iter(self.channels.values()))
        if channel is None:
            names = [each.name for each in self.channels.values()]
            raise UsageError(f"no channel is called {fixed.channel!r}: {suggest(fixed.channel or '', names)}")
        if channel.key is not None:
            raise UsageError(
                f'channel {channel.name} has a key, which it cannot use: give it one with key_file = "none"'
            )
        terms = Terms(self._free_ssrc(channel, secrets.randbits(32)), user_uri(fixed.user)).settled_by(channel.settings)
        if fixed.priority is not None:
            terms = terms._replace(highest=fixed.priority)
        member = Member(channel, terms, self._network.route((fixed.address, fixed.port)), None)
        if fixed.floor_port is not None:
            member.floor_route = self._network.route((fixed.address, fixed.floor_port))
        for address in {member.route.address, member.floor_route.address}:
            if self._by_address.setdefault(address, member) is not member:
                raise UsageError("another fixed member has this address and port: give each its own")
        self._by_ssrc[member.ssrc] = member
        channel.admit(now, member)

    # Leaving.

    def _drop(self, now: float, member: Member, reason: str) -> None:
        assert member.identity is not None
        del self._by_ssrc[member.ssrc], self._by_identity[member.identity]
        self._unlist(member)
        member.channel.remove(now, member, reason)
        self.deadline = min(self.deadline, member.channel.deadline)

    def _drop_disobedient(self, now: float, member: Member) -> None:
        """A fixed member cannot join again, so it is seated afresh."""
        if member.fixed:
            member.channel.remove(now, member, "disobedient")
            member.channel.admit(now, member)
        elif self._by_ssrc.get(member.ssrc) is member:
            member.say(Leave())
            self._drop(now, member, "disobedient")

    def _list(self, member: Member) -> None:
        self._by_address[member.route.address] = member
        self._from_host[_host_of(member.route)] += 1

    def _unlist(self, member: Member) -> None:
        del self._by_address[member.route.address]
        self._from_host[host := _host_of(member.route)] -= 1
        if not self._from_host[host]:
            del self._from_host[host]


def _host_of(route: Route) -> object:
    """None for this host. One IPv6 host may use a whole /64."""
    address = ipaddress.ip_address(route.address[0])
    return None if address.is_loopback else address.packed[:8]
