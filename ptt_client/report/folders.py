"""From the names on the command line to logs. A folder gives all that it holds, at any depth."""

import functools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from ptt_client.audio.recorder import FILE_NAME, INDEX
from ptt_client.config.files import encoding_of
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.net.capture.records import is_capture
from ptt_client.report.logs import Log
from ptt_client.report.reading import Reader
from ptt_client.report.spool import Scratch
from ptt_client.runtime.progress import Progress

MOST_FILES = 2000  # logs in a folder
MOST_NAMED = 5
_NEVER_LOGS = (".toml", ".key", ".ptt", ".html", ".htm", ".csv")
_PERHAPS_LOGS = (".jsonl", ".log", ".gz", ".pcap", ".pcapng", ".zst", ".zip")


def read_all(
    paths: Sequence[Path], profile: Profile, scratch: Scratch, progress: Progress
) -> tuple[list[Log], list[str]]:
    """Also the notes on what was left out. A file that is named must be readable; one in a folder need not be."""
    named = {path.resolve(): path for path in paths}
    seen, reader, notes = set(named), Reader(profile, scratch, progress), list[str]()
    logs = reader.read({path: None for path in named.values() if not os.path.isdir(path)})
    for path in filter(os.path.isdir, named.values()):
        problems: list[str] = []
        files = list(_files_in(path, problems))
        new = {file.resolve(): file for file in files if file.resolve() not in seen}
        seen |= new.keys()
        found = reader.read(
            {file: _name_in(path, file) for file in new.values()}, functools.partial(_leave_out, problems)
        )
        if not found and (problems or not files):
            raise UsageError(
                f"{path} has no log, capture or recordings that can be read"
                + "".join(f"; {each}" for each in problems[:2])
            )
        logs += _without_rehearsals(found, problems)
        notes += problems
    return logs, notes


def _leave_out(notes: list[str], error: Exception) -> None:
    notes.append(f"left out: {error}")


def _name_in(folder: Path, file: Path) -> str | None:
    inside = file.relative_to(folder)
    return (
        None if len(inside.parts) == 1 else f"{inside.parent.as_posix()}/" if file.name == INDEX else inside.as_posix()
    )


def _files_in(folder: Path, notes: list[str]) -> Iterator[Path]:
    others: list[str] = []
    count = 0
    for parent, folders, names in os.walk(folder, onerror=functools.partial(_leave_out, notes)):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        recorded = {name for name in names if FILE_NAME.fullmatch(name)}
        if recorded and INDEX not in names:
            notes.append(f"left out: {len(recorded)} recording(s) in {parent}, which has no {INDEX}")
        for path in (Path(parent, name) for name in sorted(set(names) - recorded)):
            if path.name.startswith(".") or path.suffix.lower() in _NEVER_LOGS:
                continue
            if not _may_be_a_log(path):
                others.append(path.relative_to(folder).as_posix())
            elif (count := count + 1) > MOST_FILES:
                raise UsageError(f"{folder} has more logs than the limit of {MOST_FILES:,}: name a folder inside it")
            else:
                yield path
    if others:
        notes.append(f"left out, since they are no logs: {_some_of(others)}")


def _may_be_a_log(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError:
        return True  # reading it will say why not
    text = start.decode(encoding_of(start), "replace")
    return path.suffix.lower() in _PERHAPS_LOGS or is_capture(start) or ('"time"' in text and '"event"' in text)


def _without_rehearsals(logs: list[Log], notes: list[str]) -> list[Log]:
    """A simulation of the same drill would double every turn."""
    real = [log for log in logs if log.source != "simulator"]
    if len(real) == len(logs) or all(log.empty for log in real):
        return logs
    notes.append(f"left out, since they are simulations: {_some_of([log.name for log in logs if log not in real])}")
    return real


def _some_of(names: list[str]) -> str:
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else "")
