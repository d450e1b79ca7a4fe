"""The frames of MPEG audio (ISO 11172-3 and 13818-3), and the tags around them."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

SURE_AFTER = 3  # frames in a row: one header alone may be chance
SYNC = re.compile(rb"\xff(?=[\xe2-\xff][\x10-\xeb])")
_SEARCHED = 1 << 16  # bytes at a time
_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}  # MPEG 1, 2 and 2.5
_LOW_KILOBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_KILOBITS = {  # by layer, for MPEG 1 and for the others
    1: (tuple(range(32, 449, 32)), (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256)),
    2: ((32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384), _LOW_KILOBITS),
    3: ((32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320), _LOW_KILOBITS),
}


class Coding(NamedTuple):
    layer: int
    rate: int
    mono: bool
    samples: int  # in a frame


class Frame(NamedTuple):
    coding: Coding
    size: int
    side_info_end: int  # where the first frame of a file may have a Xing header in place of sound


@dataclass
class Run:
    """Frames of one coding, one straight after another."""

    start: int
    end: int
    header: bytes  # its first frame's
    coding: Coding
    frames: int = 0  # of sound
    stated: int | None = None  # how many a Xing header says there are, from here on
    sound_start: int = 0


@functools.lru_cache(1024)
def frame_of(header: bytes) -> Frame | None:
    if len(header) < 4 or not SYNC.match(header):
        return None
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    bitrate_index, rate_index, padding = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if version not in _RATES or layer == 4 or rate_index == 3:
        return None
    first_version, mono, rate = version == 3, header[3] >> 6 == 3, _RATES[version][rate_index]
    samples = 384 if layer == 1 else 576 if layer == 3 and not first_version else 1152
    slot = 4 if layer == 1 else 1
    slots = samples // 8 // slot * _KILOBITS[layer][not first_version][bitrate_index - 1] * 1000 // rate + padding
    side_info = (17 if mono else 32) if first_version else (9 if mono else 17)
    return Frame(Coding(layer, rate, mono, samples), slots * slot, 4 + side_info)


def tag_size(start: bytes) -> int:
    """Of the ID3 or APE tag that these bytes begin, or 0."""
    if start.startswith(b"ID3") and len(start) >= 10 and start[3] in (2, 3, 4) and max(start[6:10]) < 0x80:
        size = sum(byte << 7 * place for place, byte in enumerate(reversed(start[6:10])))
        return 10 + size + (10 if start[5] & 0x10 else 0)
    if start.startswith(b"APETAGEX"):
        return 32 + int.from_bytes(start[12:16], "little")
    return 128 if start.startswith(b"TAG") else 0


def past_tags(file: BinaryIO, at: int) -> int:
    file.seek(at)
    while size := tag_size(file.read(16)):
        at = file.seek(at + size)
    return at


def runs_in(file: BinaryIO, size: int) -> Iterator[Run]:
    at = 0
    while (at := past_tags(file, at)) < size:
        run = _run_at(file, at, size)
        if run is not None and run.frames >= SURE_AFTER:
            yield run
            at = run.end
        else:
            at = _next_sync(file, at + 1, size)


def xing_frame(run: Run) -> bytes:
    """Without one, a decoder guesses the length from the first frame's size, and libsndfile stops there."""
    header = bytes([0xFF, run.header[1] | 1, 0xE0 | run.header[2] & 0x0C, run.header[3]])  # the largest, with no CRC
    frame = frame_of(header)
    assert frame is not None
    counted = header.ljust(frame.side_info_end, b"\0") + b"Xing" + (1).to_bytes(4) + run.frames.to_bytes(4)
    return counted.ljust(frame.size, b"\0")


def _run_at(file: BinaryIO, at: int, size: int) -> Run | None:
    run = None
    while True:
        file.seek(at)
        start = file.read(48)
        frame = frame_of(start[:4])
        if frame is None or at + frame.size > size or (run is not None and frame.coding != run.coding):
            return run
        xing = start[frame.side_info_end :]
        if not xing.startswith((b"Xing", b"Info")):
            run = run or Run(at, at, start[:4], frame.coding, sound_start=at)
            run.frames += 1
        elif run is None:
            stated = int.from_bytes(xing[8:12]) if int.from_bytes(xing[4:8]) & 1 else None
            run = Run(at, at, start[:4], frame.coding, stated=stated, sound_start=at + frame.size)
        else:
            return run  # another file was joined on here
        at = run.end = at + frame.size


def _next_sync(file: BinaryIO, at: int, size: int) -> int:
    step = 256  # in noise the next is near
    while at < size:
        file.seek(at)
        if found := re.search(SYNC.pattern + rb"|ID3[\x02-\x04]\0", file.read(step + 4)):
            return at + found.start()
        at, step = at + step, min(2 * step, _SEARCHED)
    return size
