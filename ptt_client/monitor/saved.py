"""The monitor on a capture."""

import ipaddress
from collections.abc import Iterator
from pathlib import Path

from ptt_client.config.profile import MOST_CHANNELS, ChannelSettings, Profile
from ptt_client.events import LOG_FORMAT, Event
from ptt_client.monitor.analyser import Analyser
from ptt_client.net.capture import read_capture
from ptt_client.net.protection import explain_foreign, guard_for
from ptt_client.wire import Malformed, Stream
from ptt_client.wire.srtp import Foreign, Guard


def replay_capture(path: Path, profile: Profile, only_group: str | None = None) -> Iterator[Event]:
    """The events that a monitor would have given. Every group on the profile's ports is read, unless one is named."""
    found: list[Event] = []
    notes: list[str] = []
    analysers: dict[tuple[str, int], tuple[Analyser, Guard]] = {}
    channels, now, foreign = profile.channels(), None, set[str]()
    streams = {(each.port or 0) + stream: stream for each in channels for stream in Stream}
    for packet in read_capture(path, notes):
        address, port = packet.destination
        if (stream := streams.get(port)) is None or only_group not in (None, address):
            continue
        if now is None:
            groups = {channel.name: channel.address for channel in channels}
            yield Event(packet.time, "log", {"format": LOG_FORMAT, "source": "capture", "channels": groups})
        now = packet.time
        if (address, port - stream) not in analysers:
            channel = _channel_at(profile, address, port - stream)
            shared = next((each for key, each in analysers.items() if _channel_at(profile, *key) == channel), None)
            if shared is None and len(analysers) >= MOST_CHANNELS:
                continue
            analysers[address, port - stream] = shared or (Analyser(channel.name, found.append), guard_for(channel))
        analyser, guard = analysers[address, port - stream]
        try:
            analyser.see(now, stream, guard.unprotect(stream, packet.data))
        except Foreign as error:
            code, message = explain_foreign(error, guard, packet.source[0])
            if code not in foreign:
                foreign.add(code)
                found.append(Event(now, "warning", {"code": code, "message": message}))
        except Malformed:
            pass
        yield from found
        found.clear()
    if now is None:
        notes.append(f"{path.name} has no packets for port {channels[0].port}: for another, use --set port=N")
    for analyser, _ in analysers.values():
        analyser.finish(now or 0)
    yield from found
    yield from (Event(now or 0, "warning", {"code": "capture", "message": note}) for note in notes)


def _channel_at(profile: Profile, address: str, port: int) -> ChannelSettings:
    group = address if ipaddress.ip_address(address).is_multicast else None
    known = [each for each in profile.channels() if (each.group, each.port) == (group, port)]
    return known[0] if known else ChannelSettings(group or "private", group, port=port, key_file=profile.key_file)
