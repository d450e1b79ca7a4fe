"""UDP between the world's computers: sockets, multicast groups, closed ports and NAT.

Whether and when a datagram arrives is left to `arrivals`, so that the simulator's model of the network can decide it.
"""

import errno
import functools
import ipaddress
import os
import socket
from collections import deque
from typing import NamedTuple

DELAY = 0.001
LOOPBACK_DELAY = 0.00005
MAX_QUEUED = 1024  # datagrams in one socket's buffer
ANY = "0.0.0.0"


class Datagram(NamedTuple):
    time: float
    source: tuple
    destination: tuple
    data: bytes


def _error(number):
    return OSError(number, os.strerror(number))


@functools.cache
def is_multicast(address):
    return ipaddress.ip_address(address).is_multicast


def is_loopback(address):
    return address.startswith("127.")


class VirtualSocket:
    """As much of a non-blocking IPv4 `socket.socket` as the product uses."""

    family = socket.AF_INET

    def __init__(self, network, process):
        self._network, self.process, self.host = network, process, process.host
        self.local = self.peer = self.reader = None
        self.groups = set()
        self.shares_its_port = self._closed = self._waking = self._refused = False
        self.multicast_ttl = 1
        self._queue = deque()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._closed, self.reader = True, None
        if self.local is not None and self in self.host.sockets.get(self.local[1], ()):
            self.host.sockets[self.local[1]].remove(self)

    def fileno(self):
        return -1 if self._closed else 1 << 20

    def setblocking(self, blocking):
        assert not blocking

    def setsockopt(self, level, option, value):
        if (level, option) == (socket.SOL_SOCKET, socket.SO_REUSEADDR):
            self.shares_its_port = True
        elif (level, option) == (socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP):
            self.groups.add((socket.inet_ntoa(value[:4]), is_loopback(socket.inet_ntoa(value[4:8]))))
        elif (level, option) == (socket.IPPROTO_IP, socket.IP_DROP_MEMBERSHIP):
            self.groups.clear()
        elif (level, option) == (socket.IPPROTO_IP, socket.IP_MULTICAST_TTL):
            self.multicast_ttl = value

    def bind(self, where):
        address, port = where[0] or ANY, where[1] or self.host.free_port()
        if not (address == ANY or is_multicast(address) or self.host.has_address(address)):
            raise _error(errno.EADDRNOTAVAIL)
        others = self.host.sockets.setdefault(port, [])
        for other in others:
            overlaps = address == other.local[0] or ANY in (address, other.local[0])
            if overlaps and not (self.shares_its_port and other.shares_its_port):
                raise _error(errno.EADDRINUSE)
        self.local = (address, port)
        if not self.process.killed:
            others.append(self)

    def connect(self, where):
        self.bind((self._source_towards(where[0]), 0))
        self.peer = tuple(where[:2])

    def getsockname(self):
        return self.local

    def send(self, data):
        self._raise_if_refused()
        self.sendto(data, self.peer)

    def sendto(self, data, destination):
        if self._closed:
            raise _error(errno.EBADF)
        if self.local is None:
            self.bind((ANY, 0))
        address, port = self.local
        if address == ANY:
            address = self._source_towards(destination[0])
        elif not self.host.has_address(address):
            raise _error(errno.ENETUNREACH)
        if not self.process.killed:
            self._network.send(self, (address, port), tuple(destination[:2]), bytes(data))

    def recvfrom(self, size):
        self._raise_if_refused()
        if not self._queue:
            raise BlockingIOError
        data, source = self._queue.popleft()
        return data[:size], source

    def recv(self, size):
        return self.recvfrom(size)[0]

    def recvmsg(self, size, _):
        data, source = self.recvfrom(size)
        return data, [], 0, source

    def _source_towards(self, address):
        if is_loopback(address):
            return "127.0.0.1"
        if not self.host.plugged_in:
            raise _error(errno.ENETUNREACH)
        return self.host.address

    def _raise_if_refused(self):
        if self._refused:
            self._refused = False
            raise _error(errno.ECONNREFUSED)

    # From the network.

    def takes(self, source, destination):
        if self.local[0] not in (ANY, destination[0]) or self.peer not in (None, source):
            return False
        return not is_multicast(destination[0]) or (destination[0], is_loopback(source[0])) in self.groups

    def enqueue(self, data, source):
        if len(self._queue) < MAX_QUEUED:
            self._queue.append((data, source))
            self.wake_reader()

    def port_unreachable(self):
        self._refused = True
        self.wake_reader()

    def wake_reader(self):
        if self.reader is not None and not self._waking and (self._queue or self._refused):
            self._waking = True
            self._network.loop.call_soon(self._read, context=self.reader[2])

    def _read(self):
        try:
            if self.reader is not None and (self._queue or self._refused):
                self.reader[0](*self.reader[1])
        finally:
            self._waking = False
            self.wake_reader()


class Network:
    """Multicast stays on its LAN. Unicast goes to any host, but to one behind NAT only through a port that it opened.

    `arrivals(time, sender, receiver)` gives the times at which a datagram between two hosts arrives.
    Each of `taps` sees every datagram as it is sent.
    """

    def __init__(self, loop):
        self.loop = loop
        self.hosts = []
        self.taps = []
        self.arrivals = lambda time, sender, receiver: [time + DELAY]

    def send(self, sender, source, destination, data):
        host, now = sender.host, self.loop.now
        datagram = Datagram(now, source, destination, data)
        for tap in self.taps:
            tap(datagram)
        multicast = is_multicast(destination[0])
        if multicast or host.has_address(destination[0]):
            self.loop.at(now + LOOPBACK_DELAY, self._arrive, sender, host, datagram)
        if is_loopback(source[0]) or host.has_address(destination[0]) or (multicast and not sender.multicast_ttl):
            return
        for receiver in self.hosts:
            if receiver is not host and (carried := self._on_the_way(host, receiver, datagram)):
                for time in self.arrivals(now, host, receiver):
                    self.loop.at(time, self._arrive, sender, receiver, carried)

    def _on_the_way(self, host, receiver, datagram):
        """The datagram as `receiver` would get it, or None if it is not for there."""
        address, port = datagram.destination
        neighbours = receiver.lan == host.lan
        if is_multicast(address):
            return datagram if neighbours and receiver.sockets.get(port) else None
        if receiver.nat is not None and address == receiver.nat.address:
            if (inside := receiver.nat.inward(port)) is None:
                return None
            datagram = datagram._replace(destination=inside)
        elif address != receiver.address or (receiver.nat is not None and not neighbours):
            return None
        if host.nat is None or neighbours:
            return datagram
        return datagram._replace(source=host.nat.outward(datagram.source))

    def _arrive(self, sender, host, datagram):
        _, source, destination, data = datagram
        if host is not sender.host and not host.admits(datagram):
            return
        takers = [each for each in host.sockets.get(destination[1], ()) if each.takes(source, destination)]
        for taker in takers:
            taker.enqueue(data, source)
        if not takers and sender.peer is not None:
            for time in [self.loop.now] if host is sender.host else self.arrivals(self.loop.now, host, sender.host):
                self.loop.at(time, sender.port_unreachable)


class Nat:
    def __init__(self, address):
        self.address = address
        self._ports = {}
        self._next_port = 20_000

    def outward(self, source):
        if source not in self._ports:
            self._ports[source] = self._next_port = self._next_port + 1
        return self.address, self._ports[source]

    def inward(self, port):
        return next((inside for inside, outside in self._ports.items() if outside == port), None)

    def forget(self):
        """As when the router restarts: whoever sends next comes from another port."""
        self._ports.clear()
