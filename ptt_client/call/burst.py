"""A burst that was heard."""

import functools
from dataclasses import dataclass, field

from ptt_client.voice.pcm import Floats, to_floats
from ptt_client.voice.tape import Tape


@dataclass(frozen=True)
class Burst:
    """What one talker said in one turn, from `time` (Unix seconds). A turn of over two minutes comes in parts."""

    user: str | None
    ssrc: int
    channel: str
    time: float
    seconds: float
    _tape: Tape = field(repr=False)
    call: str = "normal"  # or "broadcast", "peril" or "emergency"

    @functools.cached_property
    def audio(self) -> Floats:
        """48 kHz mono, from -1 to 1, with losses concealed and pauses as they were spoken."""
        return to_floats(self._tape.pcm())
