"""Plays one channel's bursts, one after another, on the speaker that it is given."""

import time
from collections.abc import Callable

from ptt_client.audio.endpoints import Speaker
from ptt_client.runtime.alarm import Alarm
from ptt_client.voice.jitter import Jitter
from ptt_client.voice.pcm import RATE
from ptt_client.voice.playout import Playout
from ptt_client.voice.tape import Tape
from ptt_client.wire import rtp


class Receiver:
    """`began` and `ended` bracket each burst. `taped` gets its sound: a tape, and the Unix time of its start."""

    def __init__(
        self,
        least_buffer: float,
        began: Callable[[], None],
        taped: Callable[[int, Tape, float], None],
        ended: Callable[[Playout], None],
    ) -> None:
        self.jitter = Jitter(least_buffer)
        self.playout: Playout | None = None
        self.speaker = Speaker()
        self._began, self._taped, self._ended = began, taped, ended
        self._tape_began = 0.0
        self._alarm = Alarm(self.pump)

    def hear(self, now: float, packet: rtp.Packet, *, straggler: bool) -> None:
        playout = self.playout
        if playout is None or playout.arrivals.ssrc != packet.ssrc:
            if straggler:
                return
            playout = self._begin(now, packet)
        elif playout.ended_at is not None and not straggler:
            if packet.marker:
                playout = self._begin(now, packet)
            playout.ended_at = None
        playout.add(now, packet)

    def stop(self, now: float, ssrc: int) -> None:
        """No more is expected. What has come is still played out."""
        if self.playout is not None and self.playout.arrivals.ssrc == ssrc:
            self.playout.ended_at = now

    def pump(self, now: float) -> None:
        if (playout := self.playout) is None:
            return
        dry_at = self.speaker.dry_at(now)
        for pcm in playout.pull(now, dry_at):
            self.speaker.play(now, pcm)
            dry_at += len(pcm) / RATE
        if playout.tape.full:
            self._cut_tape(playout)
        if playout.finished(now, dry_at):
            self.finish(now)
        else:
            self._alarm.set(playout.deadline(dry_at))

    def finish(self, now: float) -> None:
        self._alarm.set(None)
        if (playout := self.playout) is not None:
            for pcm in playout.pull(now, self.speaker.dry_at(now), everything=True):
                self.speaker.play(now, pcm)
            self.playout = None
            self._cut_tape(playout)
            self._ended(playout)

    def _begin(self, now: float, packet: rtp.Packet) -> Playout:
        self.finish(now)
        self.playout = playout = Playout(now, packet, self.jitter)
        self._tape_began = time.time()
        self._began()
        return playout

    def _cut_tape(self, playout: Playout) -> None:
        tape, playout.tape = playout.tape, Tape(playout.tape.burst_id)
        if tape.samples:
            self._taped(playout.arrivals.ssrc, tape, self._tape_began)
            self._tape_began += tape.samples / RATE
