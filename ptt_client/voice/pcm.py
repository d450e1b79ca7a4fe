"""Samples, frames and levels."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

RATE = 48_000
FRAME = 960
FRAME_SECONDS = FRAME / RATE
FULL_SCALE = 32768
NO_SOUND = -100.0
_STEP = np.float32(1 / FULL_SCALE)

Pcm = NDArray[np.int16]
Floats = NDArray[np.float32]


class Cleaned(NamedTuple):
    """A microphone's frame, cleaned but not yet amplified."""

    samples: Floats
    with_noise: Floats  # before suppression, which leaves shreds that pass for speech
    level: float  # of that, in dBFS, with `input_gain`


def samples_in(seconds: float) -> int:
    return round(seconds * RATE)


def silence(samples: int) -> Pcm:
    return np.zeros(samples, np.int16)


def from_floats(samples: Floats) -> Pcm:
    scaled: Floats = np.clip(np.nan_to_num(samples), -1.0, (FULL_SCALE - 1) / FULL_SCALE) * FULL_SCALE
    return np.rint(scaled).astype(np.int16)


def to_floats(pcm: Pcm) -> Floats:
    samples = pcm.astype(np.float32)
    samples *= _STEP
    return samples


def amplified(pcm: Pcm, factor: float) -> Pcm:
    return pcm if factor == 1 else from_floats(to_floats(pcm) * np.float32(factor))


def mixed(one: Pcm, other: Pcm) -> Pcm:
    """The sum of two sounds, as long as the first."""
    total = one.astype(np.int32)
    total[: len(other)] += other[: len(one)]
    return total.clip(-FULL_SCALE, FULL_SCALE - 1).astype(np.int16)


def level(pcm: Pcm) -> float:
    """RMS in dBFS."""
    return level_of_floats(pcm.astype(np.float32), FULL_SCALE)


def level_of_floats(samples: Floats, full_scale: float = 1.0) -> float:
    power = float(samples.dot(samples)) / max(len(samples), 1) / full_scale**2
    return 10 * math.log10(power) if power > 1e-10 else NO_SOUND


def faded(one: Floats, other: Floats) -> Floats:
    """It begins as one and ends as the other."""
    return one + (other - one) * ramp(len(one))


@functools.lru_cache(maxsize=4)
def ramp(samples: int) -> Floats:
    return np.linspace(0, 1, samples, dtype=np.float32)


class Framer:
    """Cuts sound of any length into whole frames."""

    def __init__(self, size: int = FRAME) -> None:
        self._size = size
        self._rest = silence(0)

    def add(self, pcm: Pcm) -> list[Pcm]:
        if len(self._rest):
            pcm = np.concatenate((self._rest, pcm))
        elif len(pcm) == self._size:
            return [pcm]
        whole = len(pcm) - len(pcm) % self._size
        self._rest = pcm[whole:]
        return [pcm[start : start + self._size] for start in range(0, whole, self._size)]

    def flush(self) -> list[Pcm]:
        return self.add(silence(-len(self._rest) % self._size))
