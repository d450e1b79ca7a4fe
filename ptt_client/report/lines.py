"""From a line of a log to what the report needs of it. No line is trusted."""

import json
from collections.abc import Mapping
from typing import Any

from ptt_client.audio.recorder import FILE_NAME
from ptt_client.floor.vocabulary import CALLS, State

LATEST = 1 << 35  # Unix seconds: no clock is this wrong
LONGEST_TEXT = 300  # a user ID has at most 255 bytes
LONGEST_LIST = 256
TOTALS = ("sent_packets", "sent_lost", "heard_packets", "heard_lost")  # of voice, as the simulator counts them

Line = tuple[float, str, dict[str, Any] | None]  # the time, the event, and its keys if the report uses it
Types = tuple[type, ...]

_STATES = frozenset(State)
_NUMBER, _TEXT, _NAME = (int, float), (str,), (str, type(None))
_BURST: dict[str, Types] = {"ssrc": (int,), "seconds": _NUMBER}
# The events that the report uses, and the types of the keys that it needs in each. Others only mark the time.
_NEEDED: dict[str, dict[str, Types]] = {
    "log": {},
    "ready": {"user": _TEXT, "group": _TEXT},
    "channel": {"group": _TEXT},
    "action": {"action": _TEXT},
    "call": {"kind": _TEXT},
    "state": {"state": _TEXT},
    "queued": {"position": (int,)},
    "denied": {"reason": _TEXT},
    "revoked": {"reason": _TEXT},
    "alert": {"kind": _TEXT, "ssrc": (int,), "user": _NAME},
    "burst": {**_BURST, "user": _NAME, "packets": (int,), "lost": (int,)},
    "sent": _BURST,
    "totals": {},
    "dropped": {"events": (int,)},
    "joined": {"user": _NAME},
    "upstream": {"site": _TEXT, "up": (bool,)},
    "site": {"site": _TEXT, "up": (bool,)},
    "floor": {
        "kind": _TEXT,
        "ssrc": (int,),
        **dict.fromkeys(("user", "sender", "queued_user", "granted_party"), _NAME),
    },
    "recording": {**_BURST, "user": _NAME, "file": _TEXT},
}
_OPTIONAL: dict[str, Types] = {
    **dict.fromkeys((*TOTALS, "id", "format", "port"), (int,)),
    **dict.fromkeys(("by", "site", "via", "group", "channel", "call", "source"), _TEXT),
    **dict.fromkeys(("began", "ended"), _NUMBER),
    "hosted_as": _NAME,
    "served": (bool,),
}
_KEPT = {name: {key: (key, types) for key, types in (_OPTIONAL | needed).items()} for name, needed in _NEEDED.items()}
_REQUIRED = {name: {key for key, types in needed.items() if types is not _NAME} for name, needed in _NEEDED.items()}
_decode = json.JSONDecoder().raw_decode


def parse(line: str) -> Line | None:
    try:
        data, end = _decode(line)
    except (ValueError, RecursionError):
        return None
    if type(data) is not dict or end < len(line):
        return None
    return checked(data.get("time", -1), data.get("event", "recording" if "file" in data else None), data)


def checked(time: Any, name: Any, given: Mapping[str, Any]) -> Line | None:
    if type(time) not in _NUMBER or not 0 <= time < LATEST or type(name) is not str:
        return None
    if name == "ready" and given.get("source") in ("server", "gateway"):  # it is nobody's own log
        name = "log"
    if (kept := _KEPT.get(name)) is None:
        return time, name, None
    data: dict[str, Any] = {}
    for written, value in given.items():
        if known := kept.get(written):
            key, types = known
            kind = type(value)
            if kind not in types or (kind in _NUMBER and not 0 <= value < LATEST):
                return None
            data[key] = value[:LONGEST_TEXT] if kind is str else value
    if not data.keys() >= _REQUIRED[name]:
        return None
    if (name == "recording" and not FILE_NAME.fullmatch(data["file"])) or (
        name == "state" and data["state"] not in _STATES
    ):
        return None
    for key in ("kind", "call") if name in ("call", "alert") else ("call",):
        if data.get(key, "normal") not in CALLS:  # a later release may have more
            data[key] = "normal"
    if name == "floor":
        _add_fields(given, data)
    elif name == "log" and isinstance(channels := given.get("channels"), dict):
        data["channels"] = {
            key[:LONGEST_TEXT]: str(address)[:LONGEST_TEXT] for key, address in list(channels.items())[:LONGEST_LIST]
        }
    return time, name, data


def _add_fields(given: Mapping[str, Any], data: dict[str, Any]) -> None:
    """Those of a floor message that have parts."""
    if "queue_info" in given:
        data["position"] = _number_in(given["queue_info"], "position")
    if isinstance(reject := given.get("reject"), dict):
        data["cause"], data["phrase"] = _number_in(reject, "cause"), str(reject.get("phrase") or "")[:LONGEST_TEXT]
    if isinstance(queue := given.get("queue"), list) and (sender := given.get("sender")) and sender in queue:
        data["own_place"] = queue.index(sender) + 1


def _number_in(field: object, key: str) -> int | None:
    value = field.get(key) if isinstance(field, dict) else None
    return int(value) if isinstance(value, int) and 0 <= value < LATEST else None
