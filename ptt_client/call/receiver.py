"""Plays one channel's bursts on the speaker that it is given: one after another, or together where a server allows."""

from collections.abc import Callable
from dataclasses import dataclass

from ptt_client.audio.endpoints import Speaker
from ptt_client.runtime import clock
from ptt_client.runtime.alarm import Alarm, Wakes
from ptt_client.voice.blend import Blend
from ptt_client.voice.jitter import Jitter
from ptt_client.voice.pcm import RATE
from ptt_client.voice.playout import Playout
from ptt_client.voice.tape import Tape
from ptt_client.wire import rtp


@dataclass
class _Voice:
    playout: Playout
    tape_began: float


class Receiver:
    """`began` and `ended` bracket each burst. `taped` gets its sound: a tape, and the Unix time of its start."""

    def __init__(
        self,
        least_buffer: float,
        began: Callable[[], None],
        taped: Callable[[int, Tape, float], None],
        ended: Callable[[Playout], None],
        *,
        alarm: Callable[[Callable[[float], None]], Wakes] = Alarm,
        unix_time: Callable[[], float] = clock.unix_time,
    ) -> None:
        self.jitter = Jitter(least_buffer)
        self.speaker = Speaker()
        self._began, self._taped, self._ended = began, taped, ended
        self._voices: dict[int, _Voice] = {}
        self._blend = Blend()
        self._alarm, self._unix_time = alarm(self.pump), unix_time

    @property
    def playout(self) -> Playout | None:
        """That of the talker who began first."""
        return next((voice.playout for voice in self._voices.values()), None)

    def hear(self, now: float, packet: rtp.Packet, *, straggler: bool) -> Playout | None:
        voice = self._voices.get(packet.ssrc)
        if voice is None:
            if straggler:
                return None
            voice = self._begin(now, packet)
        elif voice.playout.ended_at is not None and not straggler:
            if packet.marker:
                voice = self._begin(now, packet)
            voice.playout.ended_at = None
        voice.playout.add(now, packet)
        return voice.playout

    def stop(self, now: float, ssrc: int) -> None:
        """No more is expected. What has come is still played out."""
        if voice := self._voices.get(ssrc):
            voice.playout.ended_at = now

    def pump(self, now: float) -> None:
        if not self._voices:
            return
        dry_at = self._play(now, list(self._voices), self.speaker.dry_at(now))
        deadlines = []
        for ssrc, voice in list(self._voices.items()):
            # Once a talker has finished, what the speaker holds is the others' affair.
            outlasted = len(self._voices) > 1 and voice.playout.ended_at is not None and not voice.playout.flowing
            own_dry_at = now if outlasted else dry_at + self._blend.ahead(ssrc) / RATE
            if voice.playout.tape.full:
                self._cut_tape(voice)
            if voice.playout.finished(now, own_dry_at):
                self._finish(now, ssrc)
            elif (deadline := voice.playout.deadline(own_dry_at)) is not None:
                deadlines.append(deadline)
        self._alarm.set(min(deadlines, default=None))

    def finish(self, now: float) -> None:
        self._alarm.set(None)
        for ssrc in list(self._voices):
            self._finish(now, ssrc)

    def _play(self, now: float, ssrcs: list[int], dry_at: float, *, everything: bool = False) -> float:
        """Queue what these voices have ready. Returns when the speaker will then run dry."""
        alone = len(self._voices) == 1 and self._blend.empty
        for ssrc in ssrcs:
            playout = self._voices[ssrc].playout
            for pcm in playout.pull(now, dry_at + self._blend.ahead(ssrc) / RATE, everything=everything):
                if alone:
                    self.speaker.play(now, pcm)
                    dry_at += len(pcm) / RATE
                else:
                    self._blend.add(ssrc, pcm)
        if not self._blend.empty:
            flowing = [ssrc for ssrc, voice in self._voices.items() if voice.playout.flowing]
            if len(pcm := self._blend.take([ssrc for ssrc in flowing if not (everything and ssrc in ssrcs)])):
                self.speaker.play(now, pcm)
                dry_at += len(pcm) / RATE
        return dry_at

    def _finish(self, now: float, ssrc: int) -> None:
        if ssrc in self._voices:
            self._play(now, [ssrc], self.speaker.dry_at(now), everything=True)
            voice = self._voices.pop(ssrc)
            self._cut_tape(voice)
            self._ended(voice.playout)

    def _begin(self, now: float, packet: rtp.Packet) -> _Voice:
        """Those who have finished make way. Whoever has not is talking at the same time."""
        for ssrc in [ssrc for ssrc, voice in self._voices.items() if voice.playout.ended_at is not None]:
            self._finish(now, ssrc)
        if self._voices:
            self.jitter = self.jitter.for_another_talker()
        voice = self._voices[packet.ssrc] = _Voice(Playout(now, packet, self.jitter), self._unix_time())
        self._began()
        return voice

    def _cut_tape(self, voice: _Voice) -> None:
        playout = voice.playout
        tape, playout.tape = playout.tape, Tape(playout.tape.burst_id)
        if tape.samples:
            self._taped(playout.arrivals.ssrc, tape, voice.tape_began)
            voice.tape_began += tape.samples / RATE
