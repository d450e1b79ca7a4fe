"""Keeps the radio's own tones off the air, where the microphone hears the speaker.

To mute would lose the first word, which is often said over the go-ahead. So only the bands of a tone's notes are
stopped, and only until it has been heard and has died away. With a headset it is never heard, and they are left open.
"""

import numpy as np

from ptt_client.voice.filters import Filter, band_stop
from ptt_client.voice.pcm import RATE, Floats, faded, samples_in
from ptt_client.voice.tones import Tone, sound_of

HALF_BAND, ORDER = 300, 3  # hertz. A short note is wide, and this takes it down by 39 dB
DYING_AWAY = samples_in(0.15)
BLOCK = RATE // 200
HEARD = 0.5  # of the power while a note lasts
UNHEARD = 10 ** (-55 / 10)  # the power of a note that does no harm


class _Echo:
    """One tone's way from the speaker to the microphone, and the search for its first two notes."""

    def __init__(self, tone: Tone, longest_way: float) -> None:
        pitches = sorted({hertz for hertz, _ in tone.value if hertz})
        self.filter = Filter([band_stop(max(each - HALF_BAND, each / 2), each + HALF_BAND, ORDER) for each in pitches])
        self._length = len(sound_of(tone))
        self.ends_at = self._length + samples_in(longest_way)
        self.samples = 0
        self.heard = False
        self.strongest = 0.0  # the most power that it can have had
        starts = np.cumsum([0, *(seconds for _, seconds in tone.value)])
        self._notes = [
            (hertz, samples_in(start) // BLOCK, samples_in(seconds) // BLOCK)
            for (hertz, seconds), start in zip(tone.value, starts, strict=False)
            if hertz
        ][:2]
        self._sums = np.zeros((len(self._notes) + 1, 1), complex)  # running, by block: at each pitch, and of power

    def listen(self, samples: Floats) -> None:
        times = (self.samples + np.arange(len(samples))) / RATE
        self.samples += len(samples)
        if self.heard:
            return
        rows = [*(samples * np.exp(-2j * np.pi * hertz * times) for hertz, _, _ in self._notes), samples**2]
        blocks = np.reshape(rows, (len(rows), -1, BLOCK)).sum(axis=2)
        self._sums = np.hstack((self._sums, self._sums[:, -1:] + blocks.cumsum(axis=1)))
        starts = np.arange(self._sums.shape[1] - self._notes[-1][1] - self._notes[-1][2])
        if not len(starts):
            return
        powers, shares = [], []
        for row, (_, first, count) in enumerate(self._notes):
            means = (self._sums[:, starts + first + count] - self._sums[:, starts + first]) / (count * BLOCK)
            powers.append(2 * np.abs(means[row]) ** 2)
            shares.append(powers[-1] / (means[-1].real + UNHEARD))
        self.strongest, share = float(np.min(powers, axis=0).max()), np.min(shares, axis=0)
        if share.max() > HEARD:
            self.heard, self.ends_at = True, int(share.argmax()) * BLOCK + self._length + DYING_AWAY


class OwnTones:
    def __init__(self, longest_way: float) -> None:
        self._longest_way = longest_way
        self._echoes: list[_Echo] = []
        self._reaches_us = True

    def expect(self, tone: Tone) -> None:
        """It is starting to play."""
        self._echoes = [*self._echoes[-2:], _Echo(tone, self._longest_way)]

    def __call__(self, samples: Floats) -> Floats:
        for echo in list(self._echoes):
            echo.listen(samples)
            self._reaches_us |= echo.heard
            filtered = echo.filter(samples) if self._reaches_us else samples
            if echo.samples < echo.ends_at:
                samples = filtered
            else:
                samples = faded(filtered, samples)
                self._reaches_us &= echo.strongest > UNHEARD
                self._echoes.remove(echo)
        return samples
