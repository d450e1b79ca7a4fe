"""Opens a large file that may be gzipped, with bounds on what it unpacks to."""

import contextlib
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ptt_client.config.files import MIB, size_text
from ptt_client.errors import UsageError
from ptt_client.runtime.progress import Progress

HIGHEST_RATIO = 100  # captures pack to about a half, and logs to a twentieth
ANY_RATIO_UP_TO = 16 * MIB
GZIP = b"\x1f\x8b"
_OTHER_PACKERS = {
    b"\x28\xb5\x2f\xfd": "unzstd",
    b"\x04\x22\x4d\x18": "unlz4",
    b"\xfd7zXZ": "unxz",
    b"BZh": "bunzip2",
    b"PK\3\4": "unzip",
}
_BLOCK = 1 << 16


class _Counted(io.RawIOBase):
    """Counts what is read, which a pipe cannot tell."""

    def __init__(self, source: Any) -> None:
        self.source, self.count = source, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count: int = self.source.readinto1(buffer)
        self.count += count
        return count


class _Bounded(_Counted):
    def __init__(self, packed: _Counted, zipped: bool, name: str, limit: int) -> None:
        super().__init__(gzip.GzipFile(fileobj=packed) if zipped else io.BufferedReader(packed, _BLOCK))
        self._packed, self._name, self._limit = packed, name, limit

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer)
        if self.count > self._limit:
            raise UsageError(f"{self._name} holds more than the limit of {size_text(self._limit)}")
        if self.count > ANY_RATIO_UP_TO + HIGHEST_RATIO * self._packed.count:
            raise UsageError(
                f"{self._name} unpacks to more than the limit of {HIGHEST_RATIO} times its size: "
                "if it is real, unpack it with gunzip first"
            )
        return count


@contextlib.contextmanager
def unpacked(path: Path, what: str, limit: int, progress: Progress) -> Iterator[io.BufferedReader]:
    """`what` names its kind in errors. Reading may raise OSError, EOFError or zlib.error, where it is damaged."""
    name = f"the {what} {path}"
    with contextlib.ExitStack() as opened:
        try:
            file = opened.enter_context(path.open("rb"))
            size, start = path.stat().st_size, file.peek(8)
        except (OSError, ValueError) as error:
            raise UsageError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from None
        if size > limit:
            raise UsageError(f"{name} is larger than the limit of {size_text(limit)}")
        for signature, command in _OTHER_PACKERS.items():
            if start.startswith(signature):
                raise UsageError(f"{name} is packed: run {command} on it first")

        def from_the_start(doing: str) -> io.BufferedReader:
            packed = _Counted(file)
            progress.begin(f"{doing} {path.name}", size, lambda: packed.count)
            return io.BufferedReader(_Bounded(packed, start.startswith(GZIP), name, limit), _BLOCK)

        if start.startswith(GZIP) and file.seekable():  # unpacking is quick, so a refusal comes before the slow work
            with from_the_start("checking") as trial, contextlib.suppress(OSError, EOFError, zlib.error):
                while trial.read(MIB):
                    pass
            file.seek(0)
        content = opened.enter_context(from_the_start("reading"))
        try:
            content.peek(1)
        except (OSError, EOFError, zlib.error) as error:
            raise UsageError(f"cannot read {name}: {error}") from None
        yield content
