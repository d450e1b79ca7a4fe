"""Mouth-to-ear delay, quality, CPU and memory, beside trx in the same run.

bench_voice.py SPEECH_FILE [ROUNDS [LINK...]]      links: trx, bots, keyed, radio, server, wired, narrow
"""

import contextlib
import sys
import tempfile
from pathlib import Path

from _rig import row
from _voice import LISTENER, TALKER, load_speech, measure, running, summary
from rig.card import Card
from rig.processes import PTT
from rig.terminal import Terminal

from ptt_client.config.keys import create_key


def trx(card):
    receive = ["trx-rx", "-c", 1, "-h", "127.0.0.1", "-v", 0]
    return running(card, receive, ["trx-tx", *receive[1:], "-f", 960, "-b", 32])


def bots(card):
    return running(card, LISTENER, TALKER)


def wired(card):
    return running(card, [*LISTENER, "--profile", "wired"], [*TALKER, "--profile", "wired"])


def narrow(card):
    return running(card, LISTENER, [*TALKER, "--profile", "narrow"])


@contextlib.contextmanager
def keyed(card):
    with tempfile.TemporaryDirectory() as folder:
        create_key(key := Path(folder, "key"))
        with running(card, [*LISTENER, "--key-file", key], [*TALKER, "--key-file", key]) as pids:
            yield pids


@contextlib.contextmanager
def server(card):
    """Keyed. The server's own processor time and memory are left out."""
    with tempfile.TemporaryDirectory() as folder:
        create_key(key := Path(folder, "key"))
        joining = ["--server", "127.0.0.1", "--key-file", key]
        with running(card, [*PTT, "server", *joining[2:]], [*LISTENER, *joining], [*TALKER, *joining]) as pids:
            yield pids[1:]


@contextlib.contextmanager
def radio(card):
    """Both ends are radios, drawing to a terminal."""
    with contextlib.ExitStack() as stack:
        ends = [("--user", "listener", "--input", "none"), ("--user", "talker", "--output", "none")]
        radios = [stack.enter_context(contextlib.closing(Terminal(*end, env=card.env))) for end in ends]
        for each in radios:
            each.shows("IDLE")
        radios[1].type("t")
        yield [each.child.pid for each in radios]


speech, rounds = load_speech(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 5
links = (trx, bots, keyed, radio, server, wired, narrow)
results = {link: [] for link in links if link.__name__ in (sys.argv[3:] or [link.__name__])}
for _ in range(rounds):
    for link, runs in results.items():
        with contextlib.closing(Card()) as card, link(card) as pids:
            runs.append(measure(card, speech, pids))
row("Link", "Delay", "PESQ", "CPU, both ends", "Memory, each")
for link, runs in results.items():
    row(link.__name__, *summary(runs))
