"""The monitor on the network."""

import asyncio
import contextlib
import dataclasses
import time
from collections.abc import Callable, Iterator

from ptt_client.config.profile import ChannelSettings, Profile
from ptt_client.events import LOG_FORMAT
from ptt_client.monitor.analyser import Analyser
from ptt_client.net.capture import Captured
from ptt_client.net.link import Datagram
from ptt_client.net.multicast import MulticastLink
from ptt_client.runtime.event_hub import EventHub

EVENT_RATE = 200
EVENT_BURST = 1000
TICK = 0.1


class _Tap:
    """One channel, live. Its link is silent whatever the profile says."""

    def __init__(
        self, profile: Profile, channel: ChannelSettings, hub: EventHub, keep: Callable[[Captured], None] | None
    ) -> None:
        self._hub, self._channel = hub, channel
        self.analyser = Analyser(channel.name, lambda event: hub.emit(event.name, **event.data))
        self.link = MulticastLink(dataclasses.replace(profile, listen_only=True), channel, self)
        self.link.warn_of_faults()
        if keep is not None:
            self.link.tap = lambda datagram: keep(self._captured(datagram))

    @property
    def busy(self) -> bool:
        return self.analyser.busy

    def _captured(self, datagram: Datagram) -> Captured:
        destination = (self._channel.group or self.link.interface.address, (self._channel.port or 0) + datagram.stream)
        return Captured(time.time(), datagram.source, destination, datagram.data)

    def receive(self, datagrams: list[Datagram]) -> None:
        for stream, data, _ in datagrams:
            self.analyser.see(time.time(), stream, data)

    def warn(self, code: str, message: str) -> None:
        self._hub.warn(code, message)

    def moved(self, where: dict[str, object]) -> None:
        self._hub.emit("network", **where)


@contextlib.contextmanager
def watching(profile: Profile, hub: EventHub, keep: Callable[[Captured], None] | None) -> Iterator[None]:
    channels = profile.channels() if profile.scan else [profile.selected_channel()]
    loop, taps = asyncio.get_running_loop(), list[_Tap]()
    timer: asyncio.TimerHandle

    def tick() -> None:
        nonlocal timer
        timer = loop.call_later(TICK, tick)
        for tap in taps:
            tap.analyser.advance(time.time())

    timer = loop.call_later(TICK, tick)
    try:
        taps.extend(_Tap(profile, channel, hub, keep) for channel in channels)
        groups = {channel.name: channel.address for channel in channels}
        hub.open("log", format=LOG_FORMAT, source="monitor", channels=groups, interface=taps[0].link.interface.name)
        yield
    finally:
        timer.cancel()
        for tap in taps:
            tap.link.close()
            tap.analyser.finish(time.time())
        hub.close()
