"""What each decoder makes of a part of a file."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ptt_client.voice.pcm import Floats

WORTH_TELLING = 0.06  # seconds of missing sound
CUT_SHORT = "is cut short, and is sent as far as it goes"
MORE_AFTER_THE_END = "goes on after its end with something that cannot be decoded, and that is left out"

Fault = Callable[[str], None]  # takes the words that follow the file's name in a warning


class Source(NamedTuple):
    rate: int
    channels: int
    seconds: float | None  # None if it is not known
    blocks: Callable[[Fault], Iterator[Floats]]  # from the start, in the shape (samples, channels)


def damaged(seconds: float) -> str:
    return f"is damaged: {seconds:.1f} s of it cannot be decoded, and is left out"
