"""Hands items to any number of readers, none of whom can hold up the writer or grow memory."""

import asyncio
import weakref
from collections import deque
from collections.abc import Callable, Iterable
from typing import Generic, Self, TypeVar

T = TypeVar("T")


class Feed(Generic[T]):
    """An async iterator. When it is full it drops its oldest item, and `gap` may say so to its reader."""

    def __init__(self, size: int, first: Iterable[T], gap: Callable[[int], T] | None) -> None:
        self._items = deque(first, size)
        self._gap = gap
        self._dropped = 0
        self._ready = asyncio.Event()
        self._closed = False

    def put(self, item: T) -> None:
        if len(self._items) == self._items.maxlen:
            self._dropped += 1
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
