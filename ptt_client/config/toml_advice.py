"""For a line that is not TOML, the line as it should be written."""

import json
import re
import tomllib
from collections.abc import Iterator

from ptt_client.config.files import UNDECODED
from ptt_client.errors import KEY_PREFIX

LONGEST_SHOWN = 400
_STRAIGHT = str.maketrans("\u2018\u2019\u201a\u201c\u201d\u201e\xab\xbb", '\'\'\'"""""')
_LIKE_A_KEY = re.compile(r"[0-9a-f]{32}", re.I)  # a group key, which no message may show
_NAMES = ("user", "name", "site", "channel", "selected")  # where 007 is no number, and a comma makes no list
_WORD = r"[^\s\[\]{},=\"'][^\[\]{},=\"]*"


def explain(text: str, error: str) -> str:
    """tomllib's `error` about `text`, with the fix where one is known."""
    found = re.search(r"line (\d+)", error)
    line = (text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]).strip()
    if UNDECODED in line:
        return f"{error}: save the file as UTF-8"
    if error.startswith("Cannot overwrite") and "=" in line:
        return f"{error}: this key is given twice in one table"
    if not may_be_shown(line) or _is_toml(line):
        return error
    for rule, mended in mendings(line):
        if mended != line and _is_toml(mended):
            return f"{error}: {rule}. Write: {mended}"
    return f"{error}: a [ is never closed" if not found and "[" in text else error


def may_be_shown(line: str) -> bool:
    return len(line) <= LONGEST_SHOWN and not _LIKE_A_KEY.search(line) and KEY_PREFIX not in line.lower()


def _is_toml(line: str) -> bool:
    """Alone, or as a part of a list that goes over several lines."""
    in_a_list = line.startswith(("[", "{")) or line.endswith(",")
    for whole in (line, f"list = [\n{line}\n]") if in_a_list else (line,):
        try:
            tomllib.loads(whole)
        except ValueError:
            continue
        return True
    return False


def mendings(line: str) -> Iterator[tuple[str, str]]:
    """Each builds on those before it, since a line may have two faults. The first that gives TOML is shown."""
    line = line.translate(_STRAIGHT)
    yield "use straight quotes", line
    line = re.sub(r"(^|\s)(?:;|//)(?=\s*\S)", r"\1#", line)
    yield "a comment starts with #", line
    if heading := re.fullmatch(r"\[(\[?)\s*([\w.-]+)\s*\]*", line):
        yield "close each bracket", f"[[{heading[2]}]]" if heading[1] else f"[{heading[2]}]"
    if "=" not in line:
        line = re.sub(r"^([\w-]+)\s*[:\s]\s*", r"\1 = ", line)
    yield "a key and its value have = between them", line
    key, sign, value = line.partition("=")
    key, value = (key.strip(), value.strip()) if sign else ("", line)
    if not re.fullmatch(r"""[A-Za-z0-9_.-]*|".*"|'.*'""", key):
        key = "_".join(key.split()) if re.fullmatch(r"[A-Za-z0-9_ ]+", key) else json.dumps(key, ensure_ascii=False)
    start = f"{key} = " if sign else ""
    yield "a key has no spaces or accents, unless it is in quotes", start + value
    value = re.split(r"""\s+#[^"']*$""", value)[0]
    yield "nothing follows a value", start + value.rstrip(",;")
    if key.lower() not in _NAMES:
        in_seconds = re.sub(
            r"(^|\[\s*)(\d+):(\d\d)(?=$|\s*,)", lambda time: f"{time[1]}{int(time[2]) * 60 + int(time[3])}", value
        )
        yield "a time is seconds, or has a unit", start + in_seconds
    if "\\" in value:
        yield (
            "a path with backslashes goes in single quotes",
            start + re.sub(r'"([^"]*)"|^([^"{[]+)$', r"'\1\2'", value),
        )
    if key.lower() in _NAMES and value and not value.startswith(("[", "{")):
        yield "text goes in quotes", start + json.dumps(value.strip("\"'"), ensure_ascii=False)
    if not value.startswith(("[", "{")):
        if re.fullmatch(r"\d*\.\d*|\d+", value) and re.search(r"\d", value):
            yield "a number has a digit on each side of its point, and no 0 in front", f"{start}{float(value):.10g}"
        words = [json.dumps(word.strip(" \"'"), ensure_ascii=False) for word in value.rstrip(",;").split(",")]
        if len(words) > 1:
            yield "a list goes in brackets", f"{start}[{', '.join(words)}]"
        if value:
            yield "text goes in quotes", start + words[0]
        return
    value = re.sub(r"\[\s*(\d+),(\d+)\s*[,;]", r"[\1.\2,", value)
    yield "a number has a point, not a comma", start + value
    value = re.sub(r'\](\s*)\[|"(\s+)"', lambda gap: f"{gap[0][0]}, {gap[0][-1]}", value.replace(";", ","))
    yield "a list has commas between its entries", start + value
    value = re.sub(rf"(^|[\[{{,=])(\s*)({_WORD})(?=[\]}},=])", lambda word: word[1] + word[2] + _value(word[3]), value)
    yield "text goes in quotes", start + value
    if not value.endswith((",", "[")):
        yield "close each bracket", start + value + "]" * (value.count("[") - value.count("]"))


def _value(word: str) -> str:
    return word if _is_toml(f"value = {word}") else json.dumps(word.strip(), ensure_ascii=False)
