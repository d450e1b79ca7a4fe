"""Butterworth filters for a stream of blocks of any length, in numpy alone.

A filter is split into partial fractions, one for each pair of poles. Each is a running sum once its decay is
divided out, so a block costs a few array operations and no loop over its samples.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptt_client.voice.pcm import FRAME, RATE, Floats

Roots = NDArray[np.complex128]


class Design(NamedTuple):
    """In the s-plane, with a gain of 1 at high frequencies. No pole is real, and none comes twice."""

    zeros: Roots
    poles: Roots


def high_pass(hertz: float, order: int) -> Design:
    return Design(np.zeros(order, complex), _warped(hertz) / _prototype(order))


def band_stop(low: float, high: float, order: int) -> Design:
    centre = np.sqrt(_warped(low) * _warped(high))
    half = (_warped(high) - _warped(low)) / 2 / _prototype(order)
    spread = np.sqrt(half**2 - centre**2)
    return Design(np.repeat([1j * centre, -1j * centre], order), np.concatenate((half + spread, half - spread)))


def _prototype(order: int) -> Roots:
    return np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))


def _warped(hertz: float) -> float:
    return float(np.tan(np.pi * hertz / RATE))


class Filter:
    """These designs, one after another. `steady` is an input that it is taken to have had for ever."""

    def __init__(self, designs: Sequence[Design], steady: float = 0.0) -> None:
        s_zeros, s_poles = (np.concatenate(roots) for roots in zip(*designs, strict=True))
        zeros, poles = (1 + s_zeros) / (1 - s_zeros), (1 + s_poles) / (1 - s_poles)
        gain = (np.prod(1 - s_zeros) / np.prod(1 - s_poles)).real
        upper = poles[poles.imag > 0]
        residues = [gain * np.prod(1 - zeros / pole) / np.prod(1 - poles[poles != pole] / pole) for pole in upper]
        self._direct = (gain * np.prod(zeros / poles)).real
        self._decay = upper[:, None] ** np.arange(1, FRAME + 1)
        self._weights = 2 * np.array(residues)[:, None] / self._decay
        self._state = (2 * np.array(residues) * steady / (1 - upper))[:, None]

    def __call__(self, samples: Floats) -> Floats:
        """At most a frame at a time."""
        count = len(samples)
        sums = (self._weights[:, :count] * samples).cumsum(axis=1)
        sums += self._state
        sums *= self._decay[:, :count]
        self._state = sums[:, -1:]
        filtered: Floats = (sums.real.sum(axis=0) + self._direct * samples).astype(np.float32)
        return filtered
