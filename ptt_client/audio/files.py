"""Sound files as input and output. Both are streamed, so their length costs no memory."""

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ptt_client.config.devices import SOUND_SUFFIXES
from ptt_client.config.files import size_text, user_path
from ptt_client.errors import UsageError
from ptt_client.voice.downmix import Downmix
from ptt_client.voice.pcm import RATE, Pcm, from_floats
from ptt_client.voice.resampling import frames_of

LARGEST_SOUND_FILE = 4096 << 20
_FORMATS = {".opus": ("OGG", "OPUS"), ".oga": ("OGG", None), ".aif": ("AIFF", None)}


def _open(path: Path) -> Any:
    import soundfile

    try:
        if path.is_fifo():
            raise OSError(0, f"it is a pipe: for raw PCM on it, write pcm:{path}")
        with path.open("rb"):
            size = path.stat().st_size
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot read the sound file {path}: {getattr(error, 'strerror', error)}") from None
    if size > LARGEST_SOUND_FILE:
        raise UsageError(f"the sound file {path} is larger than the limit of {size_text(LARGEST_SOUND_FILE)}")
    try:
        file = soundfile.SoundFile(path)
    except (RuntimeError, TypeError, ValueError):
        raise UsageError(f"{path} is not a sound file that can be read: save it as WAV, FLAC, Ogg or MP3") from None
    if not file.frames or not 1000 <= file.samplerate <= 768_000:
        file.close()
        raise UsageError(f"the sound file {path} " + ("has an impossible sample rate" if file.frames else "is empty"))
    return file


def check_sound_file(path: Path) -> None:
    _open(path).close()


def read_frames(path: Path, channel: int | None = None) -> Iterator[Pcm]:
    """The file as 48 kHz mono frames. One that is cut short plays as far as it goes."""
    with _open(path) as file:
        if channel is not None and channel > file.channels:
            raise UsageError(f"input_channel is {channel}, but {path} has only {file.channels}")

    def frames() -> Iterator[Pcm]:
        with _open(path) as file:
            yield from frames_of(_blocks(file, channel), file.samplerate)

    return frames()


def _blocks(file: Any, channel: int | None) -> Iterator[Pcm]:
    downmix = Downmix(file.samplerate, channel)
    # soundfile seeks around every read of a seekable file, and seeking in an MP3 clicks.
    file.seekable = lambda: False
    with contextlib.suppress(RuntimeError):
        while len(block := file.read(max(file.samplerate // 10, 1), "float32", always_2d=True)):
            yield from_floats(downmix(np.nan_to_num(block).clip(-1, 1)))


def check_writable(path: Path) -> None:
    """Without touching the file, so that a command that fails to start leaves it as it was."""
    if path.suffix.lower() not in SOUND_SUFFIXES:
        raise UsageError(f"cannot write sound to {path}: give it the ending .wav, .flac, .ogg, .opus or .mp3")
    if os.path.isdir(path) or not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise UsageError(f"cannot write {path}: its folder is missing, or you may not write there")


def require_not_output(path: Path, output: str | None) -> None:
    if output and os.path.exists(user_path(output)) and os.path.exists(path) and path.samefile(user_path(output)):
        raise UsageError(f"{path} is also the output, and would be overwritten: choose another --output")


def create_sound_file(path: Path) -> Any:
    import soundfile

    container, coding = _FORMATS.get(path.suffix.lower(), (None, None))
    try:
        return soundfile.SoundFile(path, "w", RATE, 1, subtype=coding, format=container)
    except (RuntimeError, TypeError, ValueError) as error:
        raise UsageError(f"cannot write {path}: {error}") from None


def ogg_opus(blocks: Iterator[Pcm]) -> bytes:
    import soundfile

    memory = io.BytesIO()
    with soundfile.SoundFile(memory, "w", RATE, 1, subtype="OPUS", format="OGG") as file:
        for block in blocks:
            file.write(block)
    return memory.getvalue()
