"""The server's one UDP port: a socket for IPv4 and one for IPv6."""

import asyncio
import contextlib
import errno
import math
import socket
import sys
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from ptt_client.config.server import Endpoint
from ptt_client.errors import PttError, UsageError
from ptt_client.net.sockets import LARGEST_DATAGRAM, mark
from ptt_client.net.stack import stack
from ptt_client.runtime import clock
from ptt_client.server import batch
from ptt_client.server.routes import Address, Route
from ptt_client.server.shunning import Shunned

BATCH = 64  # datagrams read before timers get a turn
BUFFER = 4 << 20
MOST_WAITING = 32  # packets, each with those whom it has yet to reach, while the socket's buffer is full
RETRY_GAP = 0.001
BUSY_GAP, BUSY_WAKES, BUSY_PAUSE = 0.0005, 8, 0.001
LINUX = sys.platform == "linux"
_IP_PKTINFO = 8
_FORCED = {socket.SO_SNDBUF: 32, socket.SO_RCVBUF: 33}  # Linux lets a privileged process pass its limits

Ancillary = list[tuple[int, int, bytes]]
Receive = Callable[[float, bytes, Address, Any], None]


class _Route:
    def __init__(self, port: "_Port", address: Address, ancillary: Ancillary) -> None:
        self.port, self.address, self.ancillary = port, address, ancillary
        self._recipient: tuple[bytes, object] | None = None

    @property
    def header(self) -> bytes:
        assert self.port.batches is not None
        self._recipient = self._recipient or self.port.batches.recipient(self.address, self.ancillary)
        return self._recipient[0]

    def send(self, datagram: bytes) -> None:
        self.port.send_each(datagram, [self])


class _Port:
    """One socket."""

    def __init__(self, family: socket.AddressFamily, host: str, port: int, dscp: int) -> None:
        self._loop = asyncio.get_running_loop()
        with contextlib.ExitStack() as opened:
            self.socket = opened.enter_context(stack().udp_socket(family))
            if family == socket.AF_INET6:
                self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
            self.socket.bind(socket.getaddrinfo(host, port, family, flags=socket.AI_NUMERICHOST)[0][4])
            opened.pop_all()
        self.socket.setblocking(False)
        mark(self.socket, dscp)
        for option, forced in _FORCED.items():
            for each in (option, forced) if LINUX else (option,):
                with contextlib.suppress(OSError):
                    self.socket.setsockopt(socket.SOL_SOCKET, each, BUFFER)
        # A host with several addresses must answer from the one that was written to, or no NAT lets it through.
        self._asks_where = LINUX and host in ("0.0.0.0", "::")
        if self._asks_where and family == socket.AF_INET:
            self.socket.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
        elif self._asks_where:
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
        self.batches = batch.BatchSender(self.socket) if batch.works_with(self.socket) else None
        self.shunned = Shunned(self.socket)
        self._waiting: deque[tuple[bytes, Sequence[_Route]]] = deque(maxlen=MOST_WAITING)
        self._retry: asyncio.TimerHandle | None = None
        self._emptied_at, self._close_wakes = -math.inf, 0

    def read(self, receive: Receive) -> None:
        """Waking costs as much as several packets do. So under heavy load we pause, and take many at a time."""
        self._close_wakes = self._close_wakes + 1 if self._loop.time() - self._emptied_at < BUSY_GAP else 0
        if self._close_wakes >= BUSY_WAKES:
            clock.block(BUSY_PAUSE)
        now = self._loop.time
        self._emptied_at = -math.inf
        for _ in range(BATCH):
            try:
                if self._asks_where:
                    datagram, ancillary, _, address = self.socket.recvmsg(LARGEST_DATAGRAM, 64)
                else:
                    (datagram, address), ancillary = self.socket.recvfrom(LARGEST_DATAGRAM), []
            except BlockingIOError:
                self._emptied_at = now()
                return
            except OSError:  # Windows reports here that some earlier packet found a closed port
                continue
            receive(now(), datagram, address, (self, ancillary))

    def to_all(self, routes: Sequence[_Route]) -> Callable[[bytes], None]:
        sender = self.batches
        if sender is None:
            return lambda datagram: self.send_each(datagram, routes)
        headers = batch.joined([route.header for route in routes])

        def send(datagram: bytes) -> None:
            done = 0 if self._waiting else sender.send(datagram, headers)
            if done < len(routes):
                self._wait(datagram, routes[done:])

        return send

    def send_each(self, datagram: bytes, routes: Sequence[_Route]) -> None:
        done = 0 if self._waiting else self._send_while_room(datagram, routes)
        if done < len(routes):
            self._wait(datagram, routes[done:])

    def close(self) -> None:
        if self._retry is not None:
            self._retry.cancel()
        self.shunned.close()
        self._loop.remove_reader(self.socket)
        self.socket.close()

    def _send_while_room(self, datagram: bytes, routes: Sequence[_Route]) -> int:
        for done, route in enumerate(routes):
            try:
                if route.ancillary:
                    self.socket.sendmsg([datagram], route.ancillary, 0, route.address)
                else:
                    self.socket.sendto(datagram, route.address)
            except BlockingIOError:
                return done
            except OSError:
                continue
        return len(routes)

    def _wait(self, datagram: bytes, routes: Sequence[_Route]) -> None:
        """Or the last members of a large channel would always be the ones to miss a packet."""
        self._waiting.append((datagram, routes))
        self._retry = self._retry or self._loop.call_later(RETRY_GAP, self._drain)

    def _drain(self) -> None:
        self._retry = None
        while self._waiting:
            datagram, routes = self._waiting.popleft()
            if rest := routes[self._send_while_room(datagram, routes) :]:
                self._waiting.appendleft((datagram, rest))
                self._retry = self._loop.call_later(RETRY_GAP, self._drain)
                return


class Ports:
    """A `Network`. `hosts` are the addresses to listen on; a family that this host lacks is left out."""

    def __init__(self, hosts: Sequence[str], port: int, dscp: int) -> None:
        self._ports: dict[socket.AddressFamily, _Port] = {}
        for host in hosts:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            try:
                self._ports[family] = _Port(family, host, port, dscp)
            except OSError as error:
                if self._ports and error.errno in (errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL):
                    continue
                self.close()
                raise _cannot_listen(Endpoint(host, port), error) from None
            port = self._ports[family].socket.getsockname()[1]
        self.port = port
        self.hosts: list[str] = [each.socket.getsockname()[0] for each in self._ports.values()]

    def listen(self, receive: Receive) -> None:
        for port in self._ports.values():
            asyncio.get_running_loop().add_reader(port.socket, port.read, receive)

    def close(self) -> None:
        for port in self._ports.values():
            port.close()

    def route(self, address: Address, via: Any = None) -> Route:
        if via is not None:
            port, ancillary = via
            return _Route(port, address, [_as_source(*each) for each in ancillary])
        family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        if family not in self._ports:
            raise UsageError(f"the server does not listen on the IP version of {address[0]}: change --listen")
        return _Route(self._ports[family], address if family == socket.AF_INET else (*address, 0, 0), [])

    def to_all(self, routes: Sequence[Route]) -> Callable[[bytes], None]:
        by_port: dict[_Port, list[_Route]] = {}
        for route in routes:
            assert isinstance(route, _Route)
            by_port.setdefault(route.port, []).append(route)
        senders = [port.to_all(its_routes) for port, its_routes in by_port.items()]

        def send(datagram: bytes) -> None:
            for sender in senders:
                sender(datagram)

        return senders[0] if len(senders) == 1 else send

    def shun(self, address: Address) -> None:
        self._ports[socket.AF_INET6 if ":" in address[0] else socket.AF_INET].shunned.add(address)


def _as_source(level: int, kind: int, where: bytes) -> tuple[int, int, bytes]:
    """The packet information of a datagram that came, less its interface: the way back may be another."""
    return level, kind, bytes(4) + where[4:8] + bytes(4) if level == socket.IPPROTO_IP else where[:16] + bytes(4)


def _cannot_listen(where: Endpoint, error: OSError) -> PttError:
    fixes = {
        errno.EADDRINUSE: "stop the program that holds the port, or choose another with --listen :PORT",
        errno.EADDRNOTAVAIL: "give --listen an address of this host, as `ptt devices` lists them",
        errno.EACCES: "choose a port above 1023 with --listen :PORT",
    }
    fix = f": {fixes[error.errno]}" if error.errno in fixes else ""
    return PttError(f"cannot listen on {where} ({error.strerror}){fix}")
