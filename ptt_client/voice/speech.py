"""Measures how much each frame of sound is like a voice close to the microphone.

A frame gets two answers. Its *score* is its level in the speech band, plus a bonus for clear harmonics, so a near voice
scores well above a noise of the same level. It is *voiced* if it has a pitch and harmonics, and is not one or two pure
tones. Neither answer says whether to transmit: `vox.py` decides that, by comparing scores with the room's.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ptt_client.voice.background import SLICE, SLICES
from ptt_client.voice.pcm import RATE, Floats
from ptt_client.voice.pitch import (
    HERTZ,
    SPEECH_BAND,
    WINDOW,
    cepstral_peak,
    periodicity,
    spectrum_of,
    strongest_line,
    without_lines,
)
from ptt_client.voice.tones import Tone

HARMONICS_WEIGHT = 6.0  # dB of score for each dB of cepstral peak
# A low voice has close harmonics, and so a small cepstral peak. Wind can reach both of these least figures, so a frame
# is surely voiced only if it reaches one of the clear figures too.
MIN_CEPSTRAL_PEAK, CLEAR_CEPSTRAL_PEAK = 0.3, 0.4
MIN_PERIODICITY, CLEAR_PERIODICITY = 0.5, 0.7
LOW_HARMONICS = 600  # hertz. A voice has some of its power below, and birds, sirens and DTMF digits have none
MIN_SHARE_BELOW = 0.03
# A tone has next to no power outside its lines. Each of these is a number of lines, their width to each side in hertz,
# and the share of the power that may lie outside them. One line is allowed more, because a short beep spreads.
TONES = ((1, 150, 0.02), (2, 50, 0.01))
# One pure note in this range counts as voiced, if it is steady and none of a radio's: scripts send such test signals.
LOWEST_NOTE, HIGHEST_NOTE = 280, 820
NOTE_WIDTH, MAX_NOTE_DRIFT, NOTE_TOLERANCE = 50, 1.0, 12  # hertz
MIN_SHARE_IN_NOTE = 0.95
RADIOS_NOTES = {hertz for tone in Tone for hertz, _ in tone.value}

SMOOTHING = RATE // 10
NOISE_BIAS = 3.0  # a noise's mean power is about so many times the least of its smoothed power
DYNAMIC_RANGE = 10 ** (-35 / 10)  # anything further below the strongest harmonic is treated as noise
_NO_POWER = 1e-8


class Measurement(NamedTuple):
    score: float  # dB, from no particular reference
    voiced: bool
    may_be_voiced: bool  # true of every voiced frame, and of fainter ones
    is_tone: bool


class NoiseSpectrum:
    """Minimum statistics (Martin, 2001): at each frequency, the least smoothed power of the last three seconds."""

    def __init__(self) -> None:
        self._smoothed: Floats | None = None
        self._minima: deque[Floats] = deque(maxlen=SLICES + 1)
        self._filled = SLICE

    def update(self, power: Floats, samples: int) -> Floats:
        share = samples / SMOOTHING
        smoothed = self._smoothed = power if self._smoothed is None else self._smoothed * (1 - share) + power * share
        if self._filled >= SLICE:
            self._minima.append(smoothed)
            self._filled = 0
        self._minima[-1] = np.minimum(self._minima[-1], smoothed)
        self._filled += samples
        noise: Floats = NOISE_BIAS * np.min(self._minima, axis=0)
        return noise


class SpeechDetector:
    def __init__(self) -> None:
        self._window = np.zeros(0, np.float32)
        self._noise = NoiseSpectrum()
        self._note = 0.0

    def measure(self, samples: Floats) -> Measurement | None:
        """Returns None until it has heard a whole window."""
        self._window = np.concatenate((self._window, samples))[-WINDOW:]
        if len(self._window) < WINDOW:
            return None
        power = spectrum_of(self._window)
        noise = self._noise.update(power, len(samples))
        harmonics = cepstral_peak(power, np.maximum(noise, DYNAMIC_RANGE * power.max() + _NO_POWER))
        level = 10 * math.log10(power.dot(SPEECH_BAND) + _NO_POWER)
        periodic = periodicity(power) if harmonics > MIN_CEPSTRAL_PEAK else 0.0
        is_tone = _is_tone(np.maximum(power - noise, 0) * SPEECH_BAND)
        may_be_voiced = periodic > MIN_PERIODICITY and not is_tone
        voiced = may_be_voiced and (harmonics > CLEAR_CEPSTRAL_PEAK or periodic > CLEAR_PERIODICITY)
        if self._is_test_signal(power):
            voiced = may_be_voiced = True
        return Measurement(level + HARMONICS_WEIGHT * harmonics, voiced, may_be_voiced, is_tone)

    def _is_test_signal(self, power: Floats) -> bool:
        before, self._note = self._note, 0.0
        if without_lines(power, 1, NOTE_WIDTH).sum() >= (1 - MIN_SHARE_IN_NOTE) * power.sum():
            return False
        note = self._note = strongest_line(power, NOTE_WIDTH)
        is_radios = any(abs(note - each) <= NOTE_TOLERANCE for each in RADIOS_NOTES)
        return LOWEST_NOTE < note < HIGHEST_NOTE and abs(note - before) < MAX_NOTE_DRIFT and not is_radios


def _is_tone(power: Floats) -> bool:
    total = power.sum()
    if power[HERTZ < LOW_HARMONICS].sum() <= MIN_SHARE_BELOW * total:
        return True
    return any(without_lines(power, lines, width).sum() < share * total for lines, width, share in TONES)
