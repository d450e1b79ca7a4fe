"""Tells a channel who is on it, a page at a time. Every member gets the same pages, at a rate that has a bound.

A page names all the members in a range of SSRCs, so it also shows who has left, and any page mends a lost one.

Nothing is kept of a member that has left, even if no page is ever taken. A page's range reaches from each member that
it names up to the next member, so the news of a departure is noted against the member before it, or against SSRC 0.
"""

import math

from ptt_client.net.ssrc_set import LAST_SSRC, SsrcSet
from ptt_client.wire.session import RosterPage

PAGE_SIZE = 1100  # bytes
NEWS_GAP = 0.1  # or a millisecond for each member, up to MANY_PAGES_GAP
ONE_PAGE_GAP = 3.0
MANY_PAGES_GAP = 1.0
PAGES_FOR_A_NEWCOMER = 4


class RosterPages:
    def __init__(self) -> None:
        self._names: dict[int, str] = {}
        self._ssrcs = SsrcSet()
        self._changed = SsrcSet()
        self._next = 0  # where the round of pages has got to
        self._sent_at = self._turned_at = -math.inf

    @property
    def deadline(self) -> float:
        if self._changed:
            return self._sent_at + min(max(NEWS_GAP, len(self._ssrcs) / 1000), MANY_PAGES_GAP)
        return self._sent_at + (MANY_PAGES_GAP if self._next else ONE_PAGE_GAP)

    def add(self, ssrc: int, name: str) -> None:
        self._names[ssrc] = name
        self._ssrcs.add(ssrc)
        self._changed.add(ssrc)

    def remove(self, ssrc: int) -> None:
        if self._names.pop(ssrc, None) is not None:
            self._ssrcs.discard(ssrc)
            self._changed.discard(ssrc)
            self._changed.add(self._ssrcs.last_before(ssrc) or 0)

    def first_pages(self) -> list[RosterPage]:
        pages = [self._page(0)]
        while pages[-1].last < LAST_SSRC and len(pages) < PAGES_FOR_A_NEWCOMER:
            pages.append(self._page(pages[-1].last + 1))
        return pages

    def take(self, now: float) -> RosterPage:
        """A page with news. But the round of all pages has its turn every so often, or news could starve it."""
        self._sent_at = now
        page = self._page(self._next)
        has_news = next(self._changed.between(page.first, page.last), None) is not None
        if self._changed and not has_news and now - self._turned_at < ONE_PAGE_GAP:
            page = self._page(next(self._changed.between(0, LAST_SSRC)))
        else:
            self._next, self._turned_at = (page.last + 1) % (LAST_SSRC + 1), now
        self._changed.discard_between(page.first, page.last)
        return page

    def _page(self, first: int) -> RosterPage:
        members: list[tuple[int, str]] = []
        size = 0
        for ssrc in self._ssrcs.between(first, LAST_SSRC):
            size += 6 + len(self._names[ssrc].encode())
            if size > PAGE_SIZE:
                return RosterPage(first, ssrc - 1, tuple(members))
            members.append((ssrc, self._names[ssrc]))
        return RosterPage(first, LAST_SSRC, tuple(members))
