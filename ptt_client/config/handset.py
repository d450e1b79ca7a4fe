"""The names of a handset's lines, and which kind of device has them."""

import os
import re
from typing import NamedTuple

from ptt_client.config import schema
from ptt_client.errors import UsageError

CM108_BUTTONS = ("volume-up", "volume-down", "mute", "record-mute")  # by their bits in its input report
CM108_OUTPUTS = tuple(f"gpio{number}" for number in range(1, 9))
SERIAL_INPUTS = ("dcd", "cts", "dsr", "ri")
SERIAL_OUTPUTS = ("rts", "dtr")
_CM108_NAME = re.compile(r"cm108|.*hidraw\d+|DevSrvsID:.*|\\\\\?\\HID.*", re.IGNORECASE)
_SERIAL_NAME = re.compile(r"(\\\\\.\\)?COM\d+|/dev/(tty|cu\.|serial/|pts/).*", re.IGNORECASE)


class Line(NamedTuple):
    name: str
    inverted: bool

    @classmethod
    def of(cls, setting: str | None) -> "Line | None":
        return None if setting is None else cls(setting.removeprefix("!"), setting.startswith("!"))


def line_among(*names: str) -> schema.Check[str | None]:
    def check(value: object) -> str:
        word = schema.text(value)
        return "!" * word.startswith("!") + schema.choice(*names)(word.removeprefix("!").replace("_", "-"))

    return schema.optional(check, "none")


class Wiring(NamedTuple):
    device: str
    button: Line | None
    keying: Line | None
    supply: bool | None = None  # the level of a serial port's spare outputs, where the user has chosen it
    grab_keys: bool = True  # keep a CM108's buttons from the rest of the system

    @property
    def is_cm108(self) -> bool:
        """Its name may not tell, as with a udev link to a device that is not plugged in yet. Then its lines do."""
        for name in (os.path.realpath(self.device), self.device):
            if _CM108_NAME.fullmatch(name):
                return True
            if _SERIAL_NAME.fullmatch(name):
                return False
        line = self.button or self.keying
        return line is not None and line.name in CM108_BUTTONS + CM108_OUTPUTS


def check_lines(device: str | None, button: str | None, keying: str | None) -> None:
    if device is None:
        if button or keying:
            raise UsageError('handset_button and handset_keying need handset: "cm108", or a serial port')
        return
    if not (button or keying):
        raise UsageError("handset needs handset_button or handset_keying, to say which of its lines are wired")
    wiring = Wiring(device, Line.of(button), Line.of(keying))
    inputs, outputs = (CM108_BUTTONS, CM108_OUTPUTS) if wiring.is_cm108 else (SERIAL_INPUTS, SERIAL_OUTPUTS)
    for key, line, names in (("handset_button", wiring.button, inputs), ("handset_keying", wiring.keying, outputs)):
        if line is not None and line.name not in names:
            raise UsageError(f"{key}: {device} has no {line.name}: choose from {', '.join(names)}")
