"""What voice activation sends, and what it should not, in virtual time.

bench_vox.py FOLDER [design|aside|all] [SILERO_ONNX_FILE]

With a copy of Silero's model, and onnxruntime, that detector is measured in the place of ours.
"""

import sys
import time

import numpy as np
import soxr
from _corpus import Corpus, is_sounding, load
from _rig import row
from rig import rooms
from rig.rooms import RATE, at_level, decibels, frames_in

TALKER, QUIET_ROOM, LOUD_ROOM = -24, -60, -26  # dBFS
LEAD = 4  # seconds before the talker begins
PACES = (0.3, 0.8, 1.1, 1.5, 3.0)  # seconds between digits
WHOLE = 0.9  # a word is lost unless so much of it is sent


def silero_bursts(samples):
    """With its makers' thresholds, and our hang time and pre-roll."""
    state, bursts, speech_at = np.zeros((2, 1, 128), np.float32), [], -np.inf
    slow = np.concatenate((np.zeros(64, np.float32), soxr.resample(samples, RATE, 16_000)))
    for start in range(0, len(slow) - 576, 512):
        inputs = {"input": slow[None, start : start + 576], "state": state, "sr": np.array(16_000)}
        probability, state = silero.run(None, inputs)
        now = (start + 512) / 16_000
        is_open = now - speech_at < 0.8
        if probability.item() > (0.35 if is_open else 0.5):
            speech_at = now
            if not is_open:
                bursts.append([now - 0.3, now])
        if is_open:
            bursts[-1][1] = now
    return bursts


def shares_sent(utterances, gap, noise, level, start=0):
    """The share of each utterance's sound that is sent. The talker has one level over all, not for each word."""
    gain = 10 ** ((TALKER - decibels(np.concatenate(utterances))) / 20)
    seconds = LEAD + sum(len(each) / RATE + gap for each in utterances) + 1
    sound, at, times = corpus.noise(noise, seconds, level, start).copy(), LEAD * RATE, []
    for each in utterances:
        sound[at : at + len(each)] += each * gain
        times.append(at / RATE + np.flatnonzero(is_sounding(frames_in(each))) * 0.02)
        at += len(each) + round(gap * RATE)
    began, ended = np.reshape(bursts_in(sound), (-1, 2)).T[:, :, None]
    return [((each >= began - 0.02) & (each <= ended)).any(axis=0).mean() for each in times]


def lost(shares):
    return f"{sum(share < WHOLE for share in shares)} of {len(shares)}"


def held(sound):
    return f"{sum(ended - began for began, ended in bursts_in(sound)):.0f} s"


def in_quiet():
    row("In a quiet room", "Lost")
    for take, pace in enumerate(PACES):
        counts = [corpus.digits(each, take) + corpus.digits(each, take + 5) for each in corpus.talkers["digits"]]
        row(f"Digits {pace} s apart", lost([x for each in counts for x in shares_sent(each, pace, "fan", QUIET_ROOM)]))
    for talker, words in rhymes.items():
        row(f"Words by {talker}", lost(shares_sent(words, 1.2, "fan", QUIET_ROOM)))


def in_noise():
    row("Noise", "Messages at 5 dB: mean, least", "Digits lost at 10 dB", "Words lost at 10 dB", "Alone", "Starting")
    messages = [corpus.message(name, 20) for name in corpus.talkers["messages"]]
    for number, noise in enumerate(corpus.noises):
        sent = [shares_sent([each], 0, noise, TALKER - 5, 7 * at)[0] for at, each in enumerate(messages)]
        counts = [corpus.digits(talker, 10 + number) for talker in corpus.talkers["digits"]]
        digits = [share for each in counts for share in shares_sent(each, 1.1, noise, TALKER - 10)]
        lists = [each[number :: len(corpus.noises)] for each in rhymes.values()]
        words = [share for each in lists for share in shares_sent(each, 1.5, noise, TALKER - 10, number)]
        alone = corpus.noise(noise, 60, LOUD_ROOM)
        starting = np.concatenate((rooms.noise("fan", LEAD, QUIET_ROOM), alone[: 20 * RATE]))
        row(noise, f"{np.mean(sent):.1%}, {min(sent):.1%}", lost(digits), lost(words), held(alone), held(starting))


def in_music():
    pieces = [at_level(load(path)[10 * RATE : 70 * RATE], -27) for path in corpus.find("music00[0-2].ogg")]
    row("A minute of music", *map(held, pieces))


def cost():
    sound = corpus.message(corpus.talkers["messages"][0], 60)
    began = time.process_time()
    bursts_in(sound)
    row("CPU", f"{(time.process_time() - began) / 60:.1%}")


corpus = Corpus(sys.argv[1], sys.argv[2] if len(sys.argv) > 2 else "all")
rhymes = {talker: list(corpus.rhyme_words(talker).values()) for talker in corpus.talkers["rhymes"]}
bursts_in = rooms.bursts_in
if len(sys.argv) > 3:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    silero, bursts_in = onnxruntime.InferenceSession(sys.argv[3], options), silero_bursts
for job in (in_quiet, in_noise, in_music, cost):
    job()
