"""A handset's or a two-way radio's talk line and keying line: on a CM108 USB adapter, or on a serial port."""

import contextlib
import math
from collections.abc import Callable
from typing import Protocol

from ptt_client.config.handset import Line, Wiring
from ptt_client.controls import cm108, serial_port
from ptt_client.runtime import clock


class _Adapter(Protocol):
    """It is made with an exit stack, on which it leaves all that has to be closed."""

    clicks: bool  # its button cannot be held: it reads as active once for each click
    cautions: list[str]

    def read(self, line: Line) -> bool: ...
    def write(self, line: Line, *, active: bool) -> None: ...


class Handset:
    """A `Switch` for `Polled`, on whose thread the keying line is driven. Closing it always unkeys.

    It is keyed only for a stated time, which its owner keeps renewing. So it unkeys by itself if the owner stalls.
    """

    def __init__(self, wiring: Wiring, caution: Callable[[str], None]) -> None:
        """`caution` is called on that thread, once for each doubt about the wiring."""
        (cm108 if wiring.is_cm108 else serial_port).library()
        self._wiring, self._caution = wiring, caution
        self._cautioned: set[str] = set()
        self._keyed_until = -math.inf
        self._written: bool | None = None
        self._adapter: _Adapter
        self._resources = contextlib.ExitStack()

    @property
    def keyed(self) -> bool:
        return clock.monotonic() < self._keyed_until

    @property
    def clicks(self) -> bool:
        return self._adapter.clicks

    def key_for(self, seconds: float) -> None:
        self._keyed_until = clock.monotonic() + seconds

    def unkey(self) -> None:
        self._keyed_until = -math.inf

    def connect(self) -> "Handset":
        with contextlib.ExitStack() as resources:
            kind = cm108.Cm108 if self._wiring.is_cm108 else serial_port.SerialPort
            self._adapter = kind(self._wiring, resources)
            self._resources = resources.pop_all()
        self._written = None  # a program that was killed may have left it keyed
        for words in self._adapter.cautions:
            if words not in self._cautioned:
                self._cautioned.add(words)
                self._caution(words)
        return self

    def is_down(self) -> bool:
        if (keyed := self.keyed) != self._written:
            self._write(keyed)
        return self._wiring.button is not None and self._adapter.read(self._wiring.button)

    def close(self) -> None:
        with self._resources, contextlib.suppress(OSError):
            self._write(False)

    def _write(self, keyed: bool) -> None:
        if self._wiring.keying is not None:
            self._adapter.write(self._wiring.keying, active=keyed)
        self._written = keyed
