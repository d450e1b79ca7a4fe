"""What the tone filter and the winning back of delay cost a burst's first word, in virtual time, through real Opus.

bench_rhymes.py FOLDER design|aside|all quiet|NOISE...

Two judges pick each word of the Modified Rhyme Test from its set of six: the PocketSphinx recogniser, and ABC-MRT16,
which NTIA made to estimate what listeners score. The second is corrected for guessing, and is strict about any change
of pace. Each cell gives the two scores in that order.
"""

import sys

import abcmrt
import numpy as np
import soxr
from _corpus import Corpus
from _rig import row
from pocketsphinx import Decoder as Recogniser
from rig.listening import Heard
from rig.rooms import RATE, bursts_in, decibels, frames_in, over

from ptt_client.config.profile import Profile
from ptt_client.voice.conditioning import Conditioner
from ptt_client.voice.packetizer import Packetizer
from ptt_client.voice.pcm import FRAME_SECONDS, from_floats, to_floats
from ptt_client.voice.tones import Tone, sound_of

# The 50 sets of ANSI/ASA S3.2, in the order of NIST's recordings.
_WORDS = """
went sent bent dent tent rent    hold cold told fold sold gold    pat pad pan path pack pass
lane lay late lake lace lame     kit bit fit hit wit sit          must bust gust rust dust just
teak team teal teach tear tease  din dill dim dig dip did         bed led fed red wed shed
pin sin tin fin din win          dug dung duck dud dub dun        sum sun sung sup sub sud
seep seen seethe seek seem seed  not tot got pot hot lot          vest test rest best west nest
pig pill pin pip pit pick        back bath bad bass bat ban       way may say pay day gay
pig big dig wig rig fig          pale pace page pane pay pave     cane case cape cake came cave
shop mop cop top hop pop         coil oil soil toil boil foil     tan tang tap tack tam tab
fit fib fizz fill fig fin        same name game tame came fame    peel reel feel eel keel heel
hark dark mark bark park lark    heave hear heat heal heap heath  cup cut cud cuff cuss cub
thaw law raw paw jaw saw         pen hen men then den ten         puff puck pub pus pup pun
bean beach beat beak bead beam   heat neat feat seat meat beat    dip sip hip tip lip rip
kill kin kit kick king kid       hang sang bang rang fang gang    took cook look hook shook book
mass math map mat man mad        ray raze rate rave rake race     save same sale sane sake safe
fill kill will hill till bill    sill sick sip sing sit sin       bale gale sale tale pale male
wick sick kick lick pick tick    peace peas peak peach peat peal  bun bus but bug buck buff
sag sat sass sack sad sap        fun sun bun gun run nun
"""
WORDS = _WORDS.split()
NOT_IN_DICTIONARY = {"sud": "S AH D", "cud": "K AH D", "fib": "F IH B", "seethe": "S IY DH"}

TALKERS = ("F1", "F3", "M3", "M4")  # in the order of ABC-MRT16's numbers
TALKER, QUIET_ROOM, SIGNAL_TO_NOISE = -24, -60, 10
PRESS, GRANT, RELEASE = 1.2, 1.32, 2.6  # seconds
HESITATIONS = (0.0, 0.1, 0.2, 0.3, 0.5)  # from the press to the word, in turn
WAY_TO_MICROPHONE = 0.04


def make_recogniser():
    """Its search is so wide that it always chooses a word."""
    search = {"beam": 1e-100, "pbeam": 1e-100, "wbeam": 1e-80, "topn": 8, "bestpath": False}
    recogniser = Recogniser(samprate=16_000, loglevel="FATAL", lm=None, silprob=0.5, fillprob=0.1, **search)
    for word, phones in NOT_IN_DICTIONARY.items():
        if recogniser.lookup_word(word) is None:
            recogniser.add_word(word, phones)
    for first in range(0, len(WORDS), 6):
        choice = " | ".join(WORDS[first : first + 6])
        recogniser.add_jsgf_string(str(first // 6), f"#JSGF V1.0; grammar g; public <word> = {choice};")
    return recogniser


def is_recognised(number, pcm):
    recogniser.activate_search(str(number // 6))
    recogniser.start_utt()
    samples = soxr.resample(to_floats(np.trim_zeros(pcm)), RATE, 16_000)  # zeros upset the recogniser
    recogniser.process_raw(from_floats(samples).tobytes(), full_utt=True)
    recogniser.end_utt()
    return recogniser.hyp() is not None and recogniser.hyp().hypstr == WORDS[number]


def packets_of(sound, began=PRESS, *, tone_at=None):
    conditioner, sender, packets = Conditioner(Profile()), Packetizer(32, 160, 0), []
    for number, frame in enumerate(frames_in(from_floats(sound))):
        if tone_at and number == round(tone_at / FRAME_SECONDS):
            conditioner.own_tones.expect(Tone.GO_AHEAD)
        cleaned = conditioner.clean(frame)
        if number >= round(began / FRAME_SECONDS):
            packets.append(sender.packet(0, 1, conditioner.finish(cleaned)))
    return packets


def heard(packets, held=0.0):
    return Heard([(max(number * FRAME_SECONDS, held), each) for number, each in enumerate(packets)]).pcm


def with_the_tone(sound, delay):
    """From a speaker, 6 dB down, with a reflection from a wall."""
    tone = to_floats(sound_of(Tone.GO_AHEAD))
    return over(over(sound, tone / 2, GRANT + delay), tone / 5, GRANT + delay + 0.013)


def ways_of_hearing(sound, delay):
    wait, plain = GRANT - PRESS, packets_of(sound)
    yield "On time, no tones", heard(plain)
    yield "Delay won back", heard(plain, wait)
    yield "And tones, headset", heard(packets_of(sound, tone_at=GRANT), wait)
    yield "And tones, speaker", heard(packets_of(with_the_tone(sound, delay), tone_at=GRANT), wait)
    if not (bursts := [each for each in bursts_in(sound, with_opening=True) if each[1] > PRESS]):
        yield "By voice, headset", None
        return
    began, _, opened = bursts[0]
    yield "By voice, headset", heard(packets_of(sound, began, tone_at=opened + wait), opened + wait - began)


def judged(talker, number, pcm):
    if pcm is None:
        return 0, 0
    estimate, _ = abcmrt.process(np.trim_zeros(pcm).astype(float), 300 * TALKERS.index(talker) + number + 1)
    return is_recognised(number, pcm), estimate


def scores(noise, level):
    results = {}
    for talker in corpus.talkers["rhymes"]:
        words = corpus.rhyme_words(talker)
        gain = 10 ** ((TALKER - decibels(np.concatenate(list(words.values())))) / 20)
        for number, word in words.items():
            room = corpus.noise(noise, RELEASE, level, start=number / 3)
            sound = over(room, word * gain, PRESS + HESITATIONS[number % len(HESITATIONS)])
            for name, pcm in ways_of_hearing(sound, WAY_TO_MICROPHONE + number % 7 * 0.003):
                results.setdefault(name, []).append(judged(talker, number, pcm))
    return {name: "{:.1f}, {:.1f}".format(*100 * np.mean(each, axis=0)) for name, each in results.items()}


corpus, recogniser = Corpus(sys.argv[1], sys.argv[2]), make_recogniser()
for count, name in enumerate(sys.argv[3:]):
    cells = scores("fan", QUIET_ROOM) if name == "quiet" else scores(name, TALKER - SIGNAL_TO_NOISE)
    if not count:
        row("Room", *cells)
    row(name, *cells.values())
