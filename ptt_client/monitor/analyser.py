"""What a silent observer makes of one channel's packets, live or from a capture. No I/O and no clock."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from ptt_client.events import Event
from ptt_client.floor.overheard import OverheardFloor, sender_of, talkers_named_by
from ptt_client.floor.vocabulary import call_of, gravest
from ptt_client.voice import other_payloads
from ptt_client.voice.arrivals import Arrivals
from ptt_client.voice.roster import Roster
from ptt_client.wire import Malformed, Stream, rtcp, rtp
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Indicator, Kind, Message, Purpose

MOST_BURSTS = 64
AFTER_RELEASE = 0.3  # a burst is over this long after its last packet, if its talker let go
AFTER_VANISHING = 1.5
HOLDER_SILENCE = 4.0  # T203
INTERLEAVED = 2  # packets of the earlier talker that must follow the later one's start
_NO_CLAIM = (0, "normal", -math.inf)

About = Callable[[], dict[str, Any]]  # a burst's `user`, `channel` and `call`, as far as they are known


class Ear(Protocol):
    """Whoever wants the sound."""

    def hear(self, at: float, channel: str, packet: rtp.Packet, about: About, *, straggler: bool) -> None: ...

    def stop(self, at: float, channel: str, ssrc: int) -> None: ...


@dataclass
class _Heard:
    arrivals: Arrivals
    began: float
    last: float
    call: str
    released: bool = False
    cut: bool = False  # by a capture. All its frames then count alike, since real ones would seem out of step
    talked_over: dict[int, int] = field(default_factory=dict)


class Analyser:
    def __init__(
        self, channel: str, emit: Callable[[Event], None], *, served: bool = False, ear: Ear | None = None
    ) -> None:
        self._channel, self._emit, self._served, self._ear = channel, emit, served, ear
        self._claim = _NO_CLAIM  # a talker whose voice is yet to come, its kind of call, and until when
        self._announced: dict[str, Any] = {}  # by a server, which repeats itself
        self._roster, self._overheard = Roster(), OverheardFloor()
        self._bursts: dict[int, _Heard] = {}  # in the order that they began
        self._shown: tuple[object, ...] = (None, None, ())
        self._holder_heard = 0.0
        self._other_payloads = other_payloads.OtherPayloads()
        self._several_allowed = False  # by a server, for the bursts under way

    @property
    def busy(self) -> bool:
        return bool(self._bursts)

    def see(self, now: float, stream: Stream, data: bytes) -> None:
        self.advance(now)
        try:
            if stream is Stream.VOICE:
                self._voice(now, rtp.decode(data))
            elif stream is Stream.REPORTS:
                self._report(now, rtcp.decode(data))
            else:
                for message in wire.decode(data):
                    (self._served_message if self._served else self._message)(now, message)
        except rtp.OtherPayload as other:
            if words := self._other_payloads.explain(other):
                self._tell(now, "warning", code=other_payloads.WARNING, message=words)
            return
        except Malformed:
            return
        self._show_holder(now)

    def see_cut(self, now: float, start: bytes) -> None:
        """Voice of which a capture kept only the start. Without it, the few short packets would look like bursts."""
        self.advance(now)
        with contextlib.suppress(Malformed):
            self._voice(now, rtp.decode_cut(start), cut=True)
            self._show_holder(now)

    def advance(self, now: float) -> None:
        for ssrc, burst in list(self._bursts.items()):
            if now - burst.last > (AFTER_RELEASE if burst.released else AFTER_VANISHING):
                self._end(now, ssrc)
        if self._overheard.holder is not None and now - self._holder_heard > HOLDER_SILENCE:
            self._overheard.clear()
            self._show_holder(now)

    def finish(self, now: float) -> None:
        for ssrc in list(self._bursts):
            self._end(now, ssrc)

    def _tell(self, now: float, name: str, /, **data: Any) -> None:
        self._emit(Event(now, name, {**data, "channel": self._channel}))

    def _voice(self, now: float, packet: rtp.Packet, *, cut: bool = False) -> None:
        ssrc = packet.ssrc
        if ssrc in self._bursts and self._bursts[ssrc].released and packet.marker:
            self._end(now, ssrc)
        if ssrc not in self._bursts:
            if len(self._bursts) == MOST_BURSTS:
                self._end(now, min(self._bursts, key=lambda each: self._bursts[each].last))
            claimant, call, until = self._claim
            self._bursts[ssrc] = _Heard(
                Arrivals(ssrc), now, now, call if claimant == ssrc and now < until else "normal"
            )
        burst = self._bursts[ssrc]
        burst.cut |= cut
        burst.arrivals.add(now, packet._replace(opus=rtp.SHORTEST_FRAME) if burst.cut else packet)
        burst.last = now
        if self._ear is not None and not burst.cut:
            self._ear.hear(now, self._channel, packet, functools.partial(self._about, burst), straggler=burst.released)
        if burst.released:
            return
        if self._overheard.holder not in self._bursts or self._bursts[self._overheard.holder].released:
            self._overheard.holder = ssrc
        self._holder_heard = now
        for other_ssrc, other in () if self._several_allowed else self._bursts.items():
            if other.began >= burst.began and other is not burst and not other.released and other.arrivals.packets > 1:
                other.talked_over[ssrc] = other.talked_over.get(ssrc, 0) + 1
                if other.talked_over[ssrc] == INTERLEAVED:
                    ssrcs = [ssrc, other_ssrc]
                    self._tell(now, "overlap", users=[self._roster.user(each) for each in ssrcs], ssrcs=ssrcs)

    def _about(self, burst: _Heard) -> dict[str, Any]:
        return {"user": self._roster.user(burst.arrivals.ssrc), "channel": self._channel, "call": burst.call}

    def _note_call(self, now: float, message: Message) -> None:
        """A burst is of the gravest kind that it has been. Its Taken may come just before its voice, or just after."""
        if (burst := self._bursts.get(message.holder)) and not burst.released:
            burst.call = gravest(burst.call, call_of(message))
        else:
            self._claim = (message.holder, call_of(message), now + HOLDER_SILENCE)

    def _release(self, now: float, ssrc: int) -> None:
        if self._claim[0] == ssrc:
            self._claim = _NO_CLAIM
        if ssrc in self._bursts and not self._bursts[ssrc].released:
            self._bursts[ssrc].released = True
            if self._ear is not None:
                self._ear.stop(now, self._channel, ssrc)

    def _end(self, now: float, ssrc: int) -> None:
        if not self._bursts[ssrc].released:
            self._release(now, ssrc)
        burst = self._bursts.pop(ssrc)
        began, ended = round(burst.began, 6), round(burst.last, 6)
        self._tell(now, "burst", user=self._roster.user(ssrc), **burst.arrivals.summary(), began=began, ended=ended)

    def _message(self, now: float, message: Message) -> None:
        self._roster.hear(now, message.ssrc, sender_of(message).user)
        self._overheard.see(message)
        if message.kind in (Kind.TAKEN, Kind.GRANTED):
            self._holder_heard = now
        if message.kind in (Kind.TAKEN, Kind.GRANTED) and message.holder == message.ssrc:
            self._note_call(now, message)
        if message.kind in (Kind.RELEASE, Kind.GRANTED):
            self._release(now, message.ssrc)
        self._tell(now, "floor", **_fields(message), sender=self._roster.user(message.ssrc))

    def _served_message(self, now: float, message: Message) -> None:
        """A member's own is shown to us by the server, with its name. All others are the server's."""
        own = message.kind in (Kind.REQUEST, Kind.RELEASE) or message.purpose == Purpose.CANCEL_REQUEST
        talkers = talkers_named_by(message)
        for party in [sender_of(message)] if own else talkers:
            self._roster.hear(now, party.ssrc, party.user)
        self._overheard.see_served(message)
        fields = _fields(dataclasses.replace(message, ack_required=False, sequence=None, queue=(), queue_size=None))
        if message.kind in (Kind.TAKEN, Kind.IDLE):
            self._holder_heard = now
            self._several_allowed = message.flags(Indicator.DUAL_FLOOR | Indicator.MULTI_TALKER)
            if fields == self._announced:
                return
            self._announced = fields
        if message.kind is Kind.TAKEN:
            self._note_call(now, message)
            if message.granted_ssrcs or not message.flags(Indicator.DUAL_FLOOR):
                for ssrc in self._bursts.keys() - {party.ssrc for party in talkers}:
                    self._release(now, ssrc)
        elif message.kind in (Kind.RELEASE, Kind.RELEASE_MULTI_TALKER):
            self._release(now, message.holder)
        self._tell(now, "floor", **fields, sender=message.user if own else "server", served=True)

    def _report(self, now: float, report: rtcp.Report) -> None:
        member = self._roster.hear(now, report.ssrc, report.user)
        if member.announced == report.leaving:
            member.announced = not report.leaving
            self._tell(now, "left" if report.leaving else "joined", user=member.user, ssrc=member.ssrc)

    def _show_holder(self, now: float) -> None:
        holder, queue = self._overheard.holder, self._overheard.queue
        if (shown := (holder, self._roster.user(holder), tuple(queue))) != self._shown:
            self._shown = shown
            self._tell(now, "holder", user=self._roster.user(holder), ssrc=holder, queue=list(queue))


def _fields(message: Message) -> dict[str, Any]:
    """The message's kind and sender, and each field that it carries, but for anyone's location."""
    found: dict[str, Any] = {"kind": message.kind.name.lower(), "ssrc": message.ssrc}
    for name in wire.FIELDS:
        if (value := getattr(message, name)) is not None:
            found[name] = value._asdict() if hasattr(value, "_asdict") else value
    found.pop("location", None)
    found.pop("locations", None)
    if message.reject:
        found["reject"]["phrase"] = message.reject.reason(message.kind)
    if message.indicator is not None:
        found["call"] = call_of(message)
    if message.queue:
        found["queue"] = [entry.user for entry in message.queue]
    return found | ({"ack_required": True} if message.ack_required else {})
