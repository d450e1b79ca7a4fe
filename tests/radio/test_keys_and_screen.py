import asyncio
import dataclasses
from types import SimpleNamespace

import pytest
from prompt_toolkit.utils import get_cwidth
from rig import floor as b

from ptt_client.floor.vocabulary import State
from ptt_client.radio.engine import ScreenView
from ptt_client.radio.hold import RepeatHold
from ptt_client.radio.screen import Layout, Page
from ptt_client.radio.sequences import KeyDecoder, Signal
from ptt_client.radio.terminal import sift_console_records
from ptt_client.wire import Stream, floor


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("\x1b[32u\x1b[32;1:2u\x1b[32;1:3u", [Signal.SPACE_DOWN, Signal.SPACE_UP]),
        ("\x1b[32;65u\x1b[57441;2u\x1b[32;66:3u", [Signal.SPACE_DOWN, Signal.SPACE_UP]),
        ("\x1b[99;5u\x1b[99;133u\x1b[99;5:3u", ["\x03", "\x03"]),
        ("\x1b[116u\x1b[116;1:2u\x1b[116;1:3u", ["t"]),
        ("\x1b[47;2u\x1b[57413u\x1b[13u\x1b[27u\x1b[113;3u", ["?", "+", "\r", "\x1b"]),
        ("\x1b[1;129A\x1b[1;1:3A\x1b[200~", ["\x1b[A", "\x1b[200~"]),
        ("\x1b[?0u\x1b[?62;4c\x1b[I\x1b[Oq", [Signal.HAS_KEY_UP, Signal.ANSWERED, Signal.FOCUS_LOST, "q"]),
    ],
    ids=repr,
)
def test_sequences_are_read_whole_or_a_byte_at_a_time(text, expected):
    decoder = KeyDecoder()
    assert decoder.feed(text) == [item for character in text for item in decoder.feed(character)] == expected


def test_a_lone_escape_is_the_key():
    decoder = KeyDecoder()
    assert (decoder.feed("\x1b"), decoder.flush(), decoder.flush()) == ([], "\x1b", "")


def hold(keyboard, start, delay, interval, seconds=3):
    """How often a held key was taken to be up, and how long its real release went unnoticed."""
    times = [start, *(start + delay + step * interval for step in range(int((seconds - delay) / interval)))]
    deadlines = [keyboard.stroke(time) for time in times]
    return sum(due < time for due, time in zip(deadlines, times[1:], strict=False)), deadlines[-1] - times[-1]


@pytest.mark.parametrize("delay", [0.25, 0.5, 0.66, 1.0])
@pytest.mark.parametrize("interval", [0.03, 0.04, 0.092])
def test_any_keyboards_repeat_is_learned(delay, interval):
    keyboard = RepeatHold()
    assert hold(keyboard, 0, delay, interval)[0] == (delay > 0.75)
    assert hold(keyboard, 10, delay, interval) == (0, pytest.approx(max(3 * interval, 0.12), abs=0.005))
    assert keyboard.stroke(20) - 20 == pytest.approx(delay + 0.12)


@pytest.mark.parametrize("gap", [0.2, 0.4, 0.9])
def test_a_tap_just_before_a_hold_does_not_cut_it(gap):
    keyboard = RepeatHold()
    keyboard.stroke(0)
    assert hold(keyboard, gap, 0.66, 0.04)[0] == 0


def test_windows_key_up_records_are_taken_out():
    def record(kind, **event):
        return SimpleNamespace(
            EventType=kind, Event=SimpleNamespace(KeyEvent=(e := SimpleNamespace(**event)), FocusEvent=e)
        )

    letter, signals = record(1, VirtualKeyCode=0x51, KeyDown=1), []
    records = [
        record(1, VirtualKeyCode=32, KeyDown=1),
        letter,
        record(1, VirtualKeyCode=32, KeyDown=0),
        record(16, SetFocus=0),
    ]
    assert list(sift_console_records(records, signals.append)) == [letter]
    assert signals == [Signal.SPACE_DOWN, Signal.SPACE_UP, Signal.FOCUS_LOST]


@pytest.mark.smoke
async def test_the_screen_fits_any_window_and_shows_no_control_character(group):
    name = "x:\x1b[2J\x07\n\u202e" + "語" * 60
    async with group.join("alpha") as alpha:
        group.wire().send(Stream.FLOOR, floor.encode(dataclasses.replace(b.taken(7), user=name)))
        await alpha.wait_for("has_no_permission")
        await asyncio.sleep(0)
        status = dataclasses.replace(alpha.status(), channels=("a", group.address))
    for state in State:
        activity, problems = ((0.0, "something"),) * 40, ("a long problem " * 20,)
        view = ScreenView(
            dataclasses.replace(status, state=state.value), activity, None, problems, "a warning", "an alert"
        )
        for width, height, page in ((w, h, p) for w in (1, 9, 40, 80, 200) for h in (1, 2, 7, 24, 60) for p in Page):
            lines = ["".join(text for _, text in line) for line in Layout(width, height).draw(view, page, "toggled on")]
            assert len(lines) == height and all(get_cwidth(line) <= width and line.isprintable() for line in lines)
    assert "x:\ufffd[2J" in "".join(text for line in Layout(80, 24).draw(view, Page.ROSTER, "") for _, text in line)
