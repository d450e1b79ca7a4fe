"""Who is on a channel, here and at other sites, and by which neighbour each is reached."""

import itertools
from typing import NamedTuple

from ptt_client.floor.serving import UPSTREAM
from ptt_client.net.ssrc_set import SsrcSet
from ptt_client.server.roster_pages import RosterPages
from ptt_client.wire.session import RosterPage

MOST_ELSEWHERE = 8192


class Entry(NamedTuple):
    name: str  # empty if it is anonymous
    via: int  # its own SSRC if it is a member here, and otherwise a link's


class Directory:
    """The server above is told only of those who are not reached through it, so that no name goes round in circles."""

    def __init__(self) -> None:
        self.entries: dict[int, Entry] = {}
        self._behind: dict[int, SsrcSet] = {}  # each link that has anyone behind it
        self.for_members = RosterPages()
        self.for_upstream = RosterPages()

    def add(self, ssrc: int, name: str, via: int) -> bool:
        """Whether it is new. A member's own word counts first, then the last site's, then the upstream server's."""
        known, entry = self.entries.get(ssrc), Entry(name, via)
        if known is None and via != ssrc and len(self.entries) >= MOST_ELSEWHERE:
            return False
        if known is not None and via not in (ssrc, known.via) and (known.via == ssrc or via == UPSTREAM):
            return False
        if known == entry or len(name.encode()) > 255:
            return False
        if known is not None:
            self.remove(ssrc, known.via)
        self.entries[ssrc] = entry
        if via != ssrc:
            self._behind.setdefault(via, SsrcSet()).add(ssrc)
        self.for_members.add(ssrc, name)
        if via != UPSTREAM:
            self.for_upstream.add(ssrc, name)
        return True

    def remove(self, ssrc: int, via: int) -> None:
        if ssrc in self.entries and self.entries[ssrc].via == via:
            del self.entries[ssrc]
            if via != ssrc:
                self._behind[via].discard(ssrc)
                if not self._behind[via]:
                    del self._behind[via]
            self.for_members.remove(ssrc)
            self.for_upstream.remove(ssrc)

    def remove_unlisted(self, page: RosterPage, via: int, limit: int) -> dict[int, str]:
        """Removes up to `limit` of those behind a link whom its page leaves out, and returns them."""
        listed = {ssrc for ssrc, _ in page.members}
        in_range = self._behind.get(via, SsrcSet()).between(page.first, page.last)
        unlisted = itertools.islice((ssrc for ssrc in in_range if ssrc not in listed), limit)
        gone = {ssrc: self.entries[ssrc].name for ssrc in unlisted}
        for ssrc in gone:
            self.remove(ssrc, via)
        return gone

    def add_listed(self, page: RosterPage, via: int) -> dict[int, str]:
        """Adds those whom a link's page names, and returns the ones that are new."""
        return {ssrc: name for ssrc, name in dict(page.members).items() if ssrc != via and self.add(ssrc, name, via)}
