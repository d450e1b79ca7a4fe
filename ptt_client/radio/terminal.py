"""prompt_toolkit's input and output, taught to see a key come up."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from prompt_toolkit.input import Input
from prompt_toolkit.output import Output, create_output

from ptt_client.radio import sequences
from ptt_client.radio.sequences import KeyDecoder, Signal

_KEY_EVENT, _FOCUS_EVENT, _VK_SPACE = 0x1, 0x10, 0x20


def sift_console_records(records: Iterable[Any], signal: Callable[[Signal], None]) -> Iterator[Any]:
    """Windows: take out the space bar's records and focus changes, which prompt_toolkit would drop."""
    for record in records:
        if record.EventType == _KEY_EVENT and record.Event.KeyEvent.VirtualKeyCode == _VK_SPACE:
            signal(Signal.SPACE_DOWN if record.Event.KeyEvent.KeyDown else Signal.SPACE_UP)
        elif record.EventType != _FOCUS_EVENT:
            yield record
        elif not record.Event.FocusEvent.SetFocus:
            signal(Signal.FOCUS_LOST)


if sys.platform == "win32":
    from ctypes.wintypes import DWORD

    from prompt_toolkit.input.win32 import ConsoleInputReader, Win32Input

    def open_terminal(signal: Callable[[Signal], None]) -> tuple[Input, Output]:
        class Reader(ConsoleInputReader):
            def _get_keys(self, read: DWORD, input_records: Any) -> Iterator[Any]:
                kept = list(sift_console_records(input_records[: read.value], signal))
                return super()._get_keys(DWORD(len(kept)), kept)  # type: ignore[arg-type]

        console = Win32Input()
        console._use_virtual_terminal_input = False  # that mode sends no key-up records
        console.console_input_reader = Reader(recognize_paste=False)
        signal(Signal.HAS_KEY_UP)
        return console, create_output()

else:
    from prompt_toolkit.input.vt100 import Vt100Input
    from prompt_toolkit.key_binding import KeyPress
    from prompt_toolkit.keys import Keys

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
        def __init__(self, modes: _Modes) -> None:
            super().__init__(sys.stdin)
            self._decoder, self._modes = KeyDecoder(), modes

        def read_keys(self) -> list[KeyPress]:
            for item in self._decoder.feed(self.stdin_reader.read()):
                if isinstance(item, str):
                    self.vt100_parser.feed(item)
                    continue
                if item is Signal.HAS_KEY_UP:
                    self._modes.push()
                # In line with the other keys, so that E and then space is an emergency however fast it is typed.
                self._buffer.append(KeyPress(Keys.Ignore, item.name))
            keys, self._buffer = self._buffer, []
            return keys

        def flush_keys(self) -> list[KeyPress]:
            self.vt100_parser.feed(self._decoder.flush())
            return super().flush_keys()

    def open_terminal(signal: Callable[[Signal], None]) -> tuple[Input, Output]:
        """Here signals come as presses of `Keys.Ignore`, with the signal's name as their data."""
        output = create_output()
        return _KeyUpInput(_Modes(output)), output
