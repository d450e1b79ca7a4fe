"""Several channels into one, such that none cancels, dilutes or goes unheard.

Each is turned to agree with the loudest, those with little on them are faded out, and the sum is brought to the level
of the loudest. Channels that are all the same come out as they went in.
"""

import numpy as np

from ptt_client.voice.pcm import Floats, faded

MEMORY = 0.5  # seconds
IN_FULL = 4.0  # a channel counts in full down to a quarter of the loudest
OPPOSED = 0.3  # the correlation beyond which a channel's sign is set


class Downmix:
    """`channel` picks one, counting from 1."""

    def __init__(self, rate: float, channel: int | None = None) -> None:
        self._rate, self._channel = rate, channel
        self._covariance: Floats | None = None
        self._weights: Floats | None = None

    def __call__(self, block: Floats) -> Floats:
        """From the shape (samples, channels)."""
        if self._channel is not None or block.shape[1] == 1 or not len(block):
            return block[:, (self._channel or 1) - 1]
        centred = block - block.mean(axis=0)
        covariance = centred.T @ centred
        if self._covariance is not None:
            covariance += self._covariance * max(1 - len(block) / self._rate / MEMORY, 0)
        before, weights = self._weights, self._weights_for(covariance)
        self._covariance, self._weights = covariance, weights
        return block @ weights if before is None else faded(block @ before, block @ weights)

    def _weights_for(self, covariance: Floats) -> Floats:
        sizes = np.sqrt(covariance.diagonal()) + 1e-9
        loudest = int(sizes.argmax())
        signs = np.ones(len(sizes)) if self._weights is None else np.copysign(1, self._weights)
        likeness = covariance[loudest] / sizes / sizes[loudest]
        signs = np.where(np.abs(likeness) > OPPOSED, np.sign(likeness) * signs[loudest], signs)
        shares = signs * np.minimum(IN_FULL * sizes / sizes[loudest], 1)
        size_of_sum = max(np.sqrt(max(shares @ covariance @ shares, 0)), sizes[loudest] / 2)
        weights: Floats = (shares * sizes[loudest] / size_of_sum).astype(np.float32)
        return weights
