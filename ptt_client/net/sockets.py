"""The UDP sockets of one channel on one interface: three that receive, and one that sends."""

import array
import contextlib
import socket
import struct
import sys
import zlib

from ptt_client.net.interfaces import Interface, Kind
from ptt_client.net.stack import stack
from ptt_client.wire import Stream

LARGEST_DATAGRAM = 2048
_LINUX_MULTICAST_ALL = {socket.AF_INET: 49, socket.AF_INET6: 29}
_ATTACH_FILTER = 26
_NETWORK_HEADER = 0xFFF00000  # SKF_NET_OFF
_LOAD_WORD, _LOAD_HALF, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x28, 0x15, 0x06


class Sockets:
    """`address` is a group, or the other host of a private call.

    Sending from a port of its own lets a participant tell its looped-back packets from those of
    other participants on the same host.
    """

    def __init__(self, interface: Interface, address: str, port: int, *, private: bool, ttl: int, dscp: int) -> None:
        if ":" in address and interface.kind is Kind.LOOPBACK:
            # Linux routes no IPv6 multicast on loopback, so local clients meet in an IPv4 group made from the address.
            stand_in = zlib.crc32(address.encode())
            address = "127.0.0.1" if private else f"239.254.{stand_in >> 8 & 0xFF}.{stand_in & 0xFF}"
        self.interface, self._address, self._port, self._private = interface, address, port, private
        self._family = socket.AF_INET6 if ":" in address else socket.AF_INET
        self._level = socket.IPPROTO_IPV6 if ":" in address else socket.IPPROTO_IP
        self._index = interface.index
        self._scope = (0, self._index) if ":" in address else ()
        with contextlib.ExitStack() as opened:
            self.receivers = {stream: self._new(opened) for stream in Stream}
            for stream, receiver in self.receivers.items():
                self._listen(receiver, port + stream)
            self._sender = self._new(opened)
            self._aim(ttl, dscp)
            self._opened = opened.pop_all()
        self._own_port = self._sender.getsockname()[1]
        if sys.platform == "linux" and self._family == socket.AF_INET:
            # `accepts` would do, but a talker would wake 50 times a second for its own voice.
            with contextlib.suppress(OSError):
                drop_in_kernel(self.receivers[Stream.VOICE], [(interface.address, self._own_port)])

    @property
    def stale(self) -> bool:
        """A replugged adapter may have its old name and address, but has none of its old memberships."""
        return self.interface.index != self._index

    def close(self) -> None:
        self._opened.close()

    def send(self, stream: Stream, packet: bytes) -> None:
        self._sender.sendto(packet, (self._address, self._port + stream, *self._scope))

    def accepts(self, source: tuple[str, int]) -> bool:
        """Not our own packets, and in a private call only the other host's."""
        if source[1] == self._own_port and source[0].partition("%")[0] == self.interface.address:
            return False
        return not self._private or source[0].partition("%")[0] == self._address

    def renew(self) -> None:
        """Leave and join again. The host announces a join only when no socket is a member, so all leave first."""
        if not self._private:
            for joining in (False, True):
                for receiver in self.receivers.values():
                    self._set_membership(receiver, joining)

    def _new(self, opened: contextlib.ExitStack) -> socket.socket:
        new = opened.enter_context(stack().udp_socket(self._family))
        new.setblocking(False)
        return new

    def _listen(self, receiver: socket.socket, port: int) -> None:
        with contextlib.suppress(OSError):
            receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        if self._private:
            receiver.bind((self.interface.address, port, *self._scope))
            return
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if sys.platform == "linux":
            with contextlib.suppress(OSError):  # hear only what this socket joined, on the interface it named
                receiver.setsockopt(self._level, _LINUX_MULTICAST_ALL[self._family], 0)
        elif sys.platform != "win32":
            receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        # Binding to the group keeps out other groups on this port. Windows cannot, and filters by membership.
        receiver.bind(("" if sys.platform == "win32" else self._address, port, *self._scope))
        self._set_membership(receiver, True)

    def _set_membership(self, receiver: socket.socket, joining: bool) -> None:
        if self._family == socket.AF_INET:
            option = socket.IP_ADD_MEMBERSHIP if joining else socket.IP_DROP_MEMBERSHIP
            where = socket.inet_aton(self.interface.address)
            where += struct.pack("i", self._index) if sys.platform == "linux" else b""
        else:
            option = socket.IPV6_JOIN_GROUP if joining else socket.IPV6_LEAVE_GROUP
            where = struct.pack("I", self._index)
        receiver.setsockopt(self._level, option, socket.inet_pton(self._family, self._address) + where)

    def _aim(self, ttl: int, dscp: int) -> None:
        sender, four = self._sender, self._family == socket.AF_INET
        sender.bind((self.interface.address, 0, *self._scope))
        if four:
            sender.setsockopt(self._level, socket.IP_MULTICAST_IF, socket.inet_aton(self.interface.address))
        else:
            sender.setsockopt(self._level, socket.IPV6_MULTICAST_IF, self._index)
        sender.setsockopt(self._level, socket.IP_MULTICAST_TTL if four else socket.IPV6_MULTICAST_HOPS, ttl)
        mark(sender, dscp)


def mark(sender: socket.socket, dscp: int) -> None:
    with contextlib.suppress(OSError, AttributeError):  # Windows leaves marking to its QoS policy
        if sender.family == socket.AF_INET:
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, dscp << 2)
        else:
            sender.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, dscp << 2)


def drop_in_kernel(receiver: socket.socket, sources: list[tuple[str, int]]) -> None:
    """Have Linux drop whatever comes from these addresses and ports, and nothing else. This is classic BPF."""
    source_at = _NETWORK_HEADER + (12 if receiver.family == socket.AF_INET else 8)
    program: list[tuple[int, int, int, int]] = []
    for host, port in sources:
        words = struct.iter_unpack("!I", socket.inet_pton(receiver.family, host))
        tests = [(_LOAD_HALF, 0, port), *((_LOAD_WORD, source_at + 4 * at, word) for at, (word,) in enumerate(words))]
        for left, (load, offset, value) in zip(range(len(tests), 0, -1), tests, strict=True):
            program += [(load, 0, 0, offset), (_JUMP_IF_EQUAL, 0, 2 * left - 1, value)]  # else on to the next source
        program.append((_RETURN, 0, 0, 0))
    program.append((_RETURN, 0, 0, 0xFFFF))
    code = array.array("B", b"".join(struct.pack("HBBI", *step) for step in program))
    receiver.setsockopt(socket.SOL_SOCKET, _ATTACH_FILTER, struct.pack("HP", len(program), code.buffer_info()[0]))
