"""Notices a talker's voice coming back from another radio's speaker in the room. More gain would make that howl."""

import math
from collections import deque

import numpy as np

from ptt_client.voice.pcm import RATE, Floats

STRIDE = 12  # to 4 kHz
WINDOW = RATE
LOOK_GAP = RATE // 4
_SIZE = 4096
_DELAYS = slice(RATE // STRIDE * 35 // 1000, _SIZE // 2)  # any shorter may be the voice's own period
SAFE = 0.3  # the share that may go round the loop: about the least that can be told from chance


class FeedbackWatch:
    def __init__(self) -> None:
        self._recent: deque[Floats] = deque()
        self._unseen = 0

    def too_much(self, samples: Floats) -> float:
        """By how many dB the gain round the loop is too high, if this is a moment to look."""
        self._recent.append(samples[::STRIDE])
        if len(self._recent) * len(samples) > WINDOW:
            self._recent.popleft()
        self._unseen += len(samples)
        if self._unseen < LOOK_GAP or len(self._recent) * len(samples) < WINDOW // 2:
            return 0.0
        self._unseen = 0
        return 20 * math.log10(max(self._loop_gain() / SAFE, 1))

    def _loop_gain(self) -> float:
        """An echo ripples the spectrum, and so is one sharp peak in the cepstrum, of half its strength."""
        magnitude = np.abs(np.fft.rfft(np.concatenate(self._recent), _SIZE))
        cepstrum = np.fft.irfft(np.log(magnitude + 0.01 * magnitude.mean() + 1e-9))
        return 2 * float(np.abs(cepstrum[_DELAYS]).max())
