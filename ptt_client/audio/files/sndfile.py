"""Decoding with libsndfile, which goes on past damage wherever it can."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ptt_client.audio.files.parts import Part, PartReader
from ptt_client.audio.files.source import CUT_SHORT, WORTH_TELLING, Fault, Source, damaged
from ptt_client.voice.pcm import Floats

UNKNOWN_LENGTH = 1 << 60  # or more, in frames
LONGEST_SKIP = 600  # seconds
_WRONG_SIZE = re.compile(r"^\s*(?:data|ssnd|riff)(?: size)? *: (\d+) \(should be (\d+)", re.I | re.M)  # in its log
_STREAMED = 0x7FFF0000  # a program that writes to a pipe states a size of this or more


@contextlib.contextmanager
def _opened(path: Path, part: Part) -> Iterator[Any]:
    import soundfile

    whole = part.is_all_of(path)
    with path.open("rb") as file, soundfile.SoundFile(path if whole else PartReader(file, part)) as sound:
        yield sound


def source_of(path: Path, part: Part) -> Source | None:
    """None if libsndfile cannot read it."""
    try:
        with _opened(path, part) as sound:
            rate, channels, log = sound.samplerate, sound.channels, sound.extra_info
            frames = sound.frames if sound.frames < UNKNOWN_LENGTH else None
    except (RuntimeError, TypeError, ValueError):
        return None

    def blocks(fault: Fault) -> Iterator[Floats]:
        if any(int(found) + 1024 < int(stated) < _STREAMED for stated, found in _WRONG_SIZE.findall(log)):
            fault(CUT_SHORT)
        return _blocks(path, part, rate, frames, fault)

    return Source(rate, channels, None if frames is None else frames / rate, blocks)


def _blocks(path: Path, part: Part, rate: int, frames: int | None, fault: Fault) -> Iterator[Floats]:
    """After an error it starts again there, and then further and further on."""
    step, position, decoded = max(rate // 20, 1), 0, 0
    skip: int | None = None  # from `position`, while it looks for where to go on
    while skip is None or (skip < LONGEST_SKIP * rate and position + skip < (frames or UNKNOWN_LENGTH)):
        try:
            with _opened(path, part) as sound:
                if skip is not None:
                    sound.seek(position + skip)
                sound.seekable = lambda: False  # or soundfile seeks around every read, and seeking in an MP3 clicks
                while len(block := sound.read(step, "float32", always_2d=True)):
                    position, decoded, skip = position + (skip or 0) + len(block), decoded + len(block), None
                    yield block
            break
        except (RuntimeError, OSError):
            skip = 0 if skip is None else skip + max(skip // 4, step)
    if skip is not None and (frames is None or frames - position > WORTH_TELLING * rate):
        fault(f"is cut short or damaged, and cannot be decoded past {position / rate:.1f} s")
    elif (missing := ((frames or position) - decoded) / rate) > WORTH_TELLING:
        fault(damaged(missing))
