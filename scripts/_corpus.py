"""Public recordings of talkers and noises, found anywhere under one folder.

docs/figures.md says where each comes from. They are in two parts, so that a new threshold can be chosen on the
`design` part and checked on the other.
"""

import csv
import functools
from pathlib import Path

import _rig  # noqa: F401
import numpy as np
import soundfile
import soxr
from rig import rooms
from rig.rooms import RATE, at_level

PARTS = {
    "design": {
        "rhymes": ("F1", "M3"),
        "digits": ("george", "jackson", "nicolas"),
        "messages": ("F1_harvard_phrases.wav", "M1_harvard_phrases.wav", "reader-1.ogg", "reader-2.ogg"),
        "noises": ("hiss", "fan", "hum", "siren", "engine", "boat", "city", "coffee-shop", "rain", "wind", "birds"),
    },
    "aside": {
        "rhymes": ("F3", "M4"),
        "digits": ("lucas", "theo", "yweweler"),
        "messages": ("F2_harvard_phrases.wav", "M2_harvard_phrases.wav", "reader-3.ogg"),
        "noises": ("pink-noise", "fireplace", "storm", "summer-night", "train", "waves"),
    },
}
PARTS["all"] = {kind: names + PARTS["aside"][kind] for kind, names in PARTS["design"].items()}
LONGEST_RECORDING = 120  # seconds


class Corpus:
    def __init__(self, folder, part):
        self._folder = Path(folder)
        self.talkers = PARTS[part]
        self.noises = self.talkers["noises"]

    def find(self, pattern):
        if not (paths := sorted(self._folder.rglob(pattern))):
            raise SystemExit(f"there is no {pattern} under {self._folder}: see docs/figures.md")
        return paths

    def rhyme_words(self, talker):
        """A talker's 300 words of the Modified Rhyme Test, by their number from 0 to 299."""
        words = {}
        for path in self.find(f"set1/{talker}_*.wav"):
            samples = load(path)
            with path.with_suffix(".csv").open() as file:
                for line in csv.DictReader(file):
                    if line["Clip"] != "NaN":
                        words[(int(line["Clip"]) - 1) % 300] = samples[int(line["Start"]) - 1 : int(line["End"])]
        return dict(sorted(words.items()))

    def digits(self, talker, take):
        return [load(path) for path in self.find(f"recordings/?_{talker}_{take}.wav")]

    def message(self, name, seconds):
        """The recording again and again, with no pause longer than a quarter of a second."""
        frames = rooms.frames_in(load(self.find(name)[0]))
        sounding = is_sounding(frames)
        near_speech = np.convolve(sounding, np.ones(13), "same") > 0
        return np.resize(frames[near_speech].ravel(), round(seconds * RATE))

    def noise(self, name, seconds, level, start=0.0):
        if name in rooms.MADE_UP_NOISES:
            return rooms.noise(name, seconds, level, seed=round(start))
        samples = load(self.find(f"{name}.ogg")[0])
        return at_level(samples.take(np.arange(round(seconds * RATE)) + round(start * RATE), mode="wrap"), level)


def is_sounding(frames):
    """Which frames of a clean recording are within 25 dB of its loudest."""
    powers = np.mean(np.square(frames), axis=1)
    return powers > powers.max() / 10**2.5


@functools.lru_cache(maxsize=24)
def load(path):
    with soundfile.SoundFile(path) as file:
        samples = file.read(LONGEST_RECORDING * file.samplerate, dtype="float32", always_2d=True).mean(axis=1)
        return soxr.resample(samples - samples.mean(), file.samplerate, RATE)
