"""A server with an upstream: it splits when the link falls silent (6.5.4.16), and merges when it is back (6.5.2.3)."""

import dataclasses
from collections.abc import Sequence
from enum import StrEnum

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.on_network.mode import Held
from ptt_client.floor.on_network.non_controlling.machine import Relay
from ptt_client.floor.on_network.server.machine import Arbitrator
from ptt_client.floor.on_network.sites.uplink import Uplink
from ptt_client.floor.serving import UPSTREAM, Linked, Output, Signal, Standing, Terms, Unfit
from ptt_client.floor.vocabulary import Urgency
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message
from ptt_client.wire.session import Answer, Claims, Probe

ROOM_FOR_CLAIMS = 1200  # bytes. Whoever does not fit asks after the merge


class Phase(StrEnum):
    ALONE = "alone"
    MERGING = "merging"
    MERGED = "merged"


class Site:
    """A `Mode`, by being one of the other two at a time. Alone, even its only member may talk."""

    def __init__(self, settings: OnNetworkSettings, ssrc: int, now: float, name: str) -> None:
        self._settings, self._ssrc = dataclasses.replace(settings, talk_alone=True), ssrc
        self.uplink = Uplink(settings, ssrc, name)
        self.phase = Phase.ALONE
        self.standing_by = False  # it stays alone, however good the link
        self.mode: Arbitrator | Relay = Arbitrator(self._settings, ssrc, now)
        self._members: dict[int, Terms] = {}
        self._round = 0
        self._probe_at = now
        self._up = False  # as last told
        self._fault: str | None = None
        self._by_last_reference = False  # as the server above last said
        self._outputs: list[Output] = []

    @property
    def deadline(self) -> float:
        if isinstance(self.mode, Relay):
            uplink = self.uplink
            return min(self._probe_at, uplink.silent_at if self.mode.site.in_doubt else uplink.doubtful_at)
        return min(self._probe_at, self.mode.deadline or self._probe_at)

    def standing(self) -> Standing:
        return self.mode.standing()

    def terms_of(self, ssrc: int) -> Terms | None:
        return self._members.get(ssrc)

    def outputs(self) -> list[Output]:
        outputs, self._outputs = self._outputs + self.mode.outputs(), []
        return outputs

    def advance(self, now: float) -> None:
        self.mode.advance(now)
        if isinstance(self.mode, Relay):
            self.mode.doubt(on=now >= self.uplink.doubtful_at)
            if now >= self.uplink.silent_at or (self.mode.site.in_doubt and self._emergency_waits()):
                self.uplink.fail(now)
                self.split(now)
        if now >= self._probe_at:
            self._probe(now)

    # From signalling.

    def add(self, now: float, terms: Terms, implicit_request: Urgency | None = None) -> None:
        self._members[terms.ssrc] = terms
        self.mode.add(now, terms, implicit_request)

    def remind(self, now: float, ssrc: int) -> None:
        self.mode.remind(now, ssrc)

    def remove(self, now: float, ssrc: int) -> None:
        del self._members[ssrc]
        self.mode.remove(now, ssrc)

    def withdraw_resources(self, now: float, ssrc: int) -> None:
        self.mode.withdraw_resources(now, ssrc)

    def fail(self, now: float, ssrc: int) -> None:
        self.mode.fail(now, ssrc)

    def close(self, now: float) -> None:
        self.mode.close(now)
        self._members.clear()

    def merge(self, now: float, joining: Sequence[Terms], leaving: Sequence[int], held: Held) -> None:
        """A site below has merged into us. If it brings a talker and we do not decide, we merge again ourselves."""
        self._members = {ssrc: terms for ssrc, terms in self._members.items() if ssrc not in leaving}
        self._members |= {terms.ssrc: terms for terms in joining}
        self.mode.merge(now, joining, leaving, held)
        if isinstance(self.mode, Relay) and (held.talkers or self.phase is Phase.MERGING):
            self._begin_merging(now)
        elif isinstance(self.mode, Relay):
            self.mode.remind(now, joining[0].ssrc)

    def move(self, terms: Terms) -> None:
        self._members[terms.ssrc] = terms
        self.mode.move(terms)

    # From the members, and from upstream.

    def receive(self, now: float, ssrc: int, message: Message) -> None:
        if ssrc != UPSTREAM or self.phase is not Phase.ALONE:
            self.mode.receive(now, ssrc, message)
        if message.kind is Kind.REQUEST:
            self.advance(now)

    def voice(self, now: float, ssrc: int, talker: int | None = None) -> tuple[int, ...]:
        return () if ssrc == UPSTREAM and self.phase is Phase.ALONE else self.mode.voice(now, ssrc, talker)

    def hear(self, now: float, answer: Answer) -> None:
        uplink = self.uplink
        uplink.hear(now, answer.above)
        if uplink.fault != self._fault and uplink.fault is not None:
            self._outputs.append(Unfit(uplink.fault))
        self._fault = uplink.fault
        replaced, self._by_last_reference = (
            answer.by_last_reference != self._by_last_reference,
            answer.by_last_reference,
        )
        if self.phase is Phase.ALONE:
            if uplink.is_fit(now) and not self.standing_by:
                self._begin_merging(now)
        elif uplink.fault is not None:
            self.split(now)
        elif replaced or (answer.round == self._round and not answer.merged):  # it has given us up, or started again
            self._begin_merging(now)
        elif answer.round == self._round and self.phase is Phase.MERGING:
            self._finish_merging()
        self.advance(now)

    # Splitting and merging.

    def split(self, now: float) -> None:
        """With 6.3.2.3: the passive queue becomes the active one, and a talker stays permitted."""
        relay = self.mode
        if not isinstance(relay, Relay):
            return
        self.phase, self._round = Phase.ALONE, self._round + 1
        self._outputs += relay.outputs()
        self._tell(up=False)
        self.mode = Arbitrator(self._settings, self._ssrc, now, relay.site.sequence)
        self.mode.merge(now, list(self._members.values()), (), relay.held())
        self._keep_deaf(now, [ssrc for ssrc, station in relay.site.stations.items() if not station.listening])

    def _begin_merging(self, now: float) -> None:
        self.phase, self._round = Phase.MERGING, self._round + 1
        if isinstance(server := self.mode, Arbitrator):
            self._outputs += server.outputs()
            self.mode = Relay(self._settings, self._ssrc, server.call.sequence)
            self.mode.merge(now, list(self._members.values()), (), server.held())
            self._keep_deaf(now, [ssrc for ssrc, seat in server.call.seats.items() if not seat.listening])
        assert isinstance(self.mode, Relay)
        self.mode.site.by_last_reference = self._by_last_reference
        self.mode.hold_back()
        self._probe(now)

    def _finish_merging(self) -> None:
        assert isinstance(self.mode, Relay)
        self.phase = Phase.MERGED
        self._tell(up=True)
        self.mode.finish_merging()

    def _keep_deaf(self, now: float, ssrcs: list[int]) -> None:
        for ssrc in ssrcs:
            if self._members[ssrc].behind is None:  # the others get no voice from us, and must keep their Track Info
                self.mode.receive(now, ssrc, Message(Kind.FLOW_CONTROL, ssrc, flow=0))

    def _tell(self, *, up: bool) -> None:
        if up != self._up:
            self._up = up
            self._outputs.append(Linked(UPSTREAM, up))

    def _emergency_waits(self) -> bool:
        """For a link that may be dead. Behind another emergency of this site's, it would wait anyway."""
        talkers, queue = self.mode.standing()
        waits, talks = (any(claim.urgency is Urgency.EMERGENCY for claim in each.values()) for each in (queue, talkers))
        return waits and not talks

    def _probe(self, now: float) -> None:
        self._probe_at = self.uplink.next_probe(now)
        if self.phase is Phase.MERGING and isinstance(self.mode, Relay):
            self._probe_at = min(self._probe_at, round(now + 2 * self._settings.retry, 6))
            talkers, waiting = self.mode.claims()
            packed = _as_many_as_fit(talkers, ROOM_FOR_CLAIMS)
            rest = _as_many_as_fit(waiting, ROOM_FOR_CLAIMS - len(packed))
            claims = Claims(self._round, packed, rest, by_last_reference=self._by_last_reference)
            self._outputs.append(Signal(claims, UPSTREAM))
        else:
            self._outputs.append(Signal(Probe(self._round, self.phase is Phase.MERGED), UPSTREAM))


def _as_many_as_fit(requests: list[Message], room: int) -> bytes:
    """One that a member has made too long does not keep out those after it."""
    packed = b""
    for request in map(wire.encode, requests):
        if len(packed) + len(request) <= room:
            packed += request
    return packed
