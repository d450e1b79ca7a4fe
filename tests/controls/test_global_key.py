"""A talk key that works in any window, with real key presses on X11."""

import os

import pytest
from rig import needs
from rig.desktop import Desktop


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
