"""The one place that reads users' text files, however their editor saved them."""

import codecs
import os
from pathlib import Path

from ptt_client.errors import KEY_PREFIX, UsageError

KIB = 1 << 10
MIB = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNDECODED = "\ufffd"


def size_text(size: int) -> str:
    return f"{size / MIB:g} MiB" if size >= MIB else f"{size / KIB:g} KiB"


def user_path(name: str | os.PathLike[str]) -> Path:
    """With `~` expanded where it can be. `Path.expanduser` raises on a name such as `~draft.wav`."""
    return Path(os.path.expanduser(name))


def path_from(folder: Path, name: str) -> Path:
    """A path in a user's file. One that was written on Windows works on any system."""
    as_written = folder / user_path(name)
    return as_written if os.path.exists(as_written) else folder / user_path(name.replace("\\", os.sep))


def read_bytes(path: Path, what: str, limit: int) -> bytes:
    """A whole file of at most `limit` bytes. `what` names its kind in errors."""
    try:
        with path.open("rb") as file:
            data = b"" if (too_large := path.stat().st_size > limit) else file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot read the {what} {path}: {getattr(error, 'strerror', error)}") from None
    if too_large or len(data) > limit:
        raise UsageError(f"the {what} {path} is larger than the limit of {size_text(limit)}")
    return data


def encoding_of(start: bytes) -> str:
    """The encoding that a file's first bytes show: by their mark, or by the zeros of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) >= 2 and (start[0] == 0) != (start[1] == 0):
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_text(path: Path, what: str, limit: int, *, secret: bool = False) -> str:
    """A file's text with plain line ends.

    Bytes of a code page are replaced, not guessed: that is harmless in a comment, and
    `require_decoded` refuses them anywhere else.
    """
    data = read_bytes(path, what, limit)
    text = data.decode(encoding_of(data), "replace").rstrip("\x1a")
    if "\0" in text:
        raise UsageError(f"the {what} {path} is not a text file")
    if KEY_PREFIX in text.lower() and not secret:  # or an error about one of its lines would show the key
        raise UsageError(f"the {what} {path} holds a group key: keep that in its own file, named by key_file")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")


def require_decoded(text: str) -> str:
    if UNDECODED in text:
        raise UsageError(f"{text!r} is not UTF-8, and its code page cannot be told: save the file as UTF-8")
    return text
