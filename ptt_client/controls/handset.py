"""A handset's or a two-way radio's talk line and keying line: on a CM108 USB adapter, or on a serial port."""

import contextlib
import os
import sys
from typing import Any, Protocol

from ptt_client.config.handset import CM108_BUTTONS, CM108_OUTPUTS, Line, is_cm108
from ptt_client.controls.extras import import_extra
from ptt_client.errors import PttError

# C-Media's CM108, CM109 and CM119, Solid State System's copies of them, and the AIOC, which acts as one.
_CM108_FAMILY = ((0x0D8C, 0), (0x0C76, 0), (0x1209, 0x7388))
_REPORT_SIZE = 4


class _Lines(Protocol):
    def read(self, name: str) -> bool | None:
        """None until the device has said."""

    def write(self, name: str, *, high: bool) -> None: ...
    def close(self) -> None: ...


class _Cm108:
    """Through hidapi. Its buttons are reported only when they change."""

    def __init__(self, device: str) -> None:
        hid = self.library()
        found = [each["path"] for vendor, product in _CM108_FAMILY for each in hid.enumerate(vendor, product)]
        paths = found if device.lower() == "cm108" else [device.encode()]
        if len(paths) != 1:
            names = ", ".join(path.decode(errors="replace") for path in paths)
            raise PttError(
                f"there are several CM108 adapters: set handset to one of {names}"
                if paths
                else "no CM108 adapter was found: plug it in"
            )
        self._device = hid.device()
        try:
            self._device.open_path(paths[0])
        except OSError:
            raise PttError(
                "the CM108 adapter cannot be opened: on Linux it needs the udev rule of docs/handsets.md"
            ) from None
        self._device.set_nonblocking(True)
        self._buttons: int | None = None

    @staticmethod
    def library() -> Any:
        """On Linux, `hid` would take the device from the kernel's driver."""
        return import_extra("hidraw" if sys.platform == "linux" else "hid", "a CM108 handset", "handsets")

    def read(self, name: str) -> bool | None:
        if report := self._device.read(_REPORT_SIZE):
            self._buttons = report[0]
        return None if self._buttons is None else bool(self._buttons >> CM108_BUTTONS.index(name) & 1)

    def write(self, name: str, *, high: bool) -> None:
        """No report number, then the registers: GPIO mode, the pins' levels, which are outputs, and one unused."""
        pin = 1 << CM108_OUTPUTS.index(name)
        if self._device.write([0, 0, pin * high, pin, 0]) < 0:
            raise OSError("the report was not written")

    def close(self) -> None:
        self._device.close()


class _SerialPort:
    """Through pyserial, which raises both outputs on opening unless it is told their levels first."""

    def __init__(self, device: str, keying: Line | None) -> None:
        self._port = self.library().Serial()
        self._port.port = device
        if keying is not None:  # the other stays high, to feed the button's circuit
            self.write(keying.name, high=keying.inverted)
        try:
            self._port.open()
            self.read("dcd")
        except OSError as error:
            self._port.close()
            fix = "plug in a real serial port, and on Linux join the dialout group"
            raise PttError(f"cannot use the lines of {device} ({_why(error)}): {fix}") from None

    @staticmethod
    def library() -> Any:
        return import_extra("serial", "a serial handset", "handsets")

    def read(self, name: str) -> bool | None:
        return bool(getattr(self._port, "cd" if name == "dcd" else name))

    def write(self, name: str, *, high: bool) -> None:
        setattr(self._port, name, high)

    def close(self) -> None:
        self._port.close()


def _why(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)


class Handset:
    """A `Switch` for `Polled`, on whose thread the keying line follows `keyed`. Closing it always unkeys."""

    def __init__(self, device: str, button: str | None, keying: str | None) -> None:
        (_Cm108 if is_cm108(device) else _SerialPort).library()
        self._device, self._button, self._keying = device, Line.of(button), Line.of(keying)
        self.keyed = False
        self._written: bool | None = None
        self._lines: _Lines

    def connect(self) -> "Handset":
        self._lines = _Cm108(self._device) if is_cm108(self._device) else _SerialPort(self._device, self._keying)
        self._written = None
        return self

    def is_down(self) -> bool:
        if self.keyed != self._written:
            self._key(self.keyed)
        if self._button is None:
            return False
        high = self._lines.read(self._button.name)
        return high is not None and high != self._button.inverted

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._key(False)
        self._lines.close()

    def _key(self, on: bool) -> None:
        if self._keying is not None:
            self._lines.write(self._keying.name, high=on != self._keying.inverted)
        self._written = on
