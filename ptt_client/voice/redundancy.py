"""How much redundancy a link calls for: a ladder of levels that talkers, listeners and servers all know.

Against random loss, copies ride in the very next packets. Where packets are lost in runs, a run would take them all
together, so they are spread over a longer reach. That costs every listener as much delay.
"""

from typing import NamedTuple

from ptt_client.voice.pcm import RATE, samples_in
from ptt_client.wire.rtp import OLDEST_COPY


class Level(NamedTuple):
    loss: float  # from which it is used: enough copies that about one frame in 400, or fewer, loses them all
    copies: int
    reach: float = 0.0  # seconds back to the oldest copy, where they are spread


LEVELS = (
    Level(0.0, 0),
    Level(0.01, 1),
    Level(0.03, 2),
    Level(0.07, 3),
    Level(0.2, 4),
    Level(0.03, 4, reach=0.16),
    Level(0.03, 4, reach=0.24),
    Level(0.03, 4, reach=0.32),
)
RUNS_IN_REACH = 3.5  # a reach is used once it is no more than this many mean runs: it is the long ones that are heard
CROWDING = 1.3  # the younger copies lie closer together, since short runs are the commonest


def level_for(loss: float, run: float = 0.0) -> int:
    """`run` is the mean length of a run of lost packets in seconds, or 0 where they are lost at random."""
    return max(at for at, level in enumerate(LEVELS) if loss >= level.loss and run * RUNS_IN_REACH >= level.reach)


def level_of(copies: int, oldest: int, frame: int) -> int:
    """The level that a talker's packets meet. Lengths are in samples."""
    return max(
        at for at, level in enumerate(LEVELS) if copies >= level.copies and oldest + frame > samples_in(level.reach)
    )


def ages_for(copies: int, reach: float, frame: int) -> tuple[int, ...]:
    """In frames, the youngest first. Four over 240 ms are 2, 5, 8 and 12."""
    oldest = min(round(reach * RATE / frame), OLDEST_COPY // frame)
    return tuple(max(round(oldest * (number / copies) ** CROWDING), number) for number in range(1, copies + 1))
