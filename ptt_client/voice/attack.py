"""How much speech it takes to open a burst: the further above the room it is, the less.

- Obvious sound needs 60 ms that is no tone, with a pitch in a third of it. A clipped "six" has no more than that.
- Clear sound needs 40 ms that is voiced, within 80 ms.
- Faint sound needs 260 ms that is voiced, within half a second, which a gust of wind does not have.
"""

from collections import deque

from ptt_client.voice.pcm import samples_in
from ptt_client.voice.room import Margin, Room
from ptt_client.voice.speech import Measurement

OBVIOUS = Margin(25.0, 15.0)
CLEAR = Margin(11.0, 6.0)
FAINT = Margin(6.0, 6.0)


class _Count:
    """Whether something has been true for `needed` seconds within the latest `window`."""

    def __init__(self, needed: float, window: float) -> None:
        self._needed, self._window = samples_in(needed), samples_in(window)
        self._frames: deque[bool] = deque()

    def add(self, is_true: bool, samples: int) -> bool:
        self._frames.append(is_true)
        if len(self._frames) * samples > self._window:
            self._frames.popleft()
        return sum(self._frames) * samples >= self._needed


class Attack:
    def __init__(self, room: Room) -> None:
        self._room = room
        self._obvious, self._obvious_pitch = _Count(0.06, 0.06), _Count(0.02, 0.06)
        self._clear, self._faint = _Count(0.04, 0.08), _Count(0.26, 0.5)

    def add(self, measured: Measurement | None, samples: int, *, going_on: bool = False) -> bool:
        """Whether this frame opens a burst. It is None if it cannot be the user's.

        If the talker is probably `going_on` with a message, faint speech counts as clear.
        """
        obvious = pitched = clear = faint = False
        if measured is not None:
            obvious = not measured.is_tone and self._room.is_exceeded(measured.score, OBVIOUS)
            pitched = obvious and measured.may_be_voiced
            faint = measured.voiced and self._room.is_exceeded(measured.score, FAINT)
            clear = faint and (going_on or self._room.is_exceeded(measured.score, CLEAR))
        enough_obvious = self._obvious.add(obvious, samples)
        has_pitch = self._obvious_pitch.add(pitched, samples)
        enough_clear = self._clear.add(clear, samples)
        enough_faint = self._faint.add(faint, samples)
        return (enough_obvious and has_pitch) or (clear and enough_clear) or (faint and enough_faint)
