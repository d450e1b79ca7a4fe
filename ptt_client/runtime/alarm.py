"""Wakes code that has no clock of its own at its deadline."""

import asyncio
from collections.abc import Callable
from typing import Protocol


class Wakes(Protocol):
    def set(self, deadline: float | None) -> None: ...


class Alarm:
    def __init__(self, ring: Callable[[float], None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._ring = ring
        self._deadline: float | None = None
        self._handle: asyncio.TimerHandle | None = None

    def set(self, deadline: float | None) -> None:
        if deadline != self._deadline:
            if self._handle is not None:
                self._handle.cancel()
            self._deadline = deadline
            self._handle = None if deadline is None else self._loop.call_at(deadline, self._fire, deadline)

    def set_by(self, deadline: float | None) -> None:
        """Ring at `deadline` or sooner. For one that every packet puts off, an idle ring now and then is cheaper."""
        if deadline is not None and (self._deadline is None or deadline < self._deadline):
            self.set(deadline)

    def _fire(self, deadline: float) -> None:
        self._deadline = self._handle = None
        self._ring(max(self._loop.time(), deadline))  # a coarse clock may wake us early
