"""How loud the room is without its talker: the least that has been heard of late, since speech always has gaps."""

from collections import deque

from ptt_client.voice.pcm import RATE

SLICE = RATE // 2
SLICES = 5  # so a noise that starts is known for what it is within 3 s


class Background:
    def __init__(self) -> None:
        self._least: deque[float] = deque(maxlen=SLICES + 1)
        self._filled = SLICE
        self._muted_for = 0
        self.level = 0.0  # dBFS

    def add(self, level: float, samples: int, *, muted: bool) -> None:
        """A microphone that has been muted or gated says nothing of the room, so what follows is judged by itself."""
        back_on = not muted and self._muted_for >= SLICE
        self._muted_for = self._muted_for + samples if muted else 0
        if back_on:  # this frame, which may be mostly silence, is left out too
            self._least.clear()
            self._filled, self.level = SLICE, 0.0
            return
        if self._filled >= SLICE:
            self._least.append(level)
            self._filled, self.level = 0, min(self._least)
        elif level < self._least[-1]:
            self._least[-1], self.level = level, min(self.level, level)
        self._filled += samples
