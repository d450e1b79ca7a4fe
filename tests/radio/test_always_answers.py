"""Nothing outside the radio may block its start, its keys or its exit."""

import contextlib
import signal
import time

import pytest
from rig import needs, until
from rig.desktop import Desktop
from rig.terminal import Terminal

NO_SOUND = ("--input", "none", "--output", "none")


@pytest.fixture
def radio(group):
    def start(*arguments, **options):
        terminal = Terminal(*group.options, "--user", "alpha", *arguments, **options)
        group.enter_context(contextlib.closing(terminal)).shows("IDLE")
        return terminal

    return start


def repeat_space_until(terminal, words):
    def typed():
        terminal.type(" ")
        time.sleep(0.02)
        return words in terminal.text

    return until(typed, lambda: terminal.text)


@needs("Xvfb", "xdotool")
@pytest.mark.parametrize("ending", ["q", signal.SIGTERM], ids=repr)
def test_an_x_server_that_is_silent_from_the_start(radio, ending):
    with Desktop() as desktop:
        desktop.server.send_signal(signal.SIGSTOP)
        terminal = radio(*NO_SOUND, kitty=False, env=desktop.env)
        repeat_space_until(terminal, "YOU ARE TALKING")
        terminal.shows("IDLE")
        terminal.type(ending) if ending == "q" else terminal.child.send_signal(ending)
        assert terminal.child.wait(20) == 0


@needs("Xvfb", "xdotool")
@pytest.mark.parametrize("fault", [signal.SIGSTOP, signal.SIGTERM], ids=["stalls", "dies"])
def test_an_x_server_that_fails_under_a_held_key(radio, fault):
    with Desktop() as desktop:
        terminal = radio(*NO_SOUND, kitty=False, env=desktop.env)
        desktop.xdotool("keydown", "space")
        repeat_space_until(terminal, "system key-up")
        desktop.server.send_signal(fault)
        repeat_space_until(terminal, "by key repeat")
        terminal.shows("YOU ARE TALKING")
        terminal.shows("IDLE")
        if fault is signal.SIGSTOP:
            desktop.server.send_signal(signal.SIGCONT)
            repeat_space_until(terminal, "system key-up")
        terminal.type("q")
        assert terminal.child.wait(20) == 0
