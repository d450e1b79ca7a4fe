"""Frames into RTP packets, with the redundant copies that the listeners' loss calls for."""

import math
import secrets
from collections import deque

from ptt_client.voice.opus import Encoder
from ptt_client.voice.pcm import FRAME, RATE, Pcm, silence
from ptt_client.voice.redundancy import LEVELS, ages_for, level_for
from ptt_client.wire import rtp

LARGEST_PAYLOAD = 1100
LEAST_KILOBITS = 12  # below this, fewer copies of better frames sound better
HOLD = 8.0  # seconds of our own speech for which a report of loss counts


class Packetizer:
    """`pinned` fixes the number of copies. `cap` bounds a frame and its copies together, in kb/s."""

    def __init__(self, kilobits: int, cap: int, pinned: int | None, frame: int = FRAME) -> None:
        self._kilobits, self._cap, self._pinned, self._frame = kilobits, cap, pinned, frame
        self._sequence = secrets.randbelow(rtp.SEQUENCE_SPAN)
        self._timestamp = secrets.randbelow(rtp.TIMESTAMP_SPAN)
        self._clock: float | None = None  # the time that `_timestamp` stands for
        self._encoder: Encoder | None = None
        self._recent: deque[bytes] = deque(maxlen=rtp.OLDEST_COPY // frame)
        # By level. Counted in packets sent, not in time, so that a level is remembered across any silence.
        self._wanted_until: dict[int, int] = {}
        self._ages: tuple[int, ...] = ()
        self._ages_until = math.inf
        self.packets = 0
        self.octets = 0
        self._plan_copies()

    @property
    def copies(self) -> int:
        return len(self._ages)

    @property
    def in_burst(self) -> bool:
        return self._encoder is not None

    def hear_of_loss(self, loss: float, run: float = 0.0) -> None:
        self._wanted_until[level_for(loss, run)] = self.packets + math.ceil(HOLD * RATE / self._frame)
        self._plan_copies()

    def timestamp_at(self, now: float) -> int:
        return (self._timestamp + round((now - (self._clock or now)) * RATE)) % rtp.TIMESTAMP_SPAN

    def packet(self, now: float, ssrc: int, frame: Pcm) -> rtp.Packet:
        if self.packets >= self._ages_until:
            self._plan_copies()
        kilobits = min(self._kilobits, self._cap // (self.copies + 1))
        first = self._encoder is None
        if self._encoder is None:
            self._encoder = Encoder(kilobits, self._frame)
            self._timestamp = self.timestamp_at(max(now, self._clock or now))
        self._encoder.set_bitrate(kilobits)
        opus = self._encoder.encode(frame)
        packet = rtp.Packet(ssrc, self._sequence, self._timestamp, opus, self._copies(len(opus)), first)
        self._recent.appendleft(opus)
        self._sequence = (self._sequence + 1) % rtp.SEQUENCE_SPAN
        self._timestamp = (self._timestamp + self._frame) % rtp.TIMESTAMP_SPAN
        self._clock = now + self._frame / RATE
        self.packets += 1
        self.octets += rtp.payload_size(packet)
        return packet

    def tail(self) -> list[Pcm]:
        """Silence to end on: it pushes out the encoder's look-ahead, and carries the last frames' copies."""
        return [silence(self._frame)] * (1 + self.copies) if self.in_burst else []

    def end_burst(self) -> None:
        """The next burst starts with nothing of this one."""
        self._encoder = None
        self._recent.clear()

    def _plan_copies(self) -> None:
        wanted = max((level for level, until in self._wanted_until.items() if until > self.packets), default=0)
        _, copies, reach = LEVELS[wanted]
        if self._pinned is not None:
            copies, reach = self._pinned, 0.0
        self._ages = ages_for(min(copies, self._cap // LEAST_KILOBITS - 1), reach, self._frame)
        self._ages_until = self._wanted_until[wanted] if wanted else math.inf

    def _copies(self, size: int) -> list[rtp.Frame]:
        """One from before the burst began is sent empty, so that listeners know from the start how long to wait."""
        copies: list[rtp.Frame] = []
        for age in self._ages:
            data = self._recent[age - 1] if age <= len(self._recent) else b""
            size += len(data) + 4
            if size > LARGEST_PAYLOAD or len(data) > 0x3FF:
                break
            copies.insert(0, rtp.Frame(age * self._frame, data))
        return copies
