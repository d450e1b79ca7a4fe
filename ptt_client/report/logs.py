"""One log: its events on the disk, the bursts that anchor its clock, and how that is to be moved."""

import bisect
import itertools
from collections.abc import Iterator
from pathlib import Path

from ptt_client.audio.recorder import INDEX
from ptt_client.events import Event
from ptt_client.report import lines
from ptt_client.report.spool import Scratch, Spool

MOST_ANCHORS = 100_000
_TIME_KEYS = ("began", "ended")

Anchors = dict[tuple[int, int], float]  # when each burst began, by its SSRC and its id


class Log:
    def __init__(self, path: Path, scratch: Scratch, name: str | None = None) -> None:
        self.path = path
        self.name = name or (f"{path.parent.name}/" if path.name == INDEX else path.name)
        self.notes: list[str] = []
        self.source: str | None = None  # what its first event says wrote it
        self.overhears = False  # it has floor messages
        self.anchors: Anchors = {}
        self.spool = Spool(scratch)
        self._first: float | None = None
        self._last = 0.0
        self._thinning = 1
        self._halfway: list[float] = []
        self._offsets: list[float] = []

    @property
    def start(self) -> float:
        return self.moved(self._first or 0.0)

    @property
    def end(self) -> float:
        return self.moved(self._last)

    @property
    def empty(self) -> bool:
        return self._first is None

    def add(self, line: lines.Line) -> None:
        self._last, name, data = line
        if self._first is None:
            self._first = self._last
        if data is None:
            return
        if name == "log" and not len(self.spool):
            self.source = data.get("source")
        elif name == "floor":
            self.overhears = True
        elif name in ("burst", "sent", "recording") and "id" in data:
            self._anchor((data["ssrc"], data["id"]), data.get("began", self._last))
        self.spool.add(line)

    def move(self, times: list[float], offsets: list[float]) -> None:
        """From now on, each time takes the offset of the nearest of these."""
        self._halfway = [(before + after) / 2 for before, after in itertools.pairwise(times)]
        self._offsets = offsets

    def moved(self, time: float) -> float:
        return time + self._offsets[bisect.bisect_left(self._halfway, time)] if self._offsets else time

    def events(self) -> Iterator[Event]:
        for time, name, data in self.spool:
            if self._offsets:
                offset = self.moved(time) - time
                time += offset
                data.update((key, data[key] + offset) for key in _TIME_KEYS if key in data)
            yield Event(time, name, data)

    def _anchor(self, burst: tuple[int, int], time: float) -> None:
        """A very long log keeps a sample. It goes by the burst's name, so other logs keep the same ones."""
        if hash(burst) % self._thinning == 0:
            self.anchors.setdefault(burst, time)
        if len(self.anchors) > MOST_ANCHORS:
            self._thinning *= 2
            self.anchors = {each: at for each, at in self.anchors.items() if hash(each) % self._thinning == 0}
