"""The one place that reads users' text files, however their editor saved them."""

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from ptt_client.errors import KEY_PREFIX, UsageError

KIB = 1 << 10
MIB = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = "\ufffd"
# Not TOML, but with one possible meaning: `t201 = 40ms` and `recovery = False`.
_BARE_VALUE = re.compile(r"^([ \t]*[\w-]+[ \t]*=[ \t]*)([\d.]+ ?(?:ms|s|min)|true|false)(?=[ \t]*(?:#|$))", re.I | re.M)
_ODD_INDENT = re.compile(r"^[^\S\n]+|[^\S\n]+$", re.M)


def size_text(size: int) -> str:
    return f"{size / MIB:g} MiB" if size >= MIB else f"{size / KIB:g} KiB"


def user_path(name: str | os.PathLike[str]) -> Path:
    """With `~` expanded where it can be. `Path.expanduser` raises on a name such as `~draft.wav`."""
    return Path(os.path.expanduser(name))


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
    if _UNDECODED in text:
        raise UsageError(f"{text!r} is not UTF-8, and its code page cannot be told: save the file as UTF-8")
    return text


def as_strict_toml(text: str) -> str:
    return _BARE_VALUE.sub(r'\1"\2"', _ODD_INDENT.sub("", text.replace("\xa0", " ")))


def read_toml(path: Path, what: str, limit: int) -> dict[str, Any]:
    text = as_strict_toml(read_text(path, what, limit))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise UsageError(f"{path}: brackets are nested too deeply") from None
    except ValueError as error:
        raise UsageError(f"{path}: not valid TOML: {error}{_hint(text, str(error))}") from None


def _hint(text: str, error: str) -> str:
    found = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(found[1]) - 1] if found else ""
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return ": use straight quotes"
    if _UNDECODED in line:
        return ": save the file as UTF-8"
    if "\\" in line:
        return ": put a path with backslashes in single quotes"
    if "Invalid value" in error or re.search(r"=\s*\d+\.\d+\.", line):
        return ": text goes in quotes"
    return ""
