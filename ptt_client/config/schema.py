"""Settings as dataclass fields, each with the check that turns what a user wrote into its value."""

import dataclasses
import ipaddress
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from ptt_client.config.files import require_decoded
from ptt_client.errors import UsageError
from ptt_client.text import suggest, user_uri

T = TypeVar("T")
Check = Callable[[Any], T]

_DURATION = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(ms|s|sec|seconds?|min|h)?", re.I)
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
    if not isinstance(table, Mapping):
        raise UsageError(f"expected a table of keys, not {_short(table)}")
    values: dict[str, Any] = {}
    for written, value in table.items():
        key = re.sub(r"[-\s]", "_", require_decoded(written).strip().lower())
        if key not in checks:
            raise UsageError(f"unknown key {written!r}: {suggest(key, checks)}")
        if key in values:
            raise UsageError(f"{key} is given twice")
        with within(key):
            values[key] = checks[key](value)
    return values


def table_of(cls: type[T]) -> Check[T]:
    return lambda table: cls(**checked(cls, table))


def list_of(check: Check[T], most: int) -> Check[tuple[T, ...]]:
    def check_list(items: object) -> tuple[T, ...]:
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
        if not isinstance(table, Mapping):
            raise UsageError(f"expected a table of {example}")
        values = {}
        for key, value in table.items():
            with within(key):
                values[key_check(key)] = value_check(value)
        return values

    return check_mapping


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


def number(low: float, high: float) -> Check[float]:
    def check(value: object) -> float:
        try:
            parsed = float(str(value))
        except ValueError:
            parsed = math.nan
        if math.isnan(parsed):
            raise UsageError(f"expected a number from {low:.10g} to {high:.10g}, not {_short(value)}")
        if not low <= parsed <= high:
            nearest = min(max(parsed, low), high)
            raise UsageError(f"{parsed:.10g} is outside {low:.10g} to {high:.10g}: the nearest is {nearest:.10g}")
        return parsed

    return check


def integer(low: int, high: int) -> Check[int]:
    def check(value: object) -> int:
        parsed = number(low, high)(value)
        if not parsed.is_integer():
            raise UsageError(f"expected a whole number, not {parsed:g}: the nearest is {round(parsed)}")
        return int(parsed)

    return check


def duration(low: float, high: float, *, bare: str = "s") -> Check[float]:
    """Seconds. A number without a unit counts in `bare`."""

    def check(value: object) -> float:
        found = _DURATION.fullmatch(str(value).strip())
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
