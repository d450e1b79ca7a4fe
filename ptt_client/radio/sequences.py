"""Takes the kitty keyboard protocol and focus reports out of a terminal's input, and leaves legacy keys."""

import re
from collections.abc import Collection
from enum import Enum, auto
from typing import NamedTuple

ASK = "\x1b[?u\x1b[c"  # every terminal answers the second, and one with the protocol answers the first before it
PUSH, POP = "\x1b[>15u", "\x1b[<u"
FOCUS_ON, FOCUS_OFF = "\x1b[?1004h", "\x1b[?1004l"

_SEQUENCE = re.compile(r"\x1b\[([?>]?)([0-9:;]{0,64})([@-~])")
_UNFINISHED = re.compile(r"\x1b(\[[?>]?[0-9:;]{0,64})?\Z")
_SHIFT, _ALT, _CONTROL, _SUPER = 1, 2, 4, 8
_REPEAT, _RELEASE = 2, 3
_SHIFTED = {"/": "?", "=": "+"}
_KEYPAD = {57399 + digit: str(digit) for digit in range(10)} | {57412: "-", 57413: "+", 57414: "\r"}
_REPEATING = "+-=[]"
_FUNCTION_KEYS = 0xD800  # no code from here on is a character
_PLACES = dict(zip("йцукенгшщзхъфывапролдячсмитьі", "qwertyuiop[]asdfghjklzxcvbnms", strict=True))
_PLACES |= dict(zip("ερτυθιοπασδφγηξκλζχψωβνμ", "ertyuiopasdfghjklzxcvbnm", strict=True))
_LATIN = str.maketrans(_PLACES | {letter.upper(): place for letter, place in _PLACES.items()})


class Signal(Enum):
    FOCUS_LOST = auto()
    HAS_KEY_UP = auto()
    ANSWERED = auto()


class Move(NamedTuple):
    """Of a key that talks while it is held."""

    key: str
    down: bool


Decoded = str | Signal | Move


class KeyDecoder:
    def __init__(self, talk_keys: Collection[str] = " ") -> None:
        self._talk_keys = talk_keys
        self._held: dict[
            int, str
        ] = {}  # by code, since Shift may have changed its meaning by the time that it comes up
        self._pending = ""

    def feed(self, text: str) -> list[Decoded]:
        text, self._pending = self._pending + text, ""
        if unfinished := _UNFINISHED.search(text):
            text, self._pending = text[: unfinished.start()], unfinished[0]
        found: list[Decoded] = []
        at = 0
        for sequence in _SEQUENCE.finditer(text):
            found += [text[at : sequence.start()], self._translate(sequence[0], *sequence.groups())]
            at = sequence.end()
        return [in_latin(each) if isinstance(each, str) else each for each in [*found, text[at:]] if each]

    def flush(self) -> str:
        """A lone Escape is the key itself. The start of a longer sequence goes on waiting for its end."""
        if self._pending != "\x1b":
            return ""
        self._pending = ""
        return "\x1b"

    def _translate(self, whole: str, private: str, parameters: str, final: str) -> Decoded:
        if private:
            answers: dict[str, Decoded] = {"u": Signal.HAS_KEY_UP, "c": Signal.ANSWERED}
            return answers.get(final, "")
        if not parameters and final in "IO":
            return Signal.FOCUS_LOST if final == "O" else ""
        key, state = [*parameters.split(";"), ""][:2]
        code, shifted, base = (int(part or 0) for part in [*key.split(":"), "", ""][:3])
        held, event = (int(part or 1) for part in [*state.split(":"), ""][:2])
        modifiers = max(held - 1, 0)
        if final == "u":
            return self._key(code, _character(code, shifted if modifiers & _SHIFT else 0, base), modifiers, event)
        if final == "R":  # a cursor position, which prompt_toolkit asked for
            return whole
        if event == _RELEASE:
            return ""
        return f"\x1b[{code}~" if final == "~" else f"\x1bO{final}" if final in "PQS" else f"\x1b[{final}"

    def _key(self, code: int, character: str, modifiers: int, event: int) -> Decoded:
        if event == _RELEASE:  # whatever else is held: a release that went unseen would leave the microphone open
            return Move(self._held.pop(code), False) if code in self._held else ""
        if code < _FUNCTION_KEYS and not chr(code).isascii() and chr(code) in self._talk_keys:
            character = chr(code)
        if character and character in self._talk_keys and (character == " " or not modifiers & _CONTROL):
            if event == _REPEAT:
                return ""
            self._held[code] = character
            return Move(character, True)
        if modifiers & (_ALT | _SUPER) or (event == _REPEAT and character not in _REPEATING):
            return ""
        if modifiers & _CONTROL:
            return chr(ord(character) & 0x1F) if "a" <= character <= "z" else ""
        return _SHIFTED.get(character, character) if modifiers & _SHIFT else character


def _character(code: int, shifted: int, base: int) -> str:
    """What a key stands for, from its own code, its code with Shift if that is held, and its place in a US layout."""
    own, upper, place = (chr(each) if 0 < each < 128 else "" for each in (code, shifted, base))
    if code in _KEYPAD or own.isalpha():
        return _KEYPAD.get(code, own)
    if upper:
        return upper
    if place.isdigit() and not (own and own in _REPEATING):
        return place
    return own or place or (chr(code).translate(_LATIN) if code < _FUNCTION_KEYS else "")


def in_latin(text: str) -> str:
    """Other terminals send only the letter, so the place of a Cyrillic or Greek one is looked up."""
    return text.translate(_LATIN)


def with_modifiers(key: str) -> set[str]:
    """prompt_toolkit's names for what a plain terminal sends when Ctrl, or xterm's Alt, is held with this key.

    Other terminals send Alt as an Escape before the key itself.
    """
    if key != " " and not "a" <= key <= "z":
        return set()
    return {"c-@" if key == " " else f"c-{key}", chr(ord(key) | 0x80)}
