"""A review as CSV. Names go into it as text, never as formulas."""

import csv
import functools
import re
import time
from typing import TextIO

from ptt_client.report.review import Review
from ptt_client.text import display_name, printable

# New ones go at the end, since users' spreadsheets count from the start.
COLUMNS = (
    *("time", "user", "channel", "pressed", "queued", "began", "ended", "access", "talked", "position"),
    *("result", "reason", "site", "call", "waited", "channel_name"),
)


def write_table(review: Review, file: TextIO) -> None:
    """One row a turn. `pressed` to `ended` are seconds from the start; the mark tells spreadsheets that it is UTF-8."""
    file.write("\ufeff")
    writer, since = csv.writer(file), review.since
    writer.writerow(COLUMNS)
    writer.writerows(
        (
            "" if review.simulated else time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(turn.pressed)),
            _cell(display_name(turn.user)),
            _cell(turn.channel),
            *map(since, (turn.pressed, turn.queued, turn.began, turn.ended)),
            _span(turn.access),
            _span(None if turn.began is None else turn.ended - turn.began),
            turn.position,
            _cell(turn.result),
            _cell(turn.reason),
            _cell(review.sites.get(turn.user, "")),
            turn.call,
            _span(turn.waited),
            _cell(turn.channel_name),
        )
        for turn in review.turns("writing the table")
    )


def _span(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 3)


@functools.lru_cache(4096)
def _cell(text: str) -> str:
    """A spreadsheet runs what begins like a formula, and some split cells at semicolons too."""
    return re.sub(r"""(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""", r"\1'", printable(text))
