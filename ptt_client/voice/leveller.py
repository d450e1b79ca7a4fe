"""Chooses the gain that brings any talker to one loudness.

It learns from voiced sound only, so noise and breath never raise it. Each burst is judged afresh, since the
microphone may have changed hands, but starts from the last one's gain. That gain then stays as it is unless it is
plainly wrong, because a gain that wanders is heard.
"""

import math
from collections import deque

import numpy as np

from ptt_client.voice.feedback import FeedbackWatch
from ptt_client.voice.pcm import RATE, Floats
from ptt_client.voice.pitch import WINDOW, is_voiced, spectrum_of

TARGET = -22.0  # dBFS, in voiced sound
LEAST, MOST = -15.0, 30.0  # dB of gain
FAINTEST = -55.0  # dBFS that may be speech
CREST = 6.0  # dB from a talker's level up to the loudest frame of a word
ABOVE_NOISE = 12.0  # dB by which speech stands out
WITHIN_SPEECH = 20.0  # dB below the talker's level at which sound stops counting
FIRST_JUDGEMENT = 0.06  # seconds of voiced sound
VOWEL = 0.15
SETTLED = 1.0
MEMORY = 3.0
TOLERANCE = 3.0  # dB
DOUBT = 4.0  # dB more at first, since a soft word need not mean a soft talker
CLOSE_ENOUGH = 1.0
FIRST_PACE, PACE = 300.0, 6.0  # dB a second
LOUDEST_NOISE = -35.0  # dBFS to which the room may be raised along with speech
QUIET = -58.0  # and in a pause
PAUSE = 0.4  # seconds
FADING = 30.0  # dB a second
FORGIVING = 0.2  # dB a second by which a limit from feedback is lifted


class Leveller:
    def __init__(self) -> None:
        self.speech = TARGET  # the talker's level, as last judged
        self._gain = self._applied = 0.0
        self._most = MOST
        self._feedback = FeedbackWatch()
        self._recent: deque[Floats] = deque(maxlen=4)
        self.begin_burst()

    def begin_burst(self) -> None:
        self._heard = self._power = self._voiced_until = 0.0
        self._loudest = FAINTEST
        self._moving = False
        self._paused = PAUSE
        self._applied = LEAST

    def gain_for(self, samples: Floats, level: float, background: float) -> float:
        seconds = len(samples) / RATE
        self._recent.append(samples)
        settled = self._heard >= SETTLED
        if level > max(background + ABOVE_NOISE, FAINTEST) and not (settled and level < self.speech - WITHIN_SPEECH):
            self._paused = 0.0
            if settled or self._is_voiced():
                self._learn(level, seconds)
                self._adjust(seconds, max(LOUDEST_NOISE - background, 0))
        else:
            self._paused += seconds
        self._mind_feedback(samples, seconds)
        in_a_pause = min(self._gain, max(QUIET - background, 0))
        self._applied = self._gain if self._paused < PAUSE else max(self._applied - FADING * seconds, in_a_pause)
        if settled:
            return self._applied
        return min(self._applied, max(TARGET + CREST - level, 0))  # a loud talker may have followed a soft one

    def _is_voiced(self) -> bool:
        """A vowel outlasts a frame, so one answer stands for a while."""
        if self._heard < self._voiced_until:
            return True
        window = np.concatenate(self._recent)[-WINDOW:]
        if voiced := len(window) == WINDOW and is_voiced(spectrum_of(window)):
            self._voiced_until = self._heard + min(self._heard, VOWEL)
        return voiced

    def _learn(self, level: float, seconds: float) -> None:
        self._heard += seconds
        self._power += (10 ** (level / 10) - self._power) * seconds / min(self._heard, MEMORY)
        self._loudest = max(self._loudest, level)
        if self._heard >= FIRST_JUDGEMENT:
            self.speech = 10 * math.log10(self._power)
        if FIRST_JUDGEMENT <= self._heard < SETTLED:  # a soft first syllable would drag the mean down for long
            self.speech = max(self.speech, self._loudest - CREST)

    def _adjust(self, seconds: float, most: float) -> None:
        if self._heard < FIRST_JUDGEMENT:
            return
        error = min(max(TARGET - self.speech, LEAST), most, self._most) - self._gain
        doubt = max(1 - self._heard / SETTLED, 0)
        tolerance = TOLERANCE + (DOUBT * doubt if error > 0 else 0)
        self._moving = abs(error) > tolerance or (self._moving and (doubt > 0 or abs(error) > CLOSE_ENOUGH))
        if self._moving:
            step = (PACE + (FIRST_PACE - PACE) * doubt) * seconds
            self._gain += min(error if doubt else max(error, -step), step)

    def _mind_feedback(self, samples: Floats, seconds: float) -> None:
        self._most = min(self._most + FORGIVING * seconds, MOST)
        if self._gain > TOLERANCE and (too_much := self._feedback.too_much(samples)):
            self._most = self._gain = max(self._gain - 2 * too_much, 0)
