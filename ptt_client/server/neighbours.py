"""What a channel tells and is told beside floor control and voice: who is there, and how well they hear."""

import math
from collections.abc import Callable, Mapping

from ptt_client.floor.serving import UPSTREAM
from ptt_client.net.ssrc_set import LAST_SSRC
from ptt_client.server.directory import MOST_ELSEWHERE, Directory
from ptt_client.server.journal import Journal
from ptt_client.server.loss_reports import LossReports
from ptt_client.server.member import Member
from ptt_client.server.site_rosters import SiteRosters
from ptt_client.wire import Stream, rtcp
from ptt_client.wire.session import Heard, RosterPage, Said


class Neighbours:
    """`send` reaches one neighbour, which may be the server above, and `say_to_all` every member."""

    def __init__(
        self,
        members: Mapping[int, Member],
        journal: Journal,
        send: Callable[[int, Stream, bytes | Said], None],
        say_to_all: Callable[[Said], None],
    ) -> None:
        self._members, self._send, self._say_to_all = members, send, say_to_all
        self._directory = Directory()
        self._site_rosters = SiteRosters(self._directory, journal.elsewhere)
        self._reports = LossReports()
        self._linked: set[int] = set()

    @property
    def deadline(self) -> float:
        downward = self._directory.for_members.deadline if self._members else math.inf
        upward = self._directory.for_upstream.deadline if UPSTREAM in self._linked else math.inf
        return min(downward, upward, self._site_rosters.deadline)

    def advance(self, now: float) -> None:
        directory = self._directory
        self._site_rosters.advance(now)
        if now >= directory.for_members.deadline:
            self._say_to_all(directory.for_members.take(now))
        if UPSTREAM in self._linked and now >= directory.for_upstream.deadline:
            self._send(UPSTREAM, Stream.FLOOR, directory.for_upstream.take(now))

    def sweep(self, now: float) -> None:
        self._site_rosters.sweep(now)
        self._reports.sweep(now)

    # The roster.

    def add(self, member: Member) -> None:
        self._directory.add(member.ssrc, member.terms.public_name or "", member.ssrc)

    def remove(self, member: Member) -> None:
        self._directory.remove(member.ssrc, member.ssrc)

    def show_roster(self, ssrc: int) -> None:
        pages = self._directory.for_upstream if ssrc == UPSTREAM else self._directory.for_members
        for page in pages.first_pages():
            self._send(ssrc, Stream.FLOOR, page)

    def link(self, now: float, ssrc: int, *, up: bool) -> None:
        if up:
            self._linked.add(ssrc)
            self.show_roster(ssrc)
            return
        self._linked.discard(ssrc)
        if ssrc == UPSTREAM:
            self._directory.remove_unlisted(RosterPage(0, LAST_SSRC, ()), UPSTREAM, MOST_ELSEWHERE)
        else:
            self._site_rosters.unlink(now, ssrc, self._members[ssrc].terms.user)

    def take_page(self, now: float, site: Member, packet: bytes) -> None:
        if site.ssrc in self._linked:
            self._site_rosters.receive(now, site.ssrc, site.terms.user, packet)

    # Reports. The roster of the server above comes in this form too.

    def report(self, now: float, sender: int, report: rtcp.Report) -> None:
        if sender == UPSTREAM and not report.receptions:
            if report.leaving:
                self._directory.remove(report.ssrc, UPSTREAM)
            elif UPSTREAM in self._linked:
                self._directory.add(report.ssrc, report.user or "", UPSTREAM)
        listener = report.ssrc if sender in self._linked else sender
        for reception in report.receptions:
            talker = self._directory.entries.get(reception.ssrc)
            if talker is None or talker.via == sender:
                continue
            if talker.via != reception.ssrc and talker.via not in self._linked:  # its site has just gone
                continue
            if not self._reports.worth_passing_on(now, reception):
                continue
            if talker.via == reception.ssrc:
                heard = Heard(listener, round(reception.loss * 256), round(reception.run * 1000))
                self._send(talker.via, Stream.FLOOR, heard)
            else:
                self._send(talker.via, Stream.REPORTS, rtcp.encode(rtcp.Report(listener, None, (reception,))))
