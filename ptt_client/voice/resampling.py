"""From one sample rate to another, in a stream."""

import atexit
import weakref
from collections.abc import Iterable, Iterator

import numpy as np

from ptt_client.voice.pcm import RATE, Framer, Pcm, from_floats, silence, to_floats

TAPS = 145  # 1.5 ms of delay
PASSED = 0.45  # of the lower rate


class Resampler:
    """`quality` is soxr's. "LQ" gives up a little treble for less delay than "HQ"."""

    def __init__(self, source: float, target: float, quality: str) -> None:
        self._stream = None
        if source != target:
            import soxr

            self._stream = soxr.ResampleStream(source, target, 1, "int16", quality)
            _OPEN_RESAMPLERS.add(self)

    def __call__(self, pcm: Pcm, *, last: bool = False) -> Pcm:
        return pcm if self._stream is None else self._stream.resample_chunk(np.ascontiguousarray(pcm), last)


class CardResampler:
    """All that goes in comes out at once, so that playout can tell when a card will run dry.

    soxr's filters hold up to 57 ms, in lumps. Its cubic interpolation holds nothing, and a short filter of our own,
    on the side of 48 kHz, keeps aliases out.
    """

    def __init__(self, source: int, target: int) -> None:
        self._down, self._slower = target < RATE, min(source, target) < RATE
        self._interpolate = Resampler(source, target, "QQ")
        taps = np.sinc(2 * PASSED * min(source, target) / RATE * (np.arange(TAPS) - TAPS // 2)) * np.hamming(TAPS)
        self._taps, self._history = (taps / taps.sum()).astype(np.float32), np.zeros(TAPS - 1, np.float32)

    def __call__(self, pcm: Pcm) -> Pcm:
        if not self._slower:
            return self._interpolate(pcm)
        return self._interpolate(self._filtered(pcm)) if self._down else self._filtered(self._interpolate(pcm))

    def _filtered(self, pcm: Pcm) -> Pcm:
        samples = np.concatenate((self._history, to_floats(pcm)))
        self._history = samples[len(pcm) :]
        return from_floats(np.convolve(samples, self._taps, "valid").astype(np.float32)[: len(pcm)])


_OPEN_RESAMPLERS: weakref.WeakSet[Resampler] = weakref.WeakSet()


@atexit.register
def _close_resamplers() -> None:
    """soxr prints a page about leaks for each stream that is left at exit, as that of an unfinished file is."""
    for resampler in list(_OPEN_RESAMPLERS):
        resampler._stream = None


def frames_of(blocks: Iterable[Pcm], rate: float) -> Iterator[Pcm]:
    resample, framer = Resampler(rate, RATE, "HQ"), Framer()
    for block in blocks:
        yield from framer.add(resample(block))
    yield from framer.add(resample(silence(0), last=True))
    yield from framer.flush()
