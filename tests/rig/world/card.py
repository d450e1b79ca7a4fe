"""A sound card in virtual time, in place of PortAudio."""

import asyncio
import math

import numpy as np

from ptt_client.audio.endpoints import Microphone, Speaker
from ptt_client.voice.pcm import RATE, samples_in


class VirtualMicrophone(Microphone):
    """It hears what is given to `speak`, and otherwise a steady `pitch`, or a quiet room if there is none.

    To save time it runs only while the talk key is down, unless it is `always_on`, as voice activation needs.
    """

    live, recording = True, False

    def __init__(self, block, *, always_on=False, pitch=None):
        super().__init__()
        self.pitch = pitch
        self._block, self._size, self._always_on = block, samples_in(block), always_on
        self._speech = np.zeros(0, np.int16)
        self._room = np.random.default_rng(0).normal(0, 3, RATE).astype(np.int16)
        self._captured = 0
        self._timer = None

    def speak(self, samples):
        """Floats from -1 to 1. They follow whatever is still being said."""
        self._speech = np.concatenate((self._speech, (np.asarray(samples) * 32767).astype(np.int16)))

    def start(self):
        self.use(on=False)

    def use(self, *, on):
        loop = asyncio.get_running_loop()
        if not (on or self._always_on):
            self._stop()
        elif self._timer is None:
            self._timer = loop.call_later(self._block, self._capture)

    async def close(self):
        self._always_on = False
        self._stop()

    def _stop(self):
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def _capture(self):
        self._timer = asyncio.get_running_loop().call_at(self._timer.when() + self._block, self._capture)
        places = np.arange(self._captured, self._captured + self._size)
        self._captured += self._size
        frame = self._room[places % RATE]
        if len(said := self._speech[: self._size]):
            frame[: len(said)], self._speech = said, self._speech[self._size :]
        elif self.pitch:
            frame += (4000 * np.sin(2 * math.pi * self.pitch * places / RATE)).astype(np.int16)
        self.on_frame(frame)


class VirtualSpeaker(Speaker):
    """Keeps all that it plays, by the world's time. Voice and cue tones are kept apart."""

    def __init__(self, world):
        super().__init__()
        self._world = world
        self.voice, self.tones = [], []  # each piece with the time at which it began to sound

    def play(self, now, pcm):
        self.voice.append((self._world.now + self.dry_at(now) - now, pcm))
        super().play(now, pcm)

    def mix(self, now, pcm):
        self.tones.append((self._world.now, pcm))

    def sound(self, start=0.0, end=None):
        """The voice that was played between two times, as 16-bit samples."""
        end = self._world.now if end is None else end
        samples = np.zeros(round((end - start) * RATE), np.int16)
        for time, pcm in self.voice:
            at = round((time - start) * RATE)
            piece = pcm[max(-at, 0) : max(len(samples) - at, 0)]
            samples[max(at, 0) : max(at, 0) + len(piece)] = piece
        return samples
