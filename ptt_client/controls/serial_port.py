"""The modem lines of a serial port, through pyserial.

Interfaces differ in what keys them: one output, either output, or DTR high with RTS low, as the AIOC does. So the
output that is not named rests at the keying line's idle level, unless it is the supply of a button's circuit.
"""

import contextlib
import os
import sys
from typing import Any

from ptt_client.config.handset import SERIAL_OUTPUTS, Line, Wiring
from ptt_client.controls.claim import claim
from ptt_client.controls.cm108 import AIOC
from ptt_client.controls.extras import import_extra
from ptt_client.errors import PttError

_CFLAG = 2  # its place among a terminal's attributes


def library() -> Any:
    return import_extra("serial", "a serial handset", "handsets")


class SerialPort:
    clicks = False

    def __init__(self, wiring: Wiring, resources: contextlib.ExitStack) -> None:
        resources.enter_context(claim(wiring.device))
        self.cautions: list[str] = []
        self._port = library().Serial()
        self._port.port = wiring.device
        keying = wiring.keying
        self._keys_when_low = keying is not None and keying.inverted
        # pyserial raises both outputs on opening unless it is told their levels first.
        self._port.dtr = self._port.rts = self._level_of_spare_outputs(wiring)
        if keying is not None:
            self.write(keying, active=False)
        try:
            self._port.open()
            self._choose_hang_up()
            # Only the lines that are wired are tried, since each retry raises both outputs for a moment.
            if keying is not None:
                self.write(keying, active=False)
            if wiring.button is not None:
                self.read(wiring.button)
        except OSError as error:
            self._port.close()
            why = os.strerror(error.errno) if error.errno else str(error)
            fix = "plug in a real serial port, and on Linux join the dialout group"
            raise PttError(f"cannot use the lines of {wiring.device} ({why}): {fix}") from None
        resources.callback(self._close)

    def read(self, line: Line) -> bool:
        return bool(getattr(self._port, "cd" if line.name == "dcd" else line.name)) != line.inverted

    def write(self, line: Line, *, active: bool) -> None:
        setattr(self._port, line.name, active != line.inverted)

    def _close(self) -> None:
        if not self._keys_when_low:
            with contextlib.suppress(OSError):  # the system would not lower them while another program has the port
                self._port.dtr = self._port.rts = False
        self._port.close()

    def _level_of_spare_outputs(self, wiring: Wiring) -> bool:
        keying, is_aioc = wiring.keying, _usb_ids(wiring.device) == AIOC
        if is_aioc and (wiring.button or keying == Line("rts", inverted=False)):
            self.cautions.append(
                'the serial port of an AIOC keys on "dtr", and has no carrier detect: handset = "cm108" gives both'
            )
        if wiring.supply is not None:
            return wiring.supply
        if self._keys_when_low:
            return True
        feeds_button = wiring.button is not None and not is_aioc
        if feeds_button and keying is not None:
            spare = next(name for name in SERIAL_OUTPUTS if name != keying.name)
            self.cautions.append(
                f"{spare} is held high to feed the circuit of handset_button, and some interfaces transmit on that: "
                "set handset_supply to false if yours does, or to true if the circuit needs it"
            )
        return feeds_button

    def _choose_hang_up(self) -> None:
        """With HUPCL the system lowers both outputs when the port is closed, even if we are killed.

        That unkeys most interfaces, but keys one that is inverted. The flag outlasts us, so it is set either way.
        """
        if self._keys_when_low and sys.platform != "linux":
            self.cautions.append(
                "this system may lower the port's lines when ptt ends, and with an inverted handset_keying that "
                "transmits: switch the radio off first"
            )
        if sys.platform != "win32":
            import termios

            try:
                modes = termios.tcgetattr(self._port.fileno())
                modes[_CFLAG] &= ~termios.HUPCL
                modes[_CFLAG] |= 0 if self._keys_when_low else termios.HUPCL
                termios.tcsetattr(self._port.fileno(), termios.TCSANOW, modes)
            except termios.error as error:
                raise OSError(*error.args) from None


def _usb_ids(device: str) -> tuple[int, int] | None:
    ports = import_extra("serial.tools.list_ports", "a serial handset", "handsets").comports()
    names = (device.lower(), os.path.realpath(device).lower())
    return next(((port.vid, port.pid) for port in ports if port.device.lower() in names), None)
