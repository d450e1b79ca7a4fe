"""Wires the buttons and lights of a profile to a transceiver."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator

from ptt_client.call.handset_link import HandsetLink
from ptt_client.call.transceiver import Transceiver
from ptt_client.config.channel import ChannelSettings
from ptt_client.config.profile import Profile
from ptt_client.controls.evdev_key import EvdevKey
from ptt_client.controls.gpio import Light, PinButton
from ptt_client.controls.keyboard import global_key
from ptt_client.controls.polling import Polled


class _Button:
    """One control of the talk key. With a `channel` it selects that first, and leaves it selected for the reply."""

    def __init__(self, transceiver: Transceiver, kind: str, channel: str | None) -> None:
        self._transceiver, self._key, self._channel = transceiver, transceiver.key, channel
        self._name = f"{kind} for {channel}" if channel else kind

    def moved(self, down: bool) -> None:
        if self._transceiver.closing:
            return
        if self._transceiver.profile.button_toggle:
            if not down:
                return
            down = not (self._name in self._key.holders and self._key.engaged)
            self._key.latching.add(self._name)
        if not down:
            return self.lost()
        self._key.press(self._name, channel=self._channel)

    def lost(self) -> None:
        self._key.let_go(self._name)

    def problem(self, message: str | None) -> None:
        self._transceiver.hub.trouble(self._name, message)


def _open_buttons(
    transceiver: Transceiver, settings: Profile | ChannelSettings, channel: str | None
) -> Iterator[Callable[[], None]]:
    """Yields the function that closes each."""
    if settings.button_pin is not None:
        yield PinButton(settings.button_pin, _Button(transceiver, "pin", channel).moved).close
    if settings.button_key:
        button = _Button(transceiver, "button", channel)
        yield EvdevKey(
            settings.button_key, transceiver.profile.button_device, button.moved, button.lost, button.problem
        ).close
    if settings.global_key:
        button, connect = (
            _Button(transceiver, "global_key", channel),
            functools.partial(global_key, settings.global_key),
        )
        polled = Polled("keyboard", connect, button.moved, button.lost, button.problem)
        # Closing waits for the polling thread, which may itself be waiting for an X server.
        yield threading.Thread(target=polled.close, name="closing the keyboard", daemon=True).start


@contextlib.contextmanager
def buttons_and_lights(transceiver: Transceiver) -> Iterator[None]:
    profile = transceiver.profile

    def light(pin: int | None, lit: Callable[[], bool]) -> None:
        if pin is not None:
            stack.callback((led := Light(pin)).close)
            transceiver.watchers.append(lambda _: led.show(on=lit()))

    with contextlib.ExitStack() as stack:
        light(profile.transmit_led_pin, lambda: transceiver.selected.floor.may_send)
        light(profile.receive_led_pin, lambda: transceiver.mixer.focus is not None)
        for close in _open_buttons(transceiver, profile, None):
            stack.callback(close)
        for channel in profile.channels():
            for close in _open_buttons(transceiver, channel, channel.name):
                stack.callback(close)
        if profile.handset:
            stack.callback(HandsetLink(transceiver, profile.handset).close)
        yield
