"""What a participant reports: the same events for programs, bots, logs and the simulator."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ptt_client.floor.vocabulary import Dequeued, Entered, Notice, Placed, Refused, Revoked, TimeWarning, YourTurn
from ptt_client.text import printable

LOG_FORMAT = 1

# Every event of a client, with its keys beside `time` and `event`. docs/bots.md says what they mean.
KEYS = {
    name: tuple(keys.split())
    for name, keys in {
        "ready": "user ssrc group interface address port channel key server hosted_as format",
        "state": "state",
        "talker": "user ssrc channel",
        "call": "kind",
        "denied": "cause reason",
        "queued": "position",
        "granted": "",
        "time_warning": "seconds",
        "revoked": "reason",
        "dequeued": "result",
        "burst": "user ssrc id seconds packets lost jitter_ms recovered late buffer_ms quality began channel call",
        "sent": "ssrc id seconds packets began channel",
        "alert": "user ssrc kind channel",
        "joined": "user ssrc channel",
        "left": "user ssrc channel",
        "roster": "members",
        "channel": "channel group ssrc scan hosted_as",
        "network": "channel interface address up",
        "ssrc": "channel ssrc",
        "card": "direction name",
        "replay": "user ssrc seconds",
        "warning": "code message",
        "mended": "code",
        "failed": "command reason",
        "dropped": "events",
    }.items()
}


@dataclass(frozen=True)
class Event:
    """Something that happened at `time` (Unix seconds). `event["state"]` reads one of its keys."""

    time: float
    name: str
    data: Mapping[str, Any]

    def __getitem__(self, key: str) -> Any:
        return self.data[key]

    def to_json(self) -> str:
        """One line of ASCII, so that nothing in it can act on a terminal."""
        line = json.dumps({"time": round(self.time, 6), "event": self.name, **self.data})
        return line.replace("\x7f", "\\u007f")


def describe(notice: Notice) -> tuple[str, dict[str, Any]] | None:
    """The name and keys of the event for a notice from floor control."""
    match notice:
        case Entered(state):
            return "state", {"state": state.value}
        case Refused(reject):
            return "denied", {"cause": int(reject.cause), "reason": printable(reject.reason())}
        case Placed(position):
            return "queued", {"position": position}
        case YourTurn():
            return "granted", {}
        case TimeWarning(seconds_left):
            return "time_warning", {"seconds": seconds_left}
        case Revoked(reason):
            return "revoked", {"reason": reason.value}
        case Dequeued(result):
            return "dequeued", {"result": result}
    return None
