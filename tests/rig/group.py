"""One multicast group on loopback with TTL 0, or a server there, and ways to be on it."""

import contextlib
import itertools
import select
import socket

import ptt_client
from ptt_client.wire import Stream
from rig import processes, until

_numbers = itertools.count(1)


class Group(contextlib.ExitStack, processes.Launcher):
    def __init__(self):
        super().__init__()
        self.address, self.port = f"239.255.77.{next(_numbers) % 250 + 1}", 24380
        self.local = ["--interface", "127.0.0.1", "--set", "ttl=0"]
        self.options = ["--group", self.address, *self.local]

    def start(self, command, *arguments, **options):
        return self._launch(command, *self.options, *arguments, **options)

    def run(self, command, *arguments, **options):
        return processes.run(command, *self.options, *arguments, **options)

    def join(self, user, profile=None, **settings):
        return ptt_client.join(profile, user=user, **self.settings(settings))

    def settings(self, more):
        address = {} if "channel" in more else {self.options[0].lstrip("-"): self.options[1]}
        return address | {"interface": "127.0.0.1", "ttl": 0} | more

    def server(self, *arguments, port=0):
        """On loopback. From here on, whoever starts or joins goes through it."""
        server = processes.when_ready(self._launch("server", "--listen", f"127.0.0.1:{port}", *arguments))
        self.options = ["--server", f"127.0.0.1:{server.ready['port']}"]
        return server

    def wire(self):
        return self.enter_context(contextlib.closing(Wire(self.address, self.port)))

    def _launch(self, *arguments, **options):
        return self.enter_context(contextlib.closing(processes.Process(*arguments, **options)))


class Wire:
    """Plain sockets on the group, to see what is really sent and to send anything at all."""

    def __init__(self, address, port):
        self.address, self.port, self._seen = address, port, []
        self._receivers = {}
        for stream in Stream:
            receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
            receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
            receiver.bind((address, port + stream))
            membership = socket.inet_aton(address) + socket.inet_aton("127.0.0.1")
            receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
            self._receivers[receiver] = stream
        self._sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        self._sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
        self._sender.bind(("127.0.0.1", 0))

    def send(self, stream, data):
        self._sender.sendto(data, (self.address, self.port + stream))

    def seen(self, stream=None):
        """What others have sent so far."""
        while ready := select.select(list(self._receivers), [], [], 0)[0]:
            for receiver in ready:
                data, source = receiver.recvfrom(4096)
                if source != self._sender.getsockname():
                    self._seen.append((self._receivers[receiver], data))
        return [data for each, data in self._seen if stream in (None, each)]

    def voice_since_stop(self, count):
        """After the first `count` packets, and the one that a process may be about to send as it is stopped."""
        return self.seen(Stream.VOICE)[count + 1 :]

    def await_count(self, stream, count):
        return until(lambda: len(self.seen(stream)) >= count and self.seen(stream), f"{count} packets")

    def close(self):
        for each in (self._sender, *self._receivers):
            each.close()
