"""Hands events and bursts to consumers, none of whom can hold up the floor or grow memory."""

import asyncio
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, Generic, Self, TypeVar

from ptt_client.call.timing import Budget
from ptt_client.events import Event

T = TypeVar("T")

MOST_UNREAD_EVENTS = 1000
EVENT_RATE = 50
EVENT_BURST = 600
WARNING_GAP = 10.0


class Feed(Generic[T]):
    """An async iterator. When it is full it drops its oldest item, and `gap` may say so to its reader."""

    def __init__(self, size: int, first: Iterable[T], gap: Callable[[int], T] | None) -> None:
        self._items = deque(first, size)
        self._gap = gap
        self._dropped = 0
        self._ready = asyncio.Event()
        self._closed = False

    def put(self, item: T) -> None:
        self._dropped += len(self._items) == self._items.maxlen
        self._items.append(item)
        self._ready.set()

    def close(self) -> None:
        self._closed = True
        self._ready.set()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        while not self._items:
            if self._closed:
                raise StopAsyncIteration
            self._ready.clear()
            await self._ready.wait()
        missed, self._dropped = self._dropped, 0
        return self._gap(missed) if missed and self._gap else self._items.popleft()


class Fanout(Generic[T]):
    def __init__(self, size: int, gap: Callable[[int], T] | None = None) -> None:
        self._size, self._gap = size, gap
        self._feeds: weakref.WeakSet[Feed[T]] = weakref.WeakSet()
        self._closed = False

    def subscribe(self, first: Iterable[T] = ()) -> Feed[T]:
        feed = Feed(self._size, first, self._gap)
        self._feeds.add(feed)
        if self._closed:
            feed.close()
        return feed

    def put(self, item: T) -> None:
        for feed in self._feeds:
            feed.put(item)

    def close(self) -> None:
        self._closed = True
        for feed in self._feeds:
            feed.close()


def dropped(count: int) -> Event:
    return Event(time.time(), "dropped", {"events": count})


class EventHub:
    """Every feed starts with the opening events, `ready` among them, so that any log stands alone."""

    def __init__(self, rate: float = EVENT_RATE, burst: float = EVENT_BURST) -> None:
        self.problems: dict[str, str] = {}  # what is wrong now, by code
        self._fanout = Fanout(MOST_UNREAD_EVENTS, dropped)
        self._opening: list[Event] = []
        self._opened = False
        self._budget = Budget(rate, burst)
        self._over_budget = 0
        self._warned: dict[str, float] = {}

    def open(self, name: str, /, **data: Any) -> None:
        """End the opening, and put this event at its head."""
        self._opening.insert(0, Event(min([time.time(), *(event.time for event in self._opening)]), name, data))
        self._opened = True

    def subscribe(self) -> Feed[Event]:
        return self._fanout.subscribe(self._opening)

    def emit(self, name: str, /, **data: Any) -> None:
        event = Event(time.time(), name, data)
        if not self._opened:
            self._opening += [event] * (len(self._opening) < EVENT_BURST)
        elif self._budget.allows(time.monotonic()):
            self._own_up()
            self._fanout.put(event)
        else:
            self._over_budget += 1

    def warn(self, code: str, message: str) -> None:
        """Something that may happen with every packet, so each code is told once in a while."""
        now = time.monotonic()
        if now - self._warned.get(code, -WARNING_GAP) >= WARNING_GAP:
            self._warned[code] = now
            self.emit("warning", code=code, message=message)

    def trouble(self, code: str, message: str | None) -> None:
        """Something that lasts until it is mended, which None reports."""
        if message is None:
            if self.problems.pop(code, None):
                self.emit("mended", code=code)
        elif self.problems.get(code) != message:
            self.problems[code] = message
            self.emit("warning", code=code, message=message)

    def close(self) -> None:
        self._own_up()
        self._fanout.close()

    def _own_up(self) -> None:
        if self._over_budget:
            self._fanout.put(dropped(self._over_budget))
            self._over_budget = 0
