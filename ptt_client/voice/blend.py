"""Sums the voices of those who talk at the same time, on their way to one speaker."""

import numpy as np

from ptt_client.voice.pcm import FULL_SCALE, Pcm


class Blend:
    """Each voice adds its sound where its last ended. It is ready once all that go on have added their part."""

    def __init__(self) -> None:
        self._sum = np.zeros(0, np.int32)
        self._ahead: dict[int, int] = {}  # how far each voice has got, by SSRC

    @property
    def empty(self) -> bool:
        return not len(self._sum)

    def ahead(self, ssrc: int) -> int:
        return self._ahead.get(ssrc, 0)

    def add(self, ssrc: int, pcm: Pcm) -> None:
        start = self.ahead(ssrc)
        end = self._ahead[ssrc] = start + len(pcm)
        if end > len(self._sum):
            self._sum = np.concatenate((self._sum, np.zeros(end - len(self._sum), np.int32)))
        self._sum[start:end] += pcm

    def take(self, going_on: list[int]) -> Pcm:
        count = min(map(self.ahead, going_on), default=len(self._sum))
        ready, self._sum = self._sum[:count], self._sum[count:]
        self._ahead = {ssrc: ahead - count for ssrc, ahead in self._ahead.items() if ahead > count}
        return ready.clip(-FULL_SCALE, FULL_SCALE - 1).astype(np.int16)
