"""Reads the logs of bots, monitors and the simulator, captures, and recording indexes."""

import io
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from ptt_client.config.files import MIB, encoding_of, size_text
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.events import LOG_FORMAT, Event
from ptt_client.monitor.saved import Replay
from ptt_client.net.capture.reading import LARGEST_CAPTURE, start_of
from ptt_client.net.capture.records import is_capture
from ptt_client.report import lines
from ptt_client.report.logs import Log
from ptt_client.report.spool import Scratch
from ptt_client.runtime.progress import Progress
from ptt_client.runtime.unpacking import unpacked

LARGEST_LOG = 512 * MIB
LONGEST_LINE = 1 * MIB
MOST_BAD_AT_FIRST = 100_000  # lines, after which it is taken for some other file
LONGEST_GAP = 60.0  # between the files of one capture


class Reader:
    def __init__(self, profile: Profile, scratch: Scratch, progress: Progress) -> None:
        self._profile, self._scratch, self._progress = profile, scratch, progress
        self._capture: tuple[Log, Replay] | None = None  # which the next file may continue

    def read(self, files: Mapping[Path, str | None], failed: Callable[[UsageError], None] | None = None) -> list[Log]:
        """`files` have the names to show. Captures in one folder that follow one another are one that was rotated."""
        starts = {path: start_of(path) for path in files}
        logs = []
        for path in sorted(files, key=lambda each: () if starts[each] is None else (each.parent, starts[each])):
            if not self._continues(path, starts[path]):
                self._finish_capture()
            log = self._capture[0] if self._capture else Log(path, self._scratch, files[path])
            try:
                self._read_into(log, path)
            except UsageError as error:
                if failed is None:
                    raise
                failed(error)
            else:
                logs.append(log)
        self._finish_capture()
        return list(dict.fromkeys(logs))

    def _continues(self, path: Path, start: float | None) -> bool:
        if self._capture is None or start is None:
            return False
        log, replay = self._capture
        return path.parent == log.path.parent and replay.now is not None and 0 <= start - replay.now <= LONGEST_GAP

    def _finish_capture(self) -> None:
        if self._capture is not None:
            (log, replay), self._capture = self._capture, None
            _read_capture(log, [replay.finish(log.path)])
            log.spool.flush()

    def _read_into(self, log: Log, path: Path) -> None:
        with unpacked(path, "file", LARGEST_CAPTURE, self._progress) as file:
            start = file.peek(4)[:4]
            if is_capture(start):
                log.source = "capture"
                self._capture = self._capture or (log, Replay(self._profile))
                _read_capture(log, self._capture[1].steps_in(file, path))
            elif path.stat().st_size > LARGEST_LOG:
                raise _too_large(log)
            else:
                try:
                    _read_lines(log, io.TextIOWrapper(file, encoding_of(start), "replace"))
                except (OSError, EOFError, zlib.error):
                    log.notes.append(f"{log.name} is cut short or damaged, and was read as far as it goes")
        log.spool.flush()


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
