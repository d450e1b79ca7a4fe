"""Reads the logs of bots, monitors and the simulator, captures, and recording indexes. None of them is trusted."""

import io
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ptt_client.audio.recorder import FILE_NAME, INDEX
from ptt_client.config.files import MIB, encoding_of, size_text
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.events import LOG_FORMAT, Event
from ptt_client.floor.vocabulary import State
from ptt_client.monitor.saved import replay_capture
from ptt_client.net.capture.records import is_capture
from ptt_client.runtime.unpacking import GZIP

LARGEST_LOG = 512 * MIB
LONGEST_LINE = 1 * MIB
LATEST = 1 << 35  # Unix seconds: no clock is this wrong

TOTALS = ("sent_packets", "sent_lost", "heard_packets", "heard_lost")  # of voice, as the simulator counts them
_STATES = frozenset(State)
_NUMBER, _TEXT, _NAME = (int, float), (str,), (str, type(None))
_BURST: dict[str, tuple[type, ...]] = {"ssrc": (int,), "seconds": _NUMBER}
# The events that the report uses, and the types of the keys that it needs in each. Others only mark the time.
_NEEDED: dict[str, dict[str, tuple[type, ...]]] = {
    "log": {},
    "ready": {"user": _TEXT, "group": _TEXT},
    "channel": {"group": _TEXT},
    "action": {"action": _TEXT},
    "state": {"state": _TEXT},
    "queued": {"position": (int,)},
    "denied": {"reason": _TEXT},
    "revoked": {"reason": _TEXT},
    "burst": {**_BURST, "user": _NAME, "packets": (int,), "lost": (int,)},
    "sent": _BURST,
    "totals": {},
    "joined": {"user": _NAME},
    "upstream": {"site": _TEXT, "up": (bool,)},
    "site": {"site": _TEXT, "up": (bool,)},
    "floor": {"kind": _TEXT, "ssrc": (int,), "user": _NAME, "sender": _NAME, "queued_user": _NAME},
    "recording": {**_BURST, "user": _NAME, "file": _TEXT},
}
_OPTIONAL: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(TOTALS, (int,)),
    "by": _TEXT,
    "site": _TEXT,
    "via": _TEXT,
    "group": _TEXT,
    "hosted_as": _NAME,
    "channel": _TEXT,
    "id": (int,),
    "began": _NUMBER,
    "ended": _NUMBER,
    "format": (int,),
}


@dataclass(eq=False)
class Log:
    path: Path
    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.path.parent.name}/" if self.path.name == INDEX else self.path.name


def read_log(path: Path, profile: Profile) -> Log:
    path = path / INDEX if os.path.isdir(path) else path
    try:
        with path.open("rb") as file:
            start = file.peek(4)[:4]
            if is_capture(start) or start.startswith(GZIP):
                events = list(replay_capture(path, profile))
                notes = [event["message"] for event in events if event.name == "warning"]
                return Log(path, [event for event in events if event.name in _NEEDED], notes)
            if path.stat().st_size > LARGEST_LOG:
                raise UsageError(f"the log {path} is larger than the limit of {size_text(LARGEST_LOG)}")
            text = io.TextIOWrapper(file, encoding_of(start), "replace")
            return parse_log(path, iter(lambda: text.readline(LONGEST_LINE), ""))
    except OSError as error:
        raise UsageError(f"cannot read the log {path}: {error.strerror}") from None


def parse_log(path: Path, lines: Iterable[str]) -> Log:
    log, bad, last, good = Log(path), list[int](), 0, 0
    latest: Event | None = None
    for number, line in enumerate(lines, 1):
        if not (line := line.strip().lstrip("\ufeff")) or line.startswith("ptt: "):  # standard error, sent along
            continue
        last = number
        if (event := _event(line)) is None:
            bad.append(number)
            continue
        good += 1
        if event.data.get("format", LOG_FORMAT) > LOG_FORMAT:
            raise UsageError(f"{path} has format {event['format']}, and this ptt reads up to {LOG_FORMAT}: upgrade it")
        latest = event
        if event.name in _NEEDED:
            log.events.append(event)
    if bad and not good:
        raise UsageError(
            f"{path} is not a ptt log: line {bad[0]} is no event. Logs come from --log or `ptt monitor --json`"
        )
    if latest is not None:
        log.events.append(Event(latest.time, "end", {}))
    if bad and bad[-1] == last:
        log.notes.append(f"{log.name}: its last line was cut, and is left out")
        bad.pop()
    if bad:
        log.notes.append(f"{log.name}: {len(bad)} unreadable line(s) left out, the first at line {bad[0]}")
    return log


def _event(line: str) -> Event | None:
    try:
        data: Any = json.loads(line)
    except (ValueError, RecursionError):
        return None
    if type(data) is not dict:
        return None
    time, name = data.get("time", -1), data.get("event", "recording" if "file" in data else None)
    if type(time) not in _NUMBER or not 0 <= time < LATEST or type(name) is not str:
        return None
    if name == "ready" and data.get("source") in ("server", "gateway"):  # it is nobody's own log
        name = "log"
    needed = _NEEDED.get(name)
    if needed is None:
        return Event(time, name, {})
    for key, value in data.items():
        kinds = needed.get(key) or _OPTIONAL.get(key)
        if kinds and (type(value) not in kinds or (type(value) in _NUMBER and not 0 <= value < LATEST)):
            return None
    if any(key not in data and kinds is not _NAME for key, kinds in needed.items()):
        return None
    if (name == "recording" and not FILE_NAME.fullmatch(data["file"])) or (
        name == "state" and data["state"] not in _STATES
    ):
        return None
    return Event(time, name, data)
