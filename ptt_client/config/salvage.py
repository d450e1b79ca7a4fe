"""What can be kept of the remembered profile, whatever has happened to it.

One fault makes a whole TOML file unreadable, so a damaged profile is taken apart into statements: a heading, a comment,
or a key with its value. Each is checked alone, by the checks that every profile gets. Those that pass are then put
together again, less any that contradict the others. What comes out always loads, and all that differs is reported.

Losing `key_file` would open a closed group, so it gets more care. A damaged line that still leads to a real key file is
written again. If it does not, or if the damage could have hidden such a line, the result is marked, and commands warn
of that mark until the user has answered `ptt setup`.
"""

import contextlib
import dataclasses
import difflib
import glob
import itertools
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ptt_client.config import remembered, schema
from ptt_client.config.channel import ChannelSettings
from ptt_client.config.files import UNDECODED, encoding_of, path_from, read_text
from ptt_client.config.keys import read_key
from ptt_client.config.profile import Profile
from ptt_client.config.profile_files import with_paths_from
from ptt_client.config.remembered import HEADER, LARGEST_PROFILE, LOST_KEY_MARK
from ptt_client.config.toml import NAME_TABLES, parse_toml
from ptt_client.config.toml_advice import may_be_shown, mendings
from ptt_client.errors import KEY_PREFIX, UsageError

LOST_KEY = (
    "damage to your remembered profile may have lost its key_file, so what you send is in the clear: "
    "run `ptt setup`, and name the key file or answer none"
)
MAX_KEY_CANDIDATES = 200  # files that are tried for a key file's damaged name
MAX_PAIRED_BLOCKS = 16
# These keep it quick when the file is not a profile at all.
MAX_LINES = 4000
MAX_FAULTS = 200

_HEADING = re.compile(r"\[[\[\s]*+([^\W\d][\w.-]*+)[\]\s]*+(?:#.*)?|\[\[?\s*+")  # or what is left of one
_SETTING = re.compile(r"""["']?([\w.-]++(?: [\w.-]++)?)["']?\s*+=""")
_NAME_AND_VALUE = re.compile(r"""["']?([\w-]++(?: file)?)["']?[\s=:]*+(.*)""", re.I)
_TABLES = {name: f"[{name}]" for name in (*NAME_TABLES, "keys")} | {"channel": "[[channel]]", "fixed": "[[fixed]]"}
_CHANNEL_KEYS = {field.name for field in dataclasses.fields(ChannelSettings)}


@dataclass(frozen=True)
class Salvage:
    text: str  # a profile that loads
    damage: tuple[str, ...] = ()  # what was wrong, and what was done about it; empty if the file is sound

    @property
    def key_may_be_lost(self) -> bool:
        return LOST_KEY_MARK in self.text

    def profile(self) -> Profile:
        return Profile(**with_paths_from(remembered.path().parent, _settings(self.text)))


def salvage() -> Salvage:
    """The remembered profile. The file is not changed."""
    if not remembered.exists():
        return Salvage("")
    path = remembered.path()
    try:
        remembered.require_file()
        with path.open("rb") as file:
            data = file.read(LARGEST_PROFILE)
    except (OSError, UsageError) as error:
        cause = f"it cannot be read: {error.strerror}" if isinstance(error, OSError) else str(error)
        return Salvage(HEADER + LOST_KEY_MARK, (cause,))
    try:
        text = read_text(path, "profile", LARGEST_PROFILE)
        _require_consistent(text)
    except UsageError as error:
        too_large = len(data) == LARGEST_PROFILE
        attempts = (_Mending(each, path.parent, is_whole=not too_large) for each in _decodings(data))
        best = max(attempts, key=lambda attempt: attempt.settings_kept)
        return Salvage(best.text, (str(error), *best.damage) if too_large or not best.damage else best.damage)
    if (not text.endswith("\n") and HEADER.startswith(text)) or not text.strip():  # `ptt setup` never writes less
        return Salvage(HEADER + LOST_KEY_MARK, ("it is empty",))
    if "key_file" in _settings(text):  # the user may have answered by editing the file
        text = text.replace(LOST_KEY_MARK, "")
    return Salvage(text)


def _decodings(data: bytes) -> list[str]:
    """The second is for a mix of UTF-8 and UTF-16, which `>>` in Windows PowerShell makes of a file."""
    narrowed = re.sub(rb"\xff\xfe|\xfe\xff|(?<!\0)\0{1,3}(?!\0)", b"", data)
    texts = (data.decode(encoding_of(data), "replace"), narrowed.decode("utf-8", "replace"))
    return list(dict.fromkeys(re.sub(r"\r\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a") for text in texts))


def _settings(text: str) -> dict[str, Any]:
    if KEY_PREFIX in text.lower():
        raise UsageError("a group key belongs in a file of its own, which key_file names")
    return schema.checked(Profile, parse_toml(text, "profile"))


def _require_consistent(text: str) -> None:
    Profile(**_settings(text)).override({})


def _fault_of(*statements: str, together: bool = False) -> str | None:
    try:
        (_require_consistent if together else _settings)("\n".join(statements))
    except UsageError as error:
        return re.sub(r"^profile.*?: | \(at [^)]*\)|entry 1: ", "", str(error))
    return None


def _name_of(statement: str) -> str:
    found = _SETTING.match(statement)
    return re.sub(r"[- ]", "_", found[1].lower()) if found else ""


def _is_like_key_file(name: str) -> bool:
    name = name.lower()
    return name == "key" or bool(difflib.get_close_matches(name[:100], ["key_file"], cutoff=0.75))


def _with_lists_joined(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """A list may go over several lines. One that is never closed ends before the next setting or heading."""
    statements: list[tuple[int, list[str]]] = []
    depth = 0
    for number, line in lines:
        if depth > 0 and not _SETTING.match(line) and not _HEADING.fullmatch(line):
            statements[-1][1].append(line)
        else:
            statements.append((number, [line]))
            depth = 0
        if depth or _SETTING.match(line):
            bare = re.sub(r"""'[^']*+'|"[^"]*+"|#.*""", "", line)
            depth = max(depth + bare.count("[") - bare.count("]"), 0)
    return [(number, "\n".join(parts).strip()) for number, parts in statements]


def _may_be_a_stray(statement: str, heading: str) -> bool:
    """A setting that is added at the end of the file lands in its last table."""
    if heading in ("[[channel]]", "[[fixed]]"):
        return heading == "[[channel]]" and _name_of(statement) not in _CHANNEL_KEYS
    return heading in _TABLES.values()


@dataclass(eq=False)
class _Block:
    """Statements that stand or fall together: a table, or one line above the first heading."""

    line: int
    statements: list[str]

    @property
    def is_table(self) -> bool:
        return self.statements[0].startswith("[")

    def has(self, name: str) -> bool:
        return any(_name_of(each) == name for each in self.statements)


class _Mending:
    def __init__(self, text: str, folder: Path, *, is_whole: bool) -> None:
        self._folder = folder
        self._notes: list[tuple[int, str]] = []
        self._blocks: list[_Block] = []
        self._table: _Block | None = None
        self._names: set[tuple[int, str]] = set()  # of the settings so far, each with the line of its heading
        self._key_in_doubt = not is_whole
        for number, statement in self._statements(text):
            if number > MAX_LINES or len(self._notes) >= MAX_FAULTS:
                self._notes.append((number, "all the rest is left out"))
                self._key_in_doubt = True
                break
            if heading := _HEADING.fullmatch(statement):
                self._begin_table(number, statement, (heading[1] or "").lower())
            else:
                self._add(number, statement)
        if any(number == text.count("\n") + 1 for number, _ in self._notes):  # it ends in the middle of a line
            self._key_in_doubt = True
        kept = [each for block in self._consistent_blocks() for each in block.statements]
        if len("\n".join(kept).encode()) > LARGEST_PROFILE // 2:  # what is written must be within the limit
            kept = [each for each in kept if each[:1] not in ("", "#")]
        self.settings_kept = sum(bool(_name_of(each)) for each in kept)
        lines = "\n".join(each for each in kept if each != LOST_KEY_MARK.strip()).strip()
        self.text = f"{lines}\n" if lines else HEADER
        profile = Profile(**_settings(self.text))
        has_open_channel = not profile.key_file and not all(each.key_file for each in profile.channels())
        if has_open_channel and (self._key_in_doubt or LOST_KEY_MARK in text):
            self.text = LOST_KEY_MARK + self.text

    @property
    def damage(self) -> tuple[str, ...]:
        return tuple(f"line {number}: {words}" for number, words in sorted(self._notes, key=lambda note: note[0]))

    def _statements(self, text: str) -> list[tuple[int, str]]:
        """Each with the number of its first line. A run of zeros, which a power cut leaves, ends a statement."""
        if "\0" in text:
            self._notes.append((text.count("\n", 0, text.index("\0")) + 1, "zeros stand where text may have been"))
            self._key_in_doubt = True
        found: list[tuple[int, str]] = []
        for number, line in enumerate(text.split("\n"), 1):
            # A number that ends at the zeros may have had more digits, so it is made to fail.
            for piece in re.split("\0+", re.sub(r"(?<=\d)(?=\0)", UNDECODED, line)):
                found.append((number, piece.strip()))
        return _with_lists_joined(found)

    def _begin_table(self, number: int, heading: str, name: str) -> None:
        """If the heading cannot be mended, its settings fail one by one, and never join the table before it."""
        known = difflib.get_close_matches(name[:100], _TABLES, n=1, cutoff=0.75)
        proper = _TABLES[known[0]] if known else heading
        if known and re.sub(r"#.*|\s", "", heading).lower() not in (proper, f"[{known[0]}]"):
            self._notes.append((number, f"the heading is read as {proper}"))
        earlier = (each for each in self._blocks if each.statements[0] == proper and not proper.startswith("[["))
        self._table = next(earlier, None) if known else None
        if self._table is None:
            self._table = _Block(number, [proper])
            if known:
                self._blocks.append(self._table)
            else:
                self._leave_out(number, heading, "no table has this name")

    def _add(self, number: int, statement: str) -> None:
        table = self._table
        fault = self._keep(number, statement, table)
        if fault is None:
            return
        for mended in self._mended(statement):
            if self._keep(number, mended, table) is None:
                self._notes.append((number, f"it is read as {mended}"))
                return
            if table and _may_be_a_stray(mended, table.statements[0]) and self._keep(number, mended, None) is None:
                self._notes.append((number, f"{mended} is moved above the first heading"))
                return
        self._leave_out(number, statement, fault)

    def _keep(self, number: int, statement: str, table: _Block | None) -> str | None:
        """Returns why not, if the statement cannot be kept in that table, or with None at the top."""
        name = _name_of(statement)
        heading = table.statements[0] if table and statement[:1] not in ("", "#") else ""
        is_checked_later = heading == "[[fixed]]" and name  # its settings are valid only together
        if statement and not is_checked_later and (fault := _fault_of(heading, statement)):
            return fault
        place = (table.line if table else 0, name)
        if name and place in self._names:
            return "it is given twice, and the first is kept"
        self._names.add(place)
        if table:
            table.statements.append(statement)
        else:
            self._blocks.append(_Block(number, [statement]))
        return None

    def _mended(self, statement: str) -> list[str]:
        """What may have been meant. Only a key file can be checked, so no other value that is cut short is guessed."""
        found = _NAME_AND_VALUE.fullmatch(statement) if may_be_shown(statement) else None
        if found and _is_like_key_file(found[1]) and (key_file := self._key_file_in(found[2])):
            return [f"key_file = {json.dumps(key_file, ensure_ascii=False)}"]
        if not may_be_shown(statement) or len(re.findall('["\u201c\u201d]', statement)) % 2:
            return []
        if re.search(r"=\s*'[^']*$|=\s*\[[^\]]*$", statement):
            return []
        return [statement, *(line for _, line in mendings(statement) if not _name_of(line).endswith("key_file"))]

    def _key_file_in(self, value: str) -> str | None:
        """The one key file that fits a name which lacks its quotes, its end, or the letters of a code page."""
        quotes = "\"'\u2018\u2019\u201c\u201d"
        name, *after = re.split(rf"[{quotes}]\s*(?:[#,;].*)?$|\s+#.*", value.lstrip(quotes), maxsplit=1)
        is_cut = value.startswith(tuple(quotes)) and not after
        if not re.search(r"\w", name):
            return None
        pattern = glob.escape(str(path_from(self._folder, name.replace("\\\\", "\\")))).replace(UNDECODED, "?")
        keys = []
        for candidate in itertools.islice(glob.iglob(pattern + "*" * is_cut), MAX_KEY_CANDIDATES):
            with contextlib.suppress(UsageError):
                if os.path.isfile(candidate) and read_key(candidate):
                    keys.append(candidate)
        return keys[0] if len(keys) == 1 else None

    def _consistent_blocks(self) -> list[_Block]:
        """In the order of the file, with tables last. Of two that contradict each other, the one with a key stays."""

        def in_order(blocks: list[_Block]) -> list[_Block]:
            return sorted(blocks, key=lambda block: (block.is_table, block.line))

        def fault_of(blocks: list[_Block]) -> str | None:
            return _fault_of(*(each for block in in_order(blocks) for each in block.statements), together=True)

        if fault_of(self._blocks) is None:
            return in_order(self._blocks)
        comments = [block for block in self._blocks if block.statements[0][:1] in ("", "#")]
        waiting = [block for block in self._blocks if block.statements[0][:1] not in ("", "#")]
        waiting.sort(key=lambda block: not block.has("key_file"))
        kept: list[_Block] = []
        while True:
            before = len(kept)
            # Some settings are valid only after another, as `selected` is, or only in a pair, as `handset` is.
            pairs = itertools.combinations(waiting, 2) if len(waiting) <= MAX_PAIRED_BLOCKS else ()
            for blocks in [*([each] for each in waiting), *pairs]:
                if all(each in waiting for each in blocks) and fault_of([*kept, *blocks]) is None:
                    kept += blocks
                    waiting = [each for each in waiting if each not in blocks]
            if len(kept) == before:
                break
        for block in waiting:
            self._leave_out(block.line, " ".join(filter(None, block.statements)), fault_of([*kept, block]) or "")
        return in_order(kept + comments)

    def _leave_out(self, number: int, statement: str, fault: str) -> None:
        if statement.startswith("#") and KEY_PREFIX not in statement.lower():
            self._notes.append((number, "a comment that cannot be read is left out"))
            return
        name = _name_of(statement)
        is_another_setting = name and not _is_like_key_file(name)
        if not is_another_setting or re.search(r"key.?file|\.key\b|ptt-key|[0-9a-f]{32}", statement, re.I):
            self._key_in_doubt = True
        if may_be_shown(statement):
            self._notes.append((number, f"{' '.join(statement.split())} is left out: {fault}"))
        else:
            self._notes.append((number, "it is left out, and not shown, since it is long or may hold a group key"))
