"""Watches a switch that has to be asked, on a thread of its own. It may come and go."""

import contextlib
import threading
from collections.abc import Callable
from typing import Protocol

from ptt_client.errors import PttError
from ptt_client.runtime.worker import from_any_thread

POLL_GAP = 0.015
RETRY_GAP = 1.0


class Switch(Protocol):
    """Each may raise OSError, once it has gone."""

    def is_down(self) -> bool: ...
    def close(self) -> None: ...


class Polled:
    """`connect` raises PttError with the fix. `moved`, `lost` and `problem` are called on the event loop."""

    def __init__(
        self,
        what: str,
        connect: Callable[[], Switch],
        moved: Callable[[bool], None],
        lost: Callable[[], None],
        problem: Callable[[str | None], None],
    ) -> None:
        self._what, self._connect = what, connect
        self._moved, self._lost = self._until_closed(moved), self._until_closed(lost)
        self._problem = self._until_closed(problem)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=what, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """It waits for the switch to be closed, which unkeys a transmitter."""
        self._closing.set()
        self._thread.join(1.0)

    def _until_closed(self, callback: Callable[..., None]) -> Callable[..., None]:
        def call(*arguments: object) -> None:
            if not self._closing.is_set():
                callback(*arguments)

        return from_any_thread(call)

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                with contextlib.closing(self._connect()) as switch:
                    self._problem(None)
                    self._watch(switch)
            except Exception as error:  # whatever it is, a key that was down must come up
                self._lost()
                self._problem(self._explain(error))
            self._closing.wait(RETRY_GAP)

    def _explain(self, error: Exception) -> str:
        if isinstance(error, PttError):
            return str(error)
        if isinstance(error, OSError):
            return f"the {self._what} has gone: it will be used again when it is back"
        return f"the {self._what} has failed ({error!r}): it will be tried again"

    def _watch(self, switch: Switch) -> None:
        down = False
        while not self._closing.wait(POLL_GAP):
            if switch.is_down() != down:
                self._moved(down := not down)
