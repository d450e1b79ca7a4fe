"""The product's radio, server and gateway, each as a process on one of the world's hosts."""

import asyncio
import contextlib
import inspect

from ptt_client.cli.server import AS_SERVER
from ptt_client.client import connect
from ptt_client.config.profile import Profile
from ptt_client.gateway.running import bridging
from ptt_client.runtime.event_hub import EventHub
from ptt_client.server.running import EVENT_BURST, EVENT_RATE, serving
from rig.world.card import VirtualMicrophone, VirtualSpeaker


class Program:
    """It starts at once. `await program` waits until it is ready, and raises whatever kept it from starting."""

    def __init__(self, host, profile):
        self.host, self.profile, self.process = host, profile, host.process()
        self.events = []
        self._ready = host.world.loop.create_future()
        self._task = self.process.start(self._run())
        self._task.add_done_callback(self._ended)
        self._looked_at = 0
        self._awaited = False

    def __await__(self):
        self._awaited = True
        yield from self._ready.__await__()
        return self

    @property
    def running(self):
        return self._ready.done() and not self._task.done() and not self._task.cancelling()

    def all(self, name, /, **keys):
        return [event for event in self.events if _fits(event, name, keys)]

    async def expect(self, name, /, within=20.0, **keys):
        """The next such event after the last one that was expected."""
        deadline = self.host.world.now + within
        while True:
            for place in range(self._looked_at, len(self.events)):
                if _fits(self.events[place], name, keys):
                    self._looked_at = place + 1
                    return self.events[place]
            assert self.host.world.now < deadline, f"no {name} with {keys} in {self.events[self._looked_at :]}"
            await asyncio.sleep(0.005)

    async def stop(self):
        self.process.end()
        await asyncio.wait([self._task])

    def kill(self):
        self.process.kill()

    def _open(self):
        """An async context manager, which gives the program's events."""
        raise NotImplementedError

    async def _run(self):
        reader = None
        try:
            async with self._open() as events:
                reader = asyncio.create_task(self._keep(events))
                await asyncio.sleep(0)
                self._ready.set_result(None)
                await asyncio.Future()
        finally:
            if reader is not None:
                await reader

    async def _keep(self, events):
        async for event in events:
            self.events.append(event)

    def _ended(self, task):
        if task.cancelled():
            return
        if self._awaited and not self._ready.done():
            self._ready.set_exception(task.exception())
        else:
            self.host.world.errors.append(task.exception())


def _fits(event, name, keys):
    return event.name == name and all(event.data.get(key) == value for key, value in keys.items())


class Radio(Program):
    """Its `Client`'s methods and properties can be used on it directly, and then run in its own process.

    It has a virtual `microphone` and `speaker`, unless its settings name an `input` or an `output`.
    """

    def __init__(self, host, user, profile=None, *, pitch=None, **settings):
        loaded = Profile.load(profile, {"user": user} | settings)
        self.client = None
        self.microphone = VirtualMicrophone(loaded.microphone_block, always_on=loaded.vox, pitch=pitch)
        self.speaker = VirtualSpeaker(host.world)
        super().__init__(host, loaded)

    def __getattr__(self, name):
        with self.process.running():
            member = getattr(self.client, name)
        if inspect.iscoroutinefunction(member):
            return lambda *arguments, **keys: self.process.start(member(*arguments, **keys))
        return self.process.running()(member) if callable(member) else member

    @contextlib.asynccontextmanager
    async def _open(self):
        microphone = None if self.profile.input else self.microphone
        async with connect(self.profile, microphone, None if self.profile.output else self.speaker) as self.client:
            yield self.client.events()


class Server(Program):
    """A site too, if it has an `upstream`. It lets anyone in where it has no key, as with `--open`."""

    def __init__(self, host, profile=None, **settings):
        self.port = None
        super().__init__(host, Profile.load(profile, {"site": host.name} | settings | AS_SERVER))

    @contextlib.asynccontextmanager
    async def _open(self):
        hub = EventHub(EVENT_RATE, EVENT_BURST, unread=EVENT_BURST)
        with serving(self.profile, hub, allow_open=True) as self.port:
            yield hub.subscribe()


class Gateway(Program):
    def __init__(self, host, profile=None, **settings):
        super().__init__(host, Profile.load(profile, {"site": host.name} | settings))

    @contextlib.asynccontextmanager
    async def _open(self):
        hub = EventHub()
        async with bridging(self.profile, hub):
            yield hub.subscribe()
