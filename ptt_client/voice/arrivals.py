"""How one burst's packets arrive: their order, loss and jitter (RFC 3550 appendix A)."""

import math

from ptt_client.voice.pcm import RATE
from ptt_client.wire import rtp
from ptt_client.wire.rtcp import Reception

WINDOW = 512  # packets among which duplicates are told
RECENT = 128  # packets over which loss is reported
FEWEST = 25  # a shorter sample counts as this long, so that an early loss is not taken for a trend
BEYOND_CHANCE = 15.0  # in a G-test: random loss looks so bunched about one time in 10,000
LONGEST_DROPOUT = 3000
LONGEST_JUMP = 1.5  # seconds by which the timestamps may part from the clock between two packets


class Arrivals:
    """Timestamps are unwrapped into positions: samples since the first packet. A sender that jumps is followed."""

    def __init__(self, ssrc: int) -> None:
        self.ssrc = ssrc
        self.packets = 0
        self.expected = 0
        self.jitter = 0.0  # seconds, as RFC 3550 smooths it
        self.transit = 0.0  # the last packet's arrival time less its position
        self.burst_id = 0  # the first packet's RTP timestamp
        self.start = 0
        self.end = 0  # the position after the furthest packet
        self.frame = 0  # samples in the latest packet
        self._highest = 0
        self._seen = 0  # bit n: the packet n before the highest has come
        self._origin = 0  # the timestamp of position 0

    def add(self, now: float, packet: rtp.Packet) -> int | None:
        """The packet's position, or None for a duplicate."""
        ahead = rtp.unwrap(packet.sequence, self._highest, rtp.SEQUENCE_SPAN) - self._highest
        if not self.packets or not -WINDOW < ahead < LONGEST_DROPOUT:
            ahead, self._highest = 1, packet.sequence - 1
        if ahead > 0:
            self._highest += ahead
            self._seen = (self._seen << ahead | 1) & ((1 << WINDOW) - 1)
            self.expected += ahead
        elif self._seen >> -ahead & 1:
            return None
        else:
            self._seen |= 1 << -ahead
            self.expected = max(self.expected, 1 - ahead)

        samples = self.frame = rtp.opus_samples(packet.opus)
        position = rtp.unwrap(packet.timestamp - self._origin, self.end, rtp.TIMESTAMP_SPAN)
        if not self.packets or (ahead > 0 and abs(now - position / RATE - self.transit) > LONGEST_JUMP):
            position, self._origin = self.end, packet.timestamp - self.end
        elif not -WINDOW * RATE // 16 < position - self.end < (RATE * LONGEST_DROPOUT if ahead > 0 else 1):
            return None  # an old sequence number with a wild timestamp
        elif position != (in_step := self.end + (ahead - 1) * samples) and _wobbles(position - in_step, ahead, samples):
            self._origin += position - in_step if ahead > 0 else 0
            position = in_step
        transit = now - position / RATE
        if self.packets:
            self.jitter += (abs(transit - self.transit) - self.jitter) / 16
        else:
            self.burst_id = packet.timestamp
        self.transit = transit
        self.packets += 1
        self.start = min(self.start, position)
        self.end = max(self.end, position + samples)
        return position

    @property
    def lost(self) -> int:
        return self.expected - self.packets

    @property
    def seconds(self) -> float:
        return (self.end - self.start) / RATE

    @property
    def recent_loss(self) -> float:
        span = min(self.expected, RECENT)
        return (span - (self._seen & ((1 << span) - 1)).bit_count()) / max(span, FEWEST)

    @property
    def recent_run(self) -> float:
        """The mean length in seconds of a run of two or more lost packets, or 0 if chance explains those."""
        span = min(self.expected, WINDOW)
        lost = ~self._seen & ((1 << span) - 1)
        following = lost & lost >> 1  # a loss straight after a loss
        losses, repeats = lost.bit_count(), following.bit_count()
        if repeats * span <= losses * losses:
            return 0.0
        runs = losses - repeats
        as_runs = _likelihood(repeats, losses) + _likelihood(runs, span - losses)
        if 2 * (as_runs - _likelihood(losses, span)) < BEYOND_CHANCE:
            return 0.0
        long_runs = (following & ~(following >> 1)).bit_count()
        return (repeats / long_runs + 1) * self.frame / RATE

    def summary(self) -> dict[str, float]:
        """The keys that the `burst` events of clients and of the monitor share."""
        return {
            "ssrc": self.ssrc,
            "id": self.burst_id,
            "seconds": round(self.seconds, 3),
            "packets": self.packets,
            "lost": self.lost,
            "jitter_ms": round(self.jitter * 1000, 1),
        }

    def reception(self) -> Reception:
        jitter = round(self.jitter * RATE)
        return Reception(self.ssrc, self.recent_loss, self.lost, self._highest, jitter, run=self.recent_run)


def _likelihood(hits: int, tries: int) -> float:
    """The logarithm of the chance of one such sequence, at the rate that fits it best."""
    return sum(count * math.log(count / tries) for count in (hits, tries - hits) if count > 0 and tries > 0)


def _wobbles(error: int, ahead: int, samples: int) -> bool:
    """Some senders stamp each frame by the wall clock. A real gap is whole frames, and neighbours never overlap."""
    return abs(error) < samples or (ahead == 1 and error < 0)


def link_quality(loss: float, jitter: float = 0.0) -> str:
    return "good" if loss < 0.02 and jitter < 0.03 else "fair" if loss < 0.15 else "poor"
