"""Nothing outside the radio may block its start, its keys or its exit."""

import contextlib
import os
import signal
import termios
import time

import pytest
from rig import needs, processes, until
from rig.desktop import Desktop
from rig.terminal import SPACE_DOWN, SPACE_UP, Terminal

pytestmark = pytest.mark.live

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


def end(terminal, ending):
    terminal.type(ending) if ending == "q" else terminal.child.send_signal(ending)
    return terminal.child.wait(20)


def with_startup_code(tmp_path, code):
    (tmp_path / "sitecustomize.py").write_text(code)
    return os.environ | {"PYTHONPATH": str(tmp_path)}


@pytest.mark.parametrize("ending", ["q", signal.SIGTERM], ids=repr)
def test_a_terminal_that_has_stopped_reading(radio, group, ending):
    terminal, bravo = radio(*NO_SOUND), group.bot("bravo")
    terminal.type(SPACE_DOWN)
    bravo.expect("talker")
    termios.tcflow(terminal.slave, termios.TCOOFF)
    terminal.type("?")
    time.sleep(0.5)
    terminal.type(SPACE_UP)
    bravo.state("silence")
    terminal.type("t")
    bravo.expect("talker")
    assert end(terminal, ending) == 0 and termios.tcgetattr(terminal.slave) == terminal.modes_before
    assert bravo.expect("left")


def test_a_sound_server_that_is_stalled_at_the_start(radio, card):
    card.stall()
    terminal = radio(env=card.env)
    terminal.shows("the sound system does not answer")
    terminal.type("t")
    terminal.shows("YOU ARE TALKING")
    card.resume()
    terminal.shows("The microphone is working again")
    terminal.shows("The speaker is working again")
    assert end(terminal, "q") == 0


@pytest.mark.parametrize("stalls", ["before the start", "during a turn", "just before the end"])
def test_a_stalled_sound_server_does_not_keep_it_from_ending(radio, card, stalls):
    card.stall() if stalls == "before the start" else card.wake()
    terminal = radio(env=card.env)
    if stalls == "during a turn":
        terminal.type("t")
        terminal.shows("YOU ARE TALKING")
        card.stall()
        terminal.shows("You gave up the floor: there is no microphone")
    card.stall()
    assert end(terminal, "q") == 0


def test_the_list_of_devices_names_a_stalled_sound_server(card):
    card.stall()
    assert "the sound system does not answer" in processes.run("devices", env=card.env).stdout


def test_a_name_look_up_that_hangs(group, tmp_path):
    env = with_startup_code(tmp_path, "import socket, time\nsocket.getaddrinfo = lambda *_, **__: time.sleep(600)")
    with contextlib.closing(Terminal("--server", "localhost", *NO_SOUND, env=env)) as terminal:
        terminal.shows("NO SERVER")
        assert end(terminal, "q") == 0


def test_a_log_on_a_named_pipe_that_nobody_reads_yet(radio, tmp_path):
    os.mkfifo(log := tmp_path / "log")
    terminal = radio(*NO_SOUND, "--log", log)
    with log.open() as reader:
        assert '"ready"' in reader.readline()
    assert end(terminal, "q") == 0


def test_a_sound_file_on_a_named_pipe_that_nobody_reads_yet(radio, tmp_path):
    os.mkfifo(output := tmp_path / "heard.ogg")
    terminal = radio("--input", "none", "--output", output)
    with output.open("rb") as reader:
        assert reader.read(4) == b"OggS" and end(terminal, "q") == 0


def test_a_disk_that_hangs_under_a_recording(radio, tmp_path):
    env = with_startup_code(tmp_path, "import os, time\nos.fsync = lambda _: time.sleep(600)")
    terminal = radio(*NO_SOUND, "--record", tmp_path / "bursts", env=env)
    terminal.type("t")
    terminal.shows("YOU ARE TALKING  0:01")
    assert end(terminal, "q") == 0


def test_a_signal_ends_a_radio_that_is_stuck_on_a_file(group, tmp_path):
    os.mkfifo(key := tmp_path / "team.key")
    headless = group.start("headless", *NO_SOUND, "--key-file", key)
    with key.open("w"):  # it has begun to read
        headless.child.terminate()
        assert headless.child.wait(20) != 0
