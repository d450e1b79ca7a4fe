"""Microphone gain with a limiter, and a watch for a microphone that is dead or overdriven."""

import numpy as np

from ptt_client.voice.pcm import FRAME_SECONDS, FULL_SCALE, Pcm, from_floats, to_floats

CEILING = 0.89  # -1 dBFS
RECOVERY = 10 ** (20 * FRAME_SECONDS / 20)  # 20 dB a second
DEAD_PEAK = 16  # -66 dBFS, under the noise of any live microphone
DEAD_FRAMES = round(2 / FRAME_SECONDS)
CLIPPED_SAMPLES = 4
CLIPPED_FRAMES = 3
CLIPPING_MEMORY = 0.98


def peak(frame: Pcm) -> int:
    return int(np.abs(frame).view(np.uint16).max())  # unsigned, since -32768 has no opposite in 16 bits


class Amplifier:
    """The limiter sees a whole frame before it scales it, so it needs no delay of its own."""

    def __init__(self, decibels: float) -> None:
        self._full = self._gain = 10 ** (decibels / 20)
        self.watch = MicrophoneWatch()

    def __call__(self, frame: Pcm) -> Pcm:
        self.watch.add(frame, highest := peak(frame))
        safe = CEILING * FULL_SCALE / max(highest, 1)
        start, self._gain = min(self._gain, safe), min(self._gain * RECOVERY, self._full, safe)
        if start == self._gain == 1:
            return frame
        return from_floats(to_floats(frame) * np.linspace(start, self._gain, len(frame), dtype=np.float32))


class MicrophoneWatch:
    """It sees each frame as it was before gain."""

    def __init__(self) -> None:
        self._dead_for = 0
        self._clipped = 0.0

    def restart(self) -> None:
        self._dead_for = 0

    def add(self, frame: Pcm, highest: int) -> None:
        self._dead_for = self._dead_for + 1 if highest < DEAD_PEAK else 0
        self._clipped *= CLIPPING_MEMORY
        if highest >= FULL_SCALE - 2:
            at_the_limit = np.count_nonzero(np.abs(frame.astype(np.int32)) >= FULL_SCALE - 2)
            if at_the_limit >= CLIPPED_SAMPLES:
                self._clipped += 1

    @property
    def silent(self) -> bool:
        return self._dead_for >= DEAD_FRAMES

    @property
    def clipping(self) -> bool:
        return self._clipped > CLIPPED_FRAMES - 1
