"""From what a server sends one member to the three streams that a call or a monitor knows. No I/O and no clock."""

from ptt_client.net.ssrc_set import SsrcSet
from ptt_client.wire import Malformed, Stream, rtcp, session
from ptt_client.wire.session import Answer, Heard, Overheard, RosterPage, Said, Welcome
from ptt_client.wire.session_keys import MemberKeys
from ptt_client.wire.srtp import GroupKey

MOST_LISTED = 8192 + 2048  # as many as a server lists: those at other sites, and its own

Packets = list[tuple[Stream, bytes]]


class ServedTraffic:
    """The server's summaries become the RTCP reports that each member would have sent by multicast."""

    def __init__(self, key: GroupKey | None) -> None:
        self._key = key
        self._welcome: Welcome | None = None
        self._listed = SsrcSet()
        self.keys: MemberKeys | None = None

    @property
    def ssrc(self) -> int:
        return self._welcome.ssrc if self._welcome else 0

    def welcome(self, welcome: Welcome) -> bool:
        """Whether it is the seat that we had, which keeps its keys, and so their windows against replay."""
        resumed = self._welcome is not None and self._welcome.seat == welcome.seat
        self._welcome = welcome
        if not resumed:
            self.keys = MemberKeys(self._key, welcome, self.keys)
        return resumed

    def open(self, datagram: bytes) -> tuple[Said | None, Packets]:
        if self.keys is None:
            raise Malformed("not joined")
        stream = session.stream_of(datagram)
        packet = self.keys.unprotect(stream, datagram)
        if stream is Stream.VOICE and self._key is not None and int.from_bytes(packet[8:12]) == self.ssrc:
            raise Malformed("our own voice, as it was sent to another member")
        if not session.is_session(packet):
            return None, [(stream, packet)]
        match said := session.decode(packet)[1]:
            case RosterPage():
                return said, [(Stream.REPORTS, rtcp.encode(report)) for report in self._reports_in(said)]
            case Heard(listener, loss, run):
                reception = rtcp.Reception(self.ssrc, loss / 256, 0, 0, 0, run=run / 1000)
                return said, [(Stream.REPORTS, rtcp.encode(rtcp.Report(listener, None, (reception,))))]
            case Overheard(overheard):
                return said, [(Stream.FLOOR, overheard)]
            case Answer():
                return said, [(Stream.FLOOR, packet)]
        return said, []

    def _reports_in(self, page: RosterPage) -> list[rtcp.Report]:
        present = {ssrc: user for ssrc, user in page.members if ssrc != self.ssrc and len(user.encode()) <= 255}
        gone = [ssrc for ssrc in self._listed.between(page.first, page.last) if ssrc not in present]
        for ssrc in gone:
            self._listed.discard(ssrc)
        reports = [rtcp.Report(ssrc, leaving=True) for ssrc in gone]
        for ssrc, user in present.items():
            if len(self._listed) < MOST_LISTED:
                self._listed.add(ssrc)
            if ssrc in self._listed:  # or its leaving could never be reported
                reports.append(rtcp.Report(ssrc, user or None))
        return reports
