"""Who is on a channel, here and at other sites, and by which neighbour each is reached."""

from typing import NamedTuple

from ptt_client.floor.serving import UPSTREAM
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
        self.for_members.add(ssrc, name)
        if via != UPSTREAM:
            self.for_upstream.add(ssrc, name)
        return True

    def remove(self, ssrc: int, via: int) -> None:
        if ssrc in self.entries and self.entries[ssrc].via == via:
            del self.entries[ssrc]
            self.for_members.remove(ssrc)
            self.for_upstream.remove(ssrc)

    def reached_by(self, via: int) -> dict[int, str]:
        return {ssrc: entry.name for ssrc, entry in self.entries.items() if entry.via == via}

    def take_page(self, page: RosterPage, via: int) -> tuple[dict[int, str], dict[int, str]]:
        """From a site below: those who have come, and those who have gone."""
        listed = dict(page.members)
        known = self.reached_by(via)
        gone = {ssrc: name for ssrc, name in known.items() if page.first <= ssrc <= page.last and ssrc not in listed}
        for ssrc in gone:
            self.remove(ssrc, via)
        return {ssrc: name for ssrc, name in listed.items() if ssrc != via and self.add(ssrc, name, via)}, gone
