"""Accounts for each burst on a channel, heard or sent: its event, and its sound for whoever keeps that."""

from collections.abc import Callable
from dataclasses import dataclass

from ptt_client.call.burst import Burst
from ptt_client.floor.control import FloorControl
from ptt_client.floor.vocabulary import gravest
from ptt_client.runtime import clock
from ptt_client.runtime.event_hub import EventHub
from ptt_client.voice.arrivals import link_quality
from ptt_client.voice.pcm import RATE
from ptt_client.voice.playout import Playout
from ptt_client.voice.roster import Roster
from ptt_client.voice.tape import Tape
from ptt_client.wire import rtp

NAMES_KEPT = 12


@dataclass
class _Sending:
    began: float
    tape: Tape
    tape_began: float
    packets: int = 0
    samples: int = 0


class BurstLedger:
    """`keep` gets each tape as a Burst, and whether it was our own."""

    def __init__(
        self,
        channel: str,
        user: str,
        floor: FloorControl,
        roster: Roster,
        hub: EventHub,
        keep: Callable[[Burst, bool], None],
        *,
        keep_own: bool,
    ) -> None:
        self._channel, self._own_name, self._floor = channel, user, floor
        self._roster, self._hub = roster, hub
        self._keep, self._keep_own = keep, keep_own
        self._names: dict[int, str | None] = {}
        self._calls: dict[int, str] = {}
        self._sending: _Sending | None = None

    def name(self, ssrc: int, user: str | None) -> None:
        """A talker may have left the roster by the time its burst has played."""
        self._names = dict([*self._names.items(), (ssrc, user)][-NAMES_KEPT:])

    def classify(self, ssrc: int, call: str, *, begins: bool) -> None:
        """A burst is of the gravest kind that it has been."""
        before = self._calls.pop(ssrc, call)
        self._calls = dict([*self._calls.items(), (ssrc, call if begins else gravest(before, call))][-NAMES_KEPT:])

    def taped(self, ssrc: int, tape: Tape, began: float) -> None:
        self._keep(
            Burst(self._user(ssrc), ssrc, self._channel, began, tape.samples / RATE, tape, self._call(ssrc)), False
        )

    def heard(self, playout: Playout, buffer: float) -> None:
        arrivals = playout.arrivals
        loss = arrivals.lost / arrivals.expected
        if member := self._roster.members.get(arrivals.ssrc):
            member.loss = loss
        self._hub.emit(
            "burst",
            user=self._user(arrivals.ssrc),
            **arrivals.summary(),
            recovered=playout.recovered,
            late=playout.late,
            buffer_ms=round(buffer * 1000, 1),
            quality=link_quality(loss, buffer),
            began=round(clock.unix_time() - clock.monotonic() + playout.began_at, 6),
            channel=self._channel,
            call=self._call(arrivals.ssrc),
        )

    def sent(self, packet: rtp.Packet) -> None:
        sending = self._sending = self._sending or _Sending(now := clock.unix_time(), Tape(packet.timestamp), now)
        samples = rtp.opus_samples(packet.opus)
        sending.packets += 1
        sending.samples += samples
        if self._keep_own:
            sending.tape.add(packet.opus, samples)
            if sending.tape.full:
                self._cut(sending)

    def end_sending(self) -> None:
        if (sending := self._sending) is not None:
            self._sending = None
            self._cut(sending)
            self._hub.emit(
                "sent",
                ssrc=self._floor.ssrc,
                id=sending.tape.burst_id,
                seconds=round(sending.samples / RATE, 3),
                packets=sending.packets,
                began=round(sending.began, 6),
                channel=self._channel,
            )

    def _cut(self, sending: _Sending) -> None:
        tape, seconds = sending.tape, sending.tape.samples / RATE
        if seconds:
            ssrc = self._floor.ssrc
            self._keep(
                Burst(self._own_name, ssrc, self._channel, sending.tape_began, seconds, tape, self._call(ssrc)), True
            )
        sending.tape, sending.tape_began = Tape(tape.burst_id), sending.tape_began + seconds

    def _user(self, ssrc: int) -> str | None:
        return self._roster.user(ssrc) or self._names.get(ssrc)

    def _call(self, ssrc: int) -> str:
        return self._calls.get(ssrc, "normal")
