"""Any key of any Linux input device as the talk button, through evdev."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any

from ptt_client.controls.extras import import_extra
from ptt_client.errors import UsageError
from ptt_client.text import suggest

RESCAN_GAP = 1.0
_EV_SYN, _EV_KEY, _SYN_DROPPED, _REPEAT = 0, 1, 3, 2


class EvdevKey:
    """One key on every input device that has it. Devices may come and go. `lost` is called when a held one goes."""

    def __init__(
        self,
        name: str,
        device: str | None,
        key: Callable[[bool], None],
        lost: Callable[[], None],
        problem: Callable[[str | None], None],
    ) -> None:
        self._evdev = import_extra("evdev", "button_key")
        self._name = name.upper()
        codes = {each: code for each, code in self._evdev.ecodes.ecodes.items() if each.startswith(("KEY_", "BTN_"))}
        self._code = codes.get(self._name, codes.get(f"KEY_{self._name}"))
        if self._code is None:
            raise UsageError(f"button_key: unknown key {self._name!r}: {suggest(self._name, map(str.lower, codes))}")
        self._wanted = (device or "").lower()
        self._key, self._lost, self._problem = key, lost, problem
        self._loop = asyncio.get_running_loop()
        self._devices: dict[str, Any] = {}
        self._passed_over: set[str] = set()
        self._scan()

    def close(self) -> None:
        self._timer.cancel()
        for path in list(self._devices):
            self._drop(path)

    def _scan(self) -> None:
        self._timer = self._loop.call_later(RESCAN_GAP, self._scan)
        paths = set(self._evdev.list_devices())
        self._passed_over &= paths
        for path in paths - self._devices.keys() - self._passed_over:
            with contextlib.suppress(OSError):
                self._consider(path, self._evdev.InputDevice(path))
        missing = f"no input device has {self._name}: plug it in, and check that you are in the input group"
        self._problem(None if self._devices else missing)

    def _consider(self, path: str, device: Any) -> None:
        if self._wanted in f"{path} {device.name}".lower() and self._code in device.capabilities().get(_EV_KEY, ()):
            self._devices[path] = device
            self._loop.add_reader(device.fd, self._read, path)
        else:
            self._passed_over.add(path)
            self._loop.run_in_executor(None, device.close)  # the kernel takes tens of milliseconds over this

    def _read(self, path: str) -> None:
        try:
            for event in self._devices[path].read():
                if (event.type, event.code) == (_EV_KEY, self._code) and event.value != _REPEAT:
                    self._key(bool(event.value))
                elif (event.type, event.code) == (_EV_SYN, _SYN_DROPPED):  # a release may be among those lost
                    self._lost()
        except BlockingIOError:
            pass
        except OSError:
            self._drop(path)
            self._passed_over.clear()  # the paths will be given out again
            self._lost()

    def _drop(self, path: str) -> None:
        device = self._devices.pop(path)
        self._loop.remove_reader(device.fd)
        with contextlib.suppress(OSError):
            device.close()
