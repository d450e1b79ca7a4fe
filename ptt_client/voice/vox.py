"""Voice activation."""

from collections import deque

from ptt_client.voice.pcm import FRAME_SECONDS, Pcm, level

ATTACK_FRAMES = 3  # a click is shorter
ECHO = 0.4  # seconds for the speaker's sound to leave the card and the room


class Vox:
    def __init__(self, threshold: float, hang: float, preroll: float) -> None:
        self._threshold = threshold
        self._hang = round(hang / FRAME_SECONDS)
        self._loud = self._quiet = 0
        self._before: deque[Pcm] = deque(maxlen=round(preroll / FRAME_SECONDS) + ATTACK_FRAMES - 1)
        self.active = False

    def add(self, frame: Pcm, *, speaker_on: bool) -> list[Pcm] | None:
        """The frames that came before this one, if it is the one that starts a burst.

        While the speaker plays, what the microphone hears neither starts a burst nor is kept for one.
        """
        loud = level(frame) >= self._threshold and not speaker_on
        self._loud, self._quiet = (self._loud + 1, 0) if loud else (0, self._quiet + 1)
        if self.active:
            self.active = self._quiet < self._hang
        elif self._loud >= ATTACK_FRAMES:
            self.active = True
            before = list(self._before)
            self._before.clear()
            return before
        elif speaker_on:
            self._before.clear()
        else:
            self._before.append(frame)
        return None
