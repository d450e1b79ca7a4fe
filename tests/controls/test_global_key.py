"""A talk key that works in any window, with real key presses on X11."""

import os
import signal
import time

import pytest
from rig import needs, until
from rig.desktop import Desktop

pytestmark = pytest.mark.live


@needs("Xvfb", "xdotool")
@pytest.mark.parametrize(("name", "pressed"), [("Right Ctrl", "105"), ("f9", "F9"), ("v", "v")])
def test_it_keys_a_radio_that_has_no_window_and_lets_go_if_the_display_does(group, name, pressed):
    with Desktop() as desktop:
        radio = group.bot("alpha", "--set", f"global_key={name}", env=desktop.env)
        desktop.xdotool("keydown", "a", "keyup", "a", "keydown", pressed)
        radio.state("has_permission")
        desktop.xdotool("keyup", pressed)
        radio.state("silence")
        desktop.xdotool("keydown", pressed)
        radio.state("has_permission")
        desktop.server.terminate()
        radio.state("silence")
        assert radio.expect("warning", code="global_key") and radio.finish() == 0


@pytest.mark.parametrize(("env", "cause"), [({"WAYLAND_DISPLAY": "wayland-0"}, "Wayland"), ({"DISPLAY": ""}, "no X11")])
def test_where_it_cannot_work_it_says_what_to_do(group, env, cause):
    radio = group.bot("alpha", "--set", "global_key=f9", env=os.environ | {"WAYLAND_DISPLAY": ""} | env)
    message = radio.expect("warning", code="global_key")["message"]
    assert cause in message and "set button_key" in message


def talks_while_held(desktop, radio, code):
    desktop.xdotool("keydown", code)
    radio.state("has_permission")
    desktop.xdotool("keyup", code)
    return radio.state("silence")


CAPS_LOCK, LEFT_CTRL, US_V, DVORAK_V = "66", "37", "55", "60"


@needs("Xvfb", "xdotool", "setxkbmap")
@pytest.mark.parametrize(
    ("name", "layout", "codes"),
    [
        ("left_ctrl", ["-option", "ctrl:nocaps"], [CAPS_LOCK, LEFT_CTRL]),
        ("left_ctrl", ["-option", "ctrl:swapcaps"], [CAPS_LOCK]),
        ("caps_lock", ["-option", "ctrl:nocaps"], [CAPS_LOCK]),
        ("v", ["us", "-variant", "dvorak"], [DVORAK_V]),
        ("v", ["ru"], [US_V]),
        ("v", ["ru,us"], [US_V]),
        ("right_alt", ["de"], ["108"]),
    ],
)
@pytest.mark.parametrize("changed", ["before the start", "while running"])
def test_the_key_is_found_in_any_layout(group, name, layout, codes, changed):
    with Desktop() as desktop:
        desktop.xdotool("key", "a")  # the first made-up key brings a keyboard, and its layout, of its own
        if changed == "before the start":
            desktop.set_layout(*layout)
        radio = group.bot("alpha", "--set", f"global_key={name}", env=desktop.env)
        if changed == "while running":
            talks_while_held(
                desktop, radio, {"left_ctrl": LEFT_CTRL, "caps_lock": CAPS_LOCK, "v": US_V}.get(name, "108")
            )
            desktop.set_layout(*layout)
        assert all(talks_while_held(desktop, radio, code) for code in codes)
        assert not radio.all("warning", code="global_key")


@needs("Xvfb", "xdotool", "setxkbmap")
def test_a_key_that_is_held_through_a_change_of_layout_talks_on(group):
    with Desktop() as desktop:
        radio = group.bot("alpha", "--set", "global_key=v", env=desktop.env)
        desktop.xdotool("keydown", US_V)
        radio.state("has_permission")
        desktop.set_layout("us", "-variant", "dvorak")
        time.sleep(0.3)
        assert radio.states[-1] == "has_permission"
        desktop.xdotool("keyup", US_V)
        radio.state("silence")


@needs("Xvfb", "xdotool")
def test_a_stalled_server_lets_go_and_works_when_it_is_back(group):
    with Desktop() as desktop:
        radio = group.bot("alpha", "--set", "global_key=f9", env=desktop.env)
        desktop.xdotool("keydown", "F9")
        radio.state("has_permission")
        desktop.server.send_signal(signal.SIGSTOP)
        radio.state("silence")
        until(lambda: any("does not answer" in each["message"] for each in radio.all("warning")))
        desktop.server.send_signal(signal.SIGCONT)
        radio.expect("mended", code="global_key")
        radio.state("has_permission")
        desktop.server.send_signal(signal.SIGSTOP)
        assert radio.finish() == 0
