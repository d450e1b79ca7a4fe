"""A talk button and two lights on GPIO pins, through gpiozero."""

import asyncio
import contextlib
import warnings
from collections.abc import Callable
from typing import Any

from ptt_client.config.profile import Profile
from ptt_client.controls.extras import import_extra
from ptt_client.errors import PttError
from ptt_client.runtime.worker import from_any_thread

BOUNCE = 0.02


class Gpio:
    def __init__(self, profile: Profile, key: Callable[[bool], None]) -> None:
        gpiozero = import_extra("gpiozero", "a GPIO pin")
        self._loop, self._key = asyncio.get_running_loop(), key
        self._settling: asyncio.TimerHandle | None = None
        self._down = False
        self._parts = contextlib.ExitStack()

        def part(kind: Any, pin: int | None) -> Any:
            return None if pin is None else self._parts.enter_context(kind(pin))

        try:
            with warnings.catch_warnings(action="ignore"):  # one for each pin library that it tries
                self._button = part(gpiozero.Button, profile.button_pin)
                self._transmit = part(gpiozero.LED, profile.transmit_led_pin)
                self._receive = part(gpiozero.LED, profile.receive_led_pin)
        except Exception as error:  # each pin library has errors of its own
            self._parts.close()
            fix = "on a Raspberry Pi, install python3-lgpio and join the gpio group; elsewhere set the pins to none"
            raise PttError(f"cannot use the GPIO pins ({error}): {fix}") from None
        if self._button is not None:
            edge = from_any_thread(self._edge)
            self._button.when_pressed = self._button.when_released = lambda: edge()

    def _edge(self) -> None:
        """Act on the first edge at once, then look again when the contacts have settled, so no release is missed."""
        if self._settling is None and not self._button.closed and self._button.is_pressed != self._down:
            self._down = not self._down
            self._settling = self._loop.call_later(BOUNCE, self._settled)
            self._key(self._down)

    def _settled(self) -> None:
        self._settling = None
        self._edge()

    def show(self, *, transmitting: bool, receiving: bool) -> None:
        for light, on in ((self._transmit, transmitting), (self._receive, receiving)):
            if light is not None and not light.closed:
                light.value = on

    def close(self) -> None:
        self.show(transmitting=False, receiving=False)
        self._parts.close()
