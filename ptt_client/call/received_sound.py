"""Sorts what a linked radio receives into silence, noise, tones and voice.

A receiver gives few kinds of sound, so this is simpler than voice activation in a room. Noise has no pitch. A tone has
one, but it is either one or two pure notes, or the same from one moment to the next. A high voice can be as pure, but
its pitch glides.
"""

from enum import Enum

import numpy as np

from ptt_client.voice.pcm import FRAME, Cleaned, Floats
from ptt_client.voice.pitch import HERTZ, WINDOW, mean_square, periodicity, spectrum_of, strongest_line, without_lines

_VOICE_BAND = (HERTZ >= 270) & (HERTZ <= 3500)  # tone squelch and mains hum lie below
# An FM receiver's de-emphasis leaves its hiss in a narrow low band, which seems pitched unless it is tilted back.
_TILT = HERTZ / 1000

QUIETEST = -55.0  # dBFS in that band
PITCHED = 0.55  # correlation with itself, one period later
MOST_HISS = 0.4  # of the power, beside a tone
MOST_IMPURITY = 0.015  # of the power, in all else that stands out from the hiss
ABOVE_HISS = 5  # times the median power
NOTE_WIDTH = 55  # hertz either side
LEAST_GLIDE, MOST_GLIDE = 0.01, 0.08  # of its frequency in 20 ms: less is a held note, and more is the next one
STEADY = 0.99  # correlation with the spectrum of 20 ms before


class Sound(Enum):
    SILENCE, NOISE, TONE, VOICE = range(4)

    @property
    def pitched(self) -> bool:
        return self in (Sound.TONE, Sound.VOICE)


class SoundClassifier:
    def __init__(self, input_gain: float = 0.0) -> None:
        self._least_power = 10 ** ((QUIETEST - input_gain) / 10)
        self._window = np.zeros(WINDOW, np.float32)
        self._magnitudes = np.zeros(len(HERTZ), np.float32)
        self._hertz = 0.0
        self._unjudged, self._sound = 0, Sound.SILENCE

    def classify(self, frame: Cleaned) -> Sound:
        self._window = np.concatenate((self._window, frame.with_noise))[-WINDOW:]
        self._unjudged += len(frame.with_noise)
        if self._unjudged >= FRAME:  # the same pace for frames of any length
            self._unjudged, self._sound = 0, self._judge_window()
        return self._sound

    def _judge_window(self) -> Sound:
        power = spectrum_of(self._window) * _VOICE_BAND
        before, magnitudes = self._magnitudes, np.sqrt(power)
        self._magnitudes = magnitudes
        if mean_square(power) < self._least_power:
            return Sound.SILENCE
        steady = magnitudes.dot(before) ** 2 > STEADY**2 * power.sum() * before.dot(before)
        hertz_before, self._hertz = self._hertz, strongest_line(power, NOTE_WIDTH)
        gliding = LEAST_GLIDE < abs(self._hertz - hertz_before) / self._hertz < MOST_GLIDE
        if (steady or _is_pure(power)) and not gliding:
            return Sound.TONE
        return Sound.VOICE if periodicity(power * _TILT) >= PITCHED else Sound.NOISE


def _is_pure(power: Floats) -> bool:
    """Whether two notes are most of the sound, and the rest is only hiss."""
    rest = without_lines(power, 2, NOTE_WIDTH)
    above_hiss = rest[rest > ABOVE_HISS * np.median(power[_VOICE_BAND])]
    return bool(rest.sum() < MOST_HISS * power.sum() and above_hiss.sum() < MOST_IMPURITY * power.sum())
