"""Any key of any Linux input device as the talk button, through evdev."""

import asyncio
import contextlib
import functools
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from ptt_client.controls.extras import import_extra
from ptt_client.errors import UsageError
from ptt_client.runtime.worker import Worker, from_any_thread
from ptt_client.text import suggest

RESCAN_GAP = 1.0
FIRST_SCAN_TIMEOUT = 1.0
_EV_SYN, _EV_KEY, _SYN_DROPPED, _REPEAT = 0, 1, 3, 2


class EvdevKey:
    """One key on every input device that has it, which is down while any of them holds it.

    Devices may come and go, and `lost` is called when one goes and no other holds the key. Opening or closing one takes
    the kernel tens of milliseconds, or for ever if the device has hung, so that is done on a thread.
    """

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
        self._held_on: set[str] = set()
        self._passed_over: set[str] = set()  # the worker's own
        self._worker = Worker("input devices")
        self._timer: asyncio.TimerHandle | None = None
        self._closed = False
        first = self._worker.submit(functools.partial(self._open_new, set()))
        if wait([first], FIRST_SCAN_TIMEOUT).done:  # so that a press just after the start is not missed
            self._take_found(first)
        else:
            self._report()
            first.add_done_callback(from_any_thread(self._take_found))

    def close(self) -> None:
        self._closed = True
        if self._timer is not None:
            self._timer.cancel()
        for path in list(self._devices):
            self._drop(path)
        self._worker.finish()

    def _rescan(self) -> None:
        scan = self._worker.submit(functools.partial(self._open_new, set(self._devices)))
        scan.add_done_callback(from_any_thread(self._take_found))

    def _take_found(self, scan: Future[dict[str, Any]]) -> None:
        if self._closed:
            return
        self._timer = self._loop.call_later(RESCAN_GAP, self._rescan)
        for path, device in scan.result().items():
            self._devices[path] = device
            self._loop.add_reader(device.fd, self._read, path)
        self._report()

    def _report(self) -> None:
        missing = f"no input device has {self._name}: plug it in, and check that you are in the input group"
        self._problem(None if self._devices else missing)

    def _open_new(self, known: set[str]) -> dict[str, Any]:
        """On the worker's thread."""
        paths, found = set(self._evdev.list_devices()), {}
        self._passed_over &= paths
        for path in paths - known - self._passed_over:
            with contextlib.suppress(OSError):
                device = self._evdev.InputDevice(path)
                named = self._wanted in f"{path} {device.name}".lower()
                if named and self._code in device.capabilities().get(_EV_KEY, ()):
                    found[path] = device
                else:
                    self._passed_over.add(path)
                    device.close()
        return found

    def _read(self, path: str) -> None:
        device = self._devices[path]
        try:
            for event in device.read():
                if (event.type, event.code) == (_EV_KEY, self._code) and event.value != _REPEAT:
                    self._moved(path, down=bool(event.value))
                elif (event.type, event.code) == (_EV_SYN, _SYN_DROPPED) and self._code not in device.active_keys():
                    self._moved(path, down=False)  # its release may have been among the events that were lost
        except BlockingIOError:
            pass
        except OSError:
            self._drop(path)
            self._worker.submit(self._passed_over.clear)  # the paths will be given out again
            if not self._held_on - {path}:  # a toggle ends too, since its button may have gone
                self._lost()
            self._held_on.discard(path)

    def _moved(self, path: str, *, down: bool) -> None:
        others = self._held_on - {path}
        self._held_on = others | {path} if down else others
        if not others:
            self._key(down)

    def _drop(self, path: str) -> None:
        device = self._devices.pop(path)
        self._loop.remove_reader(device.fd)
        self._worker.submit(functools.partial(_close, device))


def _close(device: Any) -> None:
    with contextlib.suppress(OSError):
        device.close()
