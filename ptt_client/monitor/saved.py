"""The monitor on a capture."""

import ipaddress
from collections.abc import Iterator
from pathlib import Path

from ptt_client.config.channel import ChannelSettings
from ptt_client.config.profile import Profile
from ptt_client.events import LOG_FORMAT, Event
from ptt_client.monitor.analyser import Analyser
from ptt_client.monitor.served_capture import MOST_FOLLOWED, UNREAD, ServedCapture
from ptt_client.net.capture.reading import read_capture
from ptt_client.net.link import Captured
from ptt_client.net.protection import explain_foreign, guard_for
from ptt_client.runtime.progress import Progress
from ptt_client.wire import Malformed, Stream
from ptt_client.wire.srtp import Foreign, Guard


def replay_capture(
    path: Path, profile: Profile, only_group: str | None = None, progress: Progress | None = None
) -> Iterator[Event]:
    """The events that a monitor would have given. Every group on the profile's ports is read, unless one is named."""
    found: list[Event] = []
    notes: list[str] = []
    analysers: dict[tuple[str, int], tuple[Analyser, Guard]] = {}
    channels, now, foreign = profile.channels(), None, set[str]()
    streams = {(each.port or 0) + stream: stream for each in channels for stream in Stream}
    served = ServedCapture(profile, found.append)

    def reader_at(address: str, port: int) -> tuple[Analyser, Guard] | None:
        if (address, port) not in analysers:
            channel = _channel_at(profile, address, port)
            shared = next((each for key, each in analysers.items() if _channel_at(profile, *key) == channel), None)
            if shared is None and len(analysers) >= MOST_FOLLOWED:
                return None
            analysers[address, port] = shared or (Analyser(channel.name, found.append), guard_for(channel))
        return analysers.get((address, port))

    def stream_of(packet: Captured) -> Stream | None:
        return streams.get(packet.destination[1]) if only_group in (None, packet.destination[0]) else None

    def wanted(packet: Captured) -> bool:
        return stream_of(packet) is not None or (not only_group and served.wants(packet))

    for packet in read_capture(path, wanted, notes, progress or Progress()):
        (address, port), stream = packet.destination, stream_of(packet)
        if now is None:
            groups = {channel.name: channel.address for channel in channels}
            yield Event(packet.time, "log", {"format": LOG_FORMAT, "source": "capture", "channels": groups})
        now = packet.time
        try:
            if stream is None:
                served.see(packet)
            elif (reader := reader_at(address, port - stream)) and packet.whole:
                reader[0].see(now, stream, reader[1].unprotect(stream, packet.data))
            elif reader and stream is Stream.VOICE:
                reader[0].see_cut(now, packet.data)
        except Foreign as error:
            code, message = (
                explain_foreign(error, reader[1], packet.source[0]) if stream is not None and reader else UNREAD
            )
            if code not in foreign:
                foreign.add(code)
                found.append(Event(now, "warning", {"code": code, "message": message}))
        except Malformed:
            pass
        yield from found
        found.clear()
    if now is None:
        notes.append(f"{path.name} has no packets for port {channels[0].port}: for another, use --set port=N")
    for analyser in [analyser for analyser, _ in analysers.values()] + served.analysers:
        analyser.finish(now or 0)
    yield from found
    yield from (Event(now or 0, "warning", {"code": "capture", "message": note}) for note in notes)


def _channel_at(profile: Profile, address: str, port: int) -> ChannelSettings:
    group = address if ipaddress.ip_address(address).is_multicast else None
    known = [each for each in profile.channels() if (each.group, each.port) == (group, port)]
    return known[0] if known else ChannelSettings(group or "private", group, port=port, key_file=profile.key_file)
