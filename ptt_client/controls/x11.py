"""Asks an X server whether a key is down.

The server is another program, perhaps on another host, so it may stop answering at any time. Xlib has no time limits,
and older versions end the process when the server goes. This module therefore uses XCB, the library beneath Xlib,
and gives up on every question after a time limit. It may still block for that long, so it belongs on a thread.

The server reports key codes, which are places on the keyboard, while the user names a symbol. Several keys may give
one symbol, as when Caps Lock is a second Ctrl. The map between them is read again whenever it changes.
"""

import ctypes
import functools
import os
import selectors
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

from ptt_client.errors import PttError
from ptt_client.runtime.worker import run_job

CONNECT_TIMEOUT = 2.0
REPLY_TIMEOUT = 1.2
WAIT_STEP = 0.05
USE_EVDEV = "set button_key, which reads the keyboard itself, and join the input group"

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
_UNICODE_SYMBOLS = 0x01000000  # added to a character beyond Latin-1
# When no key gives the symbol, the key is found by its place on a US keyboard. These are the evdev driver's codes.
_PLACES = {
    "caps_lock": 66,
    "scroll_lock": 78,
    "right_ctrl": 105,
    "right_alt": 108,
    "left_super": 133,
    "right_super": 134,
    "menu": 135,
    **{f"f{number}": 178 + number for number in range(13, 21)},
    **{letter: code for code, letter in enumerate("qwertyuiop", 24)},
    **{letter: code for code, letter in enumerate("asdfghjkl", 38)},
    **{letter: code for code, letter in enumerate("zxcvbnm", 52)},
}
# Offsets in the core protocol's messages.
_MIN_KEYCODE, _MAX_KEYCODE = 34, 35
_REPLY_HEADER = 32
_KEYMAP_BITS = 8


@functools.cache
def _library() -> Any:
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        raise PttError(f"there is no X11 here to ask about a key: {USE_EVDEV}") from None
    for function in (xcb.xcb_connect, xcb.xcb_get_setup, xcb.xcb_poll_for_event):
        function.restype = ctypes.c_void_p
    return xcb


@functools.cache
def _libc() -> Any:
    return ctypes.CDLL(None)


# Connecting cannot be interrupted. An attempt that ran out of time is kept here, by its display, for the next caller
# to wait for, so that a silent server costs one thread and one socket however often it is tried.
_unfinished_attempts: dict[str, list[Future[int]]] = {}


def _connect() -> ctypes.c_void_p:
    xcb, display = _library(), os.environ.get("DISPLAY", "")
    unfinished = _unfinished_attempts.setdefault(display, [])
    try:
        attempt = unfinished.pop()
    except IndexError:
        attempt = Future()
        job = functools.partial(xcb.xcb_connect, None, None)
        threading.Thread(target=run_job, args=(job, attempt), name="X11 connection", daemon=True).start()
    try:
        connection = ctypes.c_void_p(attempt.result(CONNECT_TIMEOUT))
    except TimeoutError:
        unfinished.append(attempt)
        raise PttError(f"the X11 display {display} does not answer: check DISPLAY, or {USE_EVDEV}") from None
    if xcb.xcb_connection_has_error(connection):
        xcb.xcb_disconnect(connection)
        raise PttError(f"there is no X11 display to ask about a key: {USE_EVDEV}")
    return connection


def _codes_of(name: str, symbols_by_code: dict[int, Sequence[int]]) -> set[int]:
    """The keys that give a named symbol with no modifier, or a character with the fewest modifiers."""
    if name in _SYMBOLS:
        symbol, levels = _SYMBOLS[name], 1
    else:
        symbol = ord(name) if ord(name) <= 0xFF else _UNICODE_SYMBOLS + ord(name)
        levels = min(map(len, symbols_by_code.values()))
    for level in range(levels):
        if codes := {code for code, symbols in symbols_by_code.items() if symbols[level] == symbol}:
            return codes
    return {_PLACES[name]} if name in _PLACES else set()


class X11Key:
    """Making one raises PttError with the fix. `is_down` raises OSError once the server has gone or stalled."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._xcb = _library()
        self._connection = _connect()
        self._held: set[int] = set()
        try:
            self._codes = self._read_codes()
            self._require_a_key()
        except (OSError, PttError) as error:
            self.close()
            raise PttError(str(error)) from None

    def is_down(self) -> bool:
        bits = self._reply_to(self._xcb.xcb_query_keymap(self._connection))[_KEYMAP_BITS:]
        if self._map_has_changed():
            self._codes = self._read_codes()
        # A key that is held through a change of the map counts until it comes up.
        was_down = bool(self._held)
        self._held = {code for code in self._codes | self._held if bits[code // 8] >> code % 8 & 1}
        if not was_down:  # the release is reported before the error
            self._require_a_key()
        return bool(self._held)

    def close(self) -> None:
        self._xcb.xcb_disconnect(self._connection)

    def _require_a_key(self) -> None:
        if not self._codes:
            raise PttError(f"this keyboard has no key {self._name}: choose another")

    def _map_has_changed(self) -> bool:
        """We select no events, so the only one that comes is MappingNotify, which every client is sent."""
        changed = False
        while event := self._xcb.xcb_poll_for_event(self._connection):
            _libc().free(ctypes.c_void_p(event))
            changed = True
        return changed

    def _read_codes(self) -> set[int]:
        setup = ctypes.string_at(self._xcb.xcb_get_setup(self._connection), _MAX_KEYCODE + 1)
        codes = range(setup[_MIN_KEYCODE], setup[_MAX_KEYCODE] + 1)
        reply = self._reply_to(self._xcb.xcb_get_keyboard_mapping(self._connection, codes.start, len(codes)))
        symbols = memoryview(reply[_REPLY_HEADER:]).cast("I").tolist()
        width = len(symbols) // len(codes)
        return _codes_of(self._name, {code: symbols[at * width : (at + 1) * width] for at, code in enumerate(codes)})

    def _reply_to(self, request: int) -> bytes:
        """The wait is counted in steps, so that a stall of our own process is not blamed on the server."""
        xcb, connection, reply = self._xcb, self._connection, ctypes.c_void_p()
        xcb.xcb_flush(connection)
        for _ in range(round(REPLY_TIMEOUT / WAIT_STEP)):
            if xcb.xcb_poll_for_reply(connection, request, ctypes.byref(reply), None):
                break
            if xcb.xcb_connection_has_error(connection):
                break
            with selectors.DefaultSelector() as selector:
                selector.register(xcb.xcb_get_file_descriptor(connection), selectors.EVENT_READ)
                selector.select(WAIT_STEP)
        if not reply.value:
            raise OSError("the X11 display does not answer")
        try:
            extra_words = ctypes.c_uint32.from_address(reply.value + 4).value
            return ctypes.string_at(reply, _REPLY_HEADER + 4 * extra_words)
        finally:
            _libc().free(reply)
