"""The radio's keys, and its life in the terminal."""

import asyncio
import contextlib
import functools
import gc
import math
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from prompt_toolkit.application import Application, run_in_terminal
from prompt_toolkit.data_structures import Size
from prompt_toolkit.filters import Condition
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.keys import Keys
from prompt_toolkit.layout import FormattedTextControl, Layout, Window

from ptt_client.audio.pipes import STANDARD_STREAM
from ptt_client.client import Client
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.radio import commands, screen
from ptt_client.radio.engine import Company, Engine
from ptt_client.radio.hold import LEAST_WAIT, HeldKeys, Method
from ptt_client.radio.painter import Painter
from ptt_client.radio.repeats import RepeatFilter
from ptt_client.radio.screen import Page
from ptt_client.radio.screen_writer import ScreenWriter
from ptt_client.radio.sequences import Move, Signal, in_latin, with_modifiers
from ptt_client.radio.system_keys import SystemKeys
from ptt_client.radio.terminal import InLine, has_left_raw_mode, open_terminal
from ptt_client.runtime.alarm import Alarm
from ptt_client.runtime.sleep import BACKLOG_SECONDS, SleepWatch
from ptt_client.runtime.sleep_meter import LOOK_INTERVAL
from ptt_client.runtime.worker import ENDING_SIGNALS, from_any_thread

# How long drawing may keep the interpreter from the engine and the audio callbacks. Python's default is 5 ms.
SWITCH_INTERVAL = 0.0002
LATE = 0.1  # for a timer
REPEATING_ACTIONS = ("priority_down", "priority_up", "volume_down", "volume_up")


def run_radio(profile: Profile, log: Path | None, company: Company | None = None) -> None:
    if (
        not (sys.stdin and sys.stdin.isatty() and sys.stdout and sys.stdout.isatty())
        or os.environ.get("TERM") == "dumb"
    ):
        raise UsageError("the radio needs a terminal: without one, use `ptt headless` or `ptt bot`")
    if profile.input in STANDARD_STREAM or profile.output in STANDARD_STREAM:
        raise UsageError("the radio needs standard input and output itself: use a named pipe, as pcm:PATH")
    sys.setswitchinterval(SWITCH_INTERVAL)
    engine = Engine(profile, log, company)
    writer = ScreenWriter(sys.stdout)
    with _libraries_silenced():
        engine.start()
        try:
            with contextlib.suppress(EOFError, OSError):  # the terminal has gone
                asyncio.run(Radio(engine, profile, writer).run())
        finally:
            with _signals_ignored():
                engine.stop()
                writer.drain()


@contextlib.contextmanager
def _libraries_silenced() -> Iterator[None]:
    """ALSA writes its complaints to standard error, across the screen."""
    if not os.isatty(2):
        yield
        return
    saved = os.dup(2)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


@contextlib.contextmanager
def _signals_ignored() -> Iterator[None]:
    """A closing terminal sends more than one, and the floor has yet to be given up."""
    before = {number: signal.signal(number, signal.SIG_IGN) for number in ENDING_SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class Radio:
    def __init__(self, engine: Engine, profile: Profile, writer: ScreenWriter) -> None:
        self._writer = writer
        self._engine, self._keys = engine, profile.keys_in_effect()
        # Each with the channel that it selects.
        self._talk_keys: dict[str, str | None] = {_typed(key): None for key in self._keys["talk"]}
        self._talk_keys |= {_typed(each.talk_key): each.name for each in profile.channels() if each.talk_key}
        self._keys_a_transmitter = profile.handset_keying is not None
        self._page = Page.RADIO
        self._system_keys = SystemKeys()
        self._keys_held = HeldKeys(self._talk_keys, self._system_keys.is_down, doubt_key_up=sys.platform == "win32")
        self._repeats, self._actions = RepeatFilter(), self._actions_by_name()
        self._pressed: set[str] = set()  # as the client was last told
        self._sleep = SleepWatch(lambda _: self._let_go())  # a key may have come up unseen, behind a lock screen
        self._stale = self._waited_for_repeats = False
        self._alert: str | None = None

    async def run(self) -> None:
        self._loop, self._alarm = asyncio.get_running_loop(), Alarm(self._check_hold)
        self._repeat_alarm = Alarm(lambda _: self._act(self._repeats.flush()))
        terminal_in, terminal_out = open_terminal(self._talk_keys, self._told, self._writer)
        self._app: Application[None] = Application(
            Layout(Window(FormattedTextControl(""), always_hide_cursor=True)),
            key_bindings=self._bindings(),
            full_screen=True,
            input=terminal_in,
            output=terminal_out,
        )
        self._painter = Painter(self._app, self._lines, self._writer)
        self._app.ttimeoutlen = self._app.timeoutlen = 0.05
        refresh, leave = from_any_thread(self._refresh), from_any_thread(self._quit)

        def changed() -> None:
            if not self._stale:  # one call at a time, however long drawing takes
                self._stale = True
                refresh()

        self._engine.changed = changed
        self._engine.finished.add_done_callback(lambda _: leave())
        if sys.platform != "win32":
            for number in ENDING_SIGNALS:
                self._loop.add_signal_handler(number, self._quit)
            self._loop.add_signal_handler(signal.SIGTSTP, self._suspend)
            self._loop.add_signal_handler(signal.SIGCONT, self._continued)
        self._loop.set_exception_handler(lambda _, context: self._quit(context.get("exception")))
        gc.freeze()  # or a full collection would walk all that start-up made, and stop every thread for a frame or two
        await self._app.run_async(set_exception_handler=False, handle_sigint=False)

    # Drawing.

    def _lines(self, size: Size) -> list[screen.Line]:
        rows, columns = size
        hold = "toggled on" if self._engine.view.toggled else self._keys_held.method
        layout = screen.Layout(columns, rows, self._keys, unicode=self._app.output.encoding().lower().startswith("utf"))
        return layout.draw(self._engine.view, self._page, hold)

    def _refresh(self) -> None:
        self._stale = False
        self._sleep.check()
        view = self._engine.view
        if view.alert and view.alert != self._alert:
            self._app.output.bell()
        self._alert = view.alert
        self._painter.paint()

    # The talk key.

    def _told(self, told: Signal | Move) -> None:
        self._sleep.check()
        self._act(self._repeats.flush())
        if isinstance(told, Move):
            if told.down and sys.platform != "win32":  # only there can it be a repeat, and not a new press
                self._pressed.discard(told.key)
            self._keys_held.move(self._loop.time(), told.key, down=told.down)
        elif told is Signal.HAS_KEY_UP:
            self._keys_held.expect_key_up()
        elif told is Signal.ANSWERED and self._keys_held.method is not Method.TERMINAL:
            for key in self._talk_keys:
                self._system_keys.prepare(key)
        elif told is Signal.FOCUS_LOST:
            self._keys_held.let_go()
            self._engine.call(commands.end_toggle)
        self._follow_hold()

    def _let_go(self) -> None:
        self._keys_held.let_go()
        self._follow_hold()

    def _stroke(self, key: str) -> None:
        self._sleep.check()
        self._act(self._repeats.flush())
        self._waited_for_repeats = False
        self._keys_held.stroke(self._loop.time(), key)
        self._follow_hold()

    def _is_held(self, key: str) -> bool:
        return key in self._keys_held.down and self._keys_held.method is not Method.TERMINAL

    def _check_hold(self, now: float) -> None:
        if now - self._keys_held.deadline > LATE and not self._waited_for_repeats:
            # We were stalled, and so perhaps was the terminal. The repeats may be there, or about to come.
            self._waited_for_repeats = True
            return self._alarm.set(now + LEAST_WAIT)
        self._waited_for_repeats = False
        self._keys_held.advance(now)
        self._follow_hold()

    def _follow_hold(self) -> None:
        deadline = self._keys_held.deadline
        self._alarm.set(None if deadline == math.inf else deadline)
        before, self._pressed = self._pressed, self._keys_held.down
        for key in self._pressed - before:
            self._command(commands.press(key, self._talk_keys[key]))
        for key in before - self._pressed:
            self._engine.call(commands.release(key))

    # The other keys.

    def _actions_by_name(self) -> dict[str, Callable[[], None]]:
        actions: dict[str, Callable[[], None]] = {
            "who": lambda: self._turn_to(Page.ROSTER),
            "help": lambda: self._turn_to(Page.HELP),
            "acknowledge": self._dismiss,
            "quit": self._quit,
        }
        return actions | {name: functools.partial(self._command, each) for name, each in commands.BY_ACTION.items()}

    def _action_typed(self, name: str) -> None:
        if name in REPEATING_ACTIONS:
            self._act([*self._repeats.flush(), name])
        else:
            self._act(self._repeats.stroke(self._loop.time(), name))

    def _act(self, names: list[str]) -> None:
        self._repeat_alarm.set(None if self._repeats.deadline == math.inf else self._repeats.deadline)
        for name in names:
            self._actions[name]()

    def _bindings(self) -> KeyBindings:
        by_key: dict[str, Callable[[], None]] = {
            digit: functools.partial(self._command, commands.select(digit)) for digit in "123456789"
        }
        for name in self._actions:
            by_key |= {_typed(key): functools.partial(self._action_typed, name) for key in self._keys[name]}
        by_key |= {key: functools.partial(self._stroke, key) for key in self._talk_keys}
        fixed: dict[str, Callable[[], None]] = {
            "c-c": self._quit,
            "c-d": self._quit,
            "c-z": self._suspend,
            "c-l": lambda: self._app.renderer.clear(),
        }
        by_key |= fixed
        by_key |= dict.fromkeys((Keys.BracketedPaste, Keys.Any), lambda: None)
        bindings = KeyBindings()
        for key, action in by_key.items():
            for each in {key, key.upper()} if len(key.upper()) == 1 else {key}:
                bindings.add(each, eager=key == "escape")(_ignoring_event(action))
        for key in self._talk_keys:  # Ctrl or Alt changes what a held key repeats. That keeps a hold, but begins none
            held = Condition(functools.partial(self._is_held, key))
            for each in with_modifiers(key) - fixed.keys() - self._talk_keys.keys():
                bindings.add(each, filter=held)(_ignoring_event(functools.partial(self._stroke, key)))

        @bindings.add(Keys.Ignore)
        def _(event: KeyPressEvent) -> None:
            if isinstance(press := event.key_sequence[0], InLine):
                self._told(press.told)

        return bindings

    def _command(self, command: Callable[[Client], object]) -> None:
        if self._sleep.just_woke():
            self._engine.call(self._engine.note_ignored_keys)
        else:
            self._engine.call(command)

    def _turn_to(self, page: Page) -> None:
        self._page = Page.RADIO if self._page is page else page

    def _dismiss(self) -> None:
        self._page = Page.RADIO
        self._engine.call(self._engine.acknowledge)

    def _quit(self, error: BaseException | None = None) -> None:
        self._engine.call(Client.give_up)
        if self._app.is_running and not self._app.is_done:
            if error:
                self._app.exit(exception=error)
            else:
                self._app.exit()

    def _suspend(self) -> None:
        if self._keys_a_transmitter:
            self._engine.call(lambda _: self._engine.note("Not suspended: that could leave the transmitter keyed"))
        elif sys.platform != "win32":

            def stop() -> None:
                time.sleep(0.15)  # the Release and its repeats go out first
                self._writer.drain()
                handler = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
                os.kill(0, signal.SIGTSTP)
                signal.signal(signal.SIGTSTP, handler)
                if self._sleep.just_woke():  # the screen comes back when keys count again
                    time.sleep(BACKLOG_SECONDS + LOOK_INTERVAL)

            self._let_go()
            self._engine.call(Client.give_up)
            run_in_terminal(stop)

    def _continued(self) -> None:
        """After SIGSTOP, a shell may have taken the terminal back and set it up for itself."""
        if self._app.is_running and has_left_raw_mode():
            self._let_go()
            self._app.input.raw_mode().__enter__()  # the modes to restore at the end are those from the start
            self._app.renderer.clear()
            self._app.invalidate()


def _typed(key: str) -> str:
    return " " if key == "space" else in_latin(key)


def _ignoring_event(action: Callable[[], None]) -> Callable[[KeyPressEvent], None]:
    return lambda _: action()
