"""One talk group, live: its link, floor control, voice and reports."""

import asyncio
import secrets
from collections import deque
from collections.abc import Callable
from typing import Protocol

from ptt_client.call.burst import Burst
from ptt_client.call.burst_ledger import BurstLedger
from ptt_client.call.receiver import Receiver
from ptt_client.call.rtcp_session import RtcpSession
from ptt_client.config.channel import ChannelSettings
from ptt_client.config.profile import Profile
from ptt_client.floor.control import CallSetup, FloorView, Verdict
from ptt_client.floor.factory import floor_control_for
from ptt_client.floor.vocabulary import IDLE, Notice, Party, State, StopRendering, Urgency, call_kind
from ptt_client.net.link import Admission, Datagram, OpenLink
from ptt_client.runtime.alarm import Alarm
from ptt_client.runtime.event_hub import EventHub
from ptt_client.runtime.rate_limit import Budget
from ptt_client.runtime.sleep import SleepWatch
from ptt_client.voice import other_payloads
from ptt_client.voice.packetizer import Packetizer
from ptt_client.voice.pcm import Pcm, samples_in
from ptt_client.voice.playout import Playout
from ptt_client.voice.roster import Member
from ptt_client.wire import Malformed, Stream, rtcp, rtp
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message

REPLY_RATE = 200
REPLY_BURST = 600
ALERT_GAP = 5.0  # an alert sounds again only after this long without one from the same member


class ChannelOwner(Protocol):
    """What a channel needs of the participant that it belongs to."""

    hub: EventHub
    sleep: SleepWatch
    call: str

    @property
    def urgency(self) -> Urgency: ...
    def link_changed(self) -> None: ...
    def floor_changed(self, channel: "Channel", notices: list[Notice]) -> None: ...
    def voice_changed(self, channel: "Channel", *, ended: bool) -> None: ...
    def taped(self, burst: Burst, sent: bool) -> None: ...
    def alerted(self, urgency: Urgency) -> None: ...


class Channel:
    def __init__(
        self, profile: Profile, settings: ChannelSettings, open_link: OpenLink, user: str, owner: ChannelOwner
    ) -> None:
        self.settings, self.name = settings, settings.name
        self._user, self._owner, self._hub = user, owner, owner.hub
        self._now = asyncio.get_running_loop().time
        self.link = open_link(self)
        self.floor = floor_control_for(profile, user, secrets.randbits(32), served=settings.server is not None)
        self.problem: str | None = None  # with its link, for as long as that lasts
        self._setup = CallSetup(profile.role, settings.peer is not None, profile.broadcast, profile.listen_only)
        self.packetizer = Packetizer(
            profile.bitrate, profile.max_bitrate, profile.redundancy, samples_in(profile.frame)
        )
        self.rtcp = RtcpSession(
            user, self.floor, self.packetizer, lambda data: self.link.send(Stream.REPORTS, data), self._presence
        )
        self.roster = self.rtcp.roster
        self._ledger = BurstLedger(
            self.name, user, self.floor, self.roster, owner.hub, owner.taped, keep_own=bool(profile.record)
        )
        self.receiver = Receiver(profile.min_buffer, self._burst_began, self._ledger.taped, self._burst_ended)
        self.frame_at = self._now()  # when voice was last sent or heard
        self._driven_at = self._now()  # when floor control last had an input
        self._alarm = Alarm(self._expire)
        self._replies = Budget(REPLY_RATE, REPLY_BURST)
        self._other_payloads = other_payloads.OtherPayloads()
        self._talkers: dict[int, str | None] = {}  # ourselves too
        self._began: dict[int, float] = {}
        self._feeds_transmitter = profile.handset_keying is not None
        self._collided_with: deque[tuple[str, int]] = deque(maxlen=8)

    @property
    def ssrc(self) -> int:
        return self.floor.ssrc

    @property
    def view(self) -> FloorView:
        return self.floor.view(self._now())

    def talk_seconds(self, now: float, ssrc: int) -> float:
        return now - self._began.get(ssrc, now)

    def start(self) -> None:
        self.link.start()
        self.rtcp.report(self._now())
        self.drive(lambda now: self.floor.start(now, self._setup))

    def close(self) -> None:
        self.drive(self.floor.end)
        self._alarm.set(None)
        self.receiver.finish(self._now())
        self.rtcp.report(self._now(), leaving=True)
        self.link.close()

    def drive(self, step: Callable[[float], object]) -> None:
        """Give floor control one input, and carry out what comes of it."""
        step(now := self._now())
        self._carry_out(now)

    def withdraw_after_sleep(self) -> None:
        """The press ends at the time when the sleep began, so that no timer that ran out since can take the floor."""
        self.floor.let_go(self._driven_at)
        self.floor.cancel(self._driven_at)
        self._carry_out(self._now())

    def end_bursts_after_sleep(self) -> None:
        """A linked radio is keyed as a burst begins. So a talker who is still there has to begin a new one."""
        if self._feeds_transmitter:
            self.receiver.finish(self._now())

    # Talking.

    def send_frame(self, frame: Pcm) -> bool:
        self._owner.sleep.check()
        now = self._now()
        if allowed := self.floor.sending_voice(now):
            packet = self.packetizer.packet(now, self.floor.voice_ssrc, frame)
            self.link.send(Stream.VOICE, rtp.encode(packet))
            self._ledger.sent(packet)
            self.frame_at = now
        self._carry_out(now, routine=True)
        return allowed

    # From the link.

    @property
    def busy(self) -> bool:
        return self.floor.state not in IDLE

    def warn(self, code: str, message: str) -> None:
        self._hub.warn(code, message)

    def moved(self, where: dict[str, object]) -> None:
        self._hub.emit("network", **where)
        self.rtcp.report(self._now())

    def introduce(self) -> Party:
        return Party(self.ssrc, self._user, self._owner.urgency)

    def admitted(self, admission: Admission) -> None:
        self._owner.sleep.check()
        if admission.ssrc != self.ssrc:
            self.floor.change_ssrc(admission.ssrc)
            self._hub.emit("ssrc", channel=self.name, ssrc=self.ssrc)
        setup = self._setup._replace(
            listen_only=admission.receive_only,
            highest=admission.highest,
            cut_in=admission.cut_in,
            implicit_request=admission.implicit_request,
            recovery=admission.recovery,
        )
        self.drive(lambda now: self.floor.start(now, setup))

    def trouble(self, message: str | None) -> None:
        self.problem = message
        self._owner.link_changed()

    def receive(self, datagrams: list[Datagram]) -> None:
        """Floor messages go first, so that voice finds its talker known. But a talker's voice precedes its goodbye."""
        self._owner.sleep.check()
        now = self._now()
        voices: list[rtp.Packet] = []
        messages: list[Message] = []
        for stream, data, source in datagrams:
            try:
                if stream is Stream.VOICE:
                    packet = rtp.decode(data)
                    if self._from_other(packet.ssrc, source):
                        voices.append(packet)
                elif stream is Stream.FLOOR:
                    messages += [each for each in wire.decode(data) if self._from_other(each.ssrc, source)]
                elif self._from_other((report := rtcp.decode(data)).ssrc, source):
                    self.rtcp.hear_report(now, report)
            except rtp.OtherPayload as other:
                if words := self._other_payloads.explain(other):
                    self.warn(other_payloads.WARNING, words)
            except Malformed:
                continue
        for message in messages:
            if voices and message.kind in (Kind.RELEASE, Kind.GRANTED):
                self._hear_voices(now, [packet for packet in voices if packet.ssrc == message.ssrc])
                voices = [packet for packet in voices if packet.ssrc != message.ssrc]
            self._hear_message(now, message)
        self._hear_voices(now, voices)
        routine = len(voices) == len(datagrams) and all(packet.ssrc in self._talkers for packet in voices)
        self._carry_out(now, routine=routine)

    def _from_other(self, ssrc: int, source: tuple[str, int]) -> bool:
        """False if it has our SSRC. We then pick a new one, unless this source has followed us before: an echo."""
        if ssrc != self.ssrc:
            return ssrc != self.floor.voice_ssrc  # a lent one is not ours to change
        if source not in self._collided_with:
            self._collided_with.append(source)
            self.floor.change_ssrc(secrets.randbits(32))
            self._hub.emit("ssrc", channel=self.name, ssrc=self.ssrc)
            self.rtcp.report(self._now())
        return False

    def _hear_voices(self, now: float, packets: list[rtp.Packet]) -> None:
        """Voice that waited through a sleep is worth hearing late, but must not go on the air."""
        stale = self._feeds_transmitter and self._owner.sleep.just_woke()
        for packet in packets:
            verdict = self.floor.voice(now, packet.ssrc)
            if outputs := self.floor.outputs():
                self._act_on(now, outputs, replying=True)
            if verdict is not Verdict.DISCARD and not stale:
                self.frame_at = now
                self.roster.hear(now, packet.ssrc)
                if playout := self.receiver.hear(now, packet, straggler=verdict is Verdict.STRAGGLER):
                    self.rtcp.hear_voice(now, playout)

    def _hear_message(self, now: float, message: Message) -> None:
        for ssrc, user, urgency in self.floor.parties(message):
            self._check_alert(now, self.roster.hear(now, ssrc, user), urgency)
        self.floor.receive(now, message)
        self._act_on(now, self.floor.outputs(), replying=True)

    def _check_alert(self, now: float, member: Member, urgency: Urgency) -> None:
        if urgency is Urgency.NORMAL:
            return
        before, at = member.alerted
        member.alerted = (urgency, now)
        if urgency > before or now - at > ALERT_GAP:
            self._hub.emit("alert", channel=self.name, user=member.user, ssrc=member.ssrc, kind=urgency.label)
            self._owner.alerted(urgency)
        self._owner.voice_changed(self, ended=False)

    # What floor control asks for.

    def _expire(self, now: float) -> None:
        self._owner.sleep.check()
        self.floor.advance(now)
        self._carry_out(now)

    def _carry_out(self, now: float, *, routine: bool = False) -> None:
        """`routine` is one more frame of a burst, which changes nothing unless floor control says so."""
        self._driven_at = now
        if (outputs := self.floor.outputs()) or not routine:
            self._act_on(now, outputs, replying=False)
        self._alarm.set_by(self.floor.deadline)
        self.receiver.pump(now)

    def _act_on(self, now: float, outputs: list[Message | Notice], *, replying: bool) -> None:
        notices: list[Notice] = []
        for output in outputs:
            if isinstance(output, Message):
                if not replying or self._replies.allows(now):
                    self.link.send(Stream.FLOOR, wire.encode(output))
            elif isinstance(output, StopRendering):
                self.receiver.stop(now, output.ssrc)
            else:
                notices.append(output)
        if not self.floor.may_send and self.packetizer.in_burst:
            self.packetizer.end_burst()
            self._ledger.end_sending()
        if notices:
            self._owner.floor_changed(self, notices)
        self._note_talkers(now)

    def _note_talkers(self, now: float) -> None:
        view = self.floor.view(now)
        calls = {
            ssrc: call_kind(urgency, broadcast=view.talker_broadcasts and ssrc == view.talker)
            for ssrc, urgency in ((view.talker, view.talker_urgency), *view.other_talkers)
            if ssrc is not None
        }
        if self.floor.state is State.HAS_PERMISSION:
            calls[self.ssrc] = self._owner.call
        before, self._talkers = self._talkers, {ssrc: self.roster.user(ssrc) for ssrc in calls}
        self._began = {ssrc: self._began.get(ssrc, now) for ssrc in calls}
        for ssrc, user in self._talkers.items():
            self._ledger.classify(ssrc, calls[ssrc], begins=ssrc not in before)
            newly_named = user is not None and user != before.get(ssrc)
            if (ssrc not in before or newly_named) and ssrc != self.ssrc:
                self._ledger.name(ssrc, user)
                self._hub.emit("talker", user=user, ssrc=ssrc, channel=self.name)
        if before.keys() != self._talkers.keys():
            self._owner.voice_changed(self, ended=False)

    # From the receiver and the RTCP session.

    def _burst_began(self) -> None:
        self._owner.voice_changed(self, ended=False)

    def _burst_ended(self, playout: Playout) -> None:
        self._ledger.heard(playout, self.receiver.jitter.allowance)
        self._owner.voice_changed(self, ended=True)

    def _presence(self, member: Member, present: bool) -> None:
        self._hub.emit("joined" if present else "left", user=member.user, ssrc=member.ssrc, channel=self.name)
        self._owner.voice_changed(self, ended=False)
        if present and member.user == self._user:
            self.warn("same_name", "another participant has your name: give each its own with --user")
