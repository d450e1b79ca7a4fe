"""Asks the system whether a key is down, whichever window has the focus. It needs no root, and sees no other key."""

import ctypes
import os
import sys
from typing import Any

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
    _SYMBOLS = {
        "left_shift": 0xFFE1,
        "right_shift": 0xFFE2,
        "left_ctrl": 0xFFE3,
        "right_ctrl": 0xFFE4,
        "left_alt": 0xFFE9,
        "right_alt": 0xFFEA,
        "left_super": 0xFFEB,
        "right_super": 0xFFEC,
        "menu": 0xFF67,
        "space": 0x20,
        "pause": 0xFF13,
        "caps_lock": 0xFFE5,
        "scroll_lock": 0xFF14,
        "insert": 0xFF63,
        "delete": 0xFFFF,
        "home": 0xFF50,
        "end": 0xFF57,
        "pageup": 0xFF55,
        "pagedown": 0xFF56,
        **{f"f{number}": 0xFFBD + number for number in range(1, 21)},
    }
    # Where a layout gives the key another symbol or none: AltGr, and F13 to F20, by their evdev codes.
    _PLACES = {"right_alt": 108, **{f"f{number}": 178 + number for number in range(13, 21)}}
    _HANDLER = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)
    _NO_COMPLAINT = _HANDLER(lambda _: 0)
    _INSTEAD = "set button_key, which reads the keyboard itself, and join the input group"

    class SystemKey:
        def __init__(self, name: str) -> None:
            try:
                self._x11: Any = ctypes.CDLL("libX11.so.6")
            except OSError:
                raise PttError(f"there is no X11 here to ask about a key: {_INSTEAD}") from None
            self._x11.XInitThreads()
            self._x11.XOpenDisplay.restype = ctypes.c_void_p
            self._display = ctypes.c_void_p(self._x11.XOpenDisplay(None))
            if not self._display:
                raise PttError(f"there is no X11 display to ask about a key: {_INSTEAD}")
            self._lost = False
            self._note_loss = _HANDLER(self._lose)
            if hasattr(self._x11, "XSetIOErrorExitHandler"):  # or libX11 would end the process with its display
                self._x11.XSetIOErrorHandler(_NO_COMPLAINT)
                self._x11.XSetIOErrorExitHandler(self._display, self._note_loss, None)
            symbol = ctypes.c_ulong(_SYMBOLS.get(name) or ord(name))
            self._code: int = self._x11.XKeysymToKeycode(self._display, symbol) & 0xFF or _PLACES.get(name, 0)
            self._state = ctypes.create_string_buffer(32)
            if not self._code:
                self.close()
                raise PttError(f"this keyboard has no key {name}: choose another")

        def is_down(self) -> bool:
            self._x11.XQueryKeymap(self._display, self._state)
            if self._lost:
                raise OSError("the display has gone")
            return bool(self._state.raw[self._code // 8] >> self._code % 8 & 1)

        def close(self) -> None:
            self._x11.XCloseDisplay(self._display)

        def _lose(self, _: object) -> int:
            self._lost = True
            return 0


def global_key(name: str) -> SystemKey:
    """Under Wayland, X11 answers only while one of its own windows has the focus."""
    if sys.platform != "win32" and sys.platform != "darwin" and os.environ.get("WAYLAND_DISPLAY"):
        raise PttError(f"Wayland tells no program of a key in another window: {_INSTEAD}")
    return SystemKey(name)
