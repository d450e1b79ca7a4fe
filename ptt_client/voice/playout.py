"""The playout buffer of one burst.

There is one buffer between the network and the ear, and it is the speaker's own queue. A frame is
decoded into it as soon as all earlier ones are there. The caller says when that queue will run
dry, which gives the delay at which we are playing. Then:

- A missing frame is waited for until the queue is about to run dry, and is concealed a step at a
  time. If it comes after all, it is decoded as if nothing had been concealed, and the delay has
  grown by the wait.
- The delay is brought to what jitter and redundancy call for in pauses, where nobody hears it.
  That absorbs clock drift.
- Speech itself is shortened only when over a second has gone by and pauses have not won the delay
  back. So the first word of a burst, which was held during the request, is played as it was said.
"""

import math
from collections.abc import Iterator

import numpy as np

from ptt_client.voice.arrivals import Arrivals
from ptt_client.voice.jitter import Jitter
from ptt_client.voice.opus import LONGEST_CONCEALMENT, Decoder
from ptt_client.voice.pauses import Pauses
from ptt_client.voice.pcm import RATE, Pcm, faded, silence
from ptt_client.voice.shortening import SHORTEST_CUT, Shortener
from ptt_client.voice.tape import Tape
from ptt_client.wire import rtp

STEP = 480  # sound is queued in whole blocks of the sound card
LAST_MOMENT = 0.002  # before the speaker runs dry
MARGIN = 0.003  # more than that, so that drift is met in a pause before a word has to wait
SLACK = 0.001  # keeps trimming and stretching from undoing each other
STRAGGLE = 0.04  # how long voice may trail its Release
LONGEST_BACKLOG = 3.0
WAIT_FOR_PAUSE = RATE * 12 // 10  # samples. A first word is over by then, with a pre-roll or a hesitation before it
MOST_WAITING = 256
JOINT = RATE // 200  # samples in which concealment fades into a frame that came late


class Playout:
    def __init__(self, now: float, first: rtp.Packet, jitter: Jitter) -> None:
        self.began_at = now
        self.arrivals = Arrivals(first.ssrc)
        self._pauses = Pauses()
        self.tape = Tape(first.timestamp)
        self.copies = 0  # in the latest packet
        self.reach = 0  # the age of its oldest, in samples
        self.late = 0  # times that the speaker had to wait for a frame that then came
        self.ended_at: float | None = None
        self._jitter = jitter
        self._jitter.restart()
        self._decoder = Decoder()
        self._waiting: dict[int, tuple[bytes, bool]] = {}  # by position: the frame, and whether it is a copy
        self._next: int | None = None  # the position after the last frame played
        self._concealed = LONGEST_CONCEALMENT  # since that frame; at the limit, playout has stalled
        self._from_copies = 0
        self._shortener = Shortener()
        self._kept = silence(0)  # decoded, but held back for the next cut to work on
        self._played = 0
        self._on_time_at = 0  # in samples played

    @property
    def recovered(self) -> int:
        return min(self._from_copies, self.arrivals.lost)

    @property
    def flowing(self) -> bool:
        """Whether it will have more sound by the time that the speaker needs it, if only by concealing."""
        return bool(self._waiting) or bool(len(self._kept)) or (self.ended_at is None and not self._stalled)

    def add(self, now: float, packet: rtp.Packet) -> None:
        position = self.arrivals.add(now, packet)
        if position is None:
            return
        self._jitter.add(now, self.arrivals.transit)
        self.copies = len(packet.copies)
        self.reach = max((copy.age for copy in packet.copies), default=0)
        for age, data in (rtp.Frame(0, packet.opus), *packet.copies):
            if data and (self._next is None or position - age >= self._next) and len(self._waiting) < MOST_WAITING:
                self._waiting.setdefault(position - age, (data, age > 0))

    def pull(self, now: float, dry_at: float, *, everything: bool = False) -> Iterator[Pcm]:
        """What to queue on a speaker that runs dry at `dry_at`. With `everything`, gaps are not waited for."""
        while (pcm := self._produce(now, dry_at, everything)) is not None:
            if len(pcm):
                dry_at += len(pcm) / RATE
                yield pcm

    def deadline(self, dry_at: float) -> float | None:
        """When to pull again, if no packet comes first."""
        if self.flowing:
            return dry_at - LAST_MOMENT
        return None if self.ended_at is None else max(dry_at - LAST_MOMENT, self.ended_at + STRAGGLE)

    def finished(self, now: float, dry_at: float) -> bool:
        return self.ended_at is not None and not self.flowing and now >= (self.deadline(dry_at) or now)

    @property
    def _stalled(self) -> bool:
        return self._concealed >= LONGEST_CONCEALMENT

    def _produce(self, now: float, dry_at: float, everything: bool) -> Pcm | None:
        if self._waiting:
            position = min(self._waiting)
            gap = 0 if self._next is None else position - self._next
            if gap < 0:  # it overlaps what was played
                del self._waiting[position]
                return silence(0)
            if everything or not self._copy_may_come(position, gap, dry_at):
                if self._stalled:
                    return self._resume(position, gap, dry_at)
                if gap <= self._concealed:
                    return self._play(position, gap, dry_at)
        elif self.ended_at is not None or self._stalled or everything:
            return self._let_out() if len(self._kept) else None
        if now < dry_at - LAST_MOMENT and not everything:
            return None
        if len(self._kept) < STEP:
            self._concealed += STEP
            guess = silence(STEP) if self._concealed > LONGEST_CONCEALMENT else self._decoder.conceal(STEP)
            self._kept = np.concatenate((self._kept, guess))
        step, self._kept = self._kept[:STEP], self._kept[STEP:]
        return step

    def _let_out(self) -> Pcm:
        kept, self._kept = self._kept, silence(0)
        return np.concatenate((kept, silence(-len(kept) % STEP)))

    def _copy_may_come(self, position: int, gap: int, dry_at: float) -> bool:
        """Of a frame before this one. The delay has to grow to the copies' reach anyway, so it does so by waiting."""
        missing = gap > 0 or self._next is None
        return missing and self.reach > 0 and self.ended_at is None and self._excess(position, dry_at) < 0

    def _excess(self, position: int, plays_at: float) -> float:
        """How much later than need be the frame at `position` would play."""
        due = position / RATE + self._jitter.quickest + self._jitter.allowance + self.reach / RATE + MARGIN
        return plays_at - due

    def _resume(self, position: int, gap: int, dry_at: float) -> Pcm:
        """Start, or start again after a long gap, with the silence that gives the right delay."""
        lead = self._let_out()
        steps = math.ceil(min(-self._excess(position, dry_at + len(lead) / RATE), LONGEST_BACKLOG) * RATE / STEP)
        lead = np.concatenate((lead, silence(max(steps, 0) * STEP)))
        return np.concatenate((lead, self._play(position, gap, dry_at + len(lead) / RATE)))

    def _play(self, position: int, gap: int, plays_at: float) -> Pcm:
        data, is_copy = self._waiting.pop(position)
        if self._next is not None and gap < min(self._concealed, LONGEST_CONCEALMENT):
            self.late += 1
            pcm = self._decode_late(data, gap)
        else:
            pcm = self._decoder.decode(data)
        self.tape.add(data, len(pcm), after_gap=gap)
        self._from_copies += is_copy
        self._next, self._concealed = position + len(pcm), 0
        self._played += len(pcm)
        return self._on_time(pcm, self._excess(position - len(self._kept), plays_at))

    def _decode_late(self, data: bytes, gap: int) -> Pcm:
        """Only the `gap` before it was lost, though more has been concealed."""
        guess = silence(STEP) if self._stalled else self._decoder.conceal(STEP)
        self._decoder.forget_guesses()
        self._decoder.conceal(gap)
        pcm = self._decoder.decode(data)
        joint = min(JOINT, len(pcm))
        pcm[:joint] = faded(guess[:joint].astype(np.float32), pcm[:joint].astype(np.float32))
        return pcm

    def _on_time(self, frame: Pcm, excess: float) -> Pcm:
        """What was kept and this frame, made longer or shorter as far as that can go unheard."""
        pcm = np.concatenate((self._kept, frame)) if len(self._kept) else frame
        needed = math.ceil((len(pcm) - (excess - SLACK) * RATE) / STEP) * STEP  # to last until the next frame is due
        spare = max(len(pcm) - needed, 0)
        if excess >= 0 and not spare and not len(self._kept):
            self._pauses.skip(frame)
            self._on_time_at = self._played
            self._shortener.rest()
            return frame
        keep = 0
        if self._pauses.is_pause(frame) or excess >= LONGEST_BACKLOG:
            pcm = np.concatenate((pcm, pcm[: -STEP - 1 : -1])) if excess < 0 else pcm[spare:]  # mirrored, to join up
        elif spare < SHORTEST_CUT:
            self._on_time_at = self._played
            self._shortener.rest()
        elif self._played - self._on_time_at > WAIT_FOR_PAUSE:
            shorter = self._shortener.shorten(pcm, len(frame), spare)
            keep = min(spare - (len(pcm) - len(shorter)), len(shorter) % STEP + STEP, len(shorter))
            pcm = shorter
        keep = max(keep, len(pcm) % STEP if len(self._kept) else 0)
        self._kept = pcm[len(pcm) - keep :]
        return pcm[: len(pcm) - keep]
