"""Clips: what a caller asks to send, be it a file, a pipe or an array, as frames."""

import os
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptt_client.audio.endpoints import Clip
from ptt_client.audio.files.reading import Warn, clip_from, contents_of
from ptt_client.audio.files.writing import require_not_output
from ptt_client.audio.pipes import is_pipe, read_pipe
from ptt_client.config import schema
from ptt_client.config.files import user_path
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.voice.downmix import Downmix
from ptt_client.voice.pcm import FRAME, RATE, Floats, Pcm, from_floats, silence, to_floats
from ptt_client.voice.resampling import frames_of

Sound = str | os.PathLike[str] | NDArray[Any]
MOST_CHANNELS = 8
MOST_REWOUND = 250  # frames


def check_clip(name: str, profile: Profile) -> float:
    """Raises UsageError now, before any floor is asked for. The result is its length in seconds, or 0 if unknown."""
    clip_of(name, profile, lambda message: None)
    return 0 if is_pipe(name) else contents_of(user_path(name)).seconds


def clip_of(sound: Sound, profile: Profile, warn: Warn, rate: int = RATE) -> Clip:
    if isinstance(sound, str) and is_pipe(sound):
        return read_pipe(sound, profile.pcm_rate)
    if isinstance(sound, str | os.PathLike):
        require_not_output(user_path(sound), profile.output)
        return clip_from(user_path(sound), warn)
    with schema.within("rate"):
        rate = schema.integer(1000, 768_000)(rate)
    if not isinstance(sound, np.ndarray) or (sound.dtype != np.int16 and sound.dtype.kind != "f"):
        given = getattr(sound, "dtype", type(sound).__name__)
        raise UsageError(f"a sound is a path, or a numpy array of int16 or of floats from -1 to 1, not {given}")
    if sound.ndim != 1 and not (sound.ndim == 2 and 0 < sound.shape[1] <= MOST_CHANNELS):
        raise UsageError(f"samples have the shape (frames,) or (frames, channels), not {sound.shape}")
    step, downmix = rate // 10, Downmix(rate)
    blocks = (_as_floats(sound[start : start + step]) for start in range(0, len(sound), step))
    return frames_of((from_floats(downmix(block.reshape(len(block), -1))) for block in blocks), rate)


def _as_floats(block: NDArray[Any]) -> Floats:
    return to_floats(block) if block.dtype == np.int16 else np.nan_to_num(block).clip(-1, 1).astype(np.float32)


class ClipReader:
    """A clip that knows when its last frame has gone, and can go back a little after the floor was lost."""

    def __init__(self, clip: Clip) -> None:
        self._clip = clip
        self._ahead: deque[Pcm] = deque()
        self._behind: deque[Pcm] = deque(maxlen=MOST_REWOUND)
        self._ended = False

    @property
    def ready(self) -> bool:
        """Whether the next frame, or the end, is there."""
        if not self._ahead and not self._ended:
            try:
                if (frame := next(self._clip)) is not None:
                    self._ahead.append(frame)
            except StopIteration:
                self._ended = True
        return self._ended or bool(self._ahead)

    @property
    def finished(self) -> bool:
        return self.ready and not self._ahead

    def take(self) -> Pcm:
        if not self.ready or self.finished:
            return silence(FRAME)
        self._behind.append(self._ahead.popleft())
        return self._behind[-1]

    def rewind(self, frames: int) -> None:
        for _ in range(min(frames, len(self._behind))):
            self._ahead.appendleft(self._behind.pop())
