"""Frames into RTP packets, with as many redundant copies as the listeners' loss calls for."""

import math
import secrets
from collections import deque

from ptt_client.voice.opus import Encoder
from ptt_client.voice.pcm import FRAME, RATE, Pcm, silence
from ptt_client.wire import rtp

MOST_COPIES = 5
LARGEST_PAYLOAD = 1100
LEAST_KILOBITS = 12  # below this, fewer copies of better frames sound better
HOLD = 8.0  # seconds of our own speech for which a report of loss counts
_LOSS_FOR_COPIES = (0.01, 0.03, 0.07, 0.2)


def copies_for(loss: float) -> int:
    """Enough that about one frame in 400, or fewer, loses every copy."""
    return sum(loss >= threshold for threshold in _LOSS_FOR_COPIES)


class Packetizer:
    """`pinned` fixes the number of copies. `cap` bounds a frame and its copies together, in kb/s."""

    def __init__(self, kilobits: int, cap: int, pinned: int | None, frame: int = FRAME) -> None:
        self.frame = frame
        self._kilobits, self._cap, self._pinned = kilobits, cap, pinned
        self._sequence = secrets.randbelow(rtp.SEQUENCE_SPAN)
        self._timestamp = secrets.randbelow(rtp.TIMESTAMP_SPAN)
        self._clock: float | None = None  # the time that `_timestamp` stands for
        self._encoder: Encoder | None = None
        self._recent: deque[bytes] = deque(maxlen=MOST_COPIES)
        # Counted in packets sent, not in time, so that the level is remembered across any silence.
        self._wanted_until = [0] * (len(_LOSS_FOR_COPIES) + 1)
        self.packets = 0
        self.octets = 0

    @property
    def copies(self) -> int:
        wanted = len(self._wanted_until) - 1
        while wanted and self._wanted_until[wanted] <= self.packets:
            wanted -= 1
        return max(min(wanted if self._pinned is None else self._pinned, self._cap // LEAST_KILOBITS - 1), 0)

    @property
    def in_burst(self) -> bool:
        return self._encoder is not None

    def hear_of_loss(self, loss: float) -> None:
        self._wanted_until[copies_for(loss)] = self.packets + math.ceil(HOLD * RATE / self.frame)

    def timestamp_at(self, now: float) -> int:
        return (self._timestamp + round((now - (self._clock or now)) * RATE)) % rtp.TIMESTAMP_SPAN

    def packet(self, now: float, ssrc: int, frame: Pcm) -> rtp.Packet:
        copies = self.copies
        kilobits = min(self._kilobits, self._cap // (copies + 1))
        first = self._encoder is None
        if self._encoder is None:
            self._encoder = Encoder(kilobits, self.frame)
            self._timestamp = self.timestamp_at(max(now, self._clock or now))
        self._encoder.set_bitrate(kilobits)
        opus = self._encoder.encode(frame)
        packet = rtp.Packet(ssrc, self._sequence, self._timestamp, opus, self._copies(copies, len(opus)), first)
        self._recent.appendleft(opus)
        self._sequence = (self._sequence + 1) % rtp.SEQUENCE_SPAN
        self._timestamp = (self._timestamp + self.frame) % rtp.TIMESTAMP_SPAN
        self._clock = now + self.frame / RATE
        self.packets += 1
        self.octets += rtp.payload_size(packet)
        return packet

    def tail(self) -> list[Pcm]:
        """Silence to end on: it pushes out the encoder's look-ahead, and carries the last frames' copies."""
        return [silence(self.frame)] * (1 + self.copies) if self.in_burst else []

    def end_burst(self) -> None:
        """The next burst starts with nothing of this one."""
        self._encoder = None
        self._recent.clear()

    def _copies(self, count: int, size: int) -> list[rtp.Frame]:
        copies: list[rtp.Frame] = []
        for age, data in zip(range(1, count + 1), self._recent, strict=False):
            size += len(data) + 4
            if size > LARGEST_PAYLOAD or len(data) > 0x3FF:
                break
            copies.insert(0, rtp.Frame(age * self.frame, data))
        return copies
