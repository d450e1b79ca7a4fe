"""Talk buttons and lights on GPIO pins, through gpiozero."""

import asyncio
import warnings
from collections.abc import Callable
from typing import Any

from ptt_client.controls.extras import import_extra
from ptt_client.errors import PttError
from ptt_client.runtime.worker import from_any_thread

BOUNCE = 0.02


def _part(kind: str, pin: int) -> Any:
    gpiozero = import_extra("gpiozero", "a GPIO pin")
    try:
        with warnings.catch_warnings(action="ignore"):  # one for each pin library that it tries
            return getattr(gpiozero, kind)(pin)
    except Exception as error:  # each pin library has errors of its own
        fix = "on a Raspberry Pi, install python3-lgpio and join the gpio group; elsewhere set the pins to none"
        raise PttError(f"cannot use the GPIO pins ({error}): {fix}") from None


class PinButton:
    def __init__(self, pin: int, key: Callable[[bool], None]) -> None:
        self._loop, self._key = asyncio.get_running_loop(), key
        self._settling: asyncio.TimerHandle | None = None
        self._down = False
        self._button = _part("Button", pin)
        edge = from_any_thread(self._edge)
        self._button.when_pressed = self._button.when_released = lambda: edge()

    def close(self) -> None:
        self._button.close()

    def _edge(self) -> None:
        """Act on the first edge at once, then look again when the contacts have settled, so no release is missed."""
        if self._settling is None and not self._button.closed and self._button.is_pressed != self._down:
            self._down = not self._down
            self._settling = self._loop.call_later(BOUNCE, self._settled)
            self._key(self._down)

    def _settled(self) -> None:
        self._settling = None
        self._edge()


class Light:
    def __init__(self, pin: int) -> None:
        self._led = _part("LED", pin)

    def show(self, *, on: bool) -> None:
        if not self._led.closed:
            self._led.value = on

    def close(self) -> None:
        self.show(on=False)
        self._led.close()
