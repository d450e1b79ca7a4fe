"""The monitor's events as lines for a person."""

import math
import time
from collections.abc import Mapping
from typing import Any

from ptt_client.events import Event
from ptt_client.text import display_name, printable
from ptt_client.wire.floor import NOT_QUEUED

REPEAT_GAP = 0.5
MOST_REMEMBERED = 16


class Transcript:
    """`as_text`, less the copies that a hand-over repeats many times a second."""

    def __init__(self, *, with_channel: bool) -> None:
        self._with_channel = with_channel
        self._repeated: dict[str, float] = {}  # when each was last seen

    def __call__(self, event: Event) -> str | None:
        if event.name == "floor" and event["kind"] in ("granted", "queue_position_request"):
            content = repr(event.data)
            last = self._repeated.pop(content, -math.inf)
            self._repeated[content] = event.time
            if len(self._repeated) > MOST_REMEMBERED:
                del self._repeated[next(iter(self._repeated))]
            if event.time - last < REPEAT_GAP:
                return None
        return as_text(event, with_channel=self._with_channel)


def as_text(event: Event, *, with_channel: bool = False) -> str | None:
    data, who = event.data, display_name(event.data.get("user"), event.data.get("ssrc"))
    match event.name:
        case "log":
            words = (
                "watching " + ", ".join(data["channels"].values()) if data["source"] == "monitor" else "capture begins"
            )
        case "floor":
            kind = data["kind"].replace("queue_", "").replace("_", " ").title()
            words = f"{display_name(data['sender'], data['ssrc']):<14} {kind:<16} {_details(data)}"
        case "holder":
            queue = ", ".join(map(display_name, data["queue"]))
            words = "-- floor: " + ("idle" if data["ssrc"] is None else who)
            if queue:
                words += f"; queue: {queue}"
        case "burst":
            loss = data["lost"] / (data["lost"] + data["packets"])
            words = f"-- burst: {who}, {data['seconds']:.2f} s, {data['packets']} packets"
            words += f", {data['lost']} lost ({loss:.1%}), jitter {data['jitter_ms']} ms"
        case "overlap":
            words = "!! TWO TALKERS: " + " and ".join(map(display_name, data["users"], data["ssrcs"]))
        case "joined" | "left":
            words = f"-- {who} {event.name}"
        case "network" if data.get("server"):
            words = f"-- the server {'answers' if data['up'] else 'has stopped answering'}"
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
        if key in ("kind", "ssrc", "sender", "channel", "indicator", "served", "granted_ssrcs") or value in (
            data["sender"],
            "normal",
        ):
            continue
        if key == "queued_user" and value == data.get("user"):
            continue
        if key == "queue_info" and data["kind"] != "queue_position_info":
            if value["position"] != NOT_QUEUED:
                parts.append(f"held={value['position']}")
        elif key in ("user", "queued_user", "granted_party"):
            parts.append(("by " if key == "granted_party" else "for ") + display_name(value))
        elif key in ("queue", "granted_users"):
            parts.append(("queue: " if key == "queue" else "talking: ") + ", ".join(map(display_name, value)))
        elif isinstance(value, dict):
            parts.append(" ".join(f"{name}={each}" for name, each in value.items()))
        elif key != "subject":
            parts.append(f"{key}={value}")
    return "  ".join(parts)
