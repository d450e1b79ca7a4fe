"""Asks the system whether a key is down, whichever window has the focus. It needs no root, and sees no other key."""

import ctypes
import os
import sys
from typing import Any

from ptt_client.controls.x11 import USE_EVDEV, X11Key
from ptt_client.errors import PttError

if sys.platform == "win32":
    _CODES = {
        "left_shift": 0xA0,
        "right_shift": 0xA1,
        "left_ctrl": 0xA2,
        "right_ctrl": 0xA3,
        "left_alt": 0xA4,
        "right_alt": 0xA5,
        "left_super": 0x5B,
        "right_super": 0x5C,
        "menu": 0x5D,
        "space": 0x20,
        "pause": 0x13,
        "caps_lock": 0x14,
        "scroll_lock": 0x91,
        "insert": 0x2D,
        "delete": 0x2E,
        "home": 0x24,
        "end": 0x23,
        "pageup": 0x21,
        "pagedown": 0x22,
        **{f"f{number}": 0x6F + number for number in range(1, 21)},
    }

    class SystemKey:
        def __init__(self, name: str) -> None:
            self._user32: Any = ctypes.windll.user32
            if name.isascii() and name.isalnum() and len(name) == 1:  # the same code in every layout
                self._code = ord(name.upper())
            else:
                self._code = _CODES.get(name) or self._user32.VkKeyScanW(ord(name)) & 0xFF
            if self._code == 0xFF:
                raise PttError(f"this keyboard has no key {name}: choose another")

        def is_down(self) -> bool:
            return bool(self._user32.GetAsyncKeyState(self._code) & 0x8000)

        def close(self) -> None:
            pass

elif sys.platform == "darwin":
    _HID_SYSTEM = 1
    _MODIFIERS = {
        "left_ctrl": 0x1,
        "left_shift": 0x2,
        "right_shift": 0x4,
        "left_super": 0x8,
        "right_super": 0x10,
        "left_alt": 0x20,
        "right_alt": 0x40,
        "right_ctrl": 0x2000,
    }
    _FUNCTION_KEYS = (122, 120, 99, 118, 96, 97, 98, 100, 101, 109, 103, 111, 105, 107, 113, 106, 64, 79, 80, 90)
    _CODES = {
        **{key: code for code, key in enumerate("asdfhgzxcv§bqweryt123465=97-80]ou[ip\rlj'k;\\,/nm.\t `")},
        "space": 49,
        "insert": 114,
        "home": 115,
        "pageup": 116,
        "delete": 117,
        "end": 119,
        "pagedown": 121,
        **{f"f{number}": code for number, code in enumerate(_FUNCTION_KEYS, 1)},
    }

    class SystemKey:
        """Characters are named by their place on a US keyboard."""

        def __init__(self, name: str) -> None:
            if name not in _MODIFIERS | _CODES:
                raise PttError(f"macOS cannot tell whether {name} is held: choose another key, such as right_alt")
            self._name = name
            self._graphics: Any = ctypes.CDLL("/System/Library/Frameworks/CoreGraphics.framework/CoreGraphics")
            self._graphics.CGEventSourceFlagsState.restype = ctypes.c_uint64
            self._graphics.CGEventSourceKeyState.restype = ctypes.c_bool

        def is_down(self) -> bool:
            if self._name in _MODIFIERS:
                return bool(self._graphics.CGEventSourceFlagsState(_HID_SYSTEM) & _MODIFIERS[self._name])
            return bool(self._graphics.CGEventSourceKeyState(_HID_SYSTEM, ctypes.c_uint16(_CODES[self._name])))

        def close(self) -> None:
            pass

else:
    SystemKey = X11Key


def global_key(name: str) -> SystemKey:
    """Under Wayland, X11 answers only while one of its own windows has the focus."""
    if sys.platform != "win32" and sys.platform != "darwin" and os.environ.get("WAYLAND_DISPLAY"):
        raise PttError(f"Wayland tells no program of a key in another window: {USE_EVDEV}")
    return SystemKey(name)
