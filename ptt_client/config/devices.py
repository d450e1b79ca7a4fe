"""What the `input` and `output` settings may name."""

import os
from pathlib import Path

DEVICE_WORDS = ("default", "none", "-")
WRITTEN_SUFFIXES = (".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".au", ".caf", ".w64", ".rf64")
SOUND_SUFFIXES = (
    *WRITTEN_SUFFIXES,
    ".m4a",
    ".mp4",
    ".aac",
    ".amr",
    ".awb",
    ".3gp",
    ".3ga",
    ".webm",
    ".weba",
    ".mka",
    ".mkv",
    ".mov",
    ".wma",
)


def is_sound_file(spec: str) -> bool:
    """Whether an input or output names a file. ALSA's `hw:1,0` and parts of a card's name do not."""
    return spec.lower().endswith(SOUND_SUFFIXES) or (spec.lower() not in DEVICE_WORDS and os.path.isfile(Path(spec)))
