"""Cuts a sound file into the parts that a decoder reads whole, and tells what is wrong between them."""

import io
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ptt_client.audio.files import mpeg, ogg
from ptt_client.audio.files.containers import LONGEST_HEAD, container_of, looks_compressed
from ptt_client.audio.files.source import CUT_SHORT, MORE_AFTER_THE_END

MOST_PARTS = 1000
_SEARCHED = 1 << 20  # bytes at a time
_TRAILER = 1024  # bytes after the end that are taken for padding
_UNKNOWN_SIZE = b"\xff" * 4
# How another file of the same kind begins, where files have been joined.
_STARTS = {
    "WAV": rb"RIFF....WAVE(?:fmt |JUNK|LIST|bext)|RF64....WAVEds64|riff\x2e\x91\xcf\x11",
    "AIFF": rb"FORM....AIF[FC]",
    "AU": rb"\.snd\0\0\0.....\0\0\0",
    "CAF": rb"caff\0\x01\0\0desc",
    "FLAC": rb"fLaC[\0\x80]\0\0\x22",
    "Ogg": rb"OggS\0\x02\0{8}....\0{4}",
    "WebM": rb"\x1a\x45\xdf\xa3.{1,8}\x42\x86",
    "WMA": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
}


class Part(NamedTuple):
    start: int
    end: int
    header: bytes = b""  # goes in front, in place of one that is wrong or missing

    def is_all_of(self, path: Path) -> bool:
        return self == Part(0, path.stat().st_size)


class Layout(NamedTuple):
    container: str | None
    parts: list[Part]
    faults: list[str]  # each follows the file's name in a warning


class PartReader(io.RawIOBase):
    """A part, as a file of its own."""

    def __init__(self, file: BinaryIO, part: Part) -> None:
        self._file, self._part, self._at = file, part, 0
        self._size = len(part.header) + part.end - part.start

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = max(offset + (0, self._at, self._size)[whence], 0)
        return self._at

    @property
    def unread(self) -> int:
        return self._size - self._at

    def readinto(self, buffer: Any) -> int:
        count, header = max(min(len(buffer), self._size - self._at), 0), self._part.header
        data = header[self._at : self._at + count]
        if len(data) < count:
            self._file.seek(self._part.start + self._at + len(data) - len(header))
            data += self._file.read(count - len(data))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)


def layout_of(path: Path) -> Layout:
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        first = file.seek(mpeg.past_tags(file, 0))
        container = container_of(file.read(LONGEST_HEAD))
        if container == "MP3" or (container is None and (first or path.suffix.lower() == ".mp3")):
            layout = _mpeg_layout(file, size)
            if layout.parts:
                return layout
        faults: list[str] = []
        joins = _mp4_joins(file, size, faults) if container == "MP4" else _joins(file, first, size, container)
        starts = [first if container in _STARTS else 0, *itertools.islice(joins, MOST_PARTS)]
        parts = [Part(start, end) for start, end in itertools.pairwise([*starts, size])]
        faults += _too_many(parts)
        if container == "WAV":
            parts = [_with_all_its_data(file, part, faults) for part in parts]
        elif container == "Ogg":
            faults += filter(None, (_ogg_fault(file, part) for part in parts))
        return Layout(container, parts, faults)


def _too_many(parts: list[Part]) -> list[str]:
    return [f"is in over {MOST_PARTS:,} pieces, and only that many are sent"] if len(parts) > MOST_PARTS else []


def _read(file: BinaryIO, at: int, count: int) -> bytes:
    file.seek(at)
    return file.read(count)


def _joins(file: BinaryIO, first: int, size: int, container: str | None) -> Iterator[int]:
    head = _read(file, first, 8)
    stated = int.from_bytes(head[4:], "little" if head.startswith(b"RIFF") else "big")
    if container not in _STARTS or stated == size - first - 8:
        return
    last = first
    for block in range(first + 1, size, _SEARCHED):
        for found in re.finditer(_STARTS[container], _read(file, block, _SEARCHED + 32), re.S):
            if found.start() < _SEARCHED:
                at = block + found.start()
                # Streams that play together, such as sound and pictures, have their first pages side by side.
                if container != "Ogg" or not all(page.flags & ogg.FIRST for page in ogg.pages_in(file, last, at)):
                    yield at
                last = at


def _mp4_joins(file: BinaryIO, size: int, faults: list[str]) -> Iterator[int]:
    at = 0
    while at < size:
        box = _read(file, at, 16)
        if at and box[4:8] == b"ftyp":
            yield at
        elif not re.fullmatch(rb"[ -~]{4}", box[4:8]):  # no box
            if any(box) and size - mpeg.past_tags(file, at) > _TRAILER:
                faults.append(MORE_AFTER_THE_END)
            return
        length = int.from_bytes(box[8:] if box[:4] == b"\0\0\0\1" else box[:4])
        at += length if length >= 8 else size


def _ogg_fault(file: BinaryIO, part: Part) -> str | None:
    openers = itertools.takewhile(lambda page: page.flags & ogg.FIRST, ogg.pages_in(file, part.start, part.end))
    serials = {page.serial for page in openers}
    last = ogg.last_page(file, part.start, part.end)
    if last is None or last.serial not in serials:
        return MORE_AFTER_THE_END
    if not last.flags & ogg.LAST:
        return CUT_SHORT
    return MORE_AFTER_THE_END if part.end - mpeg.past_tags(file, last.end) > _TRAILER else None


def _with_all_its_data(file: BinaryIO, part: Part, faults: list[str]) -> Part:
    """A recorder that was stopped by force leaves the length that it last wrote, which may be 0."""
    head = _read(file, part.start, 1 << 16)
    at, bits = 12, 16
    while head.startswith(b"RIFF") and at + 8 <= len(head):
        name, size = head[at : at + 4], int.from_bytes(head[at + 4 : at + 8], "little")
        if name == b"fmt ":
            bits = int.from_bytes(head[at + 22 : at + 24], "little")
        elif name == b"data":
            end = _past_chunks(file, part.start + at + 8 + size + size % 2, part.end)
            after = _read(file, end, LONGEST_HEAD)
            if part.end - end <= _TRAILER:
                return part
            if end > part.start + at + 9 + size or container_of(after) or (bits == 16 and looks_compressed(after)):
                faults.append(MORE_AFTER_THE_END)
                return part
            return Part(part.start + at + 8, part.end, b"RIFF" + _UNKNOWN_SIZE + head[8 : at + 4] + _UNKNOWN_SIZE)
        at += 8 + size + size % 2
    return part


def _past_chunks(file: BinaryIO, at: int, end: int) -> int:
    while at < end and (chunk := re.match(rb"[\w ]{4}(....)", _read(file, at, 8), re.S)):
        size = int.from_bytes(chunk[1], "little")
        if at + 8 + size > end:
            break
        at += 8 + size + size % 2
    return mpeg.past_tags(file, at)


def _past_padding(file: BinaryIO, at: int) -> int:
    while True:
        block = _read(file, at := mpeg.past_tags(file, at), LONGEST_HEAD)
        if not (zeros := len(block) - len(block.lstrip(b"\0"))):
            return at
        at += zeros


def _mpeg_layout(file: BinaryIO, size: int) -> Layout:
    parts: list[Part] = []
    damaged_at: list[float] = []
    seconds, end, owed = 0.0, 0, 0  # the frames that a Xing header has promised, and have not come
    cut = False
    for run in itertools.islice(mpeg.runs_in(file, size), MOST_PARTS + 1):
        begins_a_file = not parts or run.stated is not None  # zeros before one are padding, and inside one damage
        if (_past_padding(file, end) if begins_a_file else mpeg.past_tags(file, end)) < run.start:
            damaged_at.append(seconds)
        if run.stated is not None:
            cut, owed = cut or owed > 1, run.stated
        owed -= run.frames
        if run.stated == run.frames or run.coding.layer != 3:
            parts.append(Part(run.start, run.end))
        else:
            parts.append(Part(run.sound_start, run.end, mpeg.xing_frame(run)))
        seconds, end = seconds + run.frames * run.coding.samples / run.coding.rate, run.end
    faults = _too_many(parts)
    after = _read(file, mpeg.past_tags(file, end), _SEARCHED)
    if damaged_at:
        where = "at" if len(damaged_at) == 1 else f"in {len(damaged_at)} places, from"
        faults.append(f"is damaged {where} {damaged_at[0]:.1f} s: what cannot be decoded is left out")
    elif cut or owed > 1 or mpeg.frame_of(after[:4]):
        faults.append(CUT_SHORT)
    elif len(after.strip(b"\0")) > LONGEST_HEAD and not re.search(rb"APETAGEX|LYRICSBEGIN", after):
        faults.append(f"is damaged after {seconds:.1f} s: what cannot be decoded is left out")
    return Layout("MP3", parts, faults)
