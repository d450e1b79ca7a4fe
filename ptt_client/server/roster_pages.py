"""Tells a channel who is on it, a page at a time. Every member gets the same pages, at a rate that has a bound.

A page names all the members in a range of SSRCs, so it also shows who has left, and any page mends a lost one.
"""

import bisect
import math

from ptt_client.wire.session import RosterPage

PAGE_SIZE = 1100  # bytes
LAST_SSRC = (1 << 32) - 1
NEWS_GAP = 0.1  # or a millisecond for each member
ONE_PAGE_GAP = 3.0
MANY_PAGES_GAP = 1.0
PAGES_FOR_A_NEWCOMER = 4


class RosterPages:
    def __init__(self) -> None:
        self._names: dict[int, str] = {}
        self._ssrcs: list[int] = []  # in order
        self._changed: set[int] = set()
        self._next = 0  # where the round of pages has got to
        self._sent_at = self._turned_at = -math.inf

    @property
    def deadline(self) -> float:
        if self._changed:
            return self._sent_at + max(NEWS_GAP, len(self._ssrcs) / 1000)
        return self._sent_at + (MANY_PAGES_GAP if self._next else ONE_PAGE_GAP)

    def add(self, ssrc: int, name: str) -> None:
        self._names[ssrc] = name
        bisect.insort(self._ssrcs, ssrc)
        self._changed.add(ssrc)

    def remove(self, ssrc: int) -> None:
        if self._names.pop(ssrc, None) is not None:
            self._ssrcs.remove(ssrc)
            if len(self._changed) < 2 * len(self._ssrcs) + 2:  # past that, the round will show it
                self._changed.add(ssrc)

    def first_pages(self) -> list[RosterPage]:
        pages = [self._page(0)]
        while pages[-1].last < LAST_SSRC and len(pages) < PAGES_FOR_A_NEWCOMER:
            pages.append(self._page(pages[-1].last + 1))
        return pages

    def take(self, now: float) -> RosterPage:
        """A page with news. But the round of all pages has its turn every so often, or news could starve it."""
        self._sent_at = now
        page = self._page(self._next)
        has_news = any(page.first <= ssrc <= page.last for ssrc in self._changed)
        if self._changed and not has_news and now - self._turned_at < ONE_PAGE_GAP:
            page = self._page(min(self._changed))
        else:
            self._next, self._turned_at = (page.last + 1) % (LAST_SSRC + 1), now
        self._changed = {ssrc for ssrc in self._changed if not page.first <= ssrc <= page.last}
        return page

    def _page(self, first: int) -> RosterPage:
        members: list[tuple[int, str]] = []
        size = 0
        for at in range(bisect.bisect_left(self._ssrcs, first), len(self._ssrcs)):
            ssrc = self._ssrcs[at]
            size += 6 + len(self._names[ssrc].encode())
            if size > PAGE_SIZE:
                return RosterPage(first, ssrc - 1, tuple(members))
            members.append((ssrc, self._names[ssrc]))
        return RosterPage(first, LAST_SSRC, tuple(members))
