"""A made-up voice with a pitch and formants, noises made up and recorded, and their way to the encoder."""

import numpy as np
import soundfile
import soxr

from ptt_client.config.profile import Profile
from ptt_client.voice.conditioning import Conditioner
from ptt_client.voice.pcm import FRAME, from_floats, to_floats
from ptt_client.voice.vox import Vox
from rig import SHARED
from rig.sound import RATE

RECORDED_NOISES = ("wind", "boat", "city", "coffee-shop")
MADE_UP_NOISES = ("hiss", "fan", "rumble", "hum", "siren", "engine", "gusts")
_FORMANTS = [(730, 1090, 2440), (270, 2290, 3010), (530, 1840, 2480), (570, 840, 2410), (440, 1020, 2240)]


def decibels(samples):
    """RMS in dBFS, of floats or of 16-bit samples."""
    scale = 32768 if samples.dtype == np.int16 else 1
    return 10 * np.log10(np.mean(np.square(samples / scale, dtype=float)) + 1e-12)


def at_level(samples, level):
    return (samples * 10 ** ((level - decibels(samples)) / 20)).astype(np.float32)


def quiet(seconds):
    return np.zeros(round(seconds * RATE), np.float32)


def vowel(seconds, pitch, formants=_FORMANTS[0], glide=0.0):
    pitches = pitch * (1 + glide * np.linspace(-1, 1, round(seconds * RATE)))
    turn, sound = np.exp(2j * np.pi * np.cumsum(pitches) / RATE), 0
    for harmonic in range(int(4000 / pitch) - 1, 0, -1):  # Horner's rule, which needs no sine for each harmonic
        resonance = sum(1 / (1 + ((harmonic * pitch - formant) / 120) ** 2) for formant in formants)
        sound = (sound + (0.1 + resonance) / harmonic) * turn
    return at_level(sound.imag, -20)


def sentence(seconds, level=-24, pitch=130, seed=0):
    """Syllables of uneven length and stress, with short gaps and no pause."""
    chance, parts = np.random.default_rng(seed), []
    while sum(map(len, parts)) < seconds * RATE:
        length, formants = chance.uniform(0.12, 0.28), _FORMANTS[chance.integers(len(_FORMANTS))]
        syllable = vowel(length, pitch * chance.uniform(0.85, 1.2), formants, chance.uniform(-0.08, 0.08))
        stress = 10 ** (chance.uniform(-6, 0) / 20)
        parts += [syllable * np.sqrt(np.hanning(len(syllable))) * stress, quiet(chance.uniform(0.02, 0.06))]
    return at_level(np.concatenate(parts)[: round(seconds * RATE)], level)


def word(length=0.12, pitch=110):
    """One syllable such as "stop": a hiss, a closure, and a short vowel whose pitch falls."""
    syllable = vowel(length, pitch, glide=-0.15)
    return np.concatenate((noise("hiss", 0.12, -38), quiet(0.06), syllable * np.sqrt(np.hanning(len(syllable)))))


def dtmf(digit, seconds):
    row, column = divmod("123456789*0#".index(digit), 3)
    time = np.arange(round(seconds * RATE)) / RATE
    notes = ((697, 770, 852, 941)[row], (1209, 1336, 1477)[column])
    return at_level(sum(np.sin(2 * np.pi * hertz * time) for hertz in notes), -20)


def noise(kind, seconds, level, seed=0):
    count = round(seconds * RATE)
    if kind in RECORDED_NOISES:
        return at_level(np.resize(np.roll(recording(f"noise/{kind}.ogg"), -seed * RATE), count), level)
    time = np.arange(count) / RATE
    if kind == "hum":
        return at_level(sum(np.sin(2 * np.pi * 50 * n * time) / n for n in (1, 2, 3, 5, 7)), level)
    if kind == "siren":
        phase = 2 * np.pi * np.cumsum(950 + 350 * np.sin(2 * np.pi * (time + seed) / 4)) / RATE
        return at_level(np.sin(phase) + np.sin(3 * phase) / 4, level)
    if kind == "engine":  # it has a voice's pitch, which wanders
        phase = 2 * np.pi * np.cumsum(105 + 12 * np.sin(2 * np.pi * (time + seed) / 3)) / RATE
        firing = at_level(sum(np.sin(n * phase) / n for n in range(1, 16)), level)
        return at_level(firing + noise("fan", seconds, level - 8, seed), level)
    if kind == "gusts":  # its level wanders by 10 dB
        swell = np.interp(time, np.arange(seconds + 1), np.random.default_rng(seed).uniform(-10, 0, int(seconds) + 1))
        return at_level(noise("fan", seconds, level, seed) * 10 ** (swell / 20), level)
    hertz = np.fft.rfftfreq(count, 1 / RATE)
    shape = {"hiss": 1, "fan": 1 / np.sqrt(1 + (hertz / 300) ** 2), "rumble": 1 / (1 + (hertz / 20) ** 4)}[kind]
    white = np.random.default_rng(seed).normal(size=count)
    return at_level(np.fft.irfft(np.fft.rfft(white) * shape, count), level)


def recording(name):
    samples, rate = soundfile.read(SHARED / name, dtype="float32")
    return soxr.resample(samples, rate, RATE)


def over(background, sound, at):
    mixed, start = background.copy(), round(at * RATE)
    mixed[start : start + len(sound)] += sound[: len(mixed) - start]
    return mixed


def frames_in(samples, size=960):
    return samples[: len(samples) // size * size].reshape(-1, size)


def through(stage, samples, size=960):
    return np.concatenate([stage(frame) for frame in frames_in(samples, size)])


def bursts_in(samples, threshold=-35, speaker_until=0.0, size=960, guard=0.0, with_opening=False):
    """When each begins, pre-roll included, and ends; `with_opening`, also when the key went down."""
    conditioner, vox, bursts = Conditioner(Profile()), Vox(threshold, hang=0.8, preroll=0.2), []
    for number, frame in enumerate(frames_in(from_floats(samples), size)):
        now = number * size / RATE
        before = vox.add(conditioner.clean(frame), speaker_on=now < speaker_until, guarded=now < speaker_until + guard)
        if before is not None:
            bursts.append([now - len(before) * size / RATE, None, *[now] * with_opening])
        if vox.active:
            bursts[-1][1] = now
    return bursts


def sent(samples, conditioner=None, size=FRAME, **settings):
    """The key goes down after the first second."""
    conditioner = conditioner or Conditioner(Profile(**settings))
    frames = frames_in(from_floats(samples), size)
    for frame in frames[: RATE // size]:
        conditioner.clean(frame)
    conditioner.begin_burst()
    return to_floats(np.concatenate([conditioner.finish(conditioner.clean(each)) for each in frames[RATE // size :]]))
