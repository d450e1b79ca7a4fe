"""Shows each side of a gateway who is on the other, and how well they hear.

A radio lists whoever it hears a packet from, until a goodbye or a long silence. The gateway sends floor messages in
remote users' names and in its own, and some of those follow the user's goodbye, such as the Release that ends a burst
when the uplink is cut. So whoever is not there gets a goodbye after the last packet in its name.
"""

import math
from collections.abc import Callable

from ptt_client.server.loss_reports import LossReports
from ptt_client.server.roster_pages import RosterPages
from ptt_client.voice.roster import MOST_MEMBERS, Roster
from ptt_client.wire import rtcp
from ptt_client.wire.session import RosterPage

SWEEP_GAP = 1.0
GOODBYE_GAP = 0.2  # longer than between any two packets of a burst or a hand-over
GOODBYES = 3
ECHO_TIMEOUT = 5.0  # for the server to stop telling us of a radio that has left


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
        self._sources: dict[int, object] = {}  # of the radios. One that heard its own SSRC from us would change it
        self._left_at: dict[int, float] = {}  # for those in `_sources` that have left
        self._goodbyes: dict[int, tuple[float, int]] = {}  # when the next is due, and how many are left
        self._shown: set[int] = set()
        self._reports = LossReports()
        self._up = False
        self.group_fell_silent = False  # its last radios went with no goodbye
        self._sweep_at = -math.inf

    @property
    def deadline(self) -> float:
        goodbye_at = min((due for due, _ in self._goodbyes.values()), default=math.inf)
        return min(self._sweep_at, goodbye_at, self._pages.deadline if self._up else math.inf)

    def advance(self, now: float) -> None:
        if now >= self._sweep_at:
            self._sweep_at = now + SWEEP_GAP
            self._reports.sweep(now)
            had_radios = bool(self._radios)
            for member in self._roster.unheard(now):
                self._forget(member.ssrc)
            self.group_fell_silent = not self._radios and (had_radios or self.group_fell_silent)
            self._left_at = {
                each: self._left_at.get(each, now) for each in self._sources if each not in self._roster.members
            }
            for ssrc in [each for each, at in self._left_at.items() if now - at >= ECHO_TIMEOUT]:
                del self._sources[ssrc], self._left_at[ssrc]
        for ssrc, (due, left) in list(self._goodbyes.items()):
            if now >= due:
                self._say_goodbye(now, ssrc, left)
        if self._up and now >= self._pages.deadline:
            self._to_server(self._pages.take(now))

    def link(self, now: float, *, up: bool, closing: bool = False) -> None:
        """The goodbyes wait a moment, since we may be about to hear that another gateway has taken over."""
        self._up = up
        if up:
            for page in self._pages.first_pages():
                self._to_server(page)
            return
        gone, self._shown = self._shown | self._goodbyes.keys(), set()
        self._goodbyes.clear()
        for ssrc in gone:
            if closing:
                self._say_goodbye(now, ssrc, 1)
            else:
                self.spoke_for(now, ssrc)

    def hand_over(self) -> None:
        """Another gateway serves the group, so the remote users are still there."""
        self._goodbyes.clear()

    def spoke_for(self, now: float, ssrc: int) -> None:
        """We have sent the group a packet in this name."""
        if ssrc not in self._shown:
            self._goodbyes[ssrc] = (now + GOODBYE_GAP, GOODBYES)

    def _say_goodbye(self, now: float, ssrc: int, left: int) -> None:
        self._goodbyes.pop(ssrc, None)
        if ssrc not in self._shown and ssrc not in self._sources:
            self._to_group(rtcp.Report(ssrc, leaving=True))
            if left > 1:
                self._goodbyes[ssrc] = (now + GOODBYE_GAP, left - 1)

    def disown(self, source: object) -> None:
        """It has turned out to be a gateway, so those that it reported are not here."""
        for ssrc in [each for each, known in self._sources.items() if known == source]:
            self._forget(ssrc)
            del self._sources[ssrc]

    def from_group(self, now: float, report: rtcp.Report, source: object) -> None:
        ssrc = report.ssrc
        self._roster.hear(now, ssrc)
        self._sources[ssrc] = source
        if len(self._sources) > MOST_MEMBERS:
            self._forget(oldest := next(iter(self._sources)))
            del self._sources[oldest]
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
        if not self._up or report.ssrc in self._sources:
            return
        if report.leaving:
            self._forget(report.ssrc)
            self.spoke_for(now, report.ssrc)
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
