"""Wires the buttons and lights of a profile to a transceiver."""

import contextlib
from collections.abc import Iterator

from ptt_client.call.transceiver import Transceiver
from ptt_client.controls.evdev_key import EvdevKey
from ptt_client.controls.gpio import Gpio


@contextlib.contextmanager
def buttons_and_lights(transceiver: Transceiver) -> Iterator[None]:
    profile, talk_key = transceiver.profile, transceiver.key
    latched = False

    def key(down: bool) -> None:
        nonlocal latched
        if profile.button_toggle:
            if not down:
                return
            down = not (latched and talk_key.engaged)
        latched = down
        if down:
            talk_key.press("button")
        else:
            talk_key.let_go("button")

    def lost() -> None:
        nonlocal latched
        if latched:
            latched = False
            talk_key.let_go("button")

    with contextlib.ExitStack() as stack:
        if (profile.button_pin, profile.transmit_led_pin, profile.receive_led_pin) != (None, None, None):
            gpio = stack.enter_context(contextlib.closing(Gpio(profile, key)))

            def show(_: object) -> None:
                floor = transceiver.selected.floor
                gpio.show(transmitting=floor.may_send, receiving=transceiver.mixer.focus is not None)

            transceiver.watchers.append(show)
        if profile.button_key:
            stack.callback(EvdevKey(profile, key, lost, transceiver.hub.trouble).close)
        yield
