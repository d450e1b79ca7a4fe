"""Decides which of the microphone's frames go out under a talk line that may drop out, and when.

While the line is down, nobody knows yet whether the talker has finished. What is heard meanwhile must not be sent if
they have, since it may be squelch noise or words after the button was let go, and must not be lost if they have not. So
it is withheld, silence goes out in its place, and it is sent after all if the line comes back. To withhold the sound
from just before a drop too, as `squelch_tail` asks, all sound is delayed by that long.

One frame comes out for each that goes in. Whatever is sent late adds to the delay, which is won back in pauses only.
"""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ptt_client.call.received_sound import Sound
from ptt_client.voice.pcm import FRAME_SECONDS, NO_SOUND, Cleaned

PAUSE_BELOW_SPEECH = 25.0  # dB below the loudest pitched sound of this burst
NOISE_BELOW_SPEECH = 10.0  # sound with no pitch that is louder than this is squelch noise, and not a consonant
SHORTEST_PAUSE = 0.16  # seconds of each pause that are always kept


class Heard(NamedTuple):
    frame: Cleaned
    sound: Sound


def silenced(frame: Cleaned) -> Cleaned:
    nothing = np.zeros_like(frame.samples)
    return frame._replace(samples=nothing, with_noise=nothing, level=NO_SOUND)


class Squelch:
    """One serves one burst."""

    def __init__(self, frame_seconds: float, tail: float, *, open_in_dropouts: bool, before: Iterable[Heard]) -> None:
        """`open_in_dropouts` withholds only noise, so that speech stays unbroken. `before` is sent first."""
        self._frame_seconds, self._open_in_dropouts = frame_seconds, open_in_dropouts and not tail
        self._tail = tail + 2 * FRAME_SECONDS if tail else 0.0  # a drop is noticed late, and within a frame
        self._delay = self._frames_in(self._tail - FRAME_SECONDS) if tail else 0
        self._queue = deque(before)
        self._withheld: list[Heard] = []
        self._loudest = max((each.frame.level for each in self._queue if each.sound.pitched), default=NO_SOUND)
        self._line_up, self._ended = True, False
        self._still_in_card = self._paused_for = 0  # frames

    @property
    def backlog(self) -> float:
        """Seconds of sound that are yet to go out."""
        return len(self._queue) * self._frame_seconds

    def line_dropped(self, latency: float) -> None:
        """The microphone's frames come `latency` after their sound."""
        self._line_up = False
        self._still_in_card = self._frames_in(latency + FRAME_SECONDS - self._tail)
        for _ in range(min(-self._still_in_card, len(self._queue))):
            self._withheld.insert(0, self._queue.pop())

    def line_rose(self) -> None:
        self._line_up, self._ended = True, False
        self._queue.extend(each for each in self._withheld if not self._is_noise(each) and not self._is_pause(each))
        self._withheld.clear()

    def end(self) -> None:
        """The line has been down for so long that the talker has finished."""
        self._ended = True
        self._withheld.clear()

    def exchange(self, heard: Heard) -> Cleaned:
        self._take_in(heard)
        delay = self._delay if self._line_up else 0
        while len(self._queue) > delay:
            oldest = self._queue.popleft()
            self._paused_for = self._paused_for + 1 if self._is_pause(oldest) else 0
            if len(self._queue) == delay or self._paused_for <= self._frames_in(SHORTEST_PAUSE):
                return oldest.frame
        return silenced(heard.frame)

    def _take_in(self, heard: Heard) -> None:
        if self._ended:
            return
        if self._line_up or self._still_in_card > 0:
            self._still_in_card -= 1
            self._queue.append(heard)
            if heard.sound.pitched:
                self._loudest = max(self._loudest, heard.frame.level)
        elif not self._open_in_dropouts:
            self._withheld.append(heard)
        elif not self._is_noise(heard):
            self._queue.append(heard)

    def _is_noise(self, heard: Heard) -> bool:
        return heard.sound is Sound.NOISE and heard.frame.level > self._loudest - NOISE_BELOW_SPEECH

    def _is_pause(self, heard: Heard) -> bool:
        faint = heard.sound is not Sound.VOICE and heard.frame.level < self._loudest - PAUSE_BELOW_SPEECH
        return faint or heard.sound is Sound.SILENCE

    def _frames_in(self, seconds: float) -> int:
        return math.ceil(round(seconds / self._frame_seconds, 6))
