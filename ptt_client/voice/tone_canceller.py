"""Subtracts the echo of a tone from speech that is said over it.

This is an echo canceller for a signal that is known beforehand. Each note is shifted down to 0 Hz and averaged over
steps of 1 ms, which leaves its complex amplitude. A matched filter finds the step at which the tone began to arrive.
The direct sound and the early reflections are then fitted by least squares, and the fit is subtracted. It can follow
only what is within about 30 Hz of a note, and only while its reflections last, so it takes almost no speech.

Only sound that has been captured is used, so no delay is added. The fit is made afresh with each frame.
"""

import numpy as np
from numpy.typing import NDArray

from ptt_client.voice.pcm import RATE, Floats
from ptt_client.voice.tones import FADE, Tone

STEP = RATE // 1000
# These are in steps, that is milliseconds.
MIN_HEARD = 10  # of the first note, before it can be told from a voice
LEAD_IN = 8  # before a tone, in which its first note must be absent. A steady whistle or DTMF digit is not an arrival
REFLECTIONS = range(-3, 80, 4)  # the delays that are fitted, from the arrival that was found
NEARBY = np.full(3, 1 / 3)  # averaging over these leaves the sound within about 150 Hz of a note

MIN_MATCH = 0.6  # the share of that nearby sound which the tone must explain
MIN_FIRST_NOTE = 0.1  # of a note's mean energy. A sound that is only like a later note is not the tone
DAMPING = 1.0  # keeps the fit from following speech, while little of a note has come


class _Note:
    def __init__(self, hertz: float, start: float, seconds: float) -> None:
        self.start, self.length = round(start * 1000), round(seconds * 1000)
        self._hertz = hertz
        self._amplitudes = np.zeros(0, complex)
        self._carrier = np.zeros(0, complex)  # for the latest frame

    def add(self, samples: Floats) -> None:
        times = (len(self._amplitudes) * STEP + np.arange(len(samples))) / RATE
        self._carrier = np.exp(2j * np.pi * self._hertz * times)
        self._amplitudes = np.append(self._amplitudes, (samples * self._carrier.conj()).reshape(-1, STEP).mean(axis=1))

    def match(self, arrivals: NDArray[np.intp]) -> NDArray[np.float64]:
        """For each time at which the tone may have arrived: the energy that this note explains, and all near it."""
        sums = np.append(0, self._amplitudes.cumsum())
        energies = np.append(0, np.cumsum(np.abs(np.convolve(self._amplitudes, NEARBY, "same")) ** 2))
        first, last, lead_in = (
            np.clip(arrivals + self.start + offset, 0, len(self._amplitudes))
            for offset in (2, self.length - 2, 0 if self.start else -LEAD_IN)
        )
        explained = np.abs(sums[last] - sums[first]) ** 2 / np.maximum(last - first, 1)
        return np.array([explained, energies[last] - energies[lead_in]])

    def echo(self, arrival: int) -> NDArray[np.float64]:
        """What this note adds to the latest frame."""
        steps = np.arange(len(self._amplitudes)) + 0.5
        into_note = steps[:, None] - (arrival + self.start + np.array(REFLECTIONS))
        envelopes = np.clip(np.minimum(into_note, self.length - into_note) / (FADE * 1000), 0, 1)
        normal = envelopes.T @ envelopes + DAMPING * np.eye(len(REFLECTIONS))
        fitted = envelopes @ np.linalg.solve(normal, envelopes.T @ self._amplitudes)
        times = len(steps) + np.arange(-len(self._carrier), 0) / STEP
        sound: NDArray[np.float64] = 2 * (np.interp(times, steps, fitted) * self._carrier).real
        return sound


class ToneCanceller:
    def __init__(self, tone: Tone) -> None:
        starts = np.cumsum([0, *(seconds for _, seconds in tone.value)])
        notes = zip(tone.value, starts, strict=False)
        self._notes = [_Note(hertz, start, seconds) for (hertz, seconds), start in notes if hertz]
        self._length = self._notes[-1].start + self._notes[-1].length + REFLECTIONS[-1]
        self._steps = 0

    def __call__(self, samples: Floats) -> Floats:
        earliest = max(self._steps - self._length, 0)  # a tone that arrived before this is over
        self._steps += len(samples) // STEP
        for note in self._notes:
            note.add(samples)
        arrivals = np.arange(earliest, self._steps - MIN_HEARD + 1)
        by_note = np.array([note.match(arrivals) for note in self._notes])
        explained, nearby = by_note.sum(axis=0)
        matches = (explained > MIN_MATCH * nearby) & (by_note[0, 0] > MIN_FIRST_NOTE * explained / len(self._notes))
        if not matches.any():
            return samples
        arrival = int(arrivals[np.argmax(explained * matches)])
        without_echo: Floats = samples - np.sum([note.echo(arrival) for note in self._notes], axis=0, dtype=np.float32)
        return without_echo
