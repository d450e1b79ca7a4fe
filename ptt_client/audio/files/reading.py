"""A sound file as frames: all that can be decoded, with a warning for the rest."""

import functools
import shlex
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ptt_client.audio.endpoints import Clip
from ptt_client.audio.files import ffmpeg, ogg_opus, sndfile
from ptt_client.audio.files.containers import container_of
from ptt_client.audio.files.parts import layout_of
from ptt_client.audio.files.source import Source
from ptt_client.audio.read_ahead import read_ahead
from ptt_client.config.files import MIB, size_text
from ptt_client.errors import UsageError
from ptt_client.voice.downmix import Downmix
from ptt_client.voice.pcm import Pcm, from_floats
from ptt_client.voice.resampling import frames_of

WARNING = "sound_file"  # the code
SMALLEST_SOUND_FILE = 44  # bytes; a shorter one is at most a header, whatever its signature
LARGEST_SOUND_FILE = 4096 * MIB
LARGEST_OPENED_AT_ONCE = 2 * MIB
_OPENED_AT_ONCE = ("WAV", "AIFF", "AU", "FLAC", "MP3")

Warn = Callable[[str], None]


class Contents(NamedTuple):
    sources: list[Source]  # one for each part
    faults: list[str]

    @property
    def seconds(self) -> float:
        """0 if it is not known."""
        return sum(source.seconds or 0 for source in self.sources)


def contents_of(path: Path) -> Contents:
    """Raises UsageError if none of it can be played."""
    _head_of(path)
    status = path.stat()
    try:
        return _contents(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    except OSError as error:
        raise UsageError(f"cannot read the sound file {path}: {error.strerror or error}") from None


def read_frames(path: Path, channel: int | None = None, warn: Warn = lambda message: None) -> Iterator[Pcm]:
    """The file as 48 kHz mono frames."""
    contents = contents_of(path)
    fewest = min(source.channels for source in contents.sources)
    if channel is not None and channel > fewest:
        raise UsageError(f"input_channel is {channel}, but {path} has only {fewest}")
    told: list[str] = []

    def fault(words: str) -> None:
        """One warning is enough, and the later ones often follow from the first."""
        if not told:
            told.append(words)
            warn(f"{path.name} {words}")

    def frames() -> Iterator[Pcm]:
        for words in contents.faults:
            fault(words)
        try:
            for source in contents.sources:
                downmix = Downmix(source.rate, channel)
                mono = (from_floats(downmix(np.nan_to_num(block).clip(-1, 1))) for block in source.blocks(fault))
                yield from frames_of(mono, source.rate)
        except OSError as error:
            fault(f"cannot be read any more: {error.strerror}")

    return frames()


def clip_from(path: Path, warn: Warn, channel: int | None = None) -> Clip:
    """`read_frames`, for an event loop: what is slow to open is read on another thread, which may call `warn`."""
    head = _head_of(path)
    quick = container_of(head) in _OPENED_AT_ONCE or b"OpusHead" in head or b"\x01vorbis" in head
    if quick and path.stat().st_size <= LARGEST_OPENED_AT_ONCE:
        return read_frames(path, channel, warn)
    return read_ahead(lambda: read_frames(path, channel, warn))


def _head_of(path: Path) -> bytes:
    try:
        if path.is_fifo():
            raise OSError(0, f"it is a pipe: for raw PCM on it, write pcm:{path}")
        with path.open("rb") as file:
            size, head = path.stat().st_size, file.read(64)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot read the sound file {path}: {getattr(error, 'strerror', error)}") from None
    if size > LARGEST_SOUND_FILE:
        raise UsageError(f"the sound file {path} is larger than the limit of {size_text(LARGEST_SOUND_FILE)}")
    return head


@functools.lru_cache(64)
def _contents(path: Path, version: object) -> Contents:
    """`version` changes with the file."""
    layout = layout_of(path)
    sources: list[Source] = []
    failure: ffmpeg.Refused | ffmpeg.Broken | None = None
    for part in layout.parts:
        source = ogg_opus.source_of(path, part) or sndfile.source_of(path, part)
        try:
            if not source and ffmpeg.program() and not isinstance(failure, ffmpeg.Broken):
                source = ffmpeg.source_of(path, part)
        except (ffmpeg.Refused, ffmpeg.Broken) as error:
            failure = error
        if source:
            sources.append(source)
    if not sources:
        raise UsageError(_why_unreadable(path, layout.container, failure))
    if any(not 1000 <= source.rate <= 768_000 for source in sources):
        raise UsageError(f"the sound file {path} has an impossible sample rate")
    told: list[str] = []
    if not any(len(block) for source in sources for block in source.blocks(told.append)):
        cause = next((f": it {words}" for words in told if "ffmpeg" in words), "")
        raise UsageError(f"the sound file {path} is empty, or none of it can be decoded{cause}")
    unread = len(layout.parts) - len(sources)
    cause = f": {failure}" if isinstance(failure, ffmpeg.Broken) else ""
    faults = [f"is {len(layout.parts)} files joined, and {unread} of them cannot be decoded{cause}"] if unread else []
    return Contents(sources, faults + layout.faults)


def _why_unreadable(path: Path, container: str | None, failure: ffmpeg.Refused | ffmpeg.Broken | None) -> str:
    """`failure` is None if there is no ffmpeg."""
    not_sound = f"{path} is not a sound file that can be read: save it as WAV, FLAC, Ogg or MP3"
    if container == "an archive" or path.stat().st_size < SMALLEST_SOUND_FILE:
        return not_sound
    if isinstance(failure, ffmpeg.Refused):
        words = f" (ffmpeg: {failure})" if str(failure) else ""
        if container == "MP4":
            return f"{path} has no sound track, or has lost its end, which MP4 needs: if so, copy it again{words}"
        return not_sound + words
    if container is None:
        return f"{not_sound}. ffmpeg reads more kinds, but {failure}" if failure else not_sound
    converted = path.with_name(path.stem + ("-converted.wav" if path.suffix.lower() == ".wav" else ".wav"))
    command = shlex.join(["ffmpeg", "-i", str(path), str(converted)])
    if failure:
        return f"{path} ({container}) needs ffmpeg, but {failure}: install it again, or convert it elsewhere: {command}"
    return f"{path} ({container}) needs ffmpeg: install that, or convert the file where there is one: {command}"
