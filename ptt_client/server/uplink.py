"""A site's or a gateway's session with the server above it."""

import asyncio
import dataclasses
from collections.abc import Callable

from ptt_client.config.channel import ChannelSettings
from ptt_client.config.profile import Profile
from ptt_client.floor.vocabulary import Party
from ptt_client.net.link import Admission, Datagram
from ptt_client.net.protection import key_of
from ptt_client.net.server_link import ServerLink
from ptt_client.runtime.event_hub import EventHub
from ptt_client.wire import Stream
from ptt_client.wire.session import Role


class Uplink:
    """A `Joiner`. Floor control says whether the link is up, by its own probes, so sessions come and go untold."""

    busy = False

    def __init__(
        self,
        profile: Profile,
        settings: ChannelSettings,
        ssrc: int,
        hub: EventHub,
        deliver: Callable[[float, Stream, bytes], None],
        **naming: object,
    ) -> None:
        """`naming` is the keys that say in an event which link it is."""
        self._party, self._hub, self._deliver = Party(ssrc, profile.site_name), hub, deliver
        self._now = asyncio.get_running_loop().time
        self._channel = dataclasses.replace(settings, key_file=settings.server_key_file)
        self._naming = {"site": profile.site_name, **naming, "server": settings.server}
        self._up: bool | None = None
        self.on_admission: Callable[[Admission], None] = lambda admission: None
        self.link = ServerLink(profile, self._channel, self, key_of(self._channel), role=Role.SITE)

    def tell(self, up: bool) -> None:
        if up != self._up:
            self._up = up
            self._hub.emit("upstream", up=up, **self._naming, hosted_as=self.link.view().hosted_as)

    def introduce(self) -> Party:
        return self._party

    def receive(self, datagrams: list[Datagram]) -> None:
        for stream, data, _ in datagrams:
            self._deliver(self._now(), stream, data)

    def trouble(self, message: str | None) -> None:
        self._hub.trouble("upstream", message)
        if message is not None and self._up is None:
            self.tell(up=False)

    def warn(self, code: str, message: str) -> None:
        self._hub.warn(code, message)

    def admitted(self, admission: Admission) -> None:
        """The next probe is answered "not merged", which begins a merge."""
        self.on_admission(admission)

    def moved(self, where: dict[str, object]) -> None:
        """`tell` says it."""
