"""prompt_toolkit's input and output, taught to see a key come up."""

import contextlib
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, TextIO, cast

from prompt_toolkit.input import Input
from prompt_toolkit.key_binding import KeyPress
from prompt_toolkit.keys import Keys
from prompt_toolkit.output import Output, create_output

from ptt_client.radio import sequences
from ptt_client.radio.screen_writer import ScreenWriter
from ptt_client.radio.sequences import KeyDecoder, Move, Signal, in_latin

_KEY_EVENT, _FOCUS_EVENT, _VK_SPACE = 0x1, 0x10, 0x20

Told = Callable[[Signal | Move], None]


class InLine(KeyPress):
    """What prompt_toolkit has no key for, among its key presses."""

    def __init__(self, told: Signal | Move) -> None:
        super().__init__(Keys.Ignore, "")
        self.told = told


def sift_console_records(
    records: Iterable[Any], talk_keys: Collection[str], held: dict[int, str], tell: Told
) -> Iterator[Any]:
    """Windows: take out the talk keys' records and focus changes, which prompt_toolkit would drop.

    `held` is by virtual key, since Shift may have changed a key's character by the time that it comes up.
    """
    for record in records:
        if record.EventType == _KEY_EVENT:
            key = record.Event.KeyEvent
            code = key.VirtualKeyCode
            typed = key.uChar.UnicodeChar = in_latin(key.uChar.UnicodeChar)
            character = " " if code == _VK_SPACE else held.get(code, typed.lower())
            if character and character in talk_keys:
                held[code] = character
                tell(Move(character if key.KeyDown else held.pop(code), bool(key.KeyDown)))
            else:
                yield record
        elif record.EventType != _FOCUS_EVENT:
            yield record
        elif not record.Event.FocusEvent.SetFocus:
            tell(Signal.FOCUS_LOST)


if sys.platform == "win32":
    from ctypes.wintypes import DWORD

    from prompt_toolkit.input.win32 import ConsoleInputReader, Win32Input

    def has_left_raw_mode() -> bool:
        return False

    def open_terminal(talk_keys: Collection[str], tell: Told, writer: ScreenWriter) -> tuple[Input, Output]:
        """prompt_toolkit writes through the console's own API here, so `writer` is not used."""
        held: dict[int, str] = {}

        class Reader(ConsoleInputReader):
            def _get_keys(self, read: DWORD, input_records: Any) -> Iterator[Any]:
                kept = list(sift_console_records(input_records[: read.value], talk_keys, held, tell))
                return super()._get_keys(DWORD(len(kept)), kept)  # type: ignore[arg-type]

        console = Win32Input()
        console._use_virtual_terminal_input = False  # that mode sends no key-up records
        console.console_input_reader = Reader(recognize_paste=False)
        tell(Signal.HAS_KEY_UP)
        return console, create_output()

else:
    import termios

    from prompt_toolkit.input.vt100 import Vt100Input

    def has_left_raw_mode() -> bool:
        try:
            return bool(termios.tcgetattr(sys.stdin)[3] & (termios.ICANON | termios.ISIG))
        except termios.error:
            return False

    class _Modes:
        """The protocol is on exactly while the alternate screen is, so every way out, suspend too, turns it off."""

        def __init__(self, output: Output) -> None:
            self._output, self._on_screen, self._pushed = output, False, False
            self._enter, self._quit = output.enter_alternate_screen, output.quit_alternate_screen
            output.enter_alternate_screen = self._entered  # type: ignore[method-assign]
            output.quit_alternate_screen = self._quitting  # type: ignore[method-assign]

        def _entered(self) -> None:
            self._enter()
            self._on_screen = True
            self._output.write_raw(sequences.FOCUS_ON + sequences.ASK)

        def push(self) -> None:
            if self._on_screen and not self._pushed:
                self._pushed = True
                self._output.write_raw(sequences.PUSH)
                with contextlib.suppress(OSError):
                    self._output.flush()

        def _quitting(self) -> None:
            self._output.write_raw(sequences.POP * self._pushed + sequences.FOCUS_OFF)
            self._on_screen = self._pushed = False
            self._quit()

    class _KeyUpInput(Vt100Input):
        def __init__(self, talk_keys: Collection[str], modes: _Modes) -> None:
            super().__init__(sys.stdin)
            self._decoder, self._modes = KeyDecoder(talk_keys), modes

        def read_keys(self) -> list[KeyPress]:
            for item in self._decoder.feed(self.stdin_reader.read()):
                if isinstance(item, str):
                    self.vt100_parser.feed(item)
                    continue
                if item is Signal.HAS_KEY_UP:
                    self._modes.push()
                # In line with the other keys, so that E and then space is an emergency however fast it is typed.
                self._buffer.append(InLine(item))
            keys, self._buffer = self._buffer, []
            return keys

        def flush_keys(self) -> list[KeyPress]:
            self.vt100_parser.feed(self._decoder.flush())
            return super().flush_keys()

    def open_terminal(talk_keys: Collection[str], tell: Told, writer: ScreenWriter) -> tuple[Input, Output]:
        """Here nothing is told directly: it comes `InLine`."""
        output = create_output(cast(TextIO, writer))
        return _KeyUpInput(talk_keys, _Modes(output)), output
