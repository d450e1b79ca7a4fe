"""Decoding with libsndfile, which goes on past damage wherever it can."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ptt_client.audio.files.containers import SHORTEST_HEAD, container_of
from ptt_client.audio.files.parts import Part, PartReader
from ptt_client.audio.files.source import CUT_SHORT, MORE_AFTER_THE_END, WORTH_TELLING, Fault, Source, damaged
from ptt_client.voice.pcm import Floats

UNKNOWN_LENGTH = 1 << 60  # or more, in frames
LONGEST_SKIP = 600  # seconds
_WRONG_SIZE = re.compile(r"^\s*(data|ssnd|riff|form)(?: size)? *: (\d+) \(should be (\d+)", re.I | re.M)  # in its log
_SLACK = 1024  # bytes
_TAGS = 1 << 13  # the most that may follow the sound in these formats
_ENDS_WITH_ITS_SOUND = ("FLAC", "AU", "RF64", "W64")
_STREAMED = 0x7FFF0000  # a program that writes to a pipe states a size of this or more


@contextlib.contextmanager
def _opened(path: Path, part: Part) -> Iterator[tuple[Any, PartReader]]:
    import soundfile

    with path.open("rb") as file:
        reader = PartReader(file, part)
        try:
            sound = soundfile.SoundFile(reader)
        except RuntimeError:
            file.seek(0)
            if not part.is_all_of(path) or container_of(file.read(SHORTEST_HEAD)):
                raise
            sound = soundfile.SoundFile(path)  # some formats are known only by their names
            reader.seek(0, os.SEEK_END)
        with sound:
            yield sound, reader


def source_of(path: Path, part: Part) -> Source | None:
    """None if libsndfile cannot read it."""
    try:
        with _opened(path, part) as (sound, _):
            rate, channels, log = sound.samplerate, sound.channels, sound.extra_info
            frames = sound.frames if sound.frames < UNKNOWN_LENGTH else None
    except (RuntimeError, TypeError, ValueError):
        return None

    def blocks(fault: Fault) -> Iterator[Floats]:
        for chunk, stated, found in _WRONG_SIZE.findall(log):
            if int(found) + _SLACK < int(stated) < _STREAMED:
                fault(CUT_SHORT)
            elif chunk == "FORM" and int(stated) + _SLACK < int(found):
                fault(MORE_AFTER_THE_END)
        return _blocks(path, part, rate, frames, fault)

    return Source(rate, channels, None if frames is None else frames / rate, blocks)


def _blocks(path: Path, part: Part, rate: int, frames: int | None, fault: Fault) -> Iterator[Floats]:
    """After an error it starts again there, and then further and further on."""
    step, position, decoded = max(rate // 20, 1), 0, 0
    skip: int | None = None  # from `position`, while it looks for where to go on
    while skip is None or (skip < LONGEST_SKIP * rate and position + skip < (frames or UNKNOWN_LENGTH)):
        try:
            with _opened(path, part) as (sound, reader):
                if skip is not None:
                    sound.seek(position + skip)
                sound.seekable = lambda: False  # or soundfile seeks around every read, and seeking in an MP3 clicks
                while len(block := sound.read(step, "float32", always_2d=True)):
                    position, decoded, skip = position + (skip or 0) + len(block), decoded + len(block), None
                    yield block
                if sound.format in _ENDS_WITH_ITS_SOUND and reader.unread > _TAGS:
                    fault(MORE_AFTER_THE_END)
            break
        except (RuntimeError, OSError):
            skip = 0 if skip is None else skip + max(skip // 4, step)
    if skip is not None and (frames is None or frames - position > WORTH_TELLING * rate):
        fault(f"is cut short or damaged, and cannot be decoded past {position / rate:.1f} s")
    elif (missing := ((frames or position) - decoded) / rate) > WORTH_TELLING:
        fault(damaged(missing))
