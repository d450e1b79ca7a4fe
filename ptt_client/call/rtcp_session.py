"""A channel's RTCP: it announces us, reports loss, and keeps the roster."""

import math
from collections.abc import Callable

from ptt_client.config.on_network import MOST_TALKERS
from ptt_client.floor.control import FloorControl
from ptt_client.runtime import clock
from ptt_client.runtime.alarm import Alarm
from ptt_client.voice.packetizer import Packetizer
from ptt_client.voice.playout import Playout
from ptt_client.voice.redundancy import level_for, level_of
from ptt_client.voice.roster import Member, Roster
from ptt_client.voice.rtcp_schedule import RtcpSchedule
from ptt_client.wire import rtcp

NTP_EPOCH = 2_208_988_800
FRESH = 1.0  # seconds for which a talker's voice is still reported on
TOGETHER = 0.2


class RtcpSession:
    def __init__(
        self,
        user: str,
        floor: FloorControl,
        packetizer: Packetizer,
        send: Callable[[bytes], None],
        tell: Callable[[Member, bool], None],
    ) -> None:
        self.roster = Roster()
        self._own_name, self._floor, self._packetizer = user, floor, packetizer
        self._send, self._tell = send, tell
        self._schedule = RtcpSchedule()
        self._alarm = Alarm(self.report)
        self._heard: dict[int, tuple[float, Playout]] = {}  # by talker
        self._packets_reported = 0

    def hear_voice(self, now: float, playout: Playout) -> None:
        if playout.arrivals.ssrc not in self._heard:
            self._heard = dict(list(self._heard.items())[-MOST_TALKERS:])
        self._heard[playout.arrivals.ssrc] = (now, playout)
        if playout.arrivals.lost and playout is max(self._fresh(now), key=lambda each: each.arrivals.recent_loss):
            arrivals = playout.arrivals
            need = level_for(arrivals.recent_loss, arrivals.recent_run)
            self._schedule.hear_voice(now, arrivals.ssrc, need, level_of(playout.copies, playout.reach, arrivals.frame))
            self._reschedule()

    def hear_report(self, now: float, report: rtcp.Report) -> None:
        member = self.roster.hear(now, report.ssrc, report.user)
        if report.sender is not None:
            member.sender_report = (report.sender.ntp_time, now)
        for reception in report.receptions:
            self._schedule.hear_report(now, reception.ssrc, level_for(reception.loss, reception.run))
            if reception.ssrc in (self._floor.ssrc, self._floor.voice_ssrc):
                member.reported_loss = reception.loss
                self._packetizer.hear_of_loss(reception.loss, reception.run)
        if report.leaving:
            self._remove(member)
        elif member.user and not member.announced:
            member.announced = True
            self._schedule.greet()
            self._tell(member, True)
        self._reschedule()

    def report(self, now: float, *, leaving: bool = False) -> None:
        for member in self.roster.unheard(now):
            self._remove(member)
        receptions = tuple(self._reception(now, playout) for playout in self._fresh(now))
        packetizer, info = self._packetizer, None
        if packetizer.packets > self._packets_reported:
            self._packets_reported = packetizer.packets
            ntp_time = int((clock.unix_time() + NTP_EPOCH) * (1 << 32)) % (1 << 64)
            info = rtcp.SenderInfo(
                ntp_time, packetizer.timestamp_at(now), packetizer.packets % (1 << 32), packetizer.octets % (1 << 32)
            )
        self._send(rtcp.encode(rtcp.Report(self._floor.ssrc, self._own_name, receptions, info, leaving)))
        self._schedule.sent(now)
        self._reschedule()
        if leaving:
            self._alarm.set(None)

    def _reception(self, now: float, playout: Playout) -> rtcp.Reception:
        """With what lets its sender work out the round trip (RFC 3550 section 6.4.1)."""
        reception, member = playout.arrivals.reception(), self.roster.members.get(playout.arrivals.ssrc)
        if member is None or member.sender_report is None:
            return reception
        ntp_time, heard_at = member.sender_report
        return reception._replace(last_report=ntp_time >> 16 & 0xFFFFFFFF, since_report=int((now - heard_at) * 65536))

    def _fresh(self, now: float) -> list[Playout]:
        """The latest talker, and any who are talking at the same time."""
        latest = max((at for at, _ in self._heard.values()), default=-math.inf)
        return [playout for at, playout in self._heard.values() if now - at < FRESH and latest - at < TOGETHER]

    def _remove(self, member: Member) -> None:
        del self.roster.members[member.ssrc]
        if member.announced:
            self._tell(member, False)

    def _reschedule(self) -> None:
        self._schedule.members = len(self.roster.members) + 1
        self._alarm.set(self._schedule.deadline)
