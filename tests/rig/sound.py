"""Made-up speech, in which every word has a pitch of its own, so that a test can tell which were heard."""

import itertools

import numpy as np
import soundfile

RATE = 48_000
WORD, PAUSE = 0.2, 0.2


def pitch(number):
    return 300 + 100 * number


def words(numbers, rate=RATE, pause=PAUSE):
    """It starts on its first word and ends on its last."""
    time = np.arange(round(WORD * rate)) / rate
    fade = np.minimum(np.minimum(time, WORD - time) / 0.005, 1)
    parts = [(np.zeros(round(pause * rate)), 0.3 * fade * np.sin(2 * np.pi * pitch(n) * time)) for n in numbers]
    return np.concatenate(list(itertools.chain(*parts))[1:]).astype(np.float32)


def words_file(path, numbers, rate=RATE, **options):
    soundfile.write(path, words(numbers, rate), rate, **options)
    return path


def heard(samples, rate=RATE):
    """Each run of one pitch, as its word's number and its length in seconds."""
    samples = np.asarray(samples) / (32768 if np.asarray(samples).dtype == np.int16 else 1)
    size = rate // 100
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    loud, numbers = np.flatnonzero(blocks.std(axis=1) > 0.06), np.full(len(blocks), -99)
    for some in np.array_split(loud, len(loud) // 50 + 1):  # a few at a time stay in the processor's cache
        peaks = np.abs(np.fft.rfft(blocks[some] * np.hanning(size), 4 * size)).argmax(axis=1) * 25
        numbers[some] = np.rint((peaks - 300) / 100)
    runs = [(int(number), len(list(run)) / 100) for number, run in itertools.groupby(numbers)]
    merged = itertools.groupby((run for run in runs if run[0] != -99 and run[1] > 0.01), key=lambda run: run[0])
    return [(number, round(sum(seconds for _, seconds in run), 2)) for number, run in merged]


def whole_words(samples, rate=RATE, least=0.17):
    return [number for number, seconds in heard(samples, rate) if seconds >= least]


def words_in(path):
    return whole_words(*soundfile.read(path))
