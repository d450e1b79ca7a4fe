"""Settings as dataclass fields, each with the check that turns what a user wrote into its value."""

import dataclasses
import ipaddress
import math
import re
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from ptt_client.config.files import require_decoded
from ptt_client.errors import UsageError
from ptt_client.text import suggest, user_uri

T = TypeVar("T")
Check = Callable[[Any], T]

_DURATION = re.compile(r"([-+]?(?:\d++\.?\d*+|\.\d+)(?:e[-+]?\d+)?)\s*(ms|s|sec|seconds?|min|h)?", re.I)
_UNITS = {"ms": 0.001, "min": 60.0, "h": 3600.0}
_SWITCH = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}


def setting(default: T, check: Check[Any], doc: str) -> T:
    return dataclasses.field(default_factory=lambda: default, metadata={"check": check, "doc": doc})


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a file, line or key in front of any usage error."""
    try:
        yield
    except UsageError as error:
        raise UsageError(f"{place}: {error}") from None


def checked(cls: Any, table: object) -> dict[str, Any]:
    """The values that `table` gives to the settings of `cls`. Keys match in any letter case."""
    checks = {field.name: field.metadata["check"] for field in dataclasses.fields(cls) if field.metadata}
    table = one_table(table)
    if not isinstance(table, Mapping):
        raise UsageError(f"expected a table of keys, not {_short(table)}")
    values: dict[str, Any] = {}
    for written, value in table.items():
        key = _plain(require_decoded(written))
        if key not in checks:
            if "name" in checks and isinstance(value, Mapping):
                raise UsageError(
                    f'a name is no part of a heading: under one in double brackets, write name = "{written}"'
                )
            raise UsageError(f"unknown key {written!r}: {suggest(key, checks)}")
        if key in values:
            raise UsageError(f"{key} is given twice")
        with within(key), _noting_strays(value, checks):
            values[key] = checks[key](value)
    return values


def _plain(key: str) -> str:
    return re.sub(r"[-\s]", "_", key.strip().lower())


@contextmanager
def _noting_strays(value: object, outer_keys: Container[str]) -> Iterator[None]:
    """A key that is added at the end of a file lands in its last table."""
    try:
        yield
    except UsageError as error:
        tables = [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, Mapping)]
        for key in (key for table in tables for key in table if _plain(str(key)) in outer_keys):
            if re.match(rf"(entry \d+: )?unknown (key|value) {re.escape(repr(key))}", str(error)):
                raise UsageError(f"{key} does not belong here: move its line up, above the first [heading]") from None
        raise


def one_table(value: object) -> object:
    """`[[network]]` for `[network]`."""
    if isinstance(value, list) and value and all(isinstance(each, Mapping) for each in value):
        if len(value) > 1:
            raise UsageError(f"this heading is there {len(value)} times: put all of its keys under one")
        return value[0]
    return value


def table_of(cls: type[T]) -> Check[T]:
    return lambda table: cls(**checked(cls, table))


def list_of(check: Check[T], most: int) -> Check[tuple[T, ...]]:
    def check_list(items: object) -> tuple[T, ...]:
        if isinstance(items, Mapping) and items:  # `[channel]` for `[[channel]]`
            items = [items]
        if not isinstance(items, list | tuple):
            raise UsageError(f"expected a list, not {_short(items)}")
        if len(items) > most:
            raise UsageError(f"{len(items)} entries are more than the limit of {most}")
        values = []
        for number, item in enumerate(items, 1):
            with within(f"entry {number}"):
                values.append(check(item))
        return tuple(values)

    return check_list


def words_of(check: Check[T], most: int) -> Check[tuple[T, ...]]:
    """A list, which may also be written as text with commas, as on the command line."""

    def check_words(items: object) -> tuple[T, ...]:
        if isinstance(items, str):
            items = [word for word in items.split(",") if word.strip()]
        return list_of(check, most)(items)

    return check_words


def mapping_of(key_check: Check[str], value_check: Check[T], example: str) -> Check[Mapping[str, T]]:
    def check_mapping(table: object) -> dict[str, T]:
        table = one_table(table)
        if not isinstance(table, Mapping):
            raise UsageError(f"expected a table of {example}")
        values = {}
        for key, value in _with_dots(table):
            with within(key):
                values[key_check(key)] = value_check(value)
        return values

    return check_mapping


def _with_dots(table: Mapping[Any, object]) -> Iterator[tuple[Any, object]]:
    """TOML reads `j.smith = 3` as a table called j."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from ((f"{key}.{rest}", inner) for rest, inner in _with_dots(value))
        else:
            yield key, value


def text(value: object) -> str:
    if hasattr(value, "__fspath__"):
        value = str(value)
    if not isinstance(value, str):
        raise UsageError(f"expected text in quotes, not {_short(value)}")
    value = require_decoded(value).strip()
    if re.search("[\0-\x1f\x7f-\x9f\ud800-\udfff]", value):
        raise UsageError(f"{value!r} holds a control character or a byte that is not UTF-8")
    return value


def user_name(value: object) -> str:
    name = text(str(value) if type(value) is int else value)
    if not name:
        raise UsageError("the name is empty")
    if len(user_uri(name).encode()) > 255:
        raise UsageError("the name is too long: a user ID holds at most 255 bytes")
    return name


def switch(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in _SWITCH:
        raise UsageError(f"expected true or false (on or off), not {_short(value)}")
    return _SWITCH[word]


def choice(*words: str) -> Check[str]:
    def check(value: object) -> str:
        word = text(value).lower()
        if word not in words:
            raise UsageError(f"unknown value {value!r}: {suggest(word, words)}")
        return word

    return check


def _with_point(value: object) -> str:
    """`2,5` is two and a half. `2,500` may be that, or thousands."""
    written = str(value).strip()
    found = re.fullmatch(r"([-+]?\d+),(\d+)(\s*[a-z]*)", written, re.I)
    if not found:
        return written
    whole, fraction, unit = found.groups()
    if len(fraction) == 3 and whole.strip("-+0"):
        raise UsageError(
            f"{written} can be read in two ways: write {whole}{fraction}{unit} or {whole}.{fraction}{unit}"
        )
    return f"{whole}.{fraction}{unit}"


def number(low: float, high: float, unit: str = "") -> Check[float]:
    """`unit` is a pattern that may follow it."""

    def check(value: object) -> float:
        written = _with_point(re.sub(f"{unit}$", "", str(value).strip(), flags=re.I) if unit else value)
        try:
            parsed = float(written)
        except ValueError:
            parsed = math.nan
        if math.isnan(parsed):
            raise UsageError(f"expected a number from {low:.10g} to {high:.10g}, not {_short(value)}")
        if not low <= parsed <= high:
            nearest = min(max(parsed, low), high)
            raise UsageError(f"{parsed:.10g} is outside {low:.10g} to {high:.10g}: the nearest is {nearest:.10g}")
        return parsed

    return check


def share(value: object) -> float:
    """From 0 to 1, or in percent."""
    if str(value).strip().endswith("%"):
        return number(0, 100, "%")(value) / 100
    if re.fullmatch(r"\d++\.?\d*+", str(value)) and 1 < (parsed := float(str(value))) <= 100:
        raise UsageError(f"{parsed:g} is outside 0 to 1: for {parsed:g}%, write {parsed / 100:g}")
    return number(0, 1)(value)


def integer(low: int, high: int, unit: str = "") -> Check[int]:
    def check(value: object) -> int:
        if re.fullmatch(r"[1-9]\d{0,2},(?!000)\d{3}", str(value)):  # as a fraction it would not be whole
            value = str(value).replace(",", "")
        parsed = number(low, high, unit)(value)
        if not parsed.is_integer():
            raise UsageError(f"expected a whole number, not {parsed:g}: the nearest is {round(parsed)}")
        return int(parsed)

    return check


def duration(low: float, high: float, *, bare: str = "s") -> Check[float]:
    """Seconds. A number without a unit counts in `bare`."""

    def check(value: object) -> float:
        found = _DURATION.fullmatch(_with_point(value))
        if not found:
            raise UsageError(f"expected a duration such as 0.5, 40ms or 4 s, not {_short(value)}")
        seconds = round(float(found[1]) * _UNITS.get((found[2] or bare).lower(), 1.0), 9)
        if low <= seconds <= high:
            return seconds
        fix = f"the nearest is {duration_text(min(max(seconds, low), high))}"
        if not found[2] and bare == "s" and low <= seconds / 1000 <= high:
            fix += f"; for milliseconds write {found[1]}ms"
        raise UsageError(f"{duration_text(seconds)} is outside {duration_text(low)} to {duration_text(high)}: {fix}")

    return check


def duration_among(*choices: float) -> Check[float]:
    """One of a few short times. A bare number may be seconds or milliseconds, since only one reading can fit."""

    def check(value: object) -> float:
        for bare in ("s", "ms"):
            with suppress(UsageError):
                if (seconds := duration(0, math.inf, bare=bare)(value)) in choices:
                    return seconds
        *others, last = map(duration_text, choices)
        raise UsageError(f"expected {', '.join(others)} or {last}, not {_short(value)}")

    return check


def duration_text(seconds: float) -> str:
    return f"{seconds * 1000:g}ms" if 0 < seconds < 1 else f"{seconds:.10g}s"


def address(*, multicast: bool) -> Check[str]:
    def check(value: object) -> str:
        example = "a multicast address such as 239.255.38.1 or ff15::2438" if multicast else "a host's IP address"
        try:
            parsed = ipaddress.ip_address(text(value))
        except ValueError:
            parsed = None
        if parsed is None or parsed.is_multicast != multicast or parsed.is_unspecified or "%" in str(parsed):
            raise UsageError(f"expected {example}, not {_short(value)}")
        return str(parsed)

    return check


def optional(check: Check[T], word: str = "") -> Check[T | None]:
    """`check`, or None for `word`."""
    return lambda value: None if value is None or str(value).strip().lower() == word else check(value)


def _short(value: object) -> str:
    shown = repr(value)
    return shown if len(shown) <= 60 else shown[:57] + "..."
