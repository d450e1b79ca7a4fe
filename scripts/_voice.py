"""Measures a voice link on the virtual sound card, from the air at one microphone to the other's speaker."""

import contextlib
import subprocess
import sys
import time
from statistics import median

import _rig
import numpy as np
import psutil
import soundfile
import soxr
from pesq import pesq
from rig.processes import PTT

RATE = 48_000
SECONDS = 8
SETTLE = 3
QUIETLY = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LISTENER = [*PTT, "bot", "--user", "listener", "--output", "default", "-c", "wait forever"]
TALKER = [
    *PTT,
    "bot",
    "--user",
    "talker",
    "--input",
    "default",
    "--set",
    "t206=1h",
    "-c",
    "press",
    "-c",
    "wait forever",
]

if not _rig.ISOLATED:
    sys.exit("this benchmark needs a network namespace of its own: run it on Linux, as root or with user namespaces")


def load_speech(path, seconds=SECONDS):
    samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    samples = soxr.resample(samples.mean(axis=1)[: seconds * rate], rate, RATE)
    return samples * (0.5 / np.abs(samples).max())


def quality(said, heard):
    """Wide-band PESQ (ITU-T P.862.2)."""
    return pesq(16_000, soxr.resample(said, RATE, 16_000), soxr.resample(heard, RATE, 16_000), "wb")


def delay(said, heard):
    """In milliseconds: the median, over the louder seconds, of the lag at which the two are most alike."""
    lags = []
    for start in range(0, len(said) - 2 * RATE, RATE):
        piece, later = said[start : start + RATE], heard[start : start + 2 * RATE]
        if piece.std() > said.std() / 3:
            likeness = np.fft.irfft(np.fft.rfft(later) * np.fft.rfft(piece, 2 * RATE).conj())
            lags.append(np.abs(likeness[:RATE]).argmax() * 1000 / RATE)
    return median(lags)


@contextlib.contextmanager
def running(card, *commands):
    children = [subprocess.Popen(list(map(str, command)), env=card.env, **QUIETLY) for command in commands]
    try:
        yield [child.pid for child in children]
    finally:
        for child in children:
            child.kill()
            child.wait()


def cpu_seconds(pids):
    return sum(sum(psutil.Process(pid).cpu_times()[:2]) for pid in pids)


def mebibytes(pid):
    return psutil.Process(pid).memory_info().rss / (1 << 20)


def measure(card, speech, pids, settle=SETTLE):
    time.sleep(settle)
    began, spent = time.monotonic(), cpu_seconds(pids)
    with card.recording() as room:
        card.speak(speech)
    cpu = 100 * (cpu_seconds(pids) - spent) / (time.monotonic() - began)
    return {"delay": delay(*room), "pesq": quality(*room), "cpu": cpu, "memory": max(map(mebibytes, pids))}


def summary(runs):
    """Table cells: each figure's median, with the range of the first two."""

    def cell(key, digits, unit, spread=False):
        values = [run[key] for run in runs]
        middle = f"{median(values):.{digits}f}{unit}"
        return f"{middle} ({min(values):.{digits}f} to {max(values):.{digits}f})" if spread else middle

    return cell("delay", 0, " ms", True), cell("pesq", 2, "", True), cell("cpu", 1, "%"), cell("memory", 0, " MiB")
