"""Wins back delay in the midst of speech. Whole periods of the voice are taken out, so its pitch stays as it is."""

import numpy as np

from ptt_client.voice.pcm import FRAME, RATE, Floats, Pcm, faded

SHORTEST_CUT = RATE // 400
LONGEST_CUT = RATE * 15 // 1000
LEAST_OVERLAP = RATE * 75 // 10_000
CATCH_UP = 1.3  # seconds in which a delay is to be won back
FIRST_WORD = 0.3  # which is taken at half the pace: it matters most, and a pause may follow
LAST_STRETCH = 0.15
FASTEST = 0.28  # the share of the sound that is taken out
SEAMLESS = 0.9  # the likeness at which a cut is made as soon as the pace allows
OVERDUE = RATE * 12 // 1000  # so far behind the pace, any cut will do: noise has no period


class Shortener:
    """It keeps the pace that will be in time, and within that waits for the places where sound repeats itself best."""

    def __init__(self) -> None:
        self._seconds = 0.0  # since it began
        self._owed = 0.0  # samples

    def rest(self) -> None:
        self._seconds = self._owed = 0.0

    def shorten(self, pcm: Pcm, fresh: int, most: int) -> Pcm:
        """`pcm` less at most `most` samples. Its last `fresh` have not been offered before."""
        self._seconds += fresh / RATE
        pace = min((most + OVERDUE / 2) / RATE / max(CATCH_UP - self._seconds, LAST_STRETCH), FASTEST)
        self._owed = min(self._owed + fresh * (pace / 2 if self._seconds < FIRST_WORD else pace), OVERDUE + LONGEST_CUT)
        longest = min(most, LONGEST_CUT, len(pcm) - LEAST_OVERLAP)
        if self._owed < 0 or longest < SHORTEST_CUT or len(pcm) < FRAME:
            return pcm
        samples, overlap = pcm.astype(np.float32), min(len(pcm) - longest, LONGEST_CUT)
        cut, likeness = _best_cut(samples, overlap, longest)
        if likeness < SEAMLESS * (1 - self._owed / OVERDUE):
            return pcm
        self._owed -= cut
        joint = faded(samples[:overlap], samples[cut : cut + overlap])
        return np.concatenate((joint.astype(np.int16), pcm[cut + overlap :]))


def _best_cut(samples: Floats, overlap: int, longest: int) -> tuple[int, float]:
    """The shift at which the start of the sound comes again, and their normalised correlation."""
    start, later = samples[:overlap], samples[SHORTEST_CUT : longest + overlap]
    energy = np.concatenate(([0.0], np.cumsum(np.square(later, dtype=np.float64))))
    scale = np.sqrt((energy[overlap:] - energy[:-overlap]) * float(start.dot(start))) + 1
    likeness = np.correlate(later, start) / scale
    best = int(likeness.argmax())
    return SHORTEST_CUT + best, float(likeness[best])
