"""A review as one HTML page. Names go into it as text, never as markup."""

import base64
import hashlib
import itertools
import json
import os
import re
from collections.abc import Iterable, Iterator
from importlib import resources
from pathlib import Path
from urllib.parse import quote

from ptt_client.config.files import MIB, size_text
from ptt_client.report.review import Review
from ptt_client.text import display_name, printable

MOST_EMBEDDED = 64 * MIB
TITLE = "<title>ptt exercise report</title>"


def page(review: Review, folder: Path) -> Iterator[str]:
    """In pieces. Recordings are embedded, up to a limit. Past it they are linked, from a page that lies in `folder`."""
    files = resources.files(__package__)
    script = files.joinpath("page.js").read_text("utf-8")
    parts = {
        "STYLE": files.joinpath("page.css").read_text("utf-8"),
        "SCRIPT": script,
        "SCRIPT_HASH": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    before, after = (
        re.sub(r"@@(\w+)@@", lambda found: parts[found[1]], half)
        for half in files.joinpath("page.html").read_text("utf-8").split("@@DATA@@")
    )
    return itertools.chain([before], _data(review, folder), [after])


def _data(review: Review, folder: Path) -> Iterator[str]:
    since, notes = review.since, list(review.notes)
    channels = {name: place for place, name in enumerate(sorted(review.channels, key=str.casefold))}

    def order(user: str) -> tuple[object, ...]:
        channel = channels.get(review.users[user], len(channels)) if len(channels) > 1 else 0
        return review.sites.get(user, ""), channel, display_name(user).lower(), user

    users = {user: place for place, user in enumerate(sorted(review.users, key=order))}

    def sounds() -> Iterator[object]:
        room = MOST_EMBEDDED
        for recording in review.recordings():
            room -= recording.path.stat().st_size
            if room >= 0:
                source = "data:audio/ogg;base64," + base64.b64encode(recording.path.read_bytes()).decode()
            else:
                source = "./" + quote(Path(os.path.relpath(recording.path, folder)).as_posix())
            yield users[recording.user], since(recording.time), round(recording.seconds, 3), source
        if room < 0:
            notes.append(
                f"Recordings past the first {size_text(MOST_EMBEDDED)} are linked: keep their folder where it is"
            )

    def turns() -> Iterator[object]:
        for turn in review.turns("writing the page"):
            times = since(turn.pressed), since(turn.queued), since(turn.began), since(turn.ended)
            told = turn.timed, printable(turn.result), printable(turn.reason)
            yield users[turn.user], *times, *told, channels[turn.channel_name], turn.call, since(turn.raised)

    yield f'{{"start":{_json(None if review.simulated else review.start)},"length":{since(review.end)}'
    yield from _listed("sources", map(printable, review.sources))
    yield from _listed("channels", ((printable(name), printable(review.channels[name])) for name in channels))
    yield from _listed(
        "users",
        (
            (
                display_name(user),
                review.loss(user, "sent"),
                review.loss(user, "heard"),
                printable(review.sites.get(user, "")),
            )
            for user in users
        ),
    )
    yield from _listed("turns", turns())
    yield from _listed(
        "overlaps",
        (
            (since(each.start), since(each.end), *map(users.get, each.users), channels[each.channel])
            for each in review.overlaps()
        ),
    )
    yield from _listed("splits", ((printable(site), since(start), since(end)) for site, start, end in review.splits))
    yield from _listed("sounds", sounds(), at_a_time=1)
    yield from _listed("notes", map(printable, notes))
    yield "}"


def _listed(key: str, items: Iterable[object], at_a_time: int = 500) -> Iterator[str]:
    yield f',"{key}":['
    rest, comma = iter(items), ""
    while batch := list(itertools.islice(rest, at_a_time)):
        yield comma + _json(batch)[1:-1]
        comma = ","
    yield "]"


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
