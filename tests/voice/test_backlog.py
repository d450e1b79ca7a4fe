"""A pipe's writer and its reader, in virtual time."""

from collections import deque

import numpy as np
import pytest
from rig.rooms import frames_in, noise, over
from rig.sound import whole_words, words

from ptt_client.voice.backlog import Backlog, Writer
from ptt_client.voice.pcm import from_floats

SAID = over(over(noise("fan", 12, -45) + np.float32(0.05), words([1, 2, 3]), 2.5), words([4]), 9.5)


def read(written_at, stalled=()):
    """The frames that are read, one a tick, and how many waited at each."""
    writer, backlog, waiting, taken, waits = Writer(), Backlog(), deque(), [], []
    unwritten = deque(enumerate(frames_in(from_floats(SAID))))
    for tick in range(700):
        while tick not in stalled and unwritten and written_at(unwritten[0][0]) <= tick and len(waiting) < 250:
            writer.wrote(tick / 50)
            waiting.append(unwritten.popleft()[1])
        while tick not in stalled and waiting:
            frame = waiting.popleft()
            if not (writer.live and backlog.may_skip(frame, len(waiting))):
                taken.append(frame)
                break
        waits.append(len(waiting))
    return np.concatenate(taken), waits


@pytest.mark.parametrize("chunk", [1, 6])
@pytest.mark.parametrize("stalled", [range(100, 175), range(60)], ids=["in use", "at the start"])
def test_a_stall_is_won_back_from_pauses_alone(stalled, chunk):
    taken, waits = read(lambda number: -(-number // chunk) * chunk, stalled)
    assert whole_words(taken - np.int16(1638), least=0.19) == [1, 2, 3, 4]
    assert waits[stalled.stop] >= 50 and max(waits[450:]) <= 2 + chunk


@pytest.mark.parametrize(
    "written_at", [lambda number: 0, lambda number: number // 150 * 100], ids=["file", "sentences"]
)
def test_a_fast_writer_loses_nothing(written_at):
    assert np.array_equal(read(written_at)[0], from_floats(SAID))
