"""The radio's cues. Each has its own shape, so that they can be told apart without looking."""

import functools
from enum import Enum

import numpy as np

from ptt_client.voice.pcm import RATE, Pcm, from_floats

FADE = 0.004  # seconds at each end of a note


class Tone(Enum):
    """Notes as (hertz, seconds). 0 Hz is a rest."""

    GO_AHEAD = ((880, 0.035), (1320, 0.035))
    DENIED = ((330, 0.15), (0, 0.04), (247, 0.25))
    QUEUED = ((660, 0.06), (0, 0.06), (660, 0.06))
    YOUR_TURN = ((660, 0.07), (880, 0.07), (1320, 0.12))
    TIME_LIMIT = ((1760, 0.05), (0, 0.05)) * 3
    END_OF_BURST = ((1175, 0.03), (880, 0.04))
    # The alerts lie above most of speech, which starts under them.
    PERIL = ((2350, 0.1), (0, 0.1)) * 3
    EMERGENCY = ((2800, 0.1), (2100, 0.1)) * 4


@functools.cache
def sound_of(tone: Tone) -> Pcm:
    notes = []
    for hertz, seconds in tone.value:
        time = np.arange(round(seconds * RATE)) / RATE
        envelope = np.minimum(np.minimum(time, seconds - time) / FADE, 1)
        notes.append(np.sin(2 * np.pi * hertz * time) * envelope)
    loudness = 0.3 if tone in (Tone.PERIL, Tone.EMERGENCY) else 0.15
    return from_floats((loudness * np.concatenate(notes)).astype(np.float32))
