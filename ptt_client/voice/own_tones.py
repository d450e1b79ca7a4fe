"""Keeps the radio's own tones off the air, where the microphone hears the speaker.

The first word is often said over the go-ahead, and the tone's notes lie among the formants that tell one word from
another. So speech is never filtered: the tone is subtracted from it. That leaves the room's reverberation, which speech
masks, but which would be heard in a silence. So where the tone is alone, the whole bands of its notes are stopped:
from a block of 5 ms that is almost purely one note, for as long as little else is heard. With a headset no tone
arrives, and neither step finds anything to remove.
"""

import numpy as np

from ptt_client.voice.filters import Filter, band_stop
from ptt_client.voice.pcm import RATE, Floats, samples_in
from ptt_client.voice.tone_canceller import ToneCanceller
from ptt_client.voice.tones import Tone, sound_of

HALF_BAND, ORDER = 300, 3  # hertz. A short note is wide, and this takes it down by 39 dB
DYING_AWAY = samples_in(0.15)
BLOCK = RATE // 200
PURE = 0.9  # the share of a block's power in one note, at which the filter goes in
MAX_OTHER_SOUND = 0.1  # the share that the filter lets through, at which it goes out again
ROOM_MARGIN = 2.0  # the room's power varies from block to block, up to about so many times its mean
MAX_TONES = 3
_FADE = np.full(RATE // 1000, 1000 / RATE, np.float32)


def _basis(hertz: float) -> Floats:
    """Orthonormal columns that span a block of one note, at any phase, and steady, rising or falling."""
    time = np.arange(BLOCK) / RATE
    waves = [wave(2 * np.pi * hertz * time) * time**degree for wave in (np.sin, np.cos) for degree in (0, 1)]
    return np.linalg.qr(np.transpose(waves))[0].astype(np.float32)


class _Echo:
    """One tone, from when it starts to play until it can no longer reach the microphone."""

    def __init__(self, tone: Tone, longest_way: float) -> None:
        pitches = sorted({hertz for hertz, _ in tone.value if hertz})
        self._filter = Filter([band_stop(max(each - HALF_BAND, each / 2), each + HALF_BAND, ORDER) for each in pitches])
        self._bases = np.array([_basis(each) for each in pitches])
        self._filtering = False
        self._cancel = ToneCanceller(tone)
        self.samples_left = len(sound_of(tone)) + samples_in(longest_way) + DYING_AWAY

    def remove(self, samples: Floats, room: float) -> Floats:
        """`room` is the energy of a block of the room's noise."""
        self.samples_left -= len(samples)
        cancelled, filtered, blocks = self._cancel(samples), self._filter(samples), samples.reshape(-1, BLOCK)
        energies = np.square(blocks).sum(axis=1)
        in_a_note = np.square(blocks @ self._bases).sum(axis=2).max(axis=0)
        let_through = np.square(filtered).reshape(-1, BLOCK).sum(axis=1)
        starts = (energies - in_a_note < (1 - PURE) * energies + room) & (in_a_note > ROOM_MARGIN * room)
        ends = let_through > MAX_OTHER_SOUND * energies + ROOM_MARGIN * room

        was_filtering, chosen = self._filtering, []
        for block, (start, end) in enumerate(zip(starts, ends, strict=True)):
            self._filtering = bool(start or (self._filtering and not end))
            chosen.append(self._filtering or starts[block + 1 : block + 2].any())  # a note begins in the block before
        if not was_filtering and not any(chosen):
            return cancelled
        steps = np.concatenate((np.full(len(_FADE) - 1, was_filtering), np.repeat(chosen, BLOCK)))
        share: Floats = np.convolve(steps, _FADE, "valid").astype(np.float32)
        return cancelled + (filtered - cancelled) * share


class OwnTones:
    def __init__(self, longest_way: float) -> None:
        self._longest_way = longest_way
        self._echoes: list[_Echo] = []

    def expect(self, tone: Tone) -> None:
        """The tone is starting to play."""
        self._echoes = [*self._echoes, _Echo(tone, self._longest_way)][-MAX_TONES:]

    def __call__(self, samples: Floats, room_level: float = -100.0) -> Floats:
        """`room_level` is that of the room's noise, in dBFS."""
        for echo in self._echoes:
            samples = echo.remove(samples, BLOCK * 10 ** (room_level / 10))
        self._echoes = [echo for echo in self._echoes if echo.samples_left > 0]
        return samples
