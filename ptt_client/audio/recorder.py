"""Keeps each burst as an Ogg Opus file, with a line in an index.

A file gets its name only when it is whole and on the disk, and its line only after that. So
whatever stops the program, every burst in the index can be played.
"""

import asyncio
import contextlib
import json
import math
import os
import re
import time
from collections import deque
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from ptt_client.audio.files.writing import ogg_opus
from ptt_client.config.files import MIB, user_path
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.runtime.event_hub import Trouble
from ptt_client.runtime.worker import Worker, from_any_thread
from ptt_client.voice.pcm import RATE
from ptt_client.voice.tape import Tape

INDEX = "index.jsonl"
INDEX_FORMAT = 1
MOST_UNWRITTEN = 32
CLOSE_TIMEOUT = 30.0
DISK_TIMEOUT = 5.0  # at the end, for one burst to be written
BLOCK = 4096  # the least that a file takes on disk
# The time in UTC and the talker's SSRC. Nothing that a peer can spell is part of a path.
FILE_NAME = re.compile(r"\d{8}T\d{6}\.\d{3}Z-[0-9a-f]{8}\.opus")


class Recorder:
    def __init__(self, folder: Path, limit_mib: float, trouble: Trouble, *, delete_oldest: bool) -> None:
        self._folder, self._limit, self._delete_oldest = folder, limit_mib * MIB, delete_oldest
        self._trouble = from_any_thread(trouble)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / INDEX).touch()
            names = sorted(path.name for path in folder.iterdir() if FILE_NAME.fullmatch(path.name))
            self._kept = deque((name, max((folder / name).stat().st_size, BLOCK)) for name in names)
        except OSError as error:
            raise UsageError(f"cannot record into {folder}: {error.strerror}") from None
        self._used = sum(size for _, size in self._kept)
        self._deleted = 0
        self._writing_since = math.inf
        self._worker = Worker("recorder")

    def keep(self, tape: Tape, began: float, **about: Any) -> None:
        if self._worker.backlog < MOST_UNWRITTEN:
            self._worker.submit(lambda: self._keep(tape, began, about))
        else:
            self._trouble("record", "bursts are coming faster than the disk takes them: some are not recorded")

    async def catch_up(self) -> None:
        """For a caller that is not bound to real time, and so need lose no burst."""
        if self._worker.backlog > 1:
            await self._worker.run(lambda: None)

    async def close(self) -> None:
        """Encoding may take a while on a small computer, and is waited for. A disk that has hung is not."""
        closing = asyncio.ensure_future(self._worker.close(CLOSE_TIMEOUT))
        while not closing.done() and time.monotonic() < self._writing_since + DISK_TIMEOUT:
            await asyncio.wait([closing], timeout=0.1)
        closing.cancel()

    def _keep(self, tape: Tape, began: float, about: dict[str, Any]) -> None:
        moment = time.strftime("%Y%m%dT%H%M%S", time.gmtime(began)) + f".{int(began % 1 * 1000):03}Z"
        name = f"{moment}-{about['ssrc']:08x}.opus"
        entry = {
            "format": INDEX_FORMAT,
            "time": round(began, 3),
            "file": name,
            "id": tape.burst_id,
            "seconds": tape.samples / RATE,
            **about,
        }
        try:
            data = ogg_opus(tape.play())
            size, self._writing_since = max(len(data), BLOCK), time.monotonic()
            if not self._make_room(size):
                problem = f"{self._folder} has reached record_limit: move recordings away and restart, or raise it"
                return self._trouble("record", problem)
            self._write_whole(name, data)
            self._kept.append((name, size))
            self._used += size
            self._append_to_index(json.dumps(entry).encode())
        except (OSError, RuntimeError) as error:
            self._trouble("record", f"cannot record into {self._folder}: {getattr(error, 'strerror', error)}")
        else:
            self._trouble("record", None)
        finally:
            self._writing_since = math.inf

    def _make_room(self, size: int) -> bool:
        while self._delete_oldest and self._kept and size <= self._limit < self._used + size:
            name, freed = self._kept.popleft()
            (self._folder / name).unlink(missing_ok=True)
            self._used -= freed
            self._deleted += 1
        if self._deleted > len(self._kept):
            self._prune_index()
        return self._used + size <= self._limit

    def _prune_index(self) -> None:
        """Drop the lines of deleted files, so that the index too stays bounded."""
        lines = (self._folder / INDEX).read_bytes().splitlines(keepends=True)
        named = [(line, FILE_NAME.search(line.decode(errors="replace"))) for line in lines]
        self._write_whole(INDEX, b"".join(line for line, name in named if name and (self._folder / name[0]).exists()))
        self._deleted = 0

    def _write_whole(self, name: str, data: bytes) -> None:
        partial = self._folder / f".{os.getpid()}-{id(self):x}.part"
        try:
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self._folder / name)
        finally:
            with contextlib.suppress(OSError):
                partial.unlink(missing_ok=True)

    def _append_to_index(self, line: bytes) -> None:
        with (self._folder / INDEX).open("a+b") as index:
            if end := index.seek(0, os.SEEK_END):
                index.seek(end - 1)
            if index.read(1) not in (b"", b"\n"):  # a line that a full disk cut short must not spoil the next
                line = b"\n" + line
            index.write(line + b"\n")
            index.flush()
            os.fsync(index.fileno())


@contextlib.asynccontextmanager
async def recording(profile: Profile, trouble: Trouble) -> AsyncIterator[Recorder | None]:
    if not profile.record:
        yield None
        return
    delete = profile.record_when_full == "delete-oldest"
    recorder = Recorder(user_path(profile.record), profile.record_limit, trouble, delete_oldest=delete)
    try:
        yield recorder
    finally:
        await recorder.close()
