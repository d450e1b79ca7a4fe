"""One channel of a gateway, live."""

import asyncio
import contextlib
import dataclasses
import secrets

from ptt_client.config.channel import ChannelSettings
from ptt_client.config.profile import Profile
from ptt_client.floor.bridging import OneWay, StandingBy, ToGroup, ToServer, Voice
from ptt_client.floor.factory import bridge_for
from ptt_client.floor.serving import Linked, Unfit
from ptt_client.gateway.presence import Presence
from ptt_client.net.link import Datagram
from ptt_client.net.multicast import MulticastLink
from ptt_client.runtime.alarm import Alarm
from ptt_client.runtime.event_hub import EventHub
from ptt_client.server.uplink import Uplink
from ptt_client.wire import Malformed, Stream, gateway_status, rtcp, rtp, session
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message
from ptt_client.wire.gateway_status import GatewayStatus
from ptt_client.wire.session import Answer, Said

FIRST_BEACONS = 0.5  # until then, a report may be another gateway's
BUSY_FOR = 1.0  # after voice


class ChannelBridge:
    """The `LinkOwner` of the group's link."""

    def __init__(self, profile: Profile, channel: ChannelSettings, hub: EventHub) -> None:
        self._hub, self._site = hub, profile.site_name
        self._now = asyncio.get_running_loop().time
        self._ssrc = secrets.randbits(32)
        self._floor = bridge_for(profile, self._ssrc, self._now(), self._site)
        self._presence = Presence(self._to_group, self._to_server, self._tell_of_radio)
        self._alarm = Alarm(self._advance)
        self._standing_by = self._warned_of_silence = False
        self._voice_at = 0.0
        self._trusts_reports_at = self._now() + FIRST_BEACONS
        self.name = channel.hosted_as or channel.group or channel.name
        self.uplink = Uplink(
            profile, channel, self._ssrc, hub, self._from_server, channel=self.name, group=channel.group
        )
        self.uplink.on_admission = lambda admission: self._floor.learn_policy(cut_in=admission.cut_in)
        self.group = MulticastLink(profile, dataclasses.replace(channel, server=None), self)

    def start(self) -> None:
        self.group.start()
        self.uplink.link.start()
        self._advance(self._now())

    def close(self) -> None:
        self._floor.close(self._now())
        self._carry_out()
        self._presence.link(self._now(), up=False, closing=True)
        self._alarm.set(None)
        self.uplink.link.close()
        self.group.close()

    # From the group.

    @property
    def busy(self) -> bool:
        return self._now() - self._voice_at < BUSY_FOR

    def warn(self, code: str, message: str) -> None:
        self._hub.warn(code, message)

    def moved(self, where: dict[str, object]) -> None:
        self._hub.emit("network", **where)

    def receive(self, datagrams: list[Datagram]) -> None:
        now = self._now()
        for stream, data, source in datagrams:
            with contextlib.suppress(Malformed):
                self._from_group(now, stream, data, source)
        self._carry_out()

    def _from_group(self, now: float, stream: Stream, data: bytes, source: tuple[str, int]) -> None:
        if stream is Stream.FLOOR and (beacon := gateway_status.decode(data)):
            ssrc, status = beacon
            if ssrc != self._ssrc:
                if not self._floor.is_gateway(source):
                    self._presence.disown(source)
                self._floor.hear_beacon(now, ssrc, source, status)
        elif stream is not Stream.FLOOR and self._floor.is_gateway(source):
            return
        elif stream is Stream.VOICE:
            self._voice_at = now
            self._floor.from_group(now, Voice(rtp.decode(data).ssrc, data), source)
        elif stream is Stream.FLOOR:
            for message in wire.decode(data)[: wire.MOST_IN_A_DATAGRAM]:
                self._floor.from_group(now, message, source)
        elif now >= self._trusts_reports_at:
            self._presence.from_group(now, rtcp.decode(data), source)

    # From the server.

    def _from_server(self, now: float, stream: Stream, data: bytes) -> None:
        with contextlib.suppress(Malformed):
            if stream is Stream.VOICE:
                self._voice_at = now
                self._floor.from_server(now, Voice(rtp.decode(data).ssrc, data))
            elif stream is Stream.REPORTS:
                self._presence.from_server(now, rtcp.decode(data))
            elif not session.is_session(data):
                for message in wire.decode(data)[: wire.MOST_IN_A_DATAGRAM]:
                    self._floor.from_server(now, message)
            elif isinstance(said := session.decode(data)[1], Answer):
                self._floor.from_server(now, said)
        self._carry_out()

    # To either.

    def _advance(self, now: float) -> None:
        self._floor.advance(now)
        self._presence.advance(now)
        if self._presence.group_fell_silent != self._warned_of_silence:
            self._warned_of_silence = self._presence.group_fell_silent
            self._hub.trouble("silent_group", self._explain_silence() if self._warned_of_silence else None)
        self._carry_out()

    def _carry_out(self) -> None:
        for output in self._floor.outputs():
            match output:
                case ToGroup(what):
                    self._to_group(what)
                case ToServer(what):
                    self._to_server(what)
                case Linked(up=up):
                    self.uplink.tell(up=up)
                    self._presence.link(self._now(), up=up)
                case StandingBy(on):
                    self._standing_by = on
                    self._hub.emit("standby", on=on, channel=self.name)
                case OneWay(source):
                    self._hub.trouble("one_way", self._explain_one_way(source) if source else None)
                case Unfit(reason):
                    self._hub.emit("warning", code="loop", message=reason)
        if self._standing_by:
            self._presence.hand_over()
        self._alarm.set_by(min(self._floor.deadline, self._presence.deadline))

    def _to_group(self, what: Voice | Message | rtcp.Report | GatewayStatus) -> None:
        self.group.send(*self._packed(what))
        still_waits = isinstance(what, Message) and what.kind is Kind.REQUEST
        if isinstance(what, Voice | Message) and not still_waits:
            self._presence.spoke_for(self._now(), what.ssrc)

    def _to_server(self, what: Voice | Message | rtcp.Report | Said) -> None:
        self.uplink.link.send(*self._packed(what))

    def _packed(self, what: Voice | Message | rtcp.Report | Said | GatewayStatus) -> tuple[Stream, bytes]:
        if isinstance(what, Voice):
            return Stream.VOICE, what.packet
        if isinstance(what, GatewayStatus):
            return Stream.FLOOR, gateway_status.encode(self._ssrc, what)
        if isinstance(what, rtcp.Report):
            return Stream.REPORTS, rtcp.encode(what)
        return Stream.FLOOR, wire.encode(what) if isinstance(what, Message) else session.encode(self._ssrc, what)

    def _explain_one_way(self, source: object) -> str:
        host = source[0] if isinstance(source, tuple) else source
        return (
            f"the gateway at {host} does not hear this one on channel {self.name}, so radios near this one may not "
            "reach the server: multicast has to pass both ways between the two hosts"
        )

    def _explain_silence(self) -> str:
        return (
            f"every radio on channel {self.name} has fallen silent with no goodbye: if they are still on, their "
            "multicast does not reach this host, and the server does not hear them"
        )

    def _tell_of_radio(self, event: str, ssrc: int, user: str) -> None:
        self._floor.learn_name(ssrc, user if event == "joined" else None)
        self._hub.emit(event, user=user, ssrc=ssrc, channel=self.name, site=self._site)
