"""Voice activation: when speech begins, what came before it, and when it is over."""

import statistics
from collections import deque

from ptt_client.voice.background import SLICE
from ptt_client.voice.pcm import NO_SOUND, RATE, Cleaned, samples_in
from ptt_client.voice.speech import SpeechDetector

ATTACK = samples_in(0.06)  # a click is shorter
LONGEST_ONSET = samples_in(0.6)  # of sound that leads up to it, such as a word's first consonants
WAKING = RATE  # so soon after the start, speech may have been taken for the room
ABOVE_BUSTLE = 4.0  # dB
BUSTLE_SLICES = 12
EVEN_FOR = 2 * RATE
EVEN = 9.0  # dB between its loudest tenth and its softest: speech rises and falls by more


class Vox:
    def __init__(self, threshold: float, hang: float, preroll: float) -> None:
        self._threshold, self._hang, self._preroll = threshold, samples_in(hang), samples_in(preroll)
        self._detector = SpeechDetector()
        self._before: deque[Cleaned] = deque()
        self._peaks: deque[float] = deque([NO_SOUND, NO_SOUND], maxlen=BUSTLE_SLICES)  # of the room, between bursts
        self._bustle = NO_SOUND
        self._levels: deque[float] = deque()  # of late, in a burst
        self._samples = self._idle = self._speaking = self._sounding = self._quiet = 0
        self.active = False

    def add(self, frame: Cleaned, *, speaker_on: bool) -> list[Cleaned] | None:
        """The frames that came before this one, if it is the one that starts a burst.

        While the speaker plays, what the microphone hears neither starts a burst nor is kept for one.
        """
        count = len(frame.samples)
        self._samples += count
        speech = self._detector.hears_speech(frame.with_noise) and frame.level >= self._threshold and not speaker_on
        if self.active:
            self._watch_for_noise(frame)
            self._quiet = 0 if speech and frame.level > self._bustle + ABOVE_BUSTLE / 2 else self._quiet + count
            self.active = self._quiet < self._hang
            return None
        self._speaking = self._speaking + count if speech and frame.level > self._bustle + ABOVE_BUSTLE else 0
        self._sounding = self._sounding + count if self._detector.stands_out else 0
        if self._speaking >= ATTACK:
            before = list(self._before)
            self._before.clear()
            self._levels.clear()
            self.active, self._quiet, self._speaking = True, 0, 0
            return before
        if speaker_on:
            self._before.clear()
        else:
            self._keep(frame)
        return None

    def rearm(self) -> None:
        """Speech that goes on counts as a new burst."""
        self.active = False

    def _watch_for_noise(self, frame: Cleaned) -> None:
        """A crowd or an engine that has opened the microphone must not hold it open."""
        self._levels.append(frame.level)
        if len(self._levels) * len(frame.samples) >= EVEN_FOR:
            softest, *_, loudest = statistics.quantiles(self._levels, n=10)
            if loudest - softest < EVEN:
                self._bustle = max(self._levels)
                self._peaks.extend([self._bustle] * BUSTLE_SLICES)
            for _ in range(SLICE // len(frame.samples)):
                self._levels.popleft()

    def _keep(self, frame: Cleaned) -> None:
        count = len(frame.samples)
        self._before.append(frame)
        while self._samples > WAKING and len(self._before) * count > self._preroll + min(self._sounding, LONGEST_ONSET):
            self._before.popleft()
        self._peaks[-1] = max(self._peaks[-1], frame.level)
        self._idle += count
        if self._idle >= SLICE:
            self._idle, self._bustle = 0, statistics.median_low(self._peaks)
            self._peaks.append(NO_SOUND)
