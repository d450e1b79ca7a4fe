"""Wins back delay in the midst of speech. Whole periods of the voice are taken out, so its pitch stays as it is.

Delay gives way to words. The pace is the same however much delay there is, because a faster one costs consonants.
Within that pace, a cut waits for a place where the sound repeats itself well, which is the middle of a vowel.
"""

import numpy as np

from ptt_client.voice.pcm import FRAME, RATE, Floats, Pcm, faded

SHORTEST_CUT = RATE // 400
LONGEST_CUT = RATE * 15 // 1000
LEAST_OVERLAP = RATE * 75 // 10_000
PACE = 0.12  # the share of the sound that is taken out
SEAMLESS = 0.9  # the likeness at which a cut is made as soon as the pace allows
OVERDUE = RATE * 30 // 1000  # so far behind the pace, any cut will do: noise has no period


class Shortener:
    def __init__(self) -> None:
        self._owed = 0.0  # samples

    def rest(self) -> None:
        self._owed = 0.0

    def shorten(self, pcm: Pcm, fresh: int, most: int) -> Pcm:
        """`pcm` less at most `most` samples. Its last `fresh` have not been offered before."""
        self._owed = min(self._owed + fresh * PACE, OVERDUE + LONGEST_CUT)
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
