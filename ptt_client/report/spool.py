"""Rows of plain values that wait in a temporary file, so that their number costs no memory."""

import heapq
import marshal
import operator
import os
import tempfile
from collections.abc import Iterator
from typing import Any

from ptt_client.config.files import MIB
from ptt_client.errors import PttError

IN_MEMORY = 16 * MIB
PAGE = 250  # rows that are read at a time
SORTED_AT_ONCE = 40_000

Row = tuple[Any, ...]
Place = tuple[int, int]
_first = operator.itemgetter(0)


class Scratch:
    """The one file that all spools share."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115

    def put(self, rows: list[Row]) -> Place:
        try:
            return self._file.seek(0, os.SEEK_END), self._file.write(marshal.dumps(rows))
        except OSError as error:
            raise PttError(
                f"cannot write in {tempfile.gettempdir()}: {error.strerror}; set TMPDIR to another"
            ) from None

    def get(self, place: Place) -> list[Row]:
        self._file.seek(place[0])
        rows: list[Row] = marshal.loads(self._file.read(place[1]))
        return rows

    def close(self) -> None:
        self._file.close()


class Spool:
    """Gives its rows back as they came, or with `by_time` in the order of their first values."""

    def __init__(self, scratch: Scratch, *, by_time: bool = False) -> None:
        self._scratch, self._by_time = scratch, by_time
        self._most = SORTED_AT_ONCE if by_time else PAGE
        self._rows: list[Row] = []
        self._runs: list[list[Place]] = []
        self._count = 0
        self.given = 0  # since it was last started

    def __len__(self) -> int:
        return self._count + len(self._rows)

    def add(self, row: Row) -> None:
        self._rows.append(row)
        if len(self._rows) == self._most:
            self.flush()

    def flush(self) -> None:
        rows, self._rows = self._rows, []
        if self._by_time:
            rows.sort(key=_first)
        self._count += len(rows)
        self._runs.append([self._scratch.put(rows[start : start + PAGE]) for start in range(0, len(rows), PAGE)])

    def __iter__(self) -> Iterator[Row]:
        self.flush()
        self.given = 0
        if self._by_time:
            return heapq.merge(*map(self._read, self._runs), key=_first)
        return self._read([place for run in self._runs for place in run])

    def _read(self, places: list[Place]) -> Iterator[Row]:
        for place in places:
            yield from (rows := self._scratch.get(place))
            self.given += len(rows)
