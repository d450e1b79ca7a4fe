"""Removes a microphone's DC offset always, and rumble while there is any.

The filter is not left in, because it bends the phase of a low voice, which costs that up to 1 PESQ.
"""

import numpy as np

from ptt_client.voice.filters import Filter, high_pass
from ptt_client.voice.pcm import RATE, Floats, faded

NO_OFFSET = 1e-4
OFFSET_MEMORY = 4  # looks
RUMBLE_BELOW = 65  # hertz, which takes in mains hum
CUT_OFF, ORDER = 90, 4
LOOK_GAP = RATE // 2
STRIDE = 48  # a look is taken at 1 kHz
FAINTEST = -42.0  # dBFS, as it would be sent
LEAST_SHARE = 0.15  # of all the power: any less, and it may be the voice's own
STAYS_IN = 20  # looks


class RumbleFilter:
    def __init__(self) -> None:
        self.offset = 0.0
        self.rumble = False
        self._looks = 0
        self._unseen: list[Floats] = []
        self._clean_looks = STAYS_IN
        self._filter: Filter | None = None

    def __call__(self, samples: Floats, gain: float = 0.0) -> Floats:
        if not self._looks:  # after that, each look corrects it
            self.offset += (float(samples.mean()) - self.offset) / (len(self._unseen) + 1)
        self._unseen.append(samples)
        if abs(self.offset) > NO_OFFSET:
            samples = samples - np.float32(self.offset)
        if len(self._unseen) * len(samples) >= LOOK_GAP:
            self._look(np.concatenate(self._unseen), gain)
        if self._filter is None and self.rumble:
            self._filter = Filter([high_pass(CUT_OFF, ORDER)], steady=float(samples[0]))
            return faded(samples, self._filter(samples))
        if self._filter is None:
            return samples
        filtered = self._filter(samples)
        if self.rumble:
            return filtered
        self._filter = None
        return faded(filtered, samples)

    def _look(self, samples: Floats, gain: float) -> None:
        self._unseen.clear()
        slow = samples.reshape(-1, STRIDE) @ np.full(STRIDE, 1 / STRIDE, np.float32)
        self._looks += 1
        self.offset += (float(slow.mean()) - self.offset) / min(self._looks, OFFSET_MEMORY)
        low = np.fft.rfft(slow)[1 : len(samples) * RUMBLE_BELOW // RATE + 1]
        power = 2 * float(np.vdot(low, low).real) / len(slow) ** 2
        whole = float(samples.dot(samples)) / len(samples) - self.offset**2
        rumbles = power > max(10 ** ((FAINTEST - gain) / 10), LEAST_SHARE * whole)
        self._clean_looks = 0 if rumbles else self._clean_looks + 1
        self.rumble = self._clean_looks < STAYS_IN
