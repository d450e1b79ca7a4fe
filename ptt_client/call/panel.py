"""Wires the buttons and lights of a profile to a station."""

import contextlib
from collections.abc import Iterator

from ptt_client.call.station import Station
from ptt_client.controls.evdev_key import EvdevKey
from ptt_client.controls.gpio import Gpio


@contextlib.contextmanager
def panel(station: Station) -> Iterator[None]:
    profile, mouth = station.profile, station.mouth
    latched = False

    def key(down: bool) -> None:
        nonlocal latched
        if profile.button_toggle:
            if not down:
                return
            down = not (latched and mouth.engaged)
        latched = down
        if down:
            mouth.press_afresh()
        else:
            mouth.let_go()

    def lost() -> None:
        nonlocal latched
        if latched:
            latched = False
            mouth.let_go()

    with contextlib.ExitStack() as stack:
        if (profile.button_pin, profile.transmit_led_pin, profile.receive_led_pin) != (None, None, None):
            gpio = stack.enter_context(contextlib.closing(Gpio(profile, key)))

            def show(_: object) -> None:
                floor = station.selected.floor
                gpio.show(transmitting=floor.may_send, receiving=station.ear.focus is not None)

            station.watchers.append(show)
        if profile.button_key:
            stack.callback(EvdevKey(profile, key, lost, station.hub.trouble).close)
        yield
