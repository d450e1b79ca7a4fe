"""The simulated world: the real client, server, site and gateway, on a virtual clock and network in one process.

    with World() as world:
        async def call():
            alpha, bravo = await world.radio("alpha"), await world.radio("bravo")
            await alpha.say(words([1, 2]))
            await bravo.expect("burst")
            assert whole_words(bravo.speaker.sound()) == [1, 2]
        world.run(call())

Inside the `with` block, the calling code is itself a process on the host `world.here`, so `ptt_client.join` and all
else of the product work there as they are. docs/simulated-world.md is the manual.
"""

import asyncio
import contextlib
import itertools
import socket

from rig.world.computers import Host
from rig.world.edges import instant_disk, seeded_chance
from rig.world.loop import PROCESS, VirtualLoop
from rig.world.network import Network
from rig.world.programs import Gateway, Radio, Server
from rig.world.threads import polling_in_step


class World(contextlib.ExitStack):
    """Whatever a callback or a program raises is kept in `errors`, and raised when the world ends."""

    def __init__(self, seed=0):
        super().__init__()
        self.seed = seed
        self.errors = []
        self.loop = VirtualLoop()
        self.loop.set_exception_handler(self._keep_error)
        self.network = Network(self.loop)
        self._addresses = (f"198.18.{number // 250}.{number % 250 + 2}" for number in itertools.count())
        self.here = self.host("here")

    def __enter__(self):
        self.enter_context(seeded_chance(self.seed))
        self.enter_context(instant_disk())
        self.enter_context(polling_in_step())
        self.enter_context(self.here.process().running())
        self.callback(self._end)
        return self

    @property
    def now(self):
        return self.loop.now

    def run(self, awaitable):
        return self.loop.run_until_complete(awaitable)

    def pass_asleep(self, seconds):
        """The calling process alone finds that it has slept. It could not wait for a real `suspend` of its host."""
        PROCESS.get().asleep += seconds

    def new_address(self):
        return next(self._addresses)

    def host(self, name=None, lan=None, *, nat=False, uptime=0.0):
        """Hosts share one LAN by default, but one behind NAT has its own. Its monotonic clock starts at `uptime`."""
        hosts = self.network.hosts
        name = name or f"host{len(hosts)}"
        hosts.append(Host(self, name, lan or (name if nat else "lan"), nat=nat, uptime=uptime))
        return hosts[-1]

    # Each of these runs on `host`, or else on a new host of its name. Other keywords are profile keys.

    def radio(self, user, profile=None, *, host=None, **settings):
        return Radio(host or self.host(user), user, profile, **settings)

    def server(self, name="base", profile=None, *, host=None, **settings):
        return Server(host or self.host(name), profile, **settings)

    def gateway(self, name="mesh", profile=None, *, host=None, **settings):
        return Gateway(host or self.host(name), profile, **settings)

    def socket(self, host=None, port=0, group=None):
        """A plain socket, for a test to send and receive what it likes. It may be a member of a group."""
        made = (host or self.here).process().udp_socket(socket.AF_INET)
        if group is not None:
            made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            for interface in ("127.0.0.1", made.host.address):
                membership = socket.inet_aton(group) + socket.inet_aton(interface)
                made.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        made.bind((group or "", port))
        return made

    def _keep_error(self, _, context):
        self.errors.append(context.get("exception") or RuntimeError(context["message"]))

    def _end(self):
        processes = [process for host in self.network.hosts for process in host.processes]
        for host in self.network.hosts:
            if host.suspended:
                host.wake()
        for process in processes:
            process.thaw()
        for task in (tasks := [task for process in processes for task in process.tasks if not task.done()]):
            if not task.cancelling():
                task.cancel()
        self._wait_for(tasks)
        for task in (tasks := asyncio.all_tasks(self.loop)):
            task.cancel()
        self._wait_for(tasks)
        self.run(self.loop.shutdown_asyncgens())
        self.loop.close()
        if self.errors:
            raise self.errors[0]

    def _wait_for(self, tasks):
        if tasks:
            self.run(asyncio.wait(tasks, timeout=60))
