"""Events in plain words."""

from ptt_client.events import Event
from ptt_client.text import display_name, printable

_LOSSES = {
    "preempted": "You were cut off by a higher priority",
    "time_limit": "You reached the time limit",
    "two_talkers": "Two were talking at once, and you gave way",
    "no_microphone": "You gave up the floor: there is no microphone",
    "sleep": "You gave up the floor: the radio was asleep",
    "no_server": "You lost the floor: the server went away",
    "no_permission": "You lost the floor: the server stopped hearing you",
    "alone": "You were stopped: nobody else is here",
    "no_resources": "You were stopped: you sent more than the server takes",
    "other": "You were stopped by the server",
}
_URGENCIES = {"emergency": "EMERGENCY", "peril": "IMMINENT PERIL"}


def in_words(event: Event, *, scanning: bool = False) -> str | None:
    data = event.data
    where = f" on {data['channel']}" if scanning and "channel" in data else ""
    who = display_name(data.get("user"), data.get("ssrc"))
    match event.name:
        case "ready" if data["server"]:
            words = f"Using the server {data['server']} as {who}"
        case "ready":
            words = f"Joined {data['group']} on {data['interface']} as {who}"
        case "burst":
            loss = f", {data['lost']} packets lost, {data['recovered']} recovered" if data["lost"] else ""
            words = f"{who} talked for {data['seconds']:.1f} s{where}{loss}"
        case "sent":
            words = f"You talked for {data['seconds']:.1f} s{where}"
        case "denied":
            words = f"Denied: {data['reason']}"
        case "queued":
            words = f"You are number {data['position']} in the queue" if data["position"] < 254 else "You are queued"
        case "granted":
            words = "Your turn came"
        case "revoked":
            words = _LOSSES[data["reason"]]
        case "alert":
            words = f"{_URGENCIES[data['kind']]} from {who} on {data['channel']}"
        case "joined" | "left":
            words = f"{who} {event.name}"
        case "dequeued":
            words = f"Clearing the queue: {data['result']}"
        case "network" if data.get("server"):
            channel = "" if data["channel"] == data["server"] else f"{data['channel']} through "
            words = f"{'Joined' if data['up'] else 'Lost'} {channel}the server"
        case "mended" if data["code"] == "server":
            return None
        case "network" if data["up"]:
            words = f"The network is back: joined on {data['interface']} ({data['address']})"
        case "channel":
            words = f"Channel {data['channel']}, scanning" if data["scan"] else f"Channel {data['channel']}"
        case "card":
            words = f"{'Microphone' if data['direction'] == 'input' else 'Speaker'}: {data['name']}"
        case "warning":
            words = data["message"][:1].upper() + data["message"][1:]
        case "mended":
            words = f"The {data['code']} is working again" if data["code"] != "record" else "Recording again"
        case _:
            return None
    return printable(words)
