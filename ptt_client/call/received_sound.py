"""Sorts what a linked radio receives into silence, noise, tones and voice.

A receiver gives few kinds of sound, so this is simpler than voice activation in a room. Noise has no pitch. A tone has
one, but it is either one or two pure notes, or the same from one moment to the next. A high voice can be as pure, but
its pitch glides.
"""

from enum import Enum

import numpy as np

from ptt_client.voice.pcm import FRAME, RATE, Cleaned, Floats

_DECIMATION = 6  # to 8 kHz
_WINDOW = RATE * 4 // 100  # two periods of the lowest voice
_SIZE = 512
_HERTZ = np.fft.rfftfreq(_SIZE, _DECIMATION / RATE)
_TAPER = np.hanning(_WINDOW // _DECIMATION)
_PERIODS = slice(8000 // 500, 8000 // 70)
_TAPER_CORRELATION = (np.correlate(_TAPER, _TAPER, "full")[len(_TAPER) - 1 :] / _TAPER.dot(_TAPER))[_PERIODS]
_VOICE_BAND = (_HERTZ >= 270) & (_HERTZ <= 3500)  # tone squelch and mains hum lie below

QUIETEST = -55.0  # dBFS in that band
PITCHED = 0.5  # correlation with itself, one period later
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
        self._window = np.zeros(_WINDOW, np.float32)
        self._magnitudes = np.zeros(len(_HERTZ), np.float32)
        self._hertz = 0.0
        self._unjudged, self._sound = 0, Sound.SILENCE

    def classify(self, frame: Cleaned) -> Sound:
        self._window = np.concatenate((self._window, frame.with_noise))[-_WINDOW:]
        self._unjudged += len(frame.with_noise)
        if self._unjudged >= FRAME:  # the same pace for frames of any length
            self._unjudged, self._sound = 0, self._judge_window()
        return self._sound

    def _judge_window(self) -> Sound:
        spectrum = np.fft.rfft(self._window.reshape(-1, _DECIMATION).mean(axis=1) * _TAPER, _SIZE)
        magnitudes = (np.abs(spectrum) * _VOICE_BAND).astype(np.float32)
        before, self._magnitudes = self._magnitudes, magnitudes
        power = magnitudes**2
        if 2 * power.sum() / _SIZE / _TAPER.dot(_TAPER) < self._least_power:
            return Sound.SILENCE
        steady = magnitudes.dot(before) ** 2 > STEADY**2 * power.sum() * before.dot(before)
        hertz_before, self._hertz = self._hertz, _strongest_note(power)
        gliding = LEAST_GLIDE < abs(self._hertz - hertz_before) / self._hertz < MOST_GLIDE
        if (steady or _is_pure(power)) and not gliding:
            return Sound.TONE
        correlation = np.fft.irfft(power)
        repeats = correlation[_PERIODS] / correlation[0] / _TAPER_CORRELATION
        return Sound.VOICE if repeats.max() >= PITCHED else Sound.NOISE


def _strongest_note(power: Floats) -> float:
    note = np.abs(_HERTZ - _HERTZ[power.argmax()]) <= NOTE_WIDTH
    return float(_HERTZ[note].dot(power[note]) / power[note].sum())


def _is_pure(power: Floats) -> bool:
    """Whether two notes are most of the sound, and the rest is only hiss."""
    rest = power
    for _ in range(2):
        rest = rest * (np.abs(_HERTZ - _HERTZ[rest.argmax()]) > NOTE_WIDTH)
    above_hiss = rest[rest > ABOVE_HISS * np.median(power[_VOICE_BAND])]
    return bool(rest.sum() < MOST_HISS * power.sum() and above_hiss.sum() < MOST_IMPURITY * power.sum())
