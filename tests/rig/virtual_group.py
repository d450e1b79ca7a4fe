"""The group of group.py, in the simulated world. Everyone on it is on the host `world.here`."""

from ptt_client.wire import Stream
from rig.commands import Shell
from rig.group import Group, Wire


class VirtualGroup(Group):
    def __init__(self, world):
        super().__init__()
        self.address = self.options[1] = "239.255.77.1"
        self.world, self._shell = world, Shell(world.here)

    def run(self, command, *arguments, **options):
        return self._shell.run(command, *self.options, *arguments, **options)

    async def serve(self, profile=None, **settings):
        """`server`, for an `async def` test."""
        server = await self.world.server(profile=profile, host=self.world.here, **settings)
        self.options = ["--server", f"127.0.0.1:{server.port}"]
        return server

    def radio(self, user, **settings):
        """`join`, in a process of its own that can be stopped or killed."""
        return self.world.radio(user, host=self.world.here, **self.settings(settings))

    def wire(self):
        return VirtualWire(self.world, self.address, self.port)

    def _launch(self, *arguments):
        return self._shell.start(*arguments)


class VirtualWire(Wire):
    def __init__(self, world, address, port):
        self.address, self.port, self._seen = address, port, []
        self._sender = world.socket()
        self._sender.bind(("127.0.0.1", 0))
        world.network.taps.append(self._tap)

    def seen(self, stream=None):
        return [data for each, data in self._seen if stream in (None, each)]

    def _tap(self, datagram):
        address, port = datagram.destination
        if (
            address == self.address
            and port - self.port in list(Stream)
            and datagram.source != self._sender.getsockname()
        ):
            self._seen.append((port - self.port, datagram.data))
