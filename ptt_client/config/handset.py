"""The names of a handset's lines."""

from typing import NamedTuple

from ptt_client.config import schema
from ptt_client.errors import UsageError

CM108_BUTTONS = ("volume-up", "volume-down", "mute", "record-mute")  # by their bits in its input report
CM108_OUTPUTS = tuple(f"gpio{number}" for number in range(1, 9))
SERIAL_INPUTS = ("dcd", "cts", "dsr", "ri")
SERIAL_OUTPUTS = ("rts", "dtr")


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


def is_cm108(device: str) -> bool:
    return device.lower() == "cm108" or "hidraw" in device or device.startswith(("DevSrvsID:", "\\\\?\\HID"))


def check_lines(device: str | None, button: str | None, keying: str | None) -> None:
    if device is None:
        if button or keying:
            raise UsageError('handset_button and handset_keying need handset: "cm108", or a serial port')
        return
    if not (button or keying):
        raise UsageError("handset needs handset_button or handset_keying, to say which of its lines are wired")
    inputs, outputs = (CM108_BUTTONS, CM108_OUTPUTS) if is_cm108(device) else (SERIAL_INPUTS, SERIAL_OUTPUTS)
    for key, line, names in (("handset_button", Line.of(button), inputs), ("handset_keying", Line.of(keying), outputs)):
        if line is not None and line.name not in names:
            raise UsageError(f"{key}: {device} has no {line.name}: choose from {', '.join(names)}")
