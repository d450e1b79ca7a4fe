"""Takes the kitty keyboard protocol and focus reports out of a terminal's input, and leaves legacy keys."""

import re
from enum import Enum, auto

ASK = "\x1b[?u\x1b[c"  # every terminal answers the second, and one with the protocol answers the first before it
PUSH, POP = "\x1b[>11u", "\x1b[<u"
FOCUS_ON, FOCUS_OFF = "\x1b[?1004h", "\x1b[?1004l"

_SEQUENCE = re.compile(r"\x1b\[([?>]?)([0-9:;]{0,64})([@-~])")
_UNFINISHED = re.compile(r"\x1b(\[[?>]?[0-9:;]{0,64})?\Z")
_SHIFT, _ALT, _CONTROL, _SUPER = 1, 2, 4, 8
_REPEAT, _RELEASE = 2, 3
_SHIFTED = {"/": "?", "=": "+"}
_KEYPAD = {57399 + digit: str(digit) for digit in range(10)} | {57412: "-", 57413: "+", 57414: "\r"}
_REPEATING = "+-=[]"


class Signal(Enum):
    SPACE_DOWN = auto()
    SPACE_UP = auto()
    FOCUS_LOST = auto()
    HAS_KEY_UP = auto()
    ANSWERED = auto()


class KeyDecoder:
    def __init__(self) -> None:
        self._pending = ""

    def feed(self, text: str) -> list[str | Signal]:
        text, self._pending = self._pending + text, ""
        if unfinished := _UNFINISHED.search(text):
            text, self._pending = text[: unfinished.start()], unfinished[0]
        found: list[str | Signal] = []
        at = 0
        for sequence in _SEQUENCE.finditer(text):
            found += [text[at : sequence.start()], _translate(sequence[0], *sequence.groups())]
            at = sequence.end()
        return [each for each in [*found, text[at:]] if each]

    def flush(self) -> str:
        """A lone Escape is the key itself. The start of a longer sequence goes on waiting for its end."""
        if self._pending != "\x1b":
            return ""
        self._pending = ""
        return "\x1b"


def _translate(whole: str, private: str, parameters: str, final: str) -> str | Signal:
    if private:
        answers: dict[str, str | Signal] = {"u": Signal.HAS_KEY_UP, "c": Signal.ANSWERED}
        return answers.get(final, "")
    if not parameters and final in "IO":
        return Signal.FOCUS_LOST if final == "O" else ""
    key, state = [*parameters.split(";"), ""][:2]
    code = int(key.partition(":")[0] or 1)
    held, event = (int(part or 1) for part in [*state.split(":"), ""][:2])
    modifiers = max(held - 1, 0)
    if final == "u":
        return _key(code, modifiers, event)
    if final == "R":  # a cursor position, which prompt_toolkit asked for
        return whole
    return "" if event == _RELEASE else f"\x1b[{code}~" if final == "~" else f"\x1b[{final}"


def _key(code: int, modifiers: int, event: int) -> str | Signal:
    if code == 32:  # whatever else is held: a release that went unseen would leave the microphone open
        return Signal.SPACE_UP if event == _RELEASE else "" if event == _REPEAT else Signal.SPACE_DOWN
    character = _KEYPAD.get(code, chr(code) if code < 128 else "")
    if event == _RELEASE or modifiers & (_ALT | _SUPER) or (event == _REPEAT and character not in _REPEATING):
        return ""
    if modifiers & _CONTROL:
        return chr(code & 0x1F) if "a" <= character <= "z" else ""
    return _SHIFTED.get(character, character) if modifiers & _SHIFT else character
