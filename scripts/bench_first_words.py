"""The delay of speech that starts at the press, and how soon it is won back, in quiet and in each noise.

bench_first_words.py SPEECH_FILE [NOISE_FILE...]
"""

import contextlib
import sys
import threading
import time
from pathlib import Path
from statistics import median

import numpy as np
from _rig import row
from _voice import RATE, load_speech
from rig.card import Card
from rig.group import Group
from rig.rooms import at_level, decibels

BURSTS, BURST, GAP = 4, 4.0, 0.8
WINDOW = RATE // 10
SIGNAL_TO_NOISE = 5


def delays(said, heard, start):
    """Seconds into the burst, and milliseconds, for each tenth of a second that can be found in what was said."""
    for at in range(start, start + round((BURST - 0.4) * RATE), WINDOW // 2):
        piece, earlier = heard[at : at + WINDOW], said[at - RATE // 2 : at + WINDOW]
        likeness = np.fft.irfft(np.fft.rfft(earlier) * np.fft.rfft(piece, len(earlier)).conj())[: RATE // 2]
        best = int(likeness.argmax())
        if likeness[best] > 0.6 * np.linalg.norm(piece) * np.linalg.norm(earlier[best : best + WINDOW]) > 0:
            yield (at - start) / RATE, (RATE // 2 - best) * 1000 / RATE


def bursts_of(sound):
    with contextlib.closing(Card()) as card, Group() as group:
        group.bot("listener", "--output", "default", env=card.env)
        talker = group.bot("talker", "--input", "default", env=card.env)
        with card.recording() as room:
            (speaking := threading.Thread(target=card.speak, args=[sound])).start()
            time.sleep(2)
            talker.do(*["press", f"wait {BURST}", "release", f"wait {GAP}"] * BURSTS)
            speaking.join()
    said, heard = room
    sounding = np.flatnonzero(heard)
    for start in sounding[np.diff(sounding, prepend=-RATE) > RATE // 2]:
        if len(found := list(delays(said, heard, start))) > 10:
            steady = median(delay for _, delay in found[-6:])
            settled = next(at for at, delay in found if delay < steady + 5)
            yield found[0][1], settled, steady


def cell(values, digits, unit):
    return f"{median(values):.{digits}f}{unit} ({min(values):.{digits}f} to {max(values):.{digits}f})"


length = round((2.5 + BURSTS * (BURST + GAP)) * RATE)
speech = np.resize(load_speech(sys.argv[1]), length)
row("Noise", "The first word", "Won back after", "From then on")
for path in [None, *sys.argv[2:]]:
    noise = at_level(np.resize(load_speech(path), length), decibels(speech) - SIGNAL_TO_NOISE) if path else 0
    first, settled, steady = zip(*bursts_of(speech + noise), strict=True)
    row(Path(path).stem if path else "none", cell(first, 0, " ms"), cell(settled, 1, " s"), cell(steady, 0, " ms"))
