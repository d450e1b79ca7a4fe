"""Reads the logs of bots, monitors and the simulator, captures, and recording indexes."""

import bisect
import io
import itertools
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from ptt_client.audio.recorder import INDEX
from ptt_client.config.files import MIB, encoding_of, size_text
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.events import LOG_FORMAT, Event
from ptt_client.monitor.saved import Replay
from ptt_client.net.capture.reading import LARGEST_CAPTURE
from ptt_client.net.capture.records import is_capture
from ptt_client.report import lines
from ptt_client.report.spool import Scratch, Spool
from ptt_client.runtime.progress import Progress
from ptt_client.runtime.unpacking import unpacked

LARGEST_LOG = 512 * MIB
LONGEST_LINE = 1 * MIB
MOST_ANCHORS = 100_000
MOST_BAD_AT_FIRST = 100_000  # lines, after which it is taken for some other file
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


def read_log(log: Log, profile: Profile, progress: Progress) -> Log:
    with unpacked(log.path, "file", LARGEST_CAPTURE, progress) as file:
        start = file.peek(4)[:4]
        if is_capture(start):
            log.source = "capture"
            _read_capture(log, Replay(profile).steps_in(file, log.path))
        elif log.path.stat().st_size > LARGEST_LOG:
            raise _too_large(log)
        else:
            try:
                _read_lines(log, io.TextIOWrapper(file, encoding_of(start), "replace"))
            except (OSError, EOFError, zlib.error):
                log.notes.append(f"{log.name} is cut short or damaged, and was read as far as it goes")
    log.spool.flush()
    return log


def _too_large(log: Log) -> UsageError:
    return UsageError(f"the log {log.path} is larger than the limit of {size_text(LARGEST_LOG)}")


def _read_capture(log: Log, steps: Iterable[list[Event]]) -> None:
    for events in steps:
        for event in events:
            if event.name == "warning":
                log.notes.append(event["message"])
            elif line := lines.checked(event.time, event.name, event.data):
                log.add(line)


def _read_lines(log: Log, file: io.TextIOWrapper) -> None:
    bad = first_bad = dropped = size = 0
    last_was_bad = False
    for number, text in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), 1):
        if (size := size + len(text)) > LARGEST_LOG:
            raise _too_large(log)
        if not (text := text.strip().lstrip("\ufeff")) or text.startswith("ptt: "):  # standard error, sent along
            continue
        line = lines.parse(text)
        if last_was_bad := line is None:
            bad, first_bad = bad + 1, first_bad or number
            if log.empty and bad > MOST_BAD_AT_FIRST:
                break
        if line is None:
            continue
        data = line[2] or {}
        if data.get("format", LOG_FORMAT) > LOG_FORMAT:
            raise UsageError(
                f"{log.path} has format {data['format']}, and this ptt reads up to {LOG_FORMAT}: upgrade it"
            )
        dropped += data.get("events", 0)
        log.add(line)
    if bad and log.empty:
        raise UsageError(
            f"{log.path} is not a ptt log: line {first_bad} is no event. Logs come from --log or `ptt monitor --json`"
        )
    if last_was_bad:
        log.notes.append(f"{log.name}: its last line was cut, and is left out")
    if bad := bad - last_was_bad:
        log.notes.append(f"{log.name}: {bad} unreadable line(s) left out, the first at line {first_bad}")
    if dropped:
        log.notes.append(f"{log.name}: {dropped} event(s) came too fast to be logged, so turns may be missing")
