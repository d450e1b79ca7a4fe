"""The link of a group with no server, or of a private call. It is kept up as the network comes and goes."""

import asyncio
import errno
import socket
import sys
from collections.abc import Callable

from ptt_client.config.channel import ChannelSettings
from ptt_client.config.profile import Profile
from ptt_client.errors import PttError
from ptt_client.net import interfaces
from ptt_client.net.interfaces import Interface
from ptt_client.net.link import Captured, Datagram, LinkOwner, LinkView
from ptt_client.net.protection import explain_foreign, guard_for, warn_if_exposed
from ptt_client.net.sockets import LARGEST_DATAGRAM, Sockets
from ptt_client.runtime import clock
from ptt_client.wire import Malformed, Stream
from ptt_client.wire.srtp import Foreign, Guard

CHECK_GAP = 1.0
SLEEP_GAP = 5.0  # a check this much late, by the wall clock, follows a suspend
MAX_REMEMBERED = 128  # datagrams: about two seconds of a burst
BATCH = 64  # datagrams read from one socket before timers get a turn


class MulticastLink:
    def __init__(
        self, profile: Profile, channel: ChannelSettings, owner: LinkOwner, guard: Guard | None = None
    ) -> None:
        self._profile, self._channel, self._owner = profile, channel, owner
        self._loop = asyncio.get_running_loop()
        self._readers: list[asyncio.Task[None]] = []
        self.guard = guard or guard_for(channel)
        self._recent: dict[bytes, object] = {}  # datagrams and their sources, the latest last
        self._silent = profile.listen_only
        self.tap: Callable[[Captured], None] | None = None  # sees each datagram as it came
        if profile.interface:
            interfaces.require_known(profile.interface)
        self._sockets: Sockets | None = None
        self._open(self._choose(None))
        self._renewed = self._checked = clock.unix_time()
        self._checker = self._loop.call_later(CHECK_GAP, self._check)

    def view(self) -> LinkView:
        interface = self.interface
        key, port = self.guard.fingerprint, self._channel.port or 0
        return LinkView(interface.name, interface.address, str(interface), self.offline, key, port)

    def fall_silent(self) -> None:
        self._silent = True

    def start(self) -> None:
        self._warn_of_faults()

    async def settled(self) -> None:
        """The group was joined when the link was made."""

    def _warn_of_faults(self) -> None:
        if self.offline:
            where = f"{self._profile.interface} has no link or address" if self._profile.interface else "no network"
            self._owner.warn("no_network", f"{where}: on loopback until it comes, so only this host hears you")
        warn_if_exposed(self._channel, self._owner.warn)

    def close(self) -> None:
        self._checker.cancel()
        self._close_sockets()

    def send(self, stream: Stream, packet: bytes) -> None:
        if self._silent or self._sockets is None:
            return
        try:
            datagram = self.guard.protect(stream, packet)
            self._remember(datagram, None)
            self._sockets.send(stream, datagram)
        except BlockingIOError:
            pass  # a full queue is loss like any other
        except OSError as error:
            self._owner.warn("send", f"cannot send on {self.interface.name}: {explain_send_error(error)}")

    def _remember(self, datagram: bytes, source: object) -> None:
        """A repeater may send the group's packets again from its own address, and an echo must not count as new.

        We remember all that we send, and the voice of others. Their floor messages are rightly repeated.
        """
        self._recent.pop(datagram, None)
        self._recent[datagram] = source
        if len(self._recent) > MAX_REMEMBERED:
            del self._recent[next(iter(self._recent))]

    def _choose(self, keep: Interface | None) -> Interface | None:
        version = 6 if ":" in self._channel.address else 4
        return interfaces.choose(version, self._profile.interface, peer=self._channel.peer, keep=keep)

    def _open(self, chosen: Interface | None) -> None:
        channel, profile = self._channel, self._profile
        self._close_sockets()
        self.offline, self.interface = chosen is None, chosen or interfaces.loopback()
        private = channel.peer is not None
        try:
            self._sockets = Sockets(
                self.interface, channel.address, channel.port or 0, private=private, ttl=profile.ttl, dscp=profile.dscp
            )
        except OSError as error:
            if chosen is not None and error.errno in (errno.EADDRNOTAVAIL, errno.ENODEV):  # not ready, or just gone
                return self._open(None)
            fix = ": stop the program that holds it, or set another `port`" if error.errno == errno.EADDRINUSE else ""
            where = f"{channel.address} port {channel.port} on {self.interface.name}"
            raise PttError(f"cannot join {where}: {error.strerror}{fix}") from None
        for stream, receiver in self._sockets.receivers.items():
            try:
                self._loop.add_reader(receiver, self._read, stream)
            except NotImplementedError:  # Windows' default event loop
                self._readers.append(self._loop.create_task(self._await_datagrams(stream, receiver)))

    def _close_sockets(self) -> None:
        if self._sockets is not None:
            for reader in self._readers:
                reader.cancel()
            for receiver in () if self._readers else self._sockets.receivers.values():
                self._loop.remove_reader(receiver)
            self._sockets.close()
            self._sockets, self._readers = None, []

    def _check(self) -> None:
        self._checker = self._loop.call_later(CHECK_GAP, self._check)
        now = clock.unix_time()
        slept, self._checked = now - self._checked > SLEEP_GAP, now
        before = None if self.offline else self.interface
        try:
            chosen = self._choose(before)
            if chosen != before or slept or self._sockets is None or self._sockets.stale:
                self._open(chosen)
                self._renewed = now
                if before is not None or not self.offline:
                    where = {"interface": self.interface.name, "address": self.interface.address}
                    self._owner.moved({"channel": self._channel.name, **where, "up": not self.offline})
                    self._warn_of_faults()
            elif abs(now - self._renewed) >= self._profile.renew_membership and not self._owner.busy:
                self._renewed = now
                self._sockets.renew()
        except (PttError, OSError) as error:
            self._close_sockets()
            self._owner.warn("network", f"{error}; trying again")

    def _read(self, ready: Stream) -> None:
        """Voice and floor messages are read together, so that the owner can put them in order."""
        datagrams: list[Datagram] = []
        for stream in (ready,) if ready is Stream.REPORTS else (Stream.VOICE, Stream.FLOOR):
            for _ in range(BATCH if self._sockets else 0):
                assert self._sockets is not None
                try:
                    data, source = self._sockets.receivers[stream].recvfrom(LARGEST_DATAGRAM)
                except OSError:
                    break
                self._admit(Datagram(stream, data, source), datagrams)
        if datagrams:
            self._owner.receive(datagrams)

    async def _await_datagrams(self, stream: Stream, receiver: socket.socket) -> None:
        while True:
            try:
                datagram = Datagram(stream, *await self._loop.sock_recvfrom(receiver, LARGEST_DATAGRAM))
            except OSError:
                await asyncio.sleep(0.01)
                continue
            datagrams: list[Datagram] = []
            self._admit(datagram, datagrams)
            self._owner.receive(datagrams)
            await asyncio.sleep(0)

    def _admit(self, datagram: Datagram, admitted: list[Datagram]) -> None:
        if self._sockets is None or not self._sockets.accepts(datagram.source):
            return
        if self.tap:
            destination = (self._channel.group or self.interface.address, (self._channel.port or 0) + datagram.stream)
            self.tap(Captured(clock.unix_time(), datagram.source, destination, datagram.data))
        if self._recent.get(datagram.data, datagram.source) != datagram.source:
            return
        if datagram.stream is Stream.VOICE:
            self._remember(datagram.data, datagram.source)
        try:
            admitted.append(
                Datagram(datagram.stream, self.guard.unprotect(datagram.stream, datagram.data), datagram.source)
            )
        except Foreign as foreign:
            self._owner.warn(*explain_foreign(foreign, self.guard, datagram.source[0]))
        except Malformed:
            pass


def explain_send_error(error: OSError, platform: str = sys.platform) -> str:
    if error.errno == errno.EHOSTUNREACH and platform == "darwin":
        return "no route to host: allow your terminal in System Settings > Privacy & Security > Local Network"
    if error.errno == errno.EPERM:
        return "a firewall refused the packet: allow UDP to the group's three ports"
    return str(error.strerror)
