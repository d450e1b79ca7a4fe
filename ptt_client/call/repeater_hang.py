"""Listens for a user under a carrier that is no proof of one.

A repeater stays on the air for some seconds after the link has unkeyed. If that carrier asked for the floor, a second
link would transmit the silence, its own repeater would hang in turn, and the two would key each other for ever. Being
deaf for that long would lose whoever answers promptly. So the sound decides, and what was said meanwhile is kept.

A courtesy tone may pass for a voice. But a repeater's hang always lasts equally long, while a user who answers makes it
longer. So once several hangs with an answer have been of one length, a carrier of that length is no longer believed.
"""

from collections import deque

from ptt_client.call.received_sound import Sound
from ptt_client.call.squelch import Heard

SHORTEST_VOICE = 0.035  # seconds of it, in one phrase
NOTE_EDGE = 0.02  # this much of a tone's start, and of its end, passes for a voice
TONE_ONSET = 0.15  # so a phrase is not judged until it is this old
PHRASE_GAP = 0.6  # this long with no pitch ends a phrase
LONGEST_COURTESY = 0.7  # a note that begins later in a phrase than this belongs to a message, such as DTMF digits
NOTE_GAP = 0.06
PRE_ROLL = 0.3  # kept from before a phrase, for its first consonants
LONGEST_KEPT = 12.0
TALKER_GAP = 1.0  # this long with no pitch, and the next voice may be another talker's

EQUAL_HANGS = 3
HANG_TOLERANCE = 0.15


class AnswerDetector:
    """One serves one carrier. From the moment that it is `answered`, all sound is `kept`."""

    def __init__(self, frame_seconds: float, *, await_gap: bool = False) -> None:
        """With `await_gap`, whoever is talking already does not count."""
        self._frame_seconds, self.await_gap = frame_seconds, await_gap
        self.kept: deque[Heard] = deque(maxlen=round(LONGEST_KEPT / frame_seconds))
        self.answered = False
        self._unpitched_for, self._last = 0.0, Sound.SILENCE
        self._phrase = self._voice = 0.0  # seconds

    def hear(self, heard: Heard) -> None:
        self.kept.append(heard)
        if self.answered:
            return
        gap, before, self._last = self._unpitched_for, self._last, heard.sound
        self._unpitched_for = 0.0 if heard.sound.pitched else gap + self._frame_seconds
        self.await_gap &= self._unpitched_for < TALKER_GAP
        if self.await_gap or self._unpitched_for > PHRASE_GAP or not (self._phrase or heard.sound.pitched):
            self._phrase = self._voice = 0.0
            while len(self.kept) * self._frame_seconds > PRE_ROLL:
                self.kept.popleft()
            return
        self._phrase += self._frame_seconds
        if heard.sound is Sound.VOICE:
            self._voice += self._frame_seconds - (NOTE_EDGE if before is Sound.TONE else 0.0)
        elif heard.sound is Sound.TONE and before is Sound.VOICE:
            self._voice = max(self._voice - NOTE_EDGE, 0.0)
        speech = self._phrase > TONE_ONSET and self._voice >= SHORTEST_VOICE
        late_note = heard.sound.pitched and gap >= NOTE_GAP and self._phrase > LONGEST_COURTESY
        self.answered = speech or late_note


class HangLength:
    """Learns the length of a repeater's hang, if its own sounds keep passing for an answer."""

    def __init__(self) -> None:
        self._lengths: deque[float] = deque(maxlen=EQUAL_HANGS)

    @property
    def _known(self) -> bool:
        return len(self._lengths) == EQUAL_HANGS and max(self._lengths) - min(self._lengths) <= HANG_TOLERANCE

    def may_be_hang(self, so_far: float) -> bool:
        return self._known and so_far <= max(self._lengths) + HANG_TOLERANCE

    def was_hang(self, length: float) -> bool:
        return self.may_be_hang(length) and length >= min(self._lengths) - HANG_TOLERANCE

    def note(self, length: float, *, answered: bool) -> None:
        if not answered:
            self._lengths.clear()
        elif not self._known:
            self._lengths.append(length)
