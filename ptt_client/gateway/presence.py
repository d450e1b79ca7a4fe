"""Shows each side of a gateway who is on the other, and how well they hear."""

import math
from collections.abc import Callable

from ptt_client.server.loss_reports import LossReports
from ptt_client.server.roster_pages import RosterPages
from ptt_client.voice.roster import MOST_MEMBERS, Roster
from ptt_client.wire import rtcp
from ptt_client.wire.session import RosterPage

SWEEP_GAP = 1.0


class Presence:
    """`tell` gets "joined" or "left", and a radio's SSRC and name."""

    def __init__(
        self,
        to_group: Callable[[rtcp.Report], None],
        to_server: Callable[[rtcp.Report | RosterPage], None],
        tell: Callable[[str, int, str], None],
    ) -> None:
        self._to_group, self._to_server, self._tell = to_group, to_server, tell
        self._roster = Roster()  # of both sides, since radios report less often the more they see
        self._pages = RosterPages()
        self._radios: dict[int, str] = {}
        self._once_here: dict[
            int, object
        ] = {}  # and their sources. A radio that heard its own SSRC from us would change it
        self._shown: set[int] = set()
        self._reports = LossReports()
        self._up = False
        self._sweep_at = -math.inf

    @property
    def deadline(self) -> float:
        return min(self._sweep_at, self._pages.deadline if self._up else math.inf)

    def advance(self, now: float) -> None:
        if now >= self._sweep_at:
            self._sweep_at = now + SWEEP_GAP
            for member in self._roster.unheard(now):
                self._forget(member.ssrc)
        if self._up and now >= self._pages.deadline:
            self._to_server(self._pages.take(now))

    def link(self, *, up: bool, succeeded: bool = False) -> None:
        """If another gateway has `succeeded` us, the remote users are still there."""
        self._up = up
        for page in self._pages.first_pages() if up else ():
            self._to_server(page)
        for ssrc in () if up or succeeded else self._shown:
            self._to_group(rtcp.Report(ssrc, leaving=True))
        if not up:
            self._shown.clear()

    def disown(self, source: object) -> None:
        """It has turned out to be a gateway, so those that it reported are not here."""
        for ssrc in [each for each, known in self._once_here.items() if known == source]:
            self._forget(ssrc)
            del self._once_here[ssrc]

    def from_group(self, now: float, report: rtcp.Report, source: object) -> None:
        ssrc = report.ssrc
        self._roster.hear(now, ssrc)
        self._once_here[ssrc] = source
        if len(self._once_here) > MOST_MEMBERS:
            self._forget(oldest := next(iter(self._once_here)))
            del self._once_here[oldest]
        if report.leaving:
            self._forget(ssrc)
        elif report.user and ssrc not in self._radios and len(report.user.encode()) <= 255:
            self._radios[ssrc] = report.user
            self._pages.add(ssrc, report.user)
            self._tell("joined", ssrc, report.user)
        for reception in report.receptions:
            if reception.ssrc in self._shown and self._reports.worth_passing_on(now, reception):
                self._to_server(rtcp.Report(ssrc, None, (reception,)))

    def from_server(self, now: float, report: rtcp.Report) -> None:
        if not self._up or report.ssrc in self._once_here:
            return
        if report.leaving:
            self._forget(report.ssrc)
        elif len(self._shown) < MOST_MEMBERS:
            self._roster.hear(now, report.ssrc)
            self._shown.add(report.ssrc)
        self._to_group(report)

    def _forget(self, ssrc: int) -> None:
        self._roster.members.pop(ssrc, None)
        self._shown.discard(ssrc)
        self._pages.remove(ssrc)
        if user := self._radios.pop(ssrc, None):
            self._tell("left", ssrc, user)
