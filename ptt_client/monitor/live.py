"""The monitor on the network."""

import asyncio
import contextlib
import dataclasses
import secrets
from collections.abc import AsyncIterator, Callable

from ptt_client.audio.endpoints import Speaker
from ptt_client.config.channel import ChannelSettings
from ptt_client.config.profile import Profile
from ptt_client.errors import PttError
from ptt_client.events import LOG_FORMAT
from ptt_client.floor.vocabulary import Party
from ptt_client.monitor.analyser import Analyser, Ear
from ptt_client.monitor.listener import is_wanted, listening
from ptt_client.net.link import Admission, Captured, Datagram
from ptt_client.net.multicast import MulticastLink
from ptt_client.net.protection import key_of
from ptt_client.net.server_link import ServerLink
from ptt_client.runtime import clock
from ptt_client.runtime.event_hub import EventHub
from ptt_client.text import user_uri
from ptt_client.wire.session import Role

EVENT_RATE = 200
EVENT_BURST = 1000
TICK = 0.1


class _Tap:
    """One channel, live. It is silent whatever the profile says: a server is sent only what keeps us joined."""

    def __init__(
        self,
        profile: Profile,
        channel: ChannelSettings,
        hub: EventHub,
        keep: Callable[[Captured], None] | None,
        ear: Ear | None,
    ) -> None:
        self._hub = hub
        self._party = Party(secrets.randbits(32), user_uri(profile.user or "monitor"))
        served = channel.server is not None
        self.analyser = Analyser(channel.name, lambda event: hub.emit(event.name, **event.data), served=served, ear=ear)
        self.link: MulticastLink | ServerLink
        if served:
            self.link = ServerLink(profile, channel, self, key_of(channel), role=Role.MONITOR)
        else:
            self.link = MulticastLink(dataclasses.replace(profile, listen_only=True), channel, self)
        self.link.tap = keep
        self.link.start()

    @property
    def busy(self) -> bool:
        return self.analyser.busy

    def introduce(self) -> Party:
        return self._party

    def admitted(self, admission: Admission) -> None:
        pass

    def trouble(self, message: str | None) -> None:
        self._hub.trouble("server", message)

    def receive(self, datagrams: list[Datagram]) -> None:
        for stream, data, _ in datagrams:
            self.analyser.see(clock.unix_time(), stream, data)

    def warn(self, code: str, message: str) -> None:
        self._hub.warn(code, message)

    def moved(self, where: dict[str, object]) -> None:
        self._hub.emit("network", **where)


@contextlib.asynccontextmanager
async def watching(profile: Profile, hub: EventHub, keep: Callable[[Captured], None] | None) -> AsyncIterator[None]:
    async with contextlib.AsyncExitStack() as stack:
        stack.callback(hub.close)
        ear, speaker = None, Speaker()
        if is_wanted(profile):
            ear, speaker = await stack.enter_async_context(listening(profile, hub.trouble))
        await stack.enter_async_context(_tapping(profile, hub, keep, ear))
        speaker.start()
        yield
    if problem := hub.problems.get("output"):
        raise PttError(problem)


@contextlib.asynccontextmanager
async def _tapping(
    profile: Profile, hub: EventHub, keep: Callable[[Captured], None] | None, ear: Ear | None
) -> AsyncIterator[None]:
    channels = profile.channels() if profile.scan else [profile.selected_channel()]
    loop, taps = asyncio.get_running_loop(), list[_Tap]()
    timer: asyncio.TimerHandle

    def tick() -> None:
        nonlocal timer
        timer = loop.call_later(TICK, tick)
        for tap in taps:
            tap.analyser.advance(clock.unix_time())

    timer = loop.call_later(TICK, tick)
    try:
        taps.extend(_Tap(profile, channel, hub, keep, ear) for channel in channels)
        for tap in taps:
            await tap.link.settled()
        groups = {channel.name: channel.address for channel in channels}
        hub.open("log", format=LOG_FORMAT, source="monitor", channels=groups, interface=taps[0].link.view().interface)
        yield
    finally:
        timer.cancel()
        for tap in taps:
            tap.link.close()
            tap.analyser.finish(clock.unix_time())
