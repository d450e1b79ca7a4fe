"""The world's computers, and the processes that run on them."""

import asyncio
import contextlib
import contextvars
import errno
import ipaddress
import itertools
import random
import socket

from ptt_client.net.adapters import Adapter
from ptt_client.net.stack import STACK, NetworkStack
from ptt_client.runtime.clock import CLOCK, Clock
from ptt_client.runtime.sleep_meter import LONGEST_STALL
from rig.world.loop import PROCESS
from rig.world.network import Nat, VirtualSocket, is_loopback, is_multicast

EPOCH = 1_800_000_000.0  # the Unix time at which every world begins


class Host:
    """It has loopback, and `eth0` on a LAN. Its name can be looked up."""

    def __init__(self, world, name, lan, *, nat, uptime):
        self.world, self.name, self.lan = world, name, lan
        self.address = world.new_address()
        self.nat = Nat(world.new_address()) if nat else None
        self.plugged_in, self.suspended = True, False
        self.clock_offset = uptime  # its monotonic clock, less the world's time
        self.clock_error = 0.0  # of its Unix time
        self.sockets = {}  # by port
        self.processes = []
        self._ports = itertools.count(40_000)
        self._drop_rules = ()
        self._suspended_at = 0.0

    def __repr__(self):
        return self.name

    def process(self):
        self.processes.append(Process(self))
        return self.processes[-1]

    def monotonic(self):
        return (self._suspended_at if self.suspended else self.world.now) + self.clock_offset

    def has_address(self, address):
        return is_loopback(address) or (self.plugged_in and address == self.address)

    def free_port(self):
        return next(port for port in self._ports if not self.sockets.get(port))

    def admits(self, datagram):
        address = datagram.destination[0]
        reaches = self.plugged_in and not self.suspended and (is_multicast(address) or address == self.address)
        return reaches and not any(rule(datagram) for rule in self._drop_rules)

    # Faults.

    def drop(self, *rules):
        """From now on, drop each incoming `Datagram` of which any of these functions is true."""
        self._drop_rules = rules

    def lose(self, share):
        chance = random.Random(f"{self.world.seed} {self.name}")
        self.drop(lambda _: chance.random() < share)

    def change_address(self):
        self.address = self.world.new_address()

    def suspend(self):
        """As on Linux: the monotonic clock stands still, and packets for this host are lost."""
        self.suspended, self._suspended_at = True, self.world.now
        for process in self.processes:
            process.freeze()

    def wake(self):
        self.suspended = False
        self.clock_offset -= self.world.now - self._suspended_at
        for process in self.processes:
            process.thaw()


class Process(Clock, NetworkStack):
    """Code that runs in its `context`, or inside `with process.running():`, has its host's clocks and network."""

    def __init__(self, host):
        self.host, self._world = host, host.world
        self.stopped = self.killed = False
        self.held_callbacks = []
        self.tasks = []
        self._stopped_at = self.asleep = 0.0
        self.context = contextvars.Context()
        for variable in (PROCESS, CLOCK, STACK):
            self.context.run(variable.set, self)

    @contextlib.contextmanager
    def running(self):
        tokens = [variable.set(self) for variable in (PROCESS, CLOCK, STACK)]
        try:
            yield self
        finally:
            for token in tokens:
                token.var.reset(token)

    def start(self, coroutine):
        self.tasks.append(self._world.loop.create_task(coroutine, context=self.context.copy()))
        return self.tasks[-1]

    def freeze(self):
        """As SIGSTOP does: the clocks go on, and packets wait in the sockets."""
        if not self.stopped:
            self.stopped, self._stopped_at = True, self._world.now

    def thaw(self):
        if self.stopped:
            self.stopped = False
            if (seconds := self._world.now - self._stopped_at) > LONGEST_STALL:
                self.asleep += seconds
            self._world.loop.resume(self)

    def end(self):
        """As SIGTERM does: it may say goodbye."""
        self.thaw()
        for task in self.tasks:
            task.cancel()

    def kill(self):
        """As SIGKILL does. Its ports close at once, so whatever it says as its tasks end goes nowhere."""
        self.killed = True
        for sockets in self.host.sockets.values():
            sockets[:] = [each for each in sockets if each.process is not self]
        self.end()

    # As a Clock.

    def monotonic(self):
        return self.host.monotonic()

    def unix_time(self):
        return EPOCH + self._world.now + self.host.clock_error

    def seconds_asleep(self):
        return self.asleep

    def block(self, seconds):
        """No time passes within one callback."""

    # As a NetworkStack.

    def udp_socket(self, family):
        if family != socket.AF_INET:
            raise OSError(errno.EAFNOSUPPORT, "the simulated world has only IPv4")
        return VirtualSocket(self._world.network, self)

    def list_adapters(self):
        return [Adapter("lo", ("127.0.0.1",), True), Adapter("eth0", (self.host.address,), self.host.plugged_in)]

    def index_of(self, adapter_name):
        return {"lo": 1, "eth0": 2}.get(adapter_name, 0)

    async def resolve(self, name, port):
        await asyncio.sleep(0)
        names = {"localhost": "127.0.0.1"} | {host.name: host.address for host in self._world.network.hosts}
        try:
            address = ipaddress.ip_address(names.get(name, name))
        except ValueError:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known") from None
        return [(socket.AF_INET if address.version == 4 else socket.AF_INET6, (str(address), port))]
