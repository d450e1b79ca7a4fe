"""Merges logs into one account of an exercise.

A user's own log tells best what that user did. Where there is none, a server's or a monitor's is
used, and failing those the bursts that others heard.
"""

import bisect
import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ptt_client.events import Event
from ptt_client.report.clocks import align
from ptt_client.report.inference import burst_span, infer
from ptt_client.report.logs import TOTALS, Log
from ptt_client.report.splits import Split, joined, sites_in, splits_in
from ptt_client.report.timeline import Turn, channel_in, turns_of

SHORTEST_OVERLAP = 0.03  # less than this is within the error of merged clocks
SAME_TURN = 0.25  # how far two hosts may differ on when something began


class Overlap(NamedTuple):
    start: float
    end: float
    users: tuple[str, str]


class Recording(NamedTuple):
    time: float
    user: str
    seconds: float
    path: Path


@dataclass
class Review:
    start: float = 0.0
    end: float = 0.0
    sources: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    users: set[str] = field(default_factory=set)
    turns: list[Turn] = field(default_factory=list)
    overlaps: list[Overlap] = field(default_factory=list)
    recordings: list[Recording] = field(default_factory=list)
    sites: dict[str, str] = field(default_factory=dict)  # by user
    splits: list[Split] = field(default_factory=list)
    packets: Counter[tuple[str, str]] = field(default_factory=Counter)  # by user, and one of TOTALS

    def loss(self, user: str, side: str) -> float | None:
        lost, came = self.packets[user, f"{side}_lost"], self.packets[user, f"{side}_packets"]
        return lost / (lost + came) if lost + came else None


class _Lane:
    """One user's turns, in order. A turn that another source has told already is left out."""

    def __init__(self) -> None:
        self.turns: list[Turn] = []
        self._starts: list[float] = []

    def covers(self, start: float, end: float) -> bool:
        at = bisect.bisect_right(self._starts, end + SAME_TURN)
        return any(
            abs(turn.pressed - start) < SAME_TURN or min(turn.ended, end) - max(turn.pressed, start) > (end - start) / 2
            for turn in self.turns[max(at - 3, 0) : at]
        )

    def add(self, turns: Iterable[Turn]) -> None:
        for turn in turns:
            at = bisect.bisect_right(self._starts, turn.pressed)
            self._starts.insert(at, turn.pressed)
            self.turns.insert(at, turn)


def review(logs: Sequence[Log]) -> Review:
    result = Review(
        sources=[log.name for log in logs], notes=[note for log in logs for note in log.notes] + align(logs)
    )
    names, groups = _directory(logs)
    name_of = functools.cache(lambda ssrc: names.get(ssrc) or f"#{ssrc:08x}")
    lanes: defaultdict[str, _Lane] = defaultdict(_Lane)

    def add(user: str, turns: list[Turn]) -> None:
        lanes[user].add([turn for turn in turns if not lanes[user].covers(turn.pressed, turn.ended)])

    for log in sorted(logs, key=lambda each: any(map(_opens_a_servers, each.events[:1]))):
        for user, events, end in _own_accounts(log):
            turns = turns_of(user, events, end)
            for turn in turns:
                turn.channel = groups.get(turn.channel, turn.channel)
            add(user, turns)
            for event in events:
                if event.name == "burst":
                    result.packets.update({(user, f"heard_{key}"): event[key] for key in ("packets", "lost")})
                elif event.name == "totals":
                    result.packets.update({(user, key): event.data.get(key, 0) for key in TOTALS})
    for log in logs:
        if any(event.name == "floor" for event in log.events):
            overheard: defaultdict[str, list[Event]] = defaultdict(list)
            for event in log.events:
                if event.name in ("floor", "burst"):
                    overheard[event.data.get("channel", "")].append(event)
            for channel, events in overheard.items():
                for user, inferred in infer(events, name_of).items():
                    add(
                        user,
                        turns_of(user, inferred, inferred[-1].time if inferred else 0, groups.get(channel, channel)),
                    )
    seen: set[object] = set()
    for log, event in ((each, event) for each in logs for event in each.events if event.name in ("burst", "recording")):
        user, channel = name_of(event["ssrc"]), event.data.get("channel", "")
        if event.name == "burst":
            result.packets.update({(user, f"sent_{key}"): event[key] for key in ("packets", "lost")})
        elif (log.path.parent / event["file"]).is_file():
            result.recordings.append(Recording(event.time, user, event["seconds"], log.path.parent / event["file"]))
        if (burst := (event["ssrc"], event.data.get("id", event.time))) not in seen:
            seen.add(burst)
            began, ended = burst_span(event) if event.name == "burst" else (event.time, event.time + event["seconds"])
            add(user, [Turn(user, began, ended, groups.get(channel, channel), began=began, timed=False)])

    result.users = set(lanes)
    result.turns = sorted((turn for lane in lanes.values() for turn in lane.turns), key=lambda turn: turn.pressed)
    result.splits = joined(split for log in logs if log.events for split in splits_in(log.events, log.events[-1].time))
    result.sites = sites_in(event for log in logs for event in log.events)
    result.overlaps = [each for each in _overlaps(result.turns) if not _parted(result, each)]
    result.recordings = _once_each(result.recordings)
    times = [event.time for log in logs for event in log.events[:1] + log.events[-1:]]
    times += [time for turn in result.turns for time in (turn.pressed, turn.ended)]
    result.start, result.end = min(times, default=0.0), max(times, default=0.0)
    return result


def _parted(result: Review, overlap: Overlap) -> bool:
    """Talkers at two sites may not hear each other while a link is down."""
    apart = len({result.sites.get(user) for user in overlap.users}) > 1
    return apart and any(split.start <= overlap.end and overlap.start <= split.end for split in result.splits)


def _opens_a_servers(event: Event) -> bool:
    return event.name == "log" and event.data.get("source") == "server"


def _directory(logs: Sequence[Log]) -> tuple[dict[int, str], dict[str, str]]:
    """The user of each SSRC, and the one name of each channel: its group's address, or what its server calls it."""
    names: dict[int, str] = {}
    groups: dict[str, str] = {}
    joined_to: dict[str, str] = {}  # by a gateway or a site's link
    for event in (event for log in logs for event in log.events):
        data = event.data
        if event.name in ("burst", "recording", "floor") and (
            user := data.get("sender" if event.name == "floor" else "user")
        ):
            names[data["ssrc"]] = user
        elif event.name in ("ready", "channel") and "channel" in data:
            groups[data["channel"]] = channel_in(event)
        elif event.name == "log" and isinstance(data.get("channels"), dict):
            groups |= {name: str(address).rpartition("/")[2] for name, address in data["channels"].items()}
        elif event.name == "upstream" and data.get("hosted_as"):
            joined_to[data.get("group") or data.get("channel", "")] = data["hosted_as"]
    return names, {name: joined_to.get(group, group) for name, group in groups.items()} | joined_to


def _own_accounts(log: Log) -> list[tuple[str, list[Event], float]]:
    """Each run of a participant in the log: whose it is, its events, and when it ends."""
    runs: list[tuple[str, list[Event]]] = []
    current: dict[str, list[Event]] = {}
    owner: str | None = None
    for event in log.events:
        owner = event["user"] if event.name == "ready" else None if event.name == "log" else owner
        if (user := event.data.get("by", owner)) is not None:
            if user not in current or event.name == "ready":
                current[user] = []
                runs.append((user, current[user]))
            current[user].append(event)
    return [(user, events, (log.events if current[user] is events else events)[-1].time) for user, events in runs]


def _overlaps(turns: Iterable[Turn]) -> list[Overlap]:
    """Each talk against the one on its channel that reaches furthest into it."""
    found, longest = [], dict[str, Turn]()
    for began, turn in sorted(
        ((each.began, each) for each in turns if each.began is not None), key=lambda pair: pair[0]
    ):
        other = longest.setdefault(turn.channel, turn)
        if other.user != turn.user and (end := min(other.ended, turn.ended)) - began >= SHORTEST_OVERLAP:
            found.append(Overlap(began, end, (other.user, turn.user)))
        if turn.ended > other.ended:
            longest[turn.channel] = turn
    return found


def _once_each(recordings: list[Recording]) -> list[Recording]:
    """Several hosts may have recorded the same burst."""
    kept: list[Recording] = []
    for recording in sorted(recordings, key=lambda each: (each.user, each.time)):
        if not kept or kept[-1].user != recording.user or recording.time > kept[-1].time + kept[-1].seconds / 2:
            kept.append(recording)
    return sorted(kept)
