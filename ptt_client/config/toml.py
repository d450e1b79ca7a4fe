"""TOML as people write it. What is not TOML but has one possible meaning is accepted, and its size is bounded."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from ptt_client.config.files import read_text
from ptt_client.config.toml_advice import explain
from ptt_client.errors import UsageError

# tomllib's time and memory grow with the square of a key's parts, and it takes a kilobyte for each table.
DEEPEST = 16
MOST_KEYS = 200_000
NAME_TABLES = ("members", "types", "type_priority")  # whose keys are the user's own words
PATH_KEYS = ("key_file", "server_key_file", "record", "input", "output", "voice", "handset", "button_device")

_HEADING = re.compile(r"(\[\[?)\s*+([\w.-]++)\s*+\]\]?(\s*+(?:#.*)?)")
_WITH_UNIT = r"[-+]?[\d.,]++ ?(?:ms|s|min|%|dB|dBFS)"
_BARE_VALUE = re.compile(rf"({_WITH_UNIT}|[-+]?\d++,\d++|true|false)(\s*+(?:#.*)?)", re.I)
_QUOTED_PATH = re.compile(r'"([^"]*+)"(\s*+(?:#.*)?)')
_ESCAPE_IN_A_PATH = re.compile(r"\\\\|\\u[0-9A-Fa-f]{4}|\\U00[01][0-9A-Fa-f]{5}")
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}|\'{3}(?:[^']++|'(?!''))*+'{0,5}|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#.*'''
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{DEEPEST}}}")
_KEY = re.compile(r"(?<![\w. \t-])[\w. \t-]++(?==|\]\]?[ \t]*+$)", re.M)


def read_toml(path: Path, what: str, limit: int) -> dict[str, Any]:
    return parse_toml(read_text(path, what, limit), path)


def parse_toml(written: str, path: Path | str) -> dict[str, Any]:
    """`path` is for errors."""
    text = as_strict_toml(written)
    _require_bounded(path, text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise UsageError(f"{path}: not valid TOML: {explain(written, str(error))}") from None


def as_strict_toml(text: str) -> str:
    """Line for line, so that an error's line number holds."""
    lines = [line.strip() for line in text.replace("\xa0", " ").split("\n")]
    headings = Counter(found[2] for line in lines if (found := _HEADING.fullmatch(line)))
    table = ""
    for at, line in enumerate(lines):
        if heading := _HEADING.fullmatch(line):
            table = heading[2]
            if heading[1] == "[" and "." not in table and headings[table] > 1:  # `[channel]` for each channel
                lines[at] = f"[[{table}]]{heading[3]}"
        elif "=" in line and not line.startswith(("#", "[", "{")):
            lines[at] = _strict_pair(line, table)
    return "\n".join(lines)


def _strict_pair(line: str, table: str) -> str:
    key, _, value = (part.strip() for part in line.partition("="))
    strict_key, strict_value = key, value
    head, dot, rest = key.partition(".")
    if _plain(table) in NAME_TABLES:
        strict_key = _as_name(key)
    elif not table and dot and _plain(head) in NAME_TABLES:
        strict_key = f"{head}.{_as_name(rest.strip())}"
    if bare := _BARE_VALUE.fullmatch(value):
        strict_value = f'"{bare[1]}"{bare[2]}'  # `40ms`, `2,5`, `False`
    elif _plain(key) in PATH_KEYS and (path := _QUOTED_PATH.fullmatch(value)) and _meant_as_typed(path[1]):
        strict_value = _quoted(path[1]) + path[2]
    return line if (strict_key, strict_value) == (key, value) else f"{strict_key} = {strict_value}"


def _as_name(key: str) -> str:
    """`José` and `j.smith` need quotes."""
    has_quotes = re.search(r"""^'|["#\u2018\u201c]""", key)
    return key if has_quotes or re.fullmatch(r"[A-Za-z0-9_-]*", key) else _quoted(key)


def _meant_as_typed(path: str) -> bool:
    r"""No path holds a tab, so whoever wrote `keys\team.key` did not mean any backslash in it as an escape."""
    return "\\" in _ESCAPE_IN_A_PATH.sub("", path)


def _plain(key: str) -> str:
    return key.lower().replace("-", "_")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _require_bounded(path: Path | str, text: str) -> None:
    skeleton = _STRING_OR_COMMENT.sub(
        lambda found: "" if found[0][0] == "#" else "s" + "\n" * found[0].count("\n"), text
    )

    def too_deep(what: str, at: int) -> UsageError:
        line = skeleton.count("\n", 0, at) + 1
        return UsageError(f"{path}, line {line}: {what} are nested too deeply: the limit is {DEEPEST}")

    if long_key := _LONG_KEY.search(skeleton):
        raise too_deep("dotted keys", long_key.start())
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", skeleton):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > DEEPEST:
            raise too_deep("brackets", bracket.start())
    if sum(key[0].count(".") + 1 for key in _KEY.finditer(skeleton)) > MOST_KEYS:
        raise UsageError(f"{path} has more keys and tables than the limit of {MOST_KEYS:,}")
