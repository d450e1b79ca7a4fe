"""Lays a view out as lines of styled text, for a window of any size. No I/O."""

import functools
import textwrap
import time
from enum import Enum

from prompt_toolkit.utils import get_cwidth

from ptt_client import Status
from ptt_client.config.keymap import DEFAULT_KEYS, ON_CHANNEL, Keymap
from ptt_client.radio import letters
from ptt_client.radio.engine import ScreenView
from ptt_client.radio.headline import headline, own_kind
from ptt_client.text import display_name, printable

Line = list[tuple[str, str]]

STYLES = {
    "bar": "reverse",
    "idle": "bg:ansibrightblack ansiwhite bold",
    "talk": "bg:ansibrightgreen ansiblack",
    "listen": "bg:ansiblue ansiwhite bold",
    "wait": "bg:ansiyellow ansiblack",
    "turn": "bg:ansibrightyellow ansiblack",
    "stop": "bg:ansired ansiwhite bold",
    "alert": "bg:ansibrightred ansiwhite bold",
    "warning": "bg:ansibrightyellow ansiblack",
    "level": "ansigreen",
    "hot": "ansired",
    "faint": "ansibrightblack",
    "key": "bold",
}
# An action in braces stands for its first key, and with _all for all of them.
HELP = (
    ("{talk_all}", "hold to talk"),
    ("{toggle_all}", "talk until pressed again"),
    ("{cancel}", "cancel: leave the queue"),
    ("{position}", "ask for your position in the queue"),
    ("{dequeue}", "clear the queue, if a server allows you to"),
    ("{emergency}, {peril}, {broadcast}", "emergency, imminent peril, broadcast: on or off, then talk"),
    ("{priority_down} {priority_up}", "priority down, up"),
    ("{volume_down} {volume_up}", "volume down, up"),
    ("{mute}", "mute the speaker; alerts still sound"),
    ("{microphone}, {speaker}", "the next microphone, the next speaker"),
    ("{replay}", "say again: replay the last burst; again for the one before"),
    ("{next_channel}, 1-9", "change channel"),
    ("{scan}", "scan all channels"),
    ("{who}", "who is here"),
    ("{acknowledge_all}", "acknowledge an alert"),
    ("{help_all}", "help"),
    ("{quit}, Ctrl-C", "quit"),
)
_KEY_ROWS = (
    "{talk} talk|{toggle} toggle|{cancel} cancel|{position} position|{emergency} emergency"
    "|{priority_down}{priority_up} priority|{replay} replay",
    "{volume_down}{volume_up} volume|{mute} mute|{who} who|{help} help|{quit} quit",
)
_FEW_KEYS = "{talk} talk|{help} help|{quit} quit"
_QUIETEST = -60.0


class Page(Enum):
    RADIO = 0
    HELP = 1
    ROSTER = 2


class Layout:
    def __init__(self, width: int, height: int, keys: Keymap = DEFAULT_KEYS, *, unicode: bool = True) -> None:
        self._labels = _labels(tuple(keys.items()))
        self._channel_jobs = [job for job in keys if job.startswith(ON_CHANNEL)]
        self._width, self._height = width, height
        self._ink, self._blank = "█·" if unicode else "#."

    def draw(self, view: ScreenView, page: Page, hold: str) -> list[Line]:
        """Each part has a rank. Parts are left out, the least needed first, until the rest fit."""
        status, head = view.status, headline(view, self._labels)
        style = f"class:{head.style}"
        rows = letters.large(head.name or "", self._width - 4, self._ink) or letters.large(
            head.word, self._width - 4, self._ink
        )
        alert = (
            [self._centred("class:alert reverse", f"!!! {view.alert}. Press {self._labels['acknowledge']} !!!")]
            if view.alert
            else []
        )
        wrong = list(view.problems)
        if view.warning:
            wrong.append(view.warning)
        elif status.offline and not status.server:
            wrong.append("No network: only this host hears you")
        warnings = [
            [("class:warning", f" ! {row}")]
            for each in wrong
            for row in textwrap.wrap(printable(each), max(self._width - 4, 8))[:2]
        ]
        top: list[tuple[int, list[Line]]] = [(4, [self._header(status)]), (1, alert)]
        if page is Page.RADIO:
            top += [
                (9, [self._centred(style, row) for row in ["", *rows, ""]] if rows else []),
                (0, [self._centred(style, head.sentence)]),
                (2, warnings[:4]),
                (5, [self._queue(status)]),
                (6, self._meters(status)),
                (7, [self._call(status)]),
                (8, [self._channels(status)] if len(status.channels) > 1 else []),
            ]
        else:
            top.append((0, [self._centred(style, head.sentence)]))
        parts = [*top, (3, self._keys(hold))]
        while len(parts) > 1 and sum(len(lines) for _, lines in parts) > self._height:
            parts.remove(max(parts, key=lambda part: part[0]))
        bottom = parts.pop()[1] if parts[-1][0] == 3 else []
        lines = [line for _, part in parts for line in part]
        room = max(self._height - len(lines) - len(bottom), 0)
        body = self._body(view, page, room)
        return [self._cut(line) for line in (*lines, *body, *[[]] * (room - len(body)), *bottom)]

    def _body(self, view: ScreenView, page: Page, room: int) -> list[Line]:
        if page is not Page.RADIO:
            lines = _roster(view.status) if page is Page.ROSTER else self._help()
            more: Line = [("class:faint", f" {len(lines) - room + 1} more lines: enlarge the window")]
            return lines if len(lines) <= room else [*lines[: max(room - 1, 0)], more][:room]
        lines = [
            row
            for at, words in view.activity[-room:]
            for row in self._hanging("class:faint", time.strftime(" %H:%M:%S ", time.localtime(at)), words)
        ]
        return [[("class:faint", " " + self._blank * (self._width - 2))], *lines[max(len(lines) - room + 1, 0) :]][
            :room
        ]

    def _help(self) -> list[Line]:
        rows = [(keys.format_map(self._labels), job) for keys, job in HELP]
        rows[1:1] = [(self._labels[job], f"hold to {printable(job)}") for job in self._channel_jobs]
        return [row for keys, job in rows for row in self._hanging("class:key", f" {keys:<10} ", job)]

    def _hanging(self, style: str, head: str, text: str) -> list[Line]:
        room = max(self._width - len(head), 8)
        rows = [text] if len(text) <= room else textwrap.wrap(text, room, max_lines=3)
        return [[(style, " " * len(head) if at else head), ("", row)] for at, row in enumerate(rows)]

    def _header(self, s: Status) -> Line:
        where = f"private call with {s.address}" if s.private else printable(s.channel)
        if s.channel == s.server:  # the link's own words name it
            where = ""
        key = f"PROTECTED {s.key} " if s.key else "OPEN: no key "
        briefly = "server, " + s.interface.rpartition(", ")[2] if s.server else s.interface.split()[0]
        options = (
            f" ptt  {display_name(s.user)}  {where}  {printable(s.interface)}",
            f" {display_name(s.user)}  {where}  {printable(briefly)}",
        )
        room = max(self._width - len(key) - 1, 0)
        left = _clip(next((each for each in options if get_cwidth(each) <= room), options[-1]), room)
        return [("class:bar", left + " " * (self._width - get_cwidth(left) - len(key)) + key)]

    def _queue(self, s: Status) -> Line:
        names = [
            f"{place} {'YOU' if (place, name) == (s.position, s.user) else display_name(name)}"
            for place, name in enumerate(s.queue, 1)
        ]
        return [("class:key", " Queue   "), ("", "  ".join(names) or "empty")]

    def _meters(self, s: Status) -> list[Line]:
        cells = max(min(self._width - 50, 30), 6)
        here = {0: "nobody else here", 1: "1 other here"}.get(len(s.roster), f"{len(s.roster)} others here")
        if s.server and s.offline:
            here = ""
        return [
            [("class:key", " Mic     "), *self._meter(s.microphone_level, cells), ("", f"  {here}")],
            [
                ("class:key", " Speaker "),
                *self._meter(s.speaker_level, cells),
                ("class:warning", "  MUTED") if s.muted else ("", f"  volume {s.volume}%"),
            ],
        ]

    def _meter(self, level: float, cells: int) -> Line:
        lit = round(cells * min(max(1 - level / _QUIETEST, 0), 1))
        return [
            ("class:hot" if level > -9 else "class:level", self._ink * lit),
            ("class:faint", self._blank * (cells - lit)),
        ]

    def _call(self, s: Status) -> Line:
        modes = [] if own_kind(s) == "normal" else [own_kind(s).upper()]
        if s.broadcast:
            modes.append("BROADCAST")
        return [
            ("class:key", " Call    "),
            ("class:alert reverse", f" {' '.join(modes)} ") if modes else ("", "normal"),
            ("", f", priority {s.priority}"),
            ("class:key", "   Link "),
            ("", _reception(s)),
        ]

    def _channels(self, s: Status) -> Line:
        line: Line = [("class:key", " Scan    " if s.scanning else " Channel ")]
        first = max(s.channels.index(s.channel) - 3, 0)
        for place, name in enumerate(s.channels[first:], first + 1):
            line.append(
                ("class:bar", f"[{place} {printable(name)}]")
                if name == s.channel
                else ("", f" {place} {printable(name)} ")
            )
        return line

    def _keys(self, hold: str) -> list[Line]:
        roomy = self._width >= 78 and self._height >= 12
        lines: list[Line] = []
        for row in _KEY_ROWS if roomy else (_FEW_KEYS,):
            pairs = (each.partition(" ") for each in row.split("|"))
            lines.append(
                [
                    part
                    for key, _, job in pairs
                    for part in (("class:key", f" {key.format_map(self._labels)}"), ("", f" {job} "))
                ]
            )
        lines[-1].append(("class:faint", f"   hold: {hold}"))
        return lines

    def _centred(self, style: str, text: str) -> Line:
        text = _clip(text, self._width)
        spare = self._width - get_cwidth(text)
        return [(style, " " * (spare // 2) + text + " " * (spare - spare // 2))]

    def _cut(self, line: Line) -> Line:
        room, kept = self._width, []
        for style, text in line:
            kept.append((style, text := _clip(text, room)))
            room -= get_cwidth(text)
        return kept


@functools.cache
def _labels(keys: tuple[tuple[str, tuple[str, ...]], ...]) -> dict[str, str]:
    short = {"space": "SPACE", "escape": "Esc"}
    labels: dict[str, str] = {}
    for action, names in keys:
        shown = [short.get(name) or printable(name.capitalize()) for name in names] or ["(none)"]
        labels |= {action: shown[0], f"{action}_all": ", ".join(shown)}
    if not dict(keys)["talk"]:  # a channel has taken it
        labels["talk"] = next((labels[job] for job, _ in keys if job.startswith(ON_CHANNEL)), labels["talk"])
    return labels


def _clip(text: str, width: int) -> str:
    text = text[:width]
    while get_cwidth(text) > width:
        text = text[:-1]
    return text


def _reception(status: Status) -> str:
    reception = status.reception
    if reception is None:
        return "no measure yet"
    words = f"{reception.quality}, {reception.loss:.0%} loss"
    if reception.buffer >= 0.02:
        words += f", buffer {reception.buffer * 1000:.0f} ms"
    if reception.copies:
        words += f", sent {reception.copies + 1} times"
    return words


def _roster(status: Status) -> list[Line]:
    lines: list[Line] = [[("class:key", f" {'Who is here':<30}{'Last heard':<14}Link")]]
    for each in status.roster:
        name = _clip(display_name(each.user, each.ssrc), 28)
        link = "not measured" if each.loss is None else f"{each.quality}, {each.loss:.0%} loss"
        ago = f"{max(time.time() - each.last_heard, 0):.0f} s ago"
        lines.append([("", f" {name}{' ' * (30 - get_cwidth(name))}{ago:<14}{link}")])
    return lines
