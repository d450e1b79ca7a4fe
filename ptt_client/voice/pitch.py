"""Measures of a voice's pitch, taken from the power spectrum of 40 ms of sound."""

import numpy as np

from ptt_client.voice.pcm import RATE, Floats

WINDOW = RATE * 4 // 100  # two periods of the lowest voice
_ANALYSIS_RATE = 8000  # only the spectrum below half of this is kept
_DECIMATION = RATE // _ANALYSIS_RATE
_SIZE = 512
HERTZ = np.fft.rfftfreq(_SIZE, 1 / _ANALYSIS_RATE)
SPEECH_BAND = ((HERTZ >= 100) & (HERTZ <= 3500)).astype(np.float32)
MIN_SHARE_IN_BAND = 0.1  # of the power. Any less is the edge of a hum
VOICED = 0.6  # the periodicity of a clear vowel

_TAPER = np.hanning(WINDOW).astype(np.float32)
_PERIODS = slice(_ANALYSIS_RATE // 500, _ANALYSIS_RATE // 70)  # of pitches from 500 down to 70 Hz, in samples
_ENVELOPE = np.full(25, 1 / 25, np.float32)  # averages over 390 Hz, which spans the harmonics of most voices


def _autocorrelation(power: Floats) -> Floats:
    return np.fft.irfft(power)[: _PERIODS.stop].astype(np.float32)


def spectrum_of(window: Floats) -> Floats:
    spectrum = np.fft.rfft(window * _TAPER, _SIZE * _DECIMATION)[: len(HERTZ)]
    power: Floats = (spectrum.real**2 + spectrum.imag**2).astype(np.float32)
    return power


def mean_square(power: Floats) -> float:
    """Of the samples whose spectrum this is."""
    return float(2 * power.sum() / (_SIZE * _DECIMATION) / _TAPER.dot(_TAPER))


_OF_TAPER = _autocorrelation(spectrum_of(np.ones(WINDOW, np.float32)))


def periodicity(power: Floats) -> float:
    """The highest normalised autocorrelation at a voice's period: near 1 for a vowel, and near 0 for hiss.

    The taper's own autocorrelation is divided out, as Boersma (1993) does. A peak counts only if the autocorrelation
    has been negative before it, since a rumble is like itself at every short lag.
    """
    in_band = power * SPEECH_BAND
    if in_band.sum() <= MIN_SHARE_IN_BAND * power.sum():
        return 0.0
    lags = _autocorrelation(in_band)
    normalised = lags / lags[0] / (_OF_TAPER / _OF_TAPER[0])
    has_been_negative = np.minimum.accumulate(lags) < 0
    return float((normalised * has_been_negative)[_PERIODS].max())


def is_voiced(power: Floats) -> bool:
    return periodicity(power) >= VOICED


def cepstral_peak(power: Floats, noise: Floats) -> float:
    """How far a whole series of harmonics rises above `noise`, in dB.

    Evenly spaced harmonics are a ripple in the spectrum in decibels, and the cepstrum finds that ripple. A whistle has
    one line and a crowd's harmonics fill each other's gaps, so both score less than one near voice does.
    """
    above_noise = 10 * np.log10(np.maximum(power / noise, 1)) * SPEECH_BAND
    ripple = above_noise - np.convolve(above_noise, _ENVELOPE, "same")
    return float(np.fft.irfft(ripple)[_PERIODS].max())


def strongest_line(power: Floats, width: float) -> float:
    """Its frequency: the mean of those within `width` hertz of the peak, weighted by their power."""
    line = np.abs(HERTZ - HERTZ[power.argmax()]) <= width
    return float(HERTZ[line].dot(power[line]) / power[line].sum())


def without_lines(power: Floats, lines: int, width: float) -> Floats:
    """The spectrum less its strongest `lines`, and all within `width` hertz of them."""
    for _ in range(lines):
        power = power * (np.abs(HERTZ - HERTZ[power.argmax()]) > width)
    return power
