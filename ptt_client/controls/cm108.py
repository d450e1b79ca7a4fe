"""The buttons and GPIO pins of a CM108 USB sound adapter, or of one that acts as it does, through hidapi.

The registers are those of section 7.4 of the CM108B's datasheet. The chip sends its buttons in an input report whenever
they change. The two volume bits follow their buttons, but a mute bit says only that its button was pressed and then
released, so here that is a click: high for one reading.
"""

import contextlib
import os
import sys
from pathlib import Path
from typing import Any

from ptt_client.config.handset import CM108_BUTTONS, CM108_OUTPUTS, Line, Wiring
from ptt_client.controls.claim import claim
from ptt_client.controls.exit_guard import written_if_killed
from ptt_client.controls.extras import import_extra
from ptt_client.errors import PttError

AIOC = (0x1209, 0x7388)
# The products that have these registers, by vendor. Others, such as the CM106, take the same reports for other things.
PRODUCTS = {
    0x0D8C: {
        *range(0x0008, 0x0010),  # CM108, CM109 and CM119, by their mode pins
        *(0x0012, 0x0013, 0x0139, 0x013A, 0x013C),  # CM108B, CM119B, CM108AH, CM119A, and CM108AH again
        *(0x001F, 0x0105, 0x0107, 0x010F, 0x0115),  # CM108 in usb.ids
        *range(0x6A00, 0x6B00),  # N1KDO's radio interfaces
    },
    0x0C76: {0x1605, 0x1607, 0x160B},  # Solid State System's SSS1621 and SSS1623
    AIOC[0]: {AIOC[1]},
}
HIDRAW_CLASS = Path("/sys/class/hidraw")
INPUT_DEVICES = Path("/dev/input")
_CLICKED_BUTTONS = ("mute", "record-mute")
_REPORT_SIZE = 4
_EVIOCGRAB = 0x40044590
_UDEV_RULE = "the udev rule of docs/handsets.md"


def library() -> Any:
    """On Linux, `hid` would take the device from the kernel's driver."""
    return import_extra("hidraw" if sys.platform == "linux" else "hid", "a CM108 handset", "handsets")


class Cm108:
    def __init__(self, wiring: Wiring, resources: contextlib.ExitStack) -> None:
        hid = library()
        found = {
            os.fsdecode(each["path"]): (vendor, each["product_id"])
            for vendor in PRODUCTS
            for each in hid.enumerate(vendor, 0)
        }
        path = _only_adapter(found) if wiring.device.lower() == "cm108" else _without_links(wiring.device)
        if wiring.keying:  # reading its buttons disturbs nobody
            resources.enter_context(claim(path))
        self._device = hid.device()
        try:
            self._device.open_path(os.fsencode(path))
        except OSError:
            if path not in found and not os.path.exists(path):
                raise PttError(f"there is no CM108 adapter at {wiring.device}: plug it in") from None
            raise PttError(f"the CM108 adapter cannot be opened: on Linux it needs {_UDEV_RULE}") from None
        resources.callback(self._device.close)
        self._device.set_nonblocking(True)
        self.cautions: list[str] = []
        if wiring.keying and sys.platform == "linux":
            try:
                resources.enter_context(written_if_killed(path, _output_report(wiring.keying, active=False)))
            except OSError as error:
                self.cautions.append(f"if ptt is killed, the transmitter may stay keyed ({error.strerror})")
        self._button_bit = 1 << CM108_BUTTONS.index(wiring.button.name) if wiring.button else 0
        # The AIOC's firmware makes levels of all four bits.
        self.clicks = wiring.button is not None and wiring.button.name in _CLICKED_BUTTONS and found.get(path) != AIOC
        if self.clicks and wiring.keying:
            self.cautions.append(
                "a CM108 tells of its mute buttons only once they are released, so handset_button is a toggle: "
                "wire carrier detect to volume-down or volume-up"
            )
        self._unread_clicks = 0
        self._high = False if self.clicks else self._ask_for_button()
        for descriptor in self._grab_volume_keys(path) if wiring.grab_keys else []:
            resources.callback(os.close, descriptor)

    def read(self, line: Line) -> bool:
        while report := self._device.read(_REPORT_SIZE):
            if not self.clicks:
                self._high = bool(report[0] & self._button_bit)
            elif report[0] & self._button_bit:
                self._unread_clicks += 1
        if not self.clicks:
            return self._high is not None and self._high != line.inverted
        self._high = self._unread_clicks > 0 and not self._high
        self._unread_clicks -= self._high
        return self._high

    def write(self, line: Line, *, active: bool) -> None:
        if self._device.write(list(_output_report(line, active=active))) < 0:
            raise OSError("the report was not written")

    def _ask_for_button(self) -> bool | None:
        """It may be down already. Linux before 5.11 and older builds of hidapi cannot ask, and wait for a change."""
        with contextlib.suppress(OSError, AttributeError, IndexError):
            return bool(self._device.get_input_report(0, 1 + _REPORT_SIZE)[-_REPORT_SIZE] & self._button_bit)
        return None

    def _grab_volume_keys(self, path: str) -> list[int]:
        """Linux also makes a keyboard of these buttons, so a desktop would turn the volume down as someone talks."""
        grabbed: list[int] = []
        if sys.platform == "linux":
            import fcntl

            for event in (HIDRAW_CLASS / Path(path).name).glob("device/input/input*/event*"):
                try:
                    grabbed.append(os.open(INPUT_DEVICES / event.name, os.O_RDONLY | os.O_NONBLOCK))
                    fcntl.ioctl(grabbed[-1], _EVIOCGRAB, 1)
                except OSError:
                    if os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
                        self.cautions.append(
                            f"the adapter's buttons also change the desktop's volume: add {_UDEV_RULE}"
                        )
        return grabbed


def _output_report(line: Line, *, active: bool) -> bytes:
    """No report number, then the registers: GPIO mode, the pins' levels, which are outputs, and one unused."""
    pin = 1 << CM108_OUTPUTS.index(line.name)
    return bytes([0, 0, pin if active != line.inverted else 0, pin, 0])


def _without_links(device: str) -> str:
    """Only Linux names such a device by a file."""
    return os.path.realpath(device) if sys.platform == "linux" else device


def _only_adapter(found: dict[str, tuple[int, int]]) -> str:
    known = [path for path, (vendor, product) in found.items() if product in PRODUCTS[vendor]]
    if len(known) == 1:
        return known[0]
    if known:
        raise PttError(f"there are several CM108 adapters: set handset to one of {', '.join(known)}")
    others = [f"{path} ({vendor:04x}:{product:04x})" for path, (vendor, product) in found.items() if vendor != AIOC[0]]
    if others:
        raise PttError(f"no known CM108 adapter was found: if {' or '.join(others)} is one, set handset to its path")
    raise PttError("no CM108 adapter was found: plug it in")
