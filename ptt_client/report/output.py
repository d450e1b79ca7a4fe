"""A review as one HTML page, and as CSV. Names go into both as text, never as markup or formulas."""

import base64
import csv
import hashlib
import io
import json
import os
import re
import time
from importlib import resources
from pathlib import Path
from urllib.parse import quote

from ptt_client.config.files import MIB, size_text
from ptt_client.report.review import Review
from ptt_client.text import display_name, printable

MOST_EMBEDDED = 64 * MIB
VIRTUAL_TIME = 10**7  # a review that starts before this is on the simulator's clock
COLUMNS = (
    "time",
    "user",
    "channel",
    "pressed",
    "queued",
    "began",
    "ended",
    "access",
    "talked",
    "position",
    "result",
    "reason",
    "site",
)


def page(review: Review, folder: Path) -> str:
    """Recordings are embedded, up to a limit. Past it they are linked, from a page that lies in `folder`."""
    users = sorted(review.users, key=lambda user: (review.sites.get(user, ""), display_name(user).lower(), user))
    lane = {user: place for place, user in enumerate(users)}
    notes, room, sounds = list(review.notes), MOST_EMBEDDED, []
    for recording in review.recordings:
        room -= recording.path.stat().st_size
        if room >= 0:
            source = "data:audio/ogg;base64," + base64.b64encode(recording.path.read_bytes()).decode()
        else:
            source = "./" + quote(Path(os.path.relpath(recording.path, folder)).as_posix())
        sounds.append([lane[recording.user], _since(review, recording.time), round(recording.seconds, 3), source])
    if room < 0:
        notes.append(f"Recordings past the first {size_text(MOST_EMBEDDED)} are linked: keep their folder where it is")
    data = {
        "start": review.start if review.start > VIRTUAL_TIME else None,
        "length": round(review.end - review.start, 3),
        "sources": [printable(name) for name in review.sources],
        "notes": [printable(note) for note in notes],
        "users": [
            [
                display_name(user),
                review.loss(user, "sent"),
                review.loss(user, "heard"),
                printable(review.sites.get(user, "")),
            ]
            for user in users
        ],
        "turns": [
            [
                lane[turn.user],
                *(_since(review, at) for at in (turn.pressed, turn.queued, turn.began, turn.ended)),
                turn.timed,
                printable(turn.result),
                printable(turn.reason),
            ]
            for turn in review.turns
        ],
        "overlaps": [
            [_since(review, each.start), _since(review, each.end), *map(lane.get, each.users)]
            for each in review.overlaps
        ],
        "splits": [[printable(site), _since(review, start), _since(review, end)] for site, start, end in review.splits],
        "sounds": sounds,
    }
    files = resources.files(__package__)
    script = files.joinpath("page.js").read_text("utf-8")
    parts = {
        "STYLE": files.joinpath("page.css").read_text("utf-8"),
        "SCRIPT": script,
        "SCRIPT_HASH": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    }
    return re.sub(r"@@(\w+)@@", lambda found: parts[found[1]], files.joinpath("page.html").read_text("utf-8"))


def table(review: Review) -> str:
    """One row a turn. `pressed` to `ended` are seconds from the start; the mark tells spreadsheets that it is UTF-8."""
    writer = csv.writer(text := io.StringIO())
    writer.writerow(COLUMNS)
    for turn in review.turns:
        moment = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(turn.pressed)) if review.start > VIRTUAL_TIME else ""
        times = [_since(review, at) for at in (turn.pressed, turn.queued, turn.began, turn.ended)]
        spans = [
            None if span is None else round(span, 3)
            for span in (turn.access, None if turn.began is None else turn.ended - turn.began)
        ]
        writer.writerow(
            [
                moment,
                _cell(display_name(turn.user)),
                _cell(turn.channel),
                *times,
                *spans,
                turn.position,
                _cell(turn.result),
                _cell(turn.reason),
                _cell(review.sites.get(turn.user, "")),
            ]
        )
    return "\ufeff" + text.getvalue()


def _since(review: Review, at: float | None) -> float | None:
    return None if at is None else round(at - review.start, 3)


def _cell(text: str) -> str:
    """A spreadsheet runs what begins like a formula, and some split cells at semicolons too."""
    return re.sub(r"""(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""", r"\1'", printable(text))
