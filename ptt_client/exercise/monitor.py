"""The monitor: watchers fed from the network or from a capture, and their events as text."""

import asyncio
import contextlib
import dataclasses
import ipaddress
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ptt_client.call.feeds import EventHub
from ptt_client.config.profile import MOST_CHANNELS, ChannelSettings, Profile
from ptt_client.devices.capture import Captured, read_capture
from ptt_client.devices.link import Datagram, Link, explain_foreign, guard_for
from ptt_client.events import LOG_FORMAT, Event
from ptt_client.exercise.watcher import Watcher
from ptt_client.text import display_name, printable
from ptt_client.wire import Malformed, Stream
from ptt_client.wire.floor import NOT_QUEUED
from ptt_client.wire.srtp import Foreign, Guard

EVENT_RATE = 200
EVENT_BURST = 1000
TICK = 0.1


class _Tap:
    """One channel, live. Its link is silent whatever the profile says."""

    def __init__(
        self, profile: Profile, channel: ChannelSettings, hub: EventHub, keep: Callable[[Captured], None] | None
    ) -> None:
        self._hub, self._channel = hub, channel
        self.watcher = Watcher(channel.name, lambda event: hub.emit(event.name, **event.data))
        self.link = Link(dataclasses.replace(profile, listen_only=True), channel, self)
        self.link.busy = lambda: self.watcher.busy
        self.link.report()
        if keep is not None:
            self.link.tap = lambda datagram: keep(self._captured(datagram))

    def _captured(self, datagram: Datagram) -> Captured:
        destination = (self._channel.group or self.link.interface.address, (self._channel.port or 0) + datagram.stream)
        return Captured(time.time(), datagram.source, destination, datagram.data)

    def receive(self, datagrams: list[Datagram]) -> None:
        for stream, data, _ in datagrams:
            self.watcher.see(time.time(), stream, data)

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
            tap.watcher.advance(time.time())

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
            tap.watcher.finish(time.time())
        hub.close()


def replay_capture(path: Path, profile: Profile, only_group: str | None = None) -> Iterator[Event]:
    """The events that a monitor would have given. Every group on the profile's ports is read, unless one is named."""
    found: list[Event] = []
    notes: list[str] = []
    watchers: dict[tuple[str, int], tuple[Watcher, Guard]] = {}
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
        if (address, port - stream) not in watchers:
            channel = _channel_at(profile, address, port - stream)
            shared = next((each for key, each in watchers.items() if _channel_at(profile, *key) == channel), None)
            if shared is None and len(watchers) >= MOST_CHANNELS:
                continue
            watchers[address, port - stream] = shared or (Watcher(channel.name, found.append), guard_for(channel))
        watcher, guard = watchers[address, port - stream]
        try:
            watcher.see(now, stream, guard.unprotect(stream, packet.data))
        except Foreign as error:
            code, message = explain_foreign(error, guard, packet.source[0])
            found += [Event(now, "warning", {"code": code, "message": message})] * (code not in foreign)
            foreign.add(code)
        except Malformed:
            pass
        yield from found
        found.clear()
    if now is None:
        notes.append(f"{path.name} has no packets for port {channels[0].port}: for another, use --set port=N")
    for watcher, _ in watchers.values():
        watcher.finish(now or 0)
    yield from found
    yield from (Event(now or 0, "warning", {"code": "capture", "message": note}) for note in notes)


def _channel_at(profile: Profile, address: str, port: int) -> ChannelSettings:
    group = address if ipaddress.ip_address(address).is_multicast else None
    known = [each for each in profile.channels() if (each.group, each.port) == (group, port)]
    return known[0] if known else ChannelSettings(group or "private", group, port=port, key_file=profile.key_file)


def as_text(event: Event, *, with_channel: bool = False) -> str | None:
    data, who = event.data, display_name(event.data.get("user"), event.data.get("ssrc"))
    match event.name:
        case "log":
            words = (
                "watching " + ", ".join(data["channels"].values()) if data["source"] == "monitor" else "capture begins"
            )
        case "floor":
            kind = data["kind"].replace("queue_", "").replace("_", " ").title()
            words = f"{display_name(data['sender'], data['ssrc']):<14} {kind:<17}{_details(data)}"
        case "holder":
            queue = ", ".join(map(display_name, data["queue"]))
            words = "-- floor: " + ("idle" if data["ssrc"] is None else who) + f"; queue: {queue}" * bool(queue)
        case "burst":
            loss = data["lost"] / (data["lost"] + data["packets"])
            words = f"-- burst: {who}, {data['seconds']:.2f} s, {data['packets']} packets"
            words += f", {data['lost']} lost ({loss:.1%}), jitter {data['jitter_ms']} ms"
        case "overlap":
            words = "!! TWO TALKERS: " + " and ".join(map(display_name, data["users"], data["ssrcs"]))
        case "joined" | "left":
            words = f"-- {who} {event.name}"
        case "dropped":
            words = f"!! {data['events']} lines were dropped"
        case _:
            return None
    channel = f"[{data['channel']}] " if with_channel and "channel" in data else ""
    moment = (
        time.strftime("%H:%M:%S", time.localtime(min(max(event.time, 0), 1 << 33)))
        + f".{int(event.time % 1 * 1000):03}"
    )
    return printable(f"{moment}  {channel}{words}".rstrip())


def _details(data: Mapping[str, Any]) -> str:
    parts = []
    for key, value in data.items():
        if key in ("kind", "ssrc", "sender", "channel", "indicator") or value in (data["sender"], "normal"):
            continue
        if key == "queued_user" and value == data.get("user"):
            continue
        if key == "queue_info" and data["kind"] != "queue_position_info":
            if value["position"] != NOT_QUEUED:
                parts.append(f"last position={value['position']}")
        elif key in ("user", "queued_user", "granted_party"):
            parts.append(("by " if key == "granted_party" else "for ") + display_name(value))
        elif key == "queue":
            parts.append("queue: " + ", ".join(map(display_name, value)))
        elif isinstance(value, dict):
            parts.append(" ".join(f"{name}={each}" for name, each in value.items()))
        elif key != "subject":
            parts.append(f"{key}={value}")
    return "  ".join(parts)
