"""Gain with a limiter, and a watch for a microphone that is dead or overdriven."""

import sys

import numpy as np

from ptt_client.voice.pcm import FULL_SCALE, RATE, Floats, Pcm, ramp

CEILING = 0.89  # -1 dBFS
RECOVERY = 20.0  # dB a second
DEAD = -76.0  # dBFS, under the noise of any live microphone
MAY_BE_MUTED = -60.0
DEAD_FOR = 2 * RATE
CLIPPED_SAMPLES = 4
MAY_CLIP = -24.0  # dBFS: the level of a frame that has only those
CLIPPED_FRAMES = 3
CLIPPING_MEMORY = 0.98


class Amplifier:
    """The limiter sees a whole frame before it scales it, so it needs no delay of its own."""

    def __init__(self) -> None:
        self._gain: float | None = None  # at the end of the last frame
        self._limiting = 1.0

    def __call__(self, samples: Floats, decibels: float) -> Pcm:
        wanted = 10 ** (decibels / 20)
        safe = CEILING / max(float(np.maximum.reduce(np.abs(samples))), 1e-9)
        self._limiting = min(self._limiting * 10 ** (RECOVERY * len(samples) / RATE / 20), safe / wanted, 1)
        end = wanted * self._limiting
        start, self._gain = min(self._gain or end, safe), end
        gain = end * FULL_SCALE if start == end else (start + (end - start) * ramp(len(samples))) * FULL_SCALE
        return (samples * gain).astype(np.int16)


def silence_fix(platform: str = sys.platform) -> str:
    """A system that refuses a program the microphone gives it silence, and no error."""
    return {
        "darwin": "allow your terminal in System Settings > Privacy & Security > Microphone, or unmute it",
        "win32": "unmute it, or allow desktop apps in Settings > Privacy & security > Microphone",
    }.get(platform, "unmute it in the system's mixer, and check that it is plugged in")


class MicrophoneWatch:
    """It sees each frame as the card gave it."""

    def __init__(self) -> None:
        self._dead_for = 0
        self._clipped = 0.0
        self.muted = False  # the latest frame has no sound at all

    def restart(self) -> None:
        self._dead_for = 0

    def add(self, frame: Pcm, level: float) -> None:
        """`level` leaves out any DC offset."""
        self._dead_for = self._dead_for + len(frame) if level < DEAD else 0
        self.muted = level < MAY_BE_MUTED and not frame.any()
        self._clipped *= CLIPPING_MEMORY
        if level >= MAY_CLIP and max(int(frame.max()), -int(frame.min())) >= FULL_SCALE - 2:
            at_the_limit = np.count_nonzero(np.abs(frame.astype(np.int32)) >= FULL_SCALE - 2)
            if at_the_limit >= CLIPPED_SAMPLES:
                self._clipped += 1

    @property
    def silent(self) -> bool:
        return self._dead_for >= DEAD_FOR

    @property
    def clipping(self) -> bool:
        return self._clipped > CLIPPED_FRAMES - 1
