"""The voice path's parts in virtual time, through real Opus, on recorded speech and noise.

bench_speech.py level|noise|vox|shortening SPEECH_FILE... -- NOISE_FILE...
"""

import difflib
import sys
from statistics import median

import numpy as np
import soxr
from _rig import row
from _voice import RATE, delay, load_speech, quality
from pocketsphinx import Decoder as Recogniser
from pystoi import stoi
from rig.listening import Heard
from rig.rooms import at_level, bursts_in, decibels, frames_in, noise, over, sent

from ptt_client.voice.opus import Decoder, Encoder
from ptt_client.voice.packetizer import Packetizer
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


def vox(speeches, noises):
    row("Signal to noise", "Sentences", "Missed", "Start cut", "Split")
    for margin in (15, 10, 5):
        sentences = [from_its_first_word(each[3 * RATE : 7 * RATE]) for each in speeches]
        found = [bursts_in(in_noise(each, room, margin, 4)) for each in sentences for room in noises]
        found = [[each for each in bursts if each[1] > 4.5 and each[0] < 7] for bursts in found]
        cut = sum(bursts[0][0] > 4.02 for bursts in found if bursts)
        row(f"{margin} dB", len(found), found.count([]), cut, sum(len(bursts) > 1 for bursts in found))
    row("False bursts in each noise alone", *(len(bursts_in(at_level(room, -26))) for room in noises))


def shortening(speeches, _):
    """A recogniser stands in for a listener, and what it makes of each whole recording for the true words."""
    recogniser = Recogniser(samprate=16_000, loglevel="FATAL")

    def words_in(samples):
        recogniser.start_utt()
        recogniser.process_raw(from_floats(soxr.resample(samples, RATE, 16_000)).tobytes(), full_utt=True)
        recogniser.end_utt()
        return recogniser.hyp().hypstr.split() if recogniser.hyp() else []

    def kept(words, samples, held):
        sender = Packetizer(32, 160, 0)
        packets = [sender.packet(0, 1, frame) for frame in frames_in(from_floats(samples))]
        heard = to_floats(Heard([(max(number / 50, held), each) for number, each in enumerate(packets)]).pcm)
        matcher = difflib.SequenceMatcher(None, words, words_in(np.trim_zeros(heard)))  # zeros upset the recogniser
        return sum(block.size for block in matcher.get_matching_blocks())

    cases = []
    for speech in speeches:
        words_in(speech)
        timed = [
            (each.word.partition("(")[0], each.start_frame / 100, each.end_frame / 100) for each in recogniser.seg()
        ]
        timed = [each for each in timed if each[0][0] not in "<["]
        for _, start, _ in timed:
            if len(within := [each for each in timed if start <= each[1] and each[2] < start + 1.6]) > 2:
                piece = speech[max(round((start - 0.02) * RATE), 0) : round((within[-1][2] + 0.06) * RATE)]
                cases.append(([each[0] for each in within], np.concatenate((piece, np.zeros(RATE // 10, "f4")))))
    total = sum(len(words) for words, _ in cases)
    row("Bursts", "Words", "Recognised, on time", "Recognised, shortened")
    row(len(cases), total, *(f"{sum(kept(*case, held) for case in cases) / total:.0%}" for held in (0, 0.12)))


split = sys.argv.index("--")
job = {"level": level, "noise": suppression, "vox": vox, "shortening": shortening}[sys.argv[1]]
job([load_speech(path) for path in sys.argv[2:split]], [load_speech(path, 20) for path in sys.argv[split + 1 :]])
