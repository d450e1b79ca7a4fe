"""Wins back what a stall has left waiting in a live pipe, by leaving out some of each long pause.

A writer that is merely fast, such as one that copies a file, always has sound waiting, and loses none of it.
"""

import math

from ptt_client.voice.background import Background
from ptt_client.voice.pcm import FRAME, FRAME_SECONDS, Pcm, level_of_floats, to_floats

PROOF = 1.0  # seconds for which a writer keeps time before it counts as live
HEAD_START = 2.0  # seconds that it may be ahead all the same, having begun before we did
WINDOW = 25  # frames over which the least that waits is taken, since writers send in chunks
CUSHION = 2
QUIET = 8.0  # dB above the room's least
PAUSE = 15  # frames of each that are always kept
FASTEST = 4  # times its speed, at which the rest of it goes by


class Writer:
    def __init__(self) -> None:
        self.live = False
        self._began = self._wrote_at = -math.inf
        self._frames = 0

    def wrote(self, now: float) -> None:
        """One more frame has come."""
        if now - self._wrote_at > PROOF:
            self._began, self._frames = now, 0
        self._wrote_at, self._frames = now, self._frames + 1
        seconds = now - self._began
        self.live |= seconds > PROOF and self._frames * FRAME_SECONDS < seconds + HEAD_START


class Backlog:
    def __init__(self) -> None:
        self._background = Background()
        self._waiting: list[int] = []
        self._spare = self._quiet_for = 0

    def may_skip(self, frame: Pcm, waiting: int) -> bool:
        """`waiting` frames are behind this one."""
        samples = to_floats(frame)
        level = level_of_floats(samples - samples.mean())
        self._background.add(level, FRAME, muted=False)
        self._quiet_for = self._quiet_for + 1 if level < self._background.level + QUIET else 0
        if self._spare > 0 and self._quiet_for > PAUSE and self._quiet_for % FASTEST and waiting > CUSHION:
            self._spare -= 1
            self._waiting.clear()
            return True
        self._waiting.append(waiting)
        if len(self._waiting) == WINDOW:
            self._spare = min(self._waiting) - CUSHION
            self._waiting.clear()
        return False
