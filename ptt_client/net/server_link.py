"""The link of a channel with a server. It joins, and joins again by itself whatever comes between."""

import asyncio
import contextlib
from collections.abc import Callable

from ptt_client.config.channel import ChannelSettings
from ptt_client.config.profile import Profile
from ptt_client.config.server import DEFAULT_CHANNEL, endpoint
from ptt_client.errors import PttError, UsageError
from ptt_client.net import interfaces, server_faults
from ptt_client.net.link import Admission, Captured, Datagram, Joiner, LinkView
from ptt_client.net.membership import Admitted, Lost, Membership
from ptt_client.net.protection import warn_if_exposed
from ptt_client.net.server_sockets import Path, look_up
from ptt_client.net.stack import Found
from ptt_client.runtime import clock
from ptt_client.runtime.alarm import Alarm
from ptt_client.wire import Stream, session
from ptt_client.wire.session import Join, Refusal, Role, Welcome, Why
from ptt_client.wire.srtp import GroupKey

FIRST_TRY = 2.0  # from the lookup until we know that we must keep trying
SLOW_LOOKUP = 3.0
CHECK_GAP = 0.25  # for a change of our own address, while the server is not answering
LOOKUP_GAP = 5.0


class ServerLink:
    """Until a server answers, every address of its name is tried at once. After that, only the one that did."""

    def __init__(
        self,
        profile: Profile,
        channel: ChannelSettings,
        owner: Joiner,
        key: GroupKey | None,
        *,
        role: Role | None = None,
    ) -> None:
        self._profile, self._channel, self._owner, self._key = profile, channel, owner, key
        self._role = role or (Role.LISTENER if profile.listen_only else Role.MEMBER)
        self._loop = asyncio.get_running_loop()
        self.server = endpoint(channel.server or "")
        self.membership = Membership(key, self._offer, self._loop.time(), eager=role is Role.SITE)
        self.welcome: Welcome | None = None
        self.problem: str | None = None
        self.tap: Callable[[Captured], None] | None = None  # sees each datagram as it came
        self._known: Found = []
        self._paths: list[Path] = []
        self._interface = ""
        self._refusal: Refusal | None = None
        self._silent = False
        self._alarm = Alarm(self._advance)
        self._settled: asyncio.Future[PttError | None] = self._loop.create_future()
        self._keeper: asyncio.Task[None] | None = None

    @property
    def path(self) -> Path | None:
        return self._paths[0] if self._paths else None

    def view(self) -> LinkView:
        up, round_trip = self.membership.up, self.membership.round_trip
        state = "no link" if not up else "linked" if round_trip is None else f"{round_trip * 1000:.0f} ms"
        hosted_as = self.welcome.channel if self.welcome else self._channel.hosted_as
        picked = "" if self._channel.hosted_as or hosted_as in (None, DEFAULT_CHANNEL) else f"{hosted_as} on "
        return LinkView(
            self._interface,
            self.path.local[0] if self.path else "",
            f"{picked}server {self._channel.server}, {state}",
            not up,
            self._key.fingerprint if self._key else None,
            self.server.port,
            round_trip,
            hosted_as,
        )

    def start(self) -> None:
        warn_if_exposed(self._channel, self._owner.warn)
        self._keeper = self._loop.create_task(self._keep_trying())

    async def settled(self) -> None:
        if error := await asyncio.shield(self._settled):
            raise error

    def send(self, stream: Stream, packet: bytes) -> None:
        if self._role in (Role.MEMBER, Role.SITE):
            self.membership.send(stream, packet)
            self._flush()

    def ping(self) -> None:
        self.membership.ping(self._loop.time())
        self._flush()

    def fall_silent(self) -> None:
        self._silent = True

    def close(self) -> None:
        if self._keeper is not None:
            self._keeper.cancel()
        self.membership.leave()
        self._flush()
        self._alarm.set(None)
        self._use([])

    # Finding the server.

    async def _keep_trying(self) -> None:
        """Each lookup is followed by new sockets, which also gets round a NAT that has lost its way."""
        await self._find_server()
        down_for = 0.0
        while True:
            await asyncio.sleep(CHECK_GAP)
            down_for = 0.0 if self.membership.up else down_for + CHECK_GAP
            if down_for >= FIRST_TRY and (self.problem is None or self._paths):  # the cause may have changed
                self._explain()
            if down_for >= LOOKUP_GAP:
                down_for = 0.0
                await self._find_server()
            elif self._known and self._in_doubt and (not self._paths or any(path.stale for path in self._paths)):
                self._reopen()

    @property
    def _in_doubt(self) -> bool:
        return self.membership.knocking or any(path.error for path in self._paths)

    async def _find_server(self) -> None:
        """If the name cannot be looked up, the address that it last had is kept."""
        slow = self._loop.call_later(SLOW_LOOKUP, self._trouble_if_lost, server_faults.unknown_name(self.server))
        try:
            self._known = await look_up(self.server)
        except OSError:
            self._trouble_if_lost(server_faults.unknown_name(self.server))
        finally:
            slow.cancel()
        if self._known and not self.membership.up:
            self._reopen()

    def _trouble_if_lost(self, message: str) -> None:
        if not self._known:
            self._trouble(message)

    def _reopen(self) -> None:
        paths, errors = [], []
        for family, address in self._known:
            try:
                paths.append(Path(family, address, self._profile.dscp, self._receive, self._failed))
            except OSError as error:
                errors.append(error)
        self._use(paths)
        if paths:
            self.membership.start_afresh(self._loop.time())
            self._advance(self._loop.time())
        else:
            self._trouble(server_faults.unreachable(self.server, errors[0]))

    def _use(self, paths: list[Path]) -> None:
        for path in self._paths:
            if path not in paths:
                path.close()
        self._paths = paths
        if paths:
            self._interface = interfaces.name_of(paths[0].local[0])

    # The session.

    def _offer(self) -> tuple[int, Join]:
        profile, party = self._profile, self._owner.introduce()
        return party.ssrc, Join(
            b"",
            b"",
            session.VERSION,
            b"",
            self._channel.hosted_as or "",
            party.user or "",
            self._role,
            queueing=profile.queue_size > 0,
            participant_type=profile.participant_type,
            implicit_request=self._asks_implicitly,
            urgency=party.urgency,
            anonymous=profile.anonymous,
            recovery=profile.recovery,
        )

    @property
    def _asks_implicitly(self) -> bool:
        """Clause 6.2.1: never on joining again."""
        return self._profile.role == "originator" and self._role is Role.MEMBER and self.welcome is None

    def _advance(self, now: float) -> None:
        self.membership.advance(now)
        self._carry_out()

    def _receive(self, path: Path, datagram: bytes) -> None:
        """One at a time, since one socket keeps them in order."""
        source = (path.address[0], path.address[1])
        if self.tap:
            self.tap(Captured(clock.unix_time(), source, (path.local[0], path.local[1]), datagram))
        packets = self.membership.receive(self._loop.time(), datagram)
        if len(self._paths) > 1 and (self.membership.has_cookie or not self.membership.knocking):
            self._use([path])
        self._carry_out()
        if packets:
            self._owner.receive([Datagram(stream, data, source) for stream, data in packets])

    def _failed(self, _: Path) -> None:
        if not self.membership.up and all(path.error for path in self._paths):
            self._explain()

    def _flush(self) -> None:
        outbox, self.membership.outbox = self.membership.outbox, []
        for datagram in () if self._silent else outbox:
            for path in self._paths:
                path.send(datagram)

    def _carry_out(self) -> None:
        self._flush()
        while self.membership.news:
            match news := self.membership.news.pop(0):
                case Admitted(welcome, resumed):
                    self._admitted(welcome, resumed=resumed)
                case Lost():
                    self._announce(up=False)
                    self._explain()
                case Refusal() if not self.membership.up:
                    self._refusal = news
                    self._explain()
        self._alarm.set_by(self.membership.deadline)

    def _admitted(self, welcome: Welcome, *, resumed: bool) -> None:
        implicit = self._asks_implicitly
        back = self.problem is not None or (self.welcome is not None and not resumed)
        self.welcome, self._refusal = welcome, None
        self._trouble(None)
        if back:
            self._announce(up=True)
        if not resumed:
            receive_only = welcome.receive_only or self._role is not Role.MEMBER
            recovery = not welcome.without_recovery
            self._owner.admitted(
                Admission(welcome.ssrc, welcome.priority, receive_only, welcome.cut_in, implicit, recovery)
            )
        self._settle(None)

    # What the owner is told.

    def _announce(self, *, up: bool) -> None:
        view = self.view()
        where = {"interface": view.interface, "address": view.address, "server": self._channel.server}
        self._owner.moved({"channel": self._channel.name, **where, "up": up})

    def _explain(self) -> None:
        errors = [path.error for path in self._paths if path.error]
        if self._refusal is not None:
            message = server_faults.refused(self.server, self._channel, self._refusal)
            if self._refusal.why in (Why.UNKNOWN_CHANNEL, Why.VERSION):
                self._settle(UsageError(message))
        elif errors and len(errors) == len(self._paths):
            message = server_faults.unreachable(self.server, errors[0])
        elif self.welcome is not None:
            message = server_faults.gone(self.server)
        else:
            message = server_faults.silent(self.server, self._key)
        self._trouble(message)

    def _trouble(self, message: str | None) -> None:
        if message != self.problem:
            self.problem = message
            self._owner.trouble(message)
        if message is not None:
            self._settle(None)

    def _settle(self, error: PttError | None) -> None:
        with contextlib.suppress(asyncio.InvalidStateError):
            self._settled.set_result(error)
