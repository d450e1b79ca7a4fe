import asyncio
import dataclasses
from types import SimpleNamespace

import pytest
from prompt_toolkit.utils import get_cwidth
from rig import floor as b

from ptt_client.floor.vocabulary import State
from ptt_client.radio.engine import ScreenView
from ptt_client.radio.hold import HeldKeys, Hold, Method, RepeatHold
from ptt_client.radio.repeats import RepeatFilter
from ptt_client.radio.screen import Layout, Page
from ptt_client.radio.sequences import KeyDecoder, Move, Signal
from ptt_client.radio.terminal import sift_console_records
from ptt_client.wire import Stream, floor


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("\x1b[32u\x1b[32;1:2u\x1b[32;1:3u", [Move(" ", True), Move(" ", False)]),
        ("\x1b[32;65u\x1b[57441;2u\x1b[32;66:3u", [Move(" ", True), Move(" ", False)]),
        ("\x1b[99;5u\x1b[99;133u\x1b[99;5:3u", ["\x03", "\x03"]),
        ("\x1b[116u\x1b[116;1:2u\x1b[116;1:3u", ["t"]),
        ("\x1b[47;2u\x1b[57413u\x1b[13u\x1b[27u\x1b[113;3u", ["?", "+", "\r", "\x1b"]),
        ("\x1b[1091::101u\x1b[1089::99;5u\x1b[1093::91u", ["e", "\x03", "["]),  # Russian
        ("\x1b[223:63:45;2u\x1b[122::121u", ["?", "z"]),  # German
        ("\x1b[38::49u\x1b[233:50:50;2u\x1b[45::54u\x1b[113::97u", ["1", "2", "-", "q"]),  # French
        ("\u0443", ["e"]),  # Russian, in a terminal that sends letters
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


def held_until(hold, is_down, events):
    """When the key counts as going up. Each event is a time, and "stroke", "down" or "up"."""
    ups, events = [], dict(events)
    for tick in range(500):
        now, before = tick / 100, hold.key
        is_down[:] = [now]
        for event in events.get(tick, ()):
            hold.stroke(now, " ") if event == "stroke" else hold.move(now, " ", down=event == "down")
        if now >= hold.deadline - 1e-9:
            hold.advance(max(now, hold.deadline))
        ups += [now] * (before is not None and hold.key is None)
    return ups


@pytest.mark.parametrize("sent", [["stroke"], ["down", "up"]], ids=["repeats", "pairs, as in VS Code"])
@pytest.mark.parametrize(("local", "up_at", "method"), [(True, 3.0, Method.SYSTEM), (False, 3.15, Method.REPEAT)])
def test_a_held_key_is_one_press_and_the_system_is_trusted_where_it_agrees(sent, local, up_at, method):
    clock = [0]
    hold = Hold(lambda key: local and clock[0] < 3, doubt_key_up=True)
    hold.method = Method.TERMINAL
    repeats = (0, *range(50, 304, 3))  # the last arrives after the key is up
    assert held_until(hold, clock, ((tick, sent) for tick in repeats)) == [pytest.approx(up_at, abs=0.011)]
    assert hold.method is method


@pytest.mark.parametrize(
    ("repeats_until", "silent", "up_at"),
    [
        (300, (1, 2), 3.0),
        (300, (1, 9), 3.11),
        (80, (1.5, 2.5), 3.0),  # another key has stopped the repeats
        (80, (1.5, 9), 2.69),
    ],
)
def test_a_system_that_falls_silent_neither_cuts_a_held_key_nor_keeps_it(repeats_until, silent, up_at):
    clock = [0]
    hold = Hold(lambda key: None if silent[0] <= clock[0] < silent[1] else clock[0] < 3)
    repeats = ((tick, ["stroke"]) for tick in (0, *range(50, repeats_until, 3)))
    assert held_until(hold, clock, repeats) == [pytest.approx(up_at, abs=0.021)]


def test_by_key_repeat_a_second_key_counts_only_once_it_repeats():
    keys = HeldKeys("fg", lambda key: None, doubt_key_up=False)
    keys.stroke(0, "f")
    keys.stroke(0.2, "g")
    assert keys.down == {"f"}
    keys.stroke(0.7, "g")
    keys.advance(0.8)
    assert keys.down == {"g"}


def held(start, delay, interval):
    return [start, *(start + delay + interval * number for number in range(20))]


@pytest.mark.parametrize(
    ("strokes", "presses"),
    [
        (held(0, 0.25, 0.03), 1),
        (held(0, 1.0, 0.1), 1),
        (held(0, 0.5, 0.03) + held(1.5, 0.5, 0.03), 2),
        ([0, 0.5, 0.53, 0.56, 0.9, 0.9, 0.9, 0.93], 1),  # a remote session delivers repeats unevenly
        ([0, 0.08], 2),
        ([0, 0.2, 0.4, 0.9, 3], 5),
    ],
)
def test_a_key_that_switches_something_counts_once_for_each_press(strokes, presses):
    repeats = RepeatFilter()
    pressed = [key for now in strokes for key in repeats.stroke(now, "t")] + repeats.flush()
    assert pressed == ["t"] * presses


def test_a_first_press_does_not_wait_and_a_second_keeps_its_place_before_another_key():
    repeats = RepeatFilter()
    assert [repeats.stroke(*each) for each in [(0, "e"), (0.5, "e"), (0.55, "t")]] == [["e"], [], ["e", "t"]]


def test_the_windows_consoles_own_key_up_is_exact():
    hold = Hold(lambda key: False, doubt_key_up=True)
    hold.method = Method.TERMINAL
    events = [(0, ["down"]), (100, ["down"]), (103, ["down"]), (105, ["up"]), (200, ["down"]), (208, ["up"])]
    assert held_until(hold, [0], events) == [1.05, 2.08]


def test_one_that_falls_just_after_a_repeat_is_only_a_little_late():
    hold = Hold(lambda key: False, doubt_key_up=True)
    hold.method = Method.TERMINAL
    events = [*((tick, ["down"]) for tick in (0, *range(50, 101, 3))), (99, ["up"])]
    assert held_until(hold, [0], events) == [pytest.approx(1.1, abs=0.015)]


def test_a_talk_key_beyond_ascii_is_itself():
    assert KeyDecoder("ö").feed("\x1b[246::59u\x1b[246::59;1:3u") == [Move("ö", True), Move("ö", False)]


def test_windows_key_up_records_are_taken_out():
    def record(kind, typed="", **event):
        event = SimpleNamespace(uChar=SimpleNamespace(UnicodeChar=typed), **event)
        return SimpleNamespace(EventType=kind, Event=SimpleNamespace(KeyEvent=event, FocusEvent=event))

    shifted, moves = [record(1, typed, VirtualKeyCode=0xC0, KeyDown=down) for typed, down in (("`", 1), ("~", 0))], []
    assert list(sift_console_records(shifted, "`", {}, moves.append)) == [] and moves == [
        Move("`", True),
        Move("`", False),
    ]
    letter, told = record(1, "\u0443", VirtualKeyCode=0x45, KeyDown=1), []
    space = [record(1, " ", VirtualKeyCode=32, KeyDown=down) for down in (1, 0)]
    assert list(sift_console_records([space[0], letter, space[1], record(16, SetFocus=0)], " ", {}, told.append)) == [
        letter
    ]
    assert (
        told == [Move(" ", True), Move(" ", False), Signal.FOCUS_LOST]
        and letter.Event.KeyEvent.uChar.UnicodeChar == "e"
    )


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


def test_a_made_up_key_up_that_is_read_late_does_not_end_the_hold():
    hold = Hold(lambda _: False, doubt_key_up=True)
    for number, read_after in enumerate([0.001, 0.001, 0.025, 0.001]):
        hold.move(number * 0.033, " ", down=True)
        hold.move(number * 0.033 + read_after, " ", down=False)
        assert hold.key == " "
    hold.advance(1.0)
    assert hold.key is None
