"""What the logs come to together: each turn once, the overlaps, the recordings and the losses."""

import functools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ptt_client.config.channel import ChannelSettings
from ptt_client.errors import UsageError
from ptt_client.events import Event
from ptt_client.report.clocks import align
from ptt_client.report.directory import MOST_NAMES, Directory, require_few
from ptt_client.report.inference import Inference, burst_span
from ptt_client.report.lines import TOTALS
from ptt_client.report.logs import Log
from ptt_client.report.merging import SAME_TURN, Accounts, Witness, as_row
from ptt_client.report.splits import Split, joined, splits_in
from ptt_client.report.spool import Scratch, Spool
from ptt_client.report.timeline import Timeline, Turn
from ptt_client.runtime.progress import Progress
from ptt_client.text import display_name, suggest
from ptt_client.wire.floor import Cause, Reject

SHORTEST_OVERLAP = 0.03  # less than this is within the error of merged clocks
RECEIVE_ONLY = Reject(Cause.RECEIVE_ONLY).reason()
VIRTUAL_TIME = 10**7  # a review that starts before this is on the simulator's clock


class Overlap(NamedTuple):
    start: float
    end: float
    users: tuple[str, str]
    channel: str


class Recording(NamedTuple):
    time: float
    user: str
    seconds: float
    path: Path


class Review:
    """`only` names a channel to keep to. `known` channels have their names from a profile."""

    def __init__(
        self,
        logs: Sequence[Log],
        scratch: Scratch,
        progress: Progress,
        known: Iterable[ChannelSettings] = (),
        only: str | None = None,
    ) -> None:
        self.sources = [log.name for log in logs]
        self.notes = [note for log in logs for note in log.notes] + align(logs)
        self.users: dict[str, str] = {}  # each with the channel of its first turn
        self.channels: dict[str, str] = {}  # the addresses, by name
        self.splits: list[Split] = []
        self.calls = Counter[str]()  # turns, by their kind
        self._scratch, self._progress, self._only = scratch, progress, None if only is None else only.casefold()
        self._packets = Counter[tuple[str, str]]()  # by user, and one of TOTALS
        self._directory, self._accounts = Directory(known), Accounts(scratch)
        self._turns, self._talks, self._recordings = (Spool(scratch, by_time=True) for _ in range(3))
        logs = [log for log in logs if not log.empty]
        self.start = min((min(log.start, log.end) for log in logs), default=0.0)
        self.end = max((max(log.start, log.end) for log in logs), default=0.0)
        self._follow("finding names", *(log.spool for log in logs))
        for log in logs:
            self._directory.learn(log.spool)
        self.sites = self._directory.sites  # by user
        for number, log in enumerate(logs):
            self._read(log, number)
        self.splits = joined(self.splits)
        self._merge(only)

    @property
    def simulated(self) -> bool:
        return self.start <= VIRTUAL_TIME

    def since(self, time: float | None) -> float | None:
        return None if time is None else round(time - self.start, 3)

    def turns(self, doing: str) -> Iterator[Turn]:
        """In the order of their presses. `doing` is for the progress bar."""
        self._follow(doing, self._turns)
        broadcasts: dict[str, Turn] = {}  # the latest on each channel
        for row in self._turns:
            turn = Turn(*row)
            if turn.call == "broadcast" and turn.began is not None:
                broadcasts[turn.channel_name] = turn
            elif (
                turn.reason == RECEIVE_ONLY
                and (on := broadcasts.get(turn.channel_name))
                and turn.ended <= on.ended + SAME_TURN
            ):
                turn.reason += f", during the broadcast by {display_name(on.user)}"
            yield turn

    def overlaps(self) -> Iterator[Overlap]:
        """Each talk against the one on its channel that reaches furthest into it."""
        longest: dict[str, tuple[float, str]] = {}
        for began, ended, user, channel in self._talks:
            other_ended, other = longest.setdefault(channel, (ended, user))
            overlap = Overlap(began, min(other_ended, ended), (other, user), channel)
            if other != user and overlap.end - began >= SHORTEST_OVERLAP and not self._parted(overlap):
                yield overlap
            if ended > other_ended:
                longest[channel] = (ended, user)

    def recordings(self) -> Iterator[Recording]:
        """Several hosts may have recorded the same burst."""
        halfway: dict[str, float] = {}
        for time, user, seconds, path in self._recordings:
            if user in self.users and (user not in halfway or time > halfway[user]):
                halfway[user] = time + seconds / 2
                yield Recording(time, user, seconds, Path(path))

    def loss(self, user: str, side: str) -> float | None:
        lost, came = self._packets[user, f"{side}_lost"], self._packets[user, f"{side}_packets"]
        return lost / (lost + came) if lost + came else None

    def _follow(self, doing: str, *spools: Spool) -> None:
        for spool in spools:
            spool.given = 0
        self._progress.begin(doing, sum(map(len, spools)), lambda: sum(spool.given for spool in spools))

    def _read(self, log: Log, number: int) -> None:
        self._follow(f"finding turns in {log.name}", log.spool)
        add = functools.partial(
            self._accounts.add, Witness.SERVER if log.source == "server" else Witness.OWN_LOG, number
        )
        timelines: dict[str, Timeline] = {}
        overheard, links = Spool(self._scratch, by_time=True), list[Event]()
        owner: str | None = None
        for event in log.events():
            name, data = event.name, event.data
            owner = data["user"] if name == "ready" else None if name == "log" else owner
            if (user := data.get("by", owner)) is not None:
                if name == "ready" and user in timelines:  # it was started again
                    timelines[user].finish(timelines.pop(user).latest)
                if user not in timelines:
                    timelines[self._user(user)] = Timeline(user, add, by_server=log.source == "server")
                timelines[user].see(event)
                self._count_own(user, event)
            if name in ("burst", "recording", "alert"):
                self._heard(log, number, event)
            if name == "burst" and log.source == "server" and data.get("user") in timelines:
                timelines[data["user"]].voiced(burst_span(event)[0])
            if name == "floor":
                overheard.add((event.time, self._directory.user_in(data, "sender"), data))
            elif name == "burst" and log.overhears:
                began, ended = burst_span(event)
                overheard.add(
                    (began, self._directory.user_in(data), {"channel": data.get("channel", ""), "ended": ended})
                )
            elif name in ("upstream", "site") and len(links) < MOST_NAMES:
                links.append(event)
        for timeline in timelines.values():
            timeline.finish(log.end)
        timelines.clear()
        self.splits += splits_in(links, log.end)
        if len(links) == MOST_NAMES:
            self.notes.append(f"{log.name}: only the first {MOST_NAMES:,} changes of its links are shown")
        self._infer(log, overheard, number)

    def _count_own(self, user: str, event: Event) -> None:
        if event.name == "burst":
            self._count(user, "heard", event)
        elif event.name == "totals":
            self._packets.update({(user, key): event.data.get(key, 0) for key in TOTALS})

    def _count(self, user: str, side: str, burst: Event) -> None:
        self._packets[user, f"{side}_packets"] += burst["packets"]
        self._packets[user, f"{side}_lost"] += burst["lost"]

    def _heard(self, log: Log, number: int, event: Event) -> None:
        """What a listener tells of another's turn."""
        data, time = event.data, event.time
        user, channel = self._user(self._directory.user_in(data)), data.get("channel", "")
        turn = Turn(time, time, user, channel, channel, data.get("call", "normal"), timed=False)
        if event.name == "alert":
            turn.call, turn.outcome = data["kind"], "unheard"
        elif event.name == "burst":
            turn.pressed, turn.ended = burst_span(event)
            turn.began = turn.pressed
            self._count(user, "sent", event)
        else:
            turn.began, turn.ended = time, time + data["seconds"]
            if (
                self._is_wanted(*self._directory.channel(channel, channel))
                and (log.path.parent / data["file"]).is_file()
            ):
                self._recordings.add((time, user, data["seconds"], str(log.path.parent / data["file"])))
        self._accounts.add(Witness[event.name.upper()], number, turn)

    def _infer(self, log: Log, overheard: Spool, number: int) -> None:
        self._follow(f"following the floor in {log.name}", overheard)
        channels: dict[str, Inference] = {}
        timelines: dict[tuple[str, str], Timeline] = {}

        def tell(channel: str, source: int, user: str, event: Event) -> None:
            if (channel, user) not in timelines:
                add = functools.partial(self._accounts.add, Witness.MONITOR, source)
                timelines[channel, self._user(user)] = Timeline(user, add, channel)
                require_few(timelines, "users")
            timelines[channel, user].see(event)

        for time, user, data in overheard:
            if (channel := data.get("channel", "")) not in channels:
                channels[channel] = Inference(functools.partial(tell, channel, number * MOST_NAMES + len(channels)))
                require_few(channels, "channels")
            if "kind" in data:
                channels[channel].message(time, user, data)
            else:
                channels[channel].burst(time, user, data["ended"])
        for inference in channels.values():
            inference.finish(log.end)
        for timeline in timelines.values():
            timeline.finish(log.end)

    def _merge(self, only: str | None) -> None:
        self._follow("merging", self._accounts.spool)
        if only is not None:
            self.users.clear()
        others: set[str] = set()
        for turn in self._accounts.merged():
            turn.channel, turn.channel_name = self._directory.channel(turn.channel, turn.channel_name)
            if not self._is_wanted(turn.channel, turn.channel_name):
                others.add(turn.channel_name)
                require_few(others, "channels")
                continue
            self.channels.setdefault(turn.channel_name, turn.channel)
            require_few(self.channels, "channels")
            self.users[turn.user] = self.users.get(turn.user) or turn.channel_name
            self.calls[turn.call] += 1
            self.start, self.end = min(self.start, turn.pressed, turn.ended), max(self.end, turn.pressed, turn.ended)
            self._turns.add(as_row(turn))
            if turn.began is not None:
                self._talks.add((turn.began, turn.ended, turn.user, turn.channel_name))
        if only is not None and not self.channels:
            raise UsageError(
                f"no turn was on a channel called {only!r}" + (f": {suggest(only, others)}" if any(others) else "")
            )

    def _is_wanted(self, address: str, name: str) -> bool:
        return self._only is None or self._only in (name.casefold(), address.casefold())

    def _user(self, user: str) -> str:
        if user not in self.users:
            self.users[user] = ""
            require_few(self.users, "users")
        return user

    def _parted(self, overlap: Overlap) -> bool:
        """Talkers at two sites may not hear each other while a link is down."""
        apart = len({self.sites.get(user) for user in overlap.users}) > 1
        return apart and any(split.start <= overlap.end and overlap.start <= split.end for split in self.splits)
