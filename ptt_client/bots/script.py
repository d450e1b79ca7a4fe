"""Bot scripts, from text to checked commands. docs/bots.md is the language's manual."""

import operator
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ptt_client.audio.clips import check_clip
from ptt_client.audio.pipes import STANDARD_STREAM, is_pipe
from ptt_client.config import schema
from ptt_client.config.files import MIB, read_text, require_decoded
from ptt_client.config.floor import priority
from ptt_client.config.profile import Profile
from ptt_client.errors import KEY_PREFIX, UsageError
from ptt_client.events import KEYS, Event
from ptt_client.floor.vocabulary import State
from ptt_client.text import suggest, user_uri

LARGEST_SCRIPT = 1 * MIB
LONGEST_LINE = 4096
DEEPEST_LOOP = 16
EXPECT_TIMEOUT = 5.0

_seconds = schema.duration(0, 365 * 86400)
_UNIT_GAP = re.compile(r"(?<=[\d.])\s+(?=(?:ms|s|sec|seconds?|min|h)(?:\s|$))", re.I)
_WORD = re.compile(r"""(?:"[^"]*"|(?<![^\s=])'[^']*'|\S)+""")  # an apostrophe within a word is no quote
_CONDITION = re.compile(r"(\w+)(<=|>=|!=|<|>|=)(.+)")
_COMPARE = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_PLAIN = ("press", "release", "cancel", "position", "roster", "quit")
_SWITCHES = ("emergency", "peril", "broadcast", "scan")
_OTHERS = ("priority", "say", "wait", "expect", "channel", "replay", "dequeue", "seed", "repeat", "end", "try")


class Command(NamedTuple):
    where: str
    text: str
    verb: str
    arguments: tuple[Any, ...] = ()
    may_fail: bool = False


class Pattern(NamedTuple):
    """An event's name, and conditions on its keys."""

    name: str
    conditions: tuple[tuple[str, str, str | float], ...] = ()

    def matches(self, event: Event) -> bool:
        return event.name == self.name and all(_holds(event.data.get(key), *test) for key, *test in self.conditions)


def _holds(value: object, sign: Any, wanted: Any) -> bool:
    if isinstance(wanted, float):
        return isinstance(value, int | float) and bool(_COMPARE[sign](value, wanted))
    return bool(_COMPARE[sign](str(value).lower(), wanted.lower()))


class Parser:
    """Takes lines one at a time, so that a file and a program on standard input are read alike."""

    def __init__(self, profile: Profile, folder: Path | None = None) -> None:
        self._profile, self._folder = profile, folder
        self._open_loops: list[tuple[Command, list[Command]]] = []

    def feed(self, where: str, line: str) -> Command | None:
        """The command that this line completes, if any."""
        with schema.within(where):
            command = self._parse(where, line)
            if command is not None and command.verb == "repeat":
                if len(self._open_loops) == DEEPEST_LOOP:
                    raise UsageError(f"loops are nested more than {DEEPEST_LOOP} deep")
                self._open_loops.append((command, []))
                return None
            if command is not None and command.verb == "end":
                if not self._open_loops:
                    raise UsageError("`end` has no `repeat`")
                loop, body = self._open_loops.pop()
                if not body:
                    raise UsageError("the loop is empty")
                command = loop._replace(arguments=(*loop.arguments, tuple(body)))
        if command is not None and self._open_loops:
            self._open_loops[-1][1].append(command)
            return None
        return command

    def finish(self) -> None:
        if self._open_loops:
            raise UsageError(f"{self._open_loops[-1][0].where}: `repeat` has no `end`")

    def parse_all(self, lines: Iterable[tuple[str, str]]) -> list[Command]:
        commands = [command for where, line in lines if (command := self.feed(where, line))]
        self.finish()
        return commands

    def _parse(self, where: str, line: str) -> Command | None:
        if len(line) > LONGEST_LINE:
            raise UsageError(f"the line is longer than {LONGEST_LINE} characters")
        if KEY_PREFIX in line.lower():
            raise UsageError("this is a group key, not a command: give its file to --key-file")
        text = require_decoded(_without_comment(line))
        if not text:
            return None
        verb, rest = _first_word(text)
        may_fail = verb == "try"
        if may_fail:
            verb, rest = _first_word(rest)
            if verb not in ("say", "wait", "expect"):
                raise UsageError("`try` goes before say, wait or expect")
        if verb not in (*_PLAIN, *_SWITCHES, *_OTHERS):
            raise UsageError(f"unknown command {verb[:40]!r}: {suggest(verb, (*_PLAIN, *_SWITCHES, *_OTHERS))}")
        with schema.within(verb):
            verb, *arguments = self._arguments(verb, rest)
        return Command(where, text, verb, tuple(arguments), may_fail)

    def _arguments(self, verb: str, rest: str) -> tuple[Any, ...]:
        words = _WORD.findall(_UNIT_GAP.sub("", rest))
        match verb:
            case "say":
                return verb, self._sound(_unquoted(rest))
            case "channel":
                return verb, self._profile.channel_named(_unquoted(rest))
            case "dequeue":
                return verb, tuple(schema.user_name(_unquoted(word)) for word in _WORD.findall(rest))
            case "wait":
                return _wait(words)
            case "expect":
                return _expect(words)
            case "priority":
                return verb, *_take(words, "a number from 0 to 255", [priority])
            case "seed":
                return verb, *_take(words, "a whole number", [schema.integer(0, 1 << 53)])
            case "repeat" | "replay":
                return verb, *_take(words, "a count, or nothing", [], schema.integer(verb == "replay", 10**9))
        if verb in _SWITCHES:
            return verb, *_take(words, "on or off", [schema.switch])
        return verb, *_take(words, "nothing", [])

    def _sound(self, name: str) -> str:
        """A relative name is looked for beside the script, then in the working folder."""
        if not name or name in STANDARD_STREAM:
            raise UsageError("expected a sound file, or pcm:PATH")
        if self._folder is not None and not is_pipe(name) and os.path.exists(self._folder / name):
            name = str(self._folder / name)
        check_clip(name, self._profile)
        return name


def read_script(path: Path, profile: Profile) -> list[Command]:
    lines = read_text(path, "script", LARGEST_SCRIPT).split("\n")
    return Parser(profile, path.parent).parse_all((f"{path}, line {n}", line) for n, line in enumerate(lines, 1))


def _wait(words: Sequence[str]) -> tuple[Any, ...]:
    first = _name(words[0]) if words else "0"
    if not first[0].isalpha():
        return "sleep", *_take(words, "seconds or a state", [_seconds])
    match schema.choice("forever", "random", "talker", *State)(first):
        case "forever":
            return "sleep", float("inf"), *_take(words[1:], "nothing after `forever`", [])
        case "random":
            least, most = _take(words[1:], "the shortest and the longest wait", [_seconds, _seconds])
            if most < least:
                raise UsageError("the shortest wait comes first")
            return "sleep_random", least, most
        case "talker":
            return "wait_talker", *_take(words[1:], "a name, then perhaps a timeout", [_user], _seconds)
    return "wait_state", first, *_take(words[1:], "at most a timeout after the state", [], _seconds)


def _expect(words: list[str]) -> tuple[Any, ...]:
    timeout = EXPECT_TIMEOUT
    if len(words) > 2 and words[-2].lower() == "within":
        timeout, words = _seconds(words[-1]), words[:-2]
    absent = bool(words) and words[0].lower() == "no"
    words = words[absent:]
    if not words:
        raise UsageError("expected a state or an event, as in `expect burst user=alpha lost=0 within 10`")
    name = schema.choice(*dict.fromkeys((*KEYS, *State)))(_name(words[0]))
    if name in tuple(State) and len(words) == 1 and not absent:
        return "expect_state", name, timeout
    if name not in KEYS:
        name, words = "state", ["state", f"state={name}", *words[1:]]
    pattern = Pattern(name, tuple(_condition(name, word) for word in words[1:]))
    return "expect_none" if absent else "expect_event", pattern, timeout


def _condition(event: str, word: str) -> tuple[str, str, str | float]:
    found = _CONDITION.fullmatch(word)
    if not found:
        raise UsageError(f"expected a condition such as user=alpha or lost<5, or `within SECONDS`, not {word!r}")
    if not KEYS[event]:
        raise UsageError(f"the {event} event has no keys")
    key, sign, value = schema.choice(*KEYS[event])(found[1]), found[2], _unquoted(found[3])
    if key == "user" and sign in ("=", "!="):
        return key, sign, _user(value)
    if sign in ("=", "!=") and (key == "channel" or not re.fullmatch(r"-?\d+\.?\d*", value)):
        return key, sign, value
    return key, sign, schema.number(-1e18, 1e18)(value)


def _take(
    words: Sequence[str],
    expected: str,
    needed: Sequence[Callable[[str], Any]],
    optional: Callable[[str], Any] | None = None,
) -> list[Any]:
    most = len(needed) + 1 if optional else len(needed)
    if not len(needed) <= len(words) <= most:
        raise UsageError(f"expected {expected}" + (f", not {' '.join(words)[:60]!r}" if words else ""))
    values = [check(word) for check, word in zip(needed, words, strict=False)]
    if optional:
        values.append(optional(words[-1]) if len(words) > len(needed) else None)
    return values


def _user(word: str) -> str:
    return user_uri(schema.user_name(_unquoted(word)))


def _name(word: str) -> str:
    return word.lower().replace("-", "_") if word[0].isalpha() else word


def _first_word(text: str) -> tuple[str, str]:
    first, rest = [*text.split(None, 1), "", ""][:2]
    return first.lower(), rest


def _unquoted(text: str) -> str:
    quoted = len(text) > 1 and text[0] + text[-1] in ('""', "''", "\u201c\u201d")
    return text[1:-1] if quoted else text


def _without_comment(line: str) -> str:
    """A `#` in quotes, or within the name of a sound file, is no comment."""
    in_names = "say" in line.lower().split()[:2]
    for word in _WORD.finditer(line):
        if word[0].startswith("#") or ("#" in word[0] and not in_names and not re.search("[\"']", word[0])):
            return line[: word.start() + word[0].index("#")].strip()
    return line.strip()
