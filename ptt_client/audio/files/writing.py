"""Writing sound files."""

import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ptt_client.config.devices import WRITTEN_SUFFIXES
from ptt_client.config.files import user_path
from ptt_client.errors import UsageError
from ptt_client.voice.pcm import RATE, Pcm

_FORMATS = {".opus": ("OGG", "OPUS"), ".oga": ("OGG", None), ".aif": ("AIFF", None)}


def check_writable(path: Path) -> None:
    """Without touching the file, so that a command that fails to start leaves it as it was."""
    if path.suffix.lower() not in WRITTEN_SUFFIXES:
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
