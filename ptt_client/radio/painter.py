"""Writes the lines of the screen that have changed.

The meters move several times a second, and prompt_toolkit would lay out and compare every cell each time. So it is
given an empty window, minds the terminal and the keys, and leaves the cursor at the top left for us.
"""

import functools
from collections.abc import Callable
from typing import Any

from prompt_toolkit.application import Application
from prompt_toolkit.data_structures import Size
from prompt_toolkit.styles import Style
from prompt_toolkit.utils import get_cwidth

from ptt_client.radio.screen import STYLES, Line
from ptt_client.radio.screen_writer import ScreenWriter
from ptt_client.text import printable


class Painter:
    def __init__(self, app: Application[None], lines: Callable[[Size], list[Line]], writer: ScreenWriter) -> None:
        self._app, self._lines, self._writer = app, lines, writer
        self._attributes = functools.cache(Style.from_dict(STYLES).get_attrs_for_style_str)
        self._shown: dict[int, Line] = {}
        self._size = Size(0, 0)
        app.before_render += self._note_clearing
        app.after_render += lambda _: self.paint()

    def paint(self) -> None:
        app, output = self._app, self._app.output
        if app.renderer.last_rendered_screen is None or app.is_done:  # the terminal is not ours just now
            return
        if self._writer.behind:  # the next refresh draws whatever has changed by then
            return
        for row, line in enumerate(self._lines(self._size)[: self._size.rows]):
            if self._shown.get(row) != line:
                self._shown[row] = line
                output.cursor_down(row)
                self._write(line)
                output.cursor_up(row)
        output.flush()

    def _write(self, line: Line) -> None:
        output, depth = self._app.output, self._app.color_depth
        for style, text in line:
            output.set_attributes(self._attributes(style), depth)
            output.write(printable(text))
        output.reset_attributes()
        if sum(get_cwidth(text) for _, text in line) < self._size.columns:  # or it would take the last cell too
            output.erase_end_of_line()
        output.write("\r")

    def _note_clearing(self, _: Any) -> None:
        size = self._app.output.get_size()
        if self._app.renderer.last_rendered_screen is None or size != self._size:
            self._shown, self._size = {}, size
