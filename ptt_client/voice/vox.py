"""Voice activation: when speech begins, what came before it, and when it is over.

A frame is speech if it is voiced, is over the user's threshold, and scores well above the room. A burst needs clear
speech to open, and much less to stay open, because lost speech is worse than a false burst.

The hard part is to learn the room without learning the talker, whose words would then be dropped as noise. So the room
is known by two figures that a talker cannot raise. Its floor is a low percentile of the recent scores: speech falls
back to the noise between syllables, however long it goes on. Its peaks are those of voiced sound that was heard well
away from any speech that was sent: they keep a crowd from opening a burst.
"""

import math
import statistics
from collections import deque
from enum import Enum
from typing import NamedTuple

from ptt_client.voice.pcm import NO_SOUND, RATE, Cleaned, samples_in
from ptt_client.voice.speech import Measurement, SpeechDetector


class Margin(NamedTuple):
    """How many dB a score must be above the room."""

    over_floor: float
    over_peaks: float


TO_OPEN = Margin(11.0, 6.0)
TO_STAY_OPEN = Margin(7.0, 2.0)
ATTACK, ATTACK_WINDOW = samples_in(0.04), samples_in(0.06)  # a burst opens on so much speech within so long

FLOOR_MEMORY = 3 * RATE
FLOOR_PERCENTILE = 10
PEAK_BLOCK = RATE // 2
PEAK_BLOCKS = 12
WORD_ENDING = samples_in(0.2)  # after the last frame of speech, a word may go on for so long

MAX_ONSET = RATE  # of sound that leads up to a burst, such as first consonants or a soft first word
MAX_ONSET_GAP = samples_in(0.2)

UNSENT_MEMORY = 3 * RATE
UNSENT_NOTICE = samples_in(0.15)  # of recent voiced sound that was not sent, at which the user should know


class Unsent(Enum):
    """Why something like speech was not sent."""

    UNDER_THRESHOLD = "under the threshold"
    TAKEN_FOR_NOISE = "taken for noise"


class Room:
    """What the scores are when the user is not talking."""

    def __init__(self) -> None:
        self._scores: deque[float] = deque()
        self._floor = math.inf
        self._block_peaks: deque[float] = deque(maxlen=PEAK_BLOCKS)
        self._peaks = -math.inf
        self._since_speech: list[float] = []  # the scores of voiced frames, and -inf for others

    def is_exceeded(self, score: float, margin: Margin) -> bool:
        return score > max(self._floor + margin.over_floor, self._peaks + margin.over_peaks)

    def update_floor(self, score: float, samples: int) -> None:
        self._scores.append(score)
        if len(self._scores) * samples > FLOOR_MEMORY:
            self._scores.popleft()
        self._floor = sorted(self._scores)[len(self._scores) * FLOOR_PERCENTILE // 100]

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


class Vox:
    def __init__(self, threshold: float, hang: float, preroll: float) -> None:
        self._threshold, self._hang, self._preroll = threshold, samples_in(hang), samples_in(preroll)
        self._detector, self._room = SpeechDetector(), Room()
        self._before: deque[tuple[Cleaned, Unsent | None]] = deque()
        self._attack: deque[bool] = deque()
        self._now = 0  # this and the next three are times, in samples
        self._speech_at = -WORD_ENDING
        self._onset_at = 0  # when the latest run of sound began. The room is not known at first, so one begins at 0
        self._sound_at = MAX_ONSET
        self._unsent_samples = dict.fromkeys(Unsent, 0.0)
        self.active = False

    @property
    def since_speech(self) -> int:
        """In samples."""
        return self._now - self._speech_at

    @property
    def unsent(self) -> Unsent | None:
        """Why a voice is not being sent, if there has been one in the last few seconds."""
        return next((why for why, samples in self._unsent_samples.items() if samples > UNSENT_NOTICE), None)

    def add(self, frame: Cleaned, *, speaker_on: bool, guarded: bool = False) -> list[Cleaned] | None:
        """Returns the frames that came before this one, if it is the one that opens a burst.

        While the speaker plays a voice, what the microphone hears is neither speech nor kept for a burst. While it is
        `guarded`, the sound may be an echo: that cannot open a burst, but is kept in case the user has begun to answer.
        """
        samples = len(frame.samples)
        self._now += samples
        measured = self._detector.measure(frame.with_noise)
        if measured is None:
            self._before.append((frame, None))
            return None
        self._room.update_floor(measured.score, samples)
        is_clear = self._room.is_exceeded(measured.score, TO_OPEN)
        is_sound = self._room.is_exceeded(measured.score, TO_STAY_OPEN)
        may_be_user = measured.voiced and frame.level >= self._threshold and not speaker_on

        opens = self._attacks(may_be_user and is_clear and not guarded, samples) and not self.active
        if opens or (self.active and may_be_user and is_sound):
            self._speech_at = self._now
        if speaker_on or guarded or self.since_speech < WORD_ENDING:
            self._room.interrupt()
        else:
            self._room.update_peaks(measured._replace(voiced=may_be_user), samples)

        if opens:
            before = [kept for kept, _ in self._before]
            self._before.clear()
            self._unsent_samples = dict.fromkeys(Unsent, 0.0)
            self.active = True
            return before
        if self.active:
            self.active = self.since_speech < self._hang
        elif speaker_on:
            self._before.clear()
        else:
            why = None
            if measured.voiced and not guarded and frame.level > NO_SOUND:  # a linked radio marks its own tones so
                why = Unsent.TAKEN_FOR_NOISE if may_be_user else Unsent.UNDER_THRESHOLD if is_clear else None
            self._keep(frame, why, is_sound)
        return None

    def rearm(self) -> None:
        """Speech that goes on counts as a new burst, and nothing from before now is sent with it."""
        self.active = False
        self._before.clear()

    def _attacks(self, is_speech: bool, samples: int) -> bool:
        self._attack.append(is_speech)
        if len(self._attack) * samples > ATTACK_WINDOW:
            self._attack.popleft()
        return is_speech and sum(self._attack) * samples >= ATTACK

    def _keep(self, frame: Cleaned, why_unsent: Unsent | None, is_sound: bool) -> None:
        """Keeps the run of sound that is going on, if there is one, and the pre-roll before it."""
        samples = len(frame.samples)
        self._before.append((frame, why_unsent))
        if self._now - self._sound_at > MAX_ONSET_GAP:
            self._onset_at = self._now
        if is_sound:
            self._sound_at = max(self._sound_at, self._now)
        for why in Unsent:
            self._unsent_samples[why] *= 1 - samples / UNSENT_MEMORY
        while len(self._before) * samples > self._preroll + min(self._now - self._onset_at, MAX_ONSET):
            if dropped_for := self._before.popleft()[1]:
                self._unsent_samples[dropped_for] += samples
