"""The voice path's parts in virtual time, through real Opus, on recorded speech and noise.

bench_speech.py level|noise SPEECH_FILE... -- NOISE_FILE...
"""

import sys
from statistics import median

import numpy as np
from _rig import row
from _voice import RATE, delay, load_speech, quality
from pystoi import stoi
from rig.rooms import at_level, decibels, frames_in, noise, over, sent

from ptt_client.voice.opus import Decoder, Encoder
from ptt_client.voice.pcm import from_floats, to_floats


def from_its_first_word(speech):
    return speech[int(np.argmax(np.abs(speech) > 0.05 * np.abs(speech).max())) :]


def in_noise(speech, room, margin, lead):
    return over(at_level(np.resize(room, len(speech) + (lead + 1) * RATE), -22 - margin), at_level(speech, -22), lead)


def level(speeches, _):
    row("Talkers 28 dB apart", "Heard apart")
    pieces = [from_its_first_word(each[start * RATE :])[: 3 * RATE] for each in speeches for start in (0, 3)]
    pairs = [[sent(over(noise("fan", 4, -70), at_level(each, loud), 1)) for loud in (-44, -16)] for each in pieces]
    for seconds in (1, 3):
        gaps = [abs(decibels(loud[: seconds * RATE]) - decibels(soft[: seconds * RATE])) for soft, loud in pairs]
        row(f"In the first {seconds} s", f"{median(gaps):.1f} dB ({min(gaps):.1f} to {max(gaps):.1f})")


def scores(speech, said, **settings):
    encoder, decoder = Encoder(32), Decoder()
    frames = frames_in(from_floats(sent(said, **settings)))
    heard = to_floats(np.concatenate([decoder.decode(encoder.encode(frame)) for frame in frames]))[2 * RATE :]
    heard = heard[round(delay(speech, heard) * RATE / 1000) :][: len(speech)]
    return quality(speech, heard), stoi(speech, heard, RATE, extended=True)


def suppression(speeches, noises):
    row("Signal to noise", "PESQ", "Suppressed", "ESTOI", "Suppressed")
    for margin, rooms in ((50, noises[:1]), (15, noises), (7, noises)):
        cases = [(each, in_noise(each, room, margin, 3)) for each in speeches for room in rooms]
        off, on = (np.mean([scores(*case, noise_suppression=it) for case in cases], axis=0) for it in (False, True))
        row(f"{margin} dB", *(f"{value:.2f}" for value in (off[0], on[0], off[1], on[1])))


split = sys.argv.index("--")
job = {"level": level, "noise": suppression}[sys.argv[1]]
job([load_speech(path) for path in sys.argv[2:split]], [load_speech(path, 20) for path in sys.argv[split + 1 :]])
