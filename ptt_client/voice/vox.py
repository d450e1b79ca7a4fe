"""Voice activation: when speech begins, what came before it, and when it is over.

A frame is speech if it is voiced, is over the user's threshold, and scores above the room. `attack.py` says how much of
it opens a burst. Much less keeps one open, because lost speech is worse than a false burst: soon after a voiced frame,
any clear sound as long as a syllable will do, since a talker may drop to a whisper.

While no burst is open, the latest sound is kept to be sent with the next one. Whatever was like a voice, and has to be
dropped from there unsent, is counted, so that the user can be told.
"""

import copy
from collections import deque
from enum import Enum

from ptt_client.voice.attack import CLEAR, Attack
from ptt_client.voice.pcm import NO_SOUND, RATE, Cleaned, samples_in
from ptt_client.voice.room import Margin, Room
from ptt_client.voice.speech import Measurement, SpeechDetector

TO_STAY_OPEN = Margin(7.0, 2.0)
SAME_MESSAGE = 2 * RATE  # so soon after speech, the talker is probably going on
WORD_ENDING = samples_in(0.2)  # after the last frame of speech, a word may go on for so long
SHORTEST_SYLLABLE = samples_in(0.1)
LONGEST_UNVOICED = samples_in(1.5)

MAX_ONSET = RATE  # of sound that leads up to a burst, such as first consonants or a soft first word
MAX_ONSET_GAP = samples_in(0.2)

UNUSUAL = Margin(3.0, 2.0)  # an engine is voiced all the time, and the user is not to be warned of it all the time
UNSENT_MEMORY = 3 * RATE


class Unsent(Enum):
    """Why something like speech was not sent."""

    UNDER_THRESHOLD = "under the threshold"
    TAKEN_FOR_NOISE = "taken for noise"
    UNVOICED = "unvoiced"


# So much recent sound that was not sent, and the user should know. A cough or a rustle is unvoiced too, but is short.
UNSENT_NOTICE = {
    Unsent.UNDER_THRESHOLD: samples_in(0.15),
    Unsent.TAKEN_FOR_NOISE: samples_in(0.07),
    Unsent.UNVOICED: samples_in(0.5),
}


class Vox:
    def __init__(self, threshold: float, hang: float, preroll: float) -> None:
        self._threshold, self._hang, self._preroll = threshold, samples_in(hang), samples_in(preroll)
        self._detector, self._room = SpeechDetector(), Room()
        self._before: deque[tuple[Cleaned, Unsent | None]] = deque()
        self._attack = Attack(self._room)
        self._now = 0  # this and the next four are times, in samples
        self._speech_at = self._voiced_at = -SAME_MESSAGE
        self._onset_at = 0  # when the latest run of sound began. The room is not known at first, so one begins at 0
        self._sound_at = MAX_ONSET
        self._clear_for = 0
        self._floor_at_opening = 0.0
        self._unsent_samples = dict.fromkeys(Unsent, 0.0)
        self.active = False

    @property
    def since_speech(self) -> int:
        """In samples."""
        return self._now - self._speech_at

    @property
    def unsent(self) -> Unsent | None:
        """Why a voice is not being sent, if there has been one in the last few seconds."""
        return next((why for why, samples in self._unsent_samples.items() if samples > UNSENT_NOTICE[why]), None)

    def add(self, frame: Cleaned, *, speaker_on: bool, guarded: bool = False) -> list[Cleaned] | None:
        """Returns the frames that came before this one, if it is the one that opens a burst.

        While the speaker plays speech, what the microphone hears is neither the user's nor kept for a burst. While it
        is `guarded`, the sound may be an echo: that cannot open a burst, but is kept in case the user is answering.
        """
        samples = len(frame.samples)
        self._now += samples
        measured = self._detector.measure(frame.with_noise)
        if measured is None:
            self._before.append((frame, None))
            return None
        self._room.update_floor(measured.score, samples)
        is_clear = self._room.is_exceeded(measured.score, CLEAR)
        is_sound = self._room.is_exceeded(measured.score, TO_STAY_OPEN)
        is_loud = frame.level >= self._threshold and not speaker_on
        self._clear_for = self._clear_for + samples if is_loud and is_clear else 0

        going_on = self.since_speech < SAME_MESSAGE
        attacks = self._attack.add(measured if is_loud and not guarded else None, samples, going_on=going_on)
        opens = not self.active and (attacks or (not guarded and self._began_with_speech(samples)))
        if opens or (self.active and measured.may_be_voiced and is_loud and is_sound):
            self._speech_at = self._voiced_at = self._now
        elif self.active and self._clear_for >= SHORTEST_SYLLABLE and self._now - self._voiced_at < LONGEST_UNVOICED:
            self._speech_at = self._now
        if speaker_on or guarded or self.since_speech < WORD_ENDING:
            self._room.interrupt()
        else:
            self._room.update_peaks(measured._replace(voiced=measured.voiced and is_loud), samples)

        if opens:
            return self._open()
        if self.active:
            self._close_after_hang(is_loud)
        elif speaker_on:
            self._before.clear()
        else:
            self._keep(frame, None if guarded else self._why_unsent(frame, measured), is_sound)
        return None

    def rearm(self) -> None:
        """Speech that goes on counts as a new burst, and nothing from before now is sent with it."""
        self.active = False
        self._before.clear()

    def _began_with_speech(self, samples: int) -> bool:
        """A word at the very start was judged before the room had been heard. So that second is judged again."""
        if not (self._now - samples < MAX_ONSET <= self._now and len(self._before) * samples == self._now - samples):
            return False
        detector = copy.deepcopy(self._detector)
        again = ((frame.level, detector.measure(frame.with_noise)) for frame, _ in self._before)
        return any(self._attack.add(each if level >= self._threshold else None, samples) for level, each in again)

    def _open(self) -> list[Cleaned]:
        before = [kept for kept, _ in self._before]
        self._before.clear()
        self._unsent_samples = dict.fromkeys(Unsent, 0.0)
        self._floor_at_opening = self._room.floor
        self.active = True
        return before

    def _close_after_hang(self, is_loud: bool) -> None:
        """If the sound that opened it has not ended but has become the room, it may have been a long held note."""
        self.active = self.since_speech < self._hang
        if not self.active and is_loud and self._room.floor > self._floor_at_opening + CLEAR.over_floor:
            self._unsent_samples[Unsent.TAKEN_FOR_NOISE] = UNSENT_MEMORY / 10

    def _why_unsent(self, frame: Cleaned, measured: Measurement) -> Unsent | None:
        """None, if the frame is not like a voice. A linked radio marks its own tones as having no sound."""
        if not measured.voiced:
            return Unsent.UNVOICED if self._clear_for >= SHORTEST_SYLLABLE else None
        if frame.level >= self._threshold:
            return Unsent.TAKEN_FOR_NOISE if self._room.is_exceeded(measured.score, UNUSUAL) else None
        is_clear = frame.level > NO_SOUND and self._room.is_exceeded(measured.score, CLEAR)
        return Unsent.UNDER_THRESHOLD if is_clear else None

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
