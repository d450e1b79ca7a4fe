"""Speech quality between two hosts while nftables drops packets of all kinds, both ways.

bench_loss.py SPEECH_FILE...
"""

import contextlib
import random
import subprocess
import sys
import threading
import time

from _rig import row
from _voice import LISTENER, TALKER, load_speech, measure, running, summary
from rig.card import Card
from rig.lan import Lan

CASES = [(0, 0, ()), (0.1, 0, ()), (0.3, 0, ()), (0.1, 0.08, ()), (0.3, 0.08, ())]
CASES += [(loss, 0, ("--set", "redundancy=0")) for loss in (0.1, 0.3)]
RULE = "type filter hook input priority 0; meta l4proto @dead drop;"


@contextlib.contextmanager
def outages(hosts, share, length, seed):
    """Burst loss: the link is dead for `share` of the time, in spells that last `length` seconds on average."""
    chance, done = random.Random(seed), threading.Event()
    for host in hosts:
        host.sh(f"nft 'table inet spells {{ set dead {{ type inet_proto; }}; chain in {{ {RULE} }}; }}'")
    shells = [
        host.spawn("nft", "-i", stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, bufsize=1)
        for host in hosts
    ]

    def switch():
        while not done.is_set():
            for verb, mean in (("add", length * (1 - share) / share), ("delete", length)):
                time.sleep(chance.expovariate(1 / mean))
                for shell in shells:
                    shell.stdin.write(f"{verb} element inet spells dead {{ udp }}\n")

    thread = threading.Thread(target=switch)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


row("Loss", "Redundancy", "Delay", "PESQ")
for loss, length, options in CASES:
    runs = []
    for seed, speech in enumerate(map(load_speech, sys.argv[1:] * (2 if length else 1))):
        with Lan() as lan:
            near, far, card = lan.host(), lan.host(), lan.enter_context(contextlib.closing(Card()))
            if length:
                lan.enter_context(outages((near, far), loss, length, seed))
            else:
                for host in (near, far):
                    host.lose(loss)
            with running(card, [*far.prefix, *LISTENER], [*near.prefix, *TALKER, *options]) as pids:
                runs.append(measure(card, speech, pids))
    kind = f"in outages of {length * 1000:.0f} ms" if length else "at random"
    row(f"{loss:.0%} {kind}", "off" if options else "adaptive", *summary(runs)[:2])
