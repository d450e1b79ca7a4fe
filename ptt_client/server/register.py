"""Who is a member: by address, by SSRC, and by the identity with which it takes its seat again."""

import ipaddress
import secrets
from collections import Counter
from collections.abc import Callable

from ptt_client.config.profile import Profile
from ptt_client.config.server import MOST_IN_A_CHANNEL, FixedMember
from ptt_client.errors import UsageError
from ptt_client.floor.serving import Terms
from ptt_client.floor.vocabulary import Urgency
from ptt_client.server.door import Applicant
from ptt_client.server.hosted_channel import HostedChannel
from ptt_client.server.member import SITE_SHARE, WORK_RATE, Member
from ptt_client.server.monitors import MOST_MONITORS
from ptt_client.server.routes import Address, Network, Route
from ptt_client.server.work_budget import WorkBudget
from ptt_client.text import cut_to_bytes, user_uri
from ptt_client.wire.floor import LONGEST_TYPE
from ptt_client.wire.session import Leave, Refusal, Role, Welcome, Why

GONE_AFTER = 8.0  # a member pings every 2.5 s, and every 0.1 s until it is answered
SITE_SEAT_SHARES = 8  # one address may have one such share of a channel's `most_sites`
MIN_SITES_FROM_HOST = 2  # since a site that has crashed keeps its old seat for a while
# The work that members leave unpaid is charged to their host, or leaving and joining again would cancel any debt.
HOST_WORK_RATE = HOST_WORK_BURST = SITE_SHARE * WORK_RATE
MAX_HOST_DEBT = 2 * HOST_WORK_RATE  # so that a crowd that leaves together does not shut its host out for long


class Register:
    def __init__(self, profile: Profile, network: Network, warn: Callable[[str, str], None]) -> None:
        self._profile, self._network, self._warn = profile, network, warn
        self.by_address: dict[Address, Member] = {}
        self.by_ssrc: dict[int, Member] = {}
        self._by_identity: dict[bytes, Member] = {}
        self._from_host: Counter[object] = Counter()
        self._host_work: dict[object, WorkBudget] = {}  # until it has been paid

    # Joining.

    def enter(self, now: float, applicant: Applicant) -> Member | None:
        """As a new member, or as one that has come back. A Join from one in debt is ignored, and will come again."""
        before = applicant.channel.work
        if member := self._enter(now, applicant):
            member.work.charge(now, applicant.channel.work - before)
        return member

    def _enter(self, now: float, applicant: Applicant) -> Member | None:
        address = applicant.route.address
        known = self.by_address.get(address)
        if known is not None and known.fixed:
            return None
        join = applicant.join
        member = self._by_identity.get(join.identity)
        if applicant.repeated:
            if member is not None and member.cookie == join.cookie:
                self._welcome_back(now, member, applicant)
            return member
        if member is not None and member.channel is not applicant.channel:
            return None
        work = member.work if member else self._host_work.get(_host_of(applicant.route))
        if work is not None and now < work.ready_at:
            return None
        if known is not None and known is not member:
            self.drop(now, known, "replaced")
        if member is None:
            return self._admit(now, applicant)
        changes_host = _host_of(applicant.route) != _host_of(member.route)
        if changes_host and (refusal := self._lack_of_room_at_host(applicant, site=member.terms.site)):
            self._refuse(applicant, *refusal)
            return None
        self._unlist(member)
        member.route = member.floor_route = applicant.route
        self._list(member)
        if known is not member:
            member.channel.journal.member("moved", member)
        self._welcome_back(now, member, applicant)
        return member

    def _admit(self, now: float, applicant: Applicant) -> Member | None:
        join, channel = applicant.join, applicant.channel
        if not (0 < len(join.user.encode()) <= 255 and len(join.identity) == 16 and join.role in tuple(Role)):
            return None
        if refusal := self._lack_of_room(applicant):
            self._refuse(applicant, *refusal)
            return None
        offer = Terms(
            self._free_ssrc(channel, applicant.ssrc),
            join.user,
            join.queueing,
            min(join.priority, 255),
            cut_to_bytes(join.participant_type, LONGEST_TYPE),
            join.role not in (Role.MEMBER, Role.SITE),
            join.anonymous,
            join.recovery,
            site=join.role == Role.SITE,
        )
        terms, role = offer.settled_by(channel.settings), Role(join.role)
        member = Member(
            channel, terms, applicant.route, join.identity, role, numbered_identifiers=join.numbered_identifiers
        )
        self.by_ssrc[member.ssrc] = self._by_identity[join.identity] = member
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
        site = applicant.join.role == Role.SITE
        if site and len(channel.sites) >= profile.most_sites:
            return Why.TOO_MANY_SITES, f"{profile.most_sites} is the limit"
        return self._lack_of_room_at_host(applicant, site=site)

    def _lack_of_room_at_host(self, applicant: Applicant, *, site: bool) -> tuple[Why, str] | None:
        profile, host = self._profile, _host_of(applicant.route)
        if host is None:
            return None
        if self._from_host[host] >= profile.most_from_one_host:
            return Why.TOO_MANY_FROM_HOST, f"{profile.most_from_one_host} from one address is the limit"
        share = max(profile.most_sites // SITE_SEAT_SHARES, MIN_SITES_FROM_HOST)
        if site and sum(_host_of(each.route) == host for each in applicant.channel.sites) >= share:
            return Why.TOO_MANY_SITES, f"{share} from one address is the limit"
        return None

    def _refuse(self, applicant: Applicant, why: Why, detail: str) -> None:
        applicant.answer(Refusal(applicant.join.nonce, why, detail))
        self._warn("full", f"{applicant.route.address[0]} was refused: {detail}")

    def _free_ssrc(self, channel: HostedChannel, wanted: int) -> int:
        while wanted in self.by_ssrc or wanted == channel.ssrc:
            wanted = secrets.randbits(32)
        return wanted

    def _welcome(self, now: float, member: Member, applicant: Applicant) -> None:
        terms, channel = member.terms, member.channel
        member.cookie, member.heard_at = applicant.join.cookie, now
        applicant.answer(
            Welcome(
                applicant.join.nonce,
                member.keys.run,
                member.keys.seat,
                member.ssrc,
                channel.name,
                terms.highest,
                terms.receive_only,
                channel.settings.cut_in,
                first_identifier=member.keys.first_identifier,
                without_recovery=not channel.settings.recovery,
            )
        )

    def _welcome_back(self, now: float, member: Member, applicant: Applicant) -> None:
        self._welcome(now, member, applicant)
        member.channel.welcome_back(now, member)

    def add_fixed(self, now: float, fixed: FixedMember, channel: HostedChannel) -> None:
        if channel.key is not None:
            raise UsageError(
                f'channel {channel.name} has a key, which it cannot use: give it one with key_file = "none"'
            )
        ssrc = self._free_ssrc(channel, secrets.randbits(32))
        terms = Terms(ssrc, user_uri(fixed.user), fixed.queueing, fixed=True).settled_by(channel.settings)
        if fixed.priority is not None:
            terms = terms._replace(highest=fixed.priority)
        member = Member(channel, terms, self._network.route((fixed.address, fixed.port)), None)
        if fixed.floor_port is not None:
            member.floor_route = self._network.route((fixed.address, fixed.floor_port))
        for address in {member.route.address, member.floor_route.address}:
            if self.by_address.setdefault(address, member) is not member:
                raise UsageError("another fixed member has this address and port: give each its own")
        self.by_ssrc[member.ssrc] = member
        channel.admit(now, member)

    # Leaving.

    def sweep(self, now: float) -> None:
        self._host_work = {host: work for host, work in self._host_work.items() if work.unpaid(now)}
        for member in [each for each in self._by_identity.values() if now - each.heard_at > GONE_AFTER]:
            self.drop(now, member, "silent")

    def drop(self, now: float, member: Member, reason: str) -> None:
        assert member.identity is not None
        del self.by_ssrc[member.ssrc], self._by_identity[member.identity]
        self._unlist(member)
        before = member.channel.work
        member.channel.remove(now, member, reason)
        work = self._host_work.setdefault(_host_of(member.route), WorkBudget(HOST_WORK_RATE, HOST_WORK_BURST))
        owed = member.work.unpaid(now) + member.channel.work - before
        work.charge(now, min(owed, HOST_WORK_BURST + MAX_HOST_DEBT - work.unpaid(now)))

    def drop_disobedient(self, now: float, member: Member) -> None:
        """A fixed member cannot join again, so it is seated afresh."""
        if member.fixed:
            member.channel.remove(now, member, "disobedient")
            member.channel.admit(now, member)
        elif self.by_ssrc.get(member.ssrc) is member:
            member.say(Leave())
            self.drop(now, member, "disobedient")

    def _list(self, member: Member) -> None:
        self.by_address[member.route.address] = member
        self._from_host[_host_of(member.route)] += 1

    def _unlist(self, member: Member) -> None:
        del self.by_address[member.route.address]
        self._from_host[host := _host_of(member.route)] -= 1
        if not self._from_host[host]:
            del self._from_host[host]


def _host_of(route: Route) -> object:
    """None for this host. One IPv6 host may use a whole /64."""
    address = ipaddress.ip_address(route.address[0])
    return None if address.is_loopback else address.packed[:8]
