"""Tells speech from other sound: it stands out from the room's own spectrum, has a pitch, and is no radio's tone."""

from collections import deque

import numpy as np

from ptt_client.voice.background import SLICE, SLICES
from ptt_client.voice.pcm import RATE, Floats
from ptt_client.voice.tones import Tone

DECIMATION = 6  # to 8 kHz
WINDOW = RATE * 4 // 100  # two periods of the lowest voice
_SIZE = 512
_HERTZ = np.fft.rfftfreq(_SIZE, DECIMATION / RATE)
_TAPER = np.hanning(WINDOW // DECIMATION)
_PERIODS = slice(8000 // 500, 8000 // 70)
_TAPERS_LIKENESS = (np.correlate(_TAPER, _TAPER, "full")[len(_TAPER) - 1 :] / _TAPER.dot(_TAPER))[_PERIODS]
_IN_SPEECH = (_HERTZ >= 100) & (_HERTZ <= 3500)

PITCH_AND_FIRST_FORMANT = 820  # hertz. A voice has much of its power below, and most radios' beeps have none
LEAST_BELOW = 0.25
NOTES = sorted({hertz for tone in Tone for hertz, _ in tone.value if 0 < hertz < PITCH_AND_FIRST_FORMANT})
PURE = 0.9  # of the power, in one line
LEAST_IN_SPEECH = 0.1  # any less is the edge of a hum
VOICED = 0.6
STANDS_OUT = 10 ** (10 / 10)
SMOOTHING = RATE // 10


def spectrum_of(window: Floats) -> Floats:
    decimated = window.reshape(-1, DECIMATION).mean(axis=1)
    spectrum = np.fft.rfft(decimated * _TAPER, _SIZE)
    power: Floats = (spectrum.real**2 + spectrum.imag**2).astype(np.float32)
    return power


def is_voiced(power: Floats) -> bool:
    """Whether the sound comes again after a period of some pitch, having been unlike itself in between."""
    in_speech = power * _IN_SPEECH
    if in_speech.sum() <= LEAST_IN_SPEECH * power.sum():
        return False
    likeness = np.fft.irfft(in_speech)
    repeats = likeness[_PERIODS] / likeness[0] / _TAPERS_LIKENESS
    has_turned = np.minimum.accumulate(likeness[: _PERIODS.stop])[_PERIODS] < 0
    return bool((repeats * has_turned).max() >= VOICED)


def _is_tone(power: Floats) -> bool:
    total = power.sum()
    if power[_HERTZ < PITCH_AND_FIRST_FORMANT].sum() < LEAST_BELOW * total:
        return True
    line = np.abs(_HERTZ - _HERTZ[power.argmax()]) <= 50
    if power[line].sum() < PURE * total:
        return False
    hertz = _HERTZ[line].dot(power[line]) / power[line].sum()
    return any(abs(hertz - note) <= 6 for note in NOTES)


class SpeechDetector:
    def __init__(self) -> None:
        self._window = np.zeros(0, np.float32)
        self._smoothed: Floats | None = None
        self._least: deque[Floats] = deque(maxlen=SLICES + 1)  # as in `Background`, for each frequency
        self._filled = SLICE
        self.stands_out = False  # the latest sound does, whatever it is

    def hears_speech(self, samples: Floats) -> bool:
        self._window = np.concatenate((self._window, samples))[-WINDOW:]
        if len(self._window) < WINDOW:
            return False
        power = spectrum_of(self._window)
        room = self._learn_room(power, len(samples))
        self.stands_out = bool(power.dot(_IN_SPEECH) > STANDS_OUT * room.dot(_IN_SPEECH))
        if not self.stands_out:
            return False
        above = np.maximum(power - 4 * room, 0)
        return is_voiced(above) and not _is_tone(above * _IN_SPEECH)

    def _learn_room(self, power: Floats, samples: int) -> Floats:
        share = samples / SMOOTHING
        smoothed = self._smoothed = power if self._smoothed is None else self._smoothed * (1 - share) + power * share
        if self._filled >= SLICE:
            self._least.append(smoothed)
            self._filled = 0
        self._least[-1] = np.minimum(self._least[-1], smoothed)
        self._filled += samples
        room: Floats = np.min(self._least, axis=0)
        return room
