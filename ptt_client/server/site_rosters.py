"""Takes the roster pages of the sites below into the directory, at a pace that leaves time for voice.

A page of a few bytes can remove thousands of names, and a site may send hundreds of pages a second. So pages wait here,
unread, and are taken in small steps within a budget for each site and one for the channel. A waiting page is dropped
when a newer one covers its range, or when too many wait. The newest page is never dropped, and a site sends all its
pages round and round, so the directory becomes true once the site's roster stops changing.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ptt_client.net.ssrc_set import LAST_SSRC
from ptt_client.server.directory import Directory
from ptt_client.server.work_budget import WorkBudget
from ptt_client.wire import Malformed, session
from ptt_client.wire.session import RosterPage

# Names that come or go: a second, and at once.
SITE_RATE, SITE_BURST = 500, 250
CHANNEL_RATE, CHANNEL_BURST = 2000, 250
BYTES_FOR_A_CHANGE = 100  # reading so much of a page counts as one
MAX_REMOVED_IN_A_STEP = 250
MAX_WAITING_PAGES = 256  # of one site
_NOBODY = session.encode(0, RosterPage(0, LAST_SSRC, ()))


class _WaitingPage(NamedTuple):
    first: int
    last: int
    packet: bytes


@dataclass
class _SiteRoster:
    name: str
    budget: WorkBudget = field(default_factory=lambda: WorkBudget(SITE_RATE, SITE_BURST))
    pages: deque[_WaitingPage] = field(default_factory=deque)


class SiteRosters:
    """`tell` gets "joined" or "left", a user's SSRC and name, and the name of its site."""

    def __init__(self, directory: Directory, tell: Callable[[str, int, str, str], None]) -> None:
        self._directory, self._tell = directory, tell
        self._sites: dict[int, _SiteRoster] = {}  # by the link's SSRC, the one whose turn is next first
        self._budget = WorkBudget(CHANNEL_RATE, CHANNEL_BURST)
        self.deadline = math.inf

    def receive(self, now: float, link: int, name: str, packet: bytes) -> None:
        first, last = session.range_of_page(packet)
        site = self._sites.get(link) or self._sites.setdefault(link, _SiteRoster(name))
        site.name = name
        still_news = (page for page in site.pages if page.first < first or page.last > last)
        site.pages = deque(still_news, MAX_WAITING_PAGES)
        site.pages.append(_WaitingPage(first, last, packet))
        self.advance(now)

    def unlink(self, now: float, link: int, name: str) -> None:
        """Its users go at the same pace, though the site itself may be gone by then."""
        self.receive(now, link, name, _NOBODY)

    def advance(self, now: float) -> None:
        """At most one step, so that packets are read between steps."""
        ready = (link for link, site in self._sites.items() if site.pages and now >= site.budget.ready_at)
        if now >= self._budget.ready_at and (link := next(ready, None)) is not None:
            self._sites[link] = site = self._sites.pop(link)
            work = self._step(link, site)
            site.budget.charge(now, work)
            self._budget.charge(now, work)
        first_ready = min((site.budget.ready_at for site in self._sites.values() if site.pages), default=math.inf)
        self.deadline = max(first_ready, self._budget.ready_at, now)

    def sweep(self, now: float) -> None:
        self._sites = {link: site for link, site in self._sites.items() if site.pages or site.budget.unpaid(now)}

    def _step(self, link: int, site: _SiteRoster) -> float:
        """Returns the work done, counted in changes."""
        packet = site.pages[0].packet
        reading = len(packet) / BYTES_FOR_A_CHANGE
        try:
            page = session.decode(packet)[1]
        except Malformed:
            site.pages.popleft()
            return reading
        assert isinstance(page, RosterPage)
        gone = self._directory.remove_unlisted(page, link, MAX_REMOVED_IN_A_STEP)
        come = {}
        if len(gone) < MAX_REMOVED_IN_A_STEP:
            come = self._directory.add_listed(page, link)
            site.pages.popleft()
        for event, users in (("joined", come), ("left", gone)):
            for ssrc, user in users.items():
                self._tell(event, ssrc, user, site.name)
        return reading + len(come) + len(gone)
