"""What voice activation knows of the room: the scores of its sound when the user is not talking.

The hard part is to learn the room without learning the talker, whose words would then be dropped as noise. So the room
is known by two figures that a talker cannot raise. Its floor is a low percentile of the recent scores: speech falls
back to the noise between syllables, however long it goes on. Its peaks are those of voiced sound that was heard well
away from any speech that was sent: they keep a crowd from opening a burst.
"""

import math
import statistics
from collections import deque
from typing import NamedTuple

from ptt_client.voice.pcm import RATE
from ptt_client.voice.speech import Measurement

FLOOR_MEMORY = 3 * RATE
FLOOR_PERCENTILE = 10
PEAK_BLOCK = RATE // 2
PEAK_BLOCKS = 12


class Margin(NamedTuple):
    """How many dB a score must be above the room."""

    over_floor: float
    over_peaks: float


class Room:
    def __init__(self) -> None:
        self._scores: deque[float] = deque()
        self.floor = math.inf
        self._block_peaks: deque[float] = deque(maxlen=PEAK_BLOCKS)
        self._peaks = -math.inf
        self._since_speech: list[float] = []  # the scores of voiced frames, and -inf for others

    def is_exceeded(self, score: float, margin: Margin) -> bool:
        return score > max(self.floor + margin.over_floor, self._peaks + margin.over_peaks)

    def update_floor(self, score: float, samples: int) -> None:
        self._scores.append(score)
        if len(self._scores) * samples > FLOOR_MEMORY:
            self._scores.popleft()
        self.floor = sorted(self._scores)[len(self._scores) * FLOOR_PERCENTILE // 100]

    def update_peaks(self, measured: Measurement, samples: int) -> None:
        """A block counts only once another has passed without speech, since it may hold the start of a word."""
        self._since_speech.append(measured.score if measured.voiced else -math.inf)
        block = PEAK_BLOCK // samples
        if len(self._since_speech) >= 2 * block:
            self._block_peaks.append(max(self._since_speech[:block]))
            self._peaks = statistics.median_low(self._block_peaks)
            del self._since_speech[:block]

    def interrupt(self) -> None:
        """What has just been heard may belong to the user or to the speaker, and is not to count as a peak."""
        self._since_speech.clear()
