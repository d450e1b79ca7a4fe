"""The monitor on a capture."""

import io
import ipaddress
from collections.abc import Iterator
from pathlib import Path

from ptt_client.config.channel import ChannelSettings
from ptt_client.config.profile import Profile
from ptt_client.events import LOG_FORMAT, Event
from ptt_client.monitor.analyser import Analyser, Ear
from ptt_client.monitor.served_capture import MOST_FOLLOWED, UNREAD, ServedCapture
from ptt_client.net.capture.reading import open_capture, read_capture
from ptt_client.net.link import Captured
from ptt_client.net.protection import explain_foreign, guard_for
from ptt_client.runtime.progress import Progress
from ptt_client.wire import Malformed, Stream
from ptt_client.wire.srtp import Foreign, Guard


class Replay:
    """Every group on the profile's ports is read, and every server's channel, unless `only` one is named.

    That may have gone by multicast or through a server, where it is known by its name.
    """

    def __init__(self, profile: Profile, only: ChannelSettings | None = None) -> None:
        self.ear: Ear | None = None
        self._profile, self._only, self._channels = profile, only, profile.channels()
        self._streams = {(each.port or 0) + stream: stream for each in self._channels for stream in Stream}
        self._found: list[Event] = []
        self._warned: set[str] = set()
        self._readers: dict[ChannelSettings, tuple[Analyser, Guard]] = {}
        self._by_address: dict[tuple[str, int], tuple[Analyser, Guard]] = {}
        self._served = ServedCapture(profile, self._served_analyser)
        self._analysers: list[Analyser] = []
        self.now: float | None = None  # the time of the latest packet

    def steps(self, path: Path, progress: Progress) -> Iterator[list[Event]]:
        """After each packet, the events that a monitor would have given."""
        with open_capture(path, progress) as file:
            yield from self.steps_in(file, path)
        yield self.finish(path)

    def steps_in(self, file: io.BufferedReader, path: Path) -> Iterator[list[Event]]:
        """Another file may follow, where a capture was saved in several."""
        notes: list[str] = []
        for packet in read_capture(file, path, self._wants, notes):
            if self.now is None:
                groups = {channel.name: channel.address for channel in self._channels}
                self._found.append(
                    Event(packet.time, "log", {"format": LOG_FORMAT, "source": "capture", "channels": groups})
                )
            self.now = packet.time
            self._see(packet)
            yield self._take()
        yield [self._note(words) for words in notes]

    def finish(self, path: Path) -> list[Event]:
        for analyser in self._analysers:
            analyser.finish(self.now or 0)
        if self._only and not self._analysers:
            return [*self._take(), self._note(f"{path.name} has no packets for {self._only.name}")]
        if self.now is None:
            return [
                self._note(
                    f"{path.name} has no packets for port {self._channels[0].port}: for another, use --set port=N"
                )
            ]
        return self._take()

    def _note(self, words: str) -> Event:
        return Event(self.now or 0, "warning", {"code": "capture", "message": words})

    def _take(self) -> list[Event]:
        found = self._found[:]
        self._found.clear()
        return found

    def _stream_of(self, packet: Captured) -> Stream | None:
        (address, port), only = packet.destination, self._only
        stream = self._streams.get(port)
        if stream is None or only is None:
            return stream
        there = only.peer in (address, packet.source[0]) if only.peer else address == only.group
        return stream if there and port - stream == only.port and not only.server else None

    def _wants(self, packet: Captured) -> bool:
        served_too = self._only is None or self._only.name not in (self._only.group, self._only.peer)
        return self._stream_of(packet) is not None or (served_too and self._served.wants(packet))

    def _see(self, packet: Captured) -> None:
        (address, port), stream = packet.destination, self._stream_of(packet)
        if stream is None:
            try:
                self._served.see(packet)
            except Foreign:
                self._warn(packet.time, *UNREAD)
            except Malformed:
                pass
        elif reader := self._by_address.get((address, port - stream)) or self._follow(packet, port - stream):
            analyser, guard = reader
            try:
                if packet.whole:
                    analyser.see(packet.time, stream, guard.unprotect(stream, packet.data))
                elif stream is Stream.VOICE:
                    analyser.see_cut(packet.time, packet.data)
            except Foreign as error:
                self._warn(packet.time, *explain_foreign(error, guard, packet.source[0]))
            except Malformed:
                pass

    def _follow(self, packet: Captured, port: int) -> tuple[Analyser, Guard] | None:
        """The two ways of a private call are one channel."""
        address = packet.destination[0]
        group = address if ipaddress.ip_address(address).is_multicast else None
        known = [each for each in self._channels if (each.group, each.port) == (group, port)]
        channel = (
            known[0]
            if known
            else ChannelSettings(group or "private", group, port=port, key_file=self._profile.key_file)
        )
        if channel not in self._readers:
            if len(self._readers) >= MOST_FOLLOWED and not known:
                self._warn(packet.time, "capture", f"over {MOST_FOLLOWED} groups are in it: name another with --group")
                return None
            self._readers[channel] = (self._analyser(channel.name, served=False), guard_for(channel))
        if len(self._by_address) < 4 * MOST_FOLLOWED:
            self._by_address[address, port] = self._readers[channel]
        return self._readers[channel]

    def _served_analyser(self, name: str | None) -> Analyser | None:
        """`name` is None where no member was seen joining."""
        asked = self._only.name if self._only and self._only.name != self._only.server else None
        if name is not None and asked is not None and name.lower() != asked.lower():
            return None
        return self._analyser(name or "server", served=True)

    def _analyser(self, name: str, *, served: bool) -> Analyser:
        self._analysers.append(Analyser(name, self._found.append, served=served, ear=self.ear))
        return self._analysers[-1]

    def _warn(self, now: float, code: str, message: str) -> None:
        if code not in self._warned:
            self._warned.add(code)
            self._found.append(Event(now, "warning", {"code": code, "message": message}))
