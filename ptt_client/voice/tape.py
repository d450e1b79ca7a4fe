"""A burst as it was said, kept compressed for replay, recording and programs."""

from collections.abc import Iterator

import numpy as np

from ptt_client.voice.opus import Decoder
from ptt_client.voice.pcm import RATE, Pcm, silence

LONGEST = 120 * RATE  # a longer burst goes on to another tape
LARGEST = 2 << 20
LONGEST_GAP = 4 * RATE


class Tape:
    def __init__(self, burst_id: int) -> None:
        self.burst_id = burst_id  # the RTP timestamp at which the burst began, by which any host can name it
        self._parts: list[bytes | int] = []  # an Opus packet, or a gap in samples
        self.samples = 0
        self.size = 0

    @property
    def full(self) -> bool:
        return self.samples >= LONGEST or self.size >= LARGEST

    def add(self, packet: bytes, samples: int, *, after_gap: int = 0) -> None:
        if gap := min(after_gap, LONGEST_GAP):
            self._parts.append(gap)
        self._parts.append(packet)
        self.samples += gap + samples
        self.size += len(packet) + 48

    def play(self) -> Iterator[Pcm]:
        decoder = Decoder()
        for part in self._parts:
            yield decoder.conceal(part) if isinstance(part, int) else decoder.decode(part)

    def pcm(self) -> Pcm:
        return np.concatenate([silence(0), *self.play()])
