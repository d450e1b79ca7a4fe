"""The largest inputs that are permitted, and some that are not, each in a process that may have 1 GB.

python scripts/bench_limits.py report [MIB]    logs of four kinds, at the limit or of that size
python scripts/bench_limits.py simulate        1,000 users for 60 s
python scripts/bench_limits.py refusals
"""

import contextlib
import itertools
import json
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path

from _rig import row
from rig import processes
from rig.browser import Browser

from ptt_client.net.capture.writing import pcap_header
from ptt_client.report.reading import LARGEST_LOG

CAP = 10**9


def measure(*arguments):
    """The exit status, the seconds, the most memory and the first line of output."""
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        child = subprocess.Popen(
            [*processes.PTT, *map(str, arguments)],
            cwd=FOLDER,
            stdout=output,
            stderr=output,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
        )
        _, status, usage = os.wait4(child.pid, 0)
        output.seek(0)
        said = output.readline().strip()[:110]
    seconds = time.perf_counter() - began
    return os.waitstatus_to_exitcode(status), f"{seconds:.1f} s", f"{usage.ru_maxrss / 1024:.0f} MiB", said


def turns():
    """For each, its time, and the keys of its burst."""
    for number in itertools.count(1):
        at, talker = 1.8e9 + 4 * number, random.randrange(30)
        burst = {"user": processes.uri(f"user{talker}"), "ssrc": talker, "id": number, "seconds": 3.0}
        yield at, burst | {"packets": 149, "lost": 1, "began": at + 0.12, "channel": "ops"}


def a_monitors():
    for at, burst in turns():
        who = {"ssrc": burst["ssrc"], "user": burst["user"], "sender": burst["user"], "channel": "ops"}
        for after, kind in [(0, "request")] * 3 + [(0.12, "taken")] * 5 + [(3.12, "release")] * 3:
            yield at + after, "floor", {"kind": kind, **who}
        yield at + 3.2, "burst", burst


def bursts_alone():
    return ((at + 3.2, "burst", burst) for at, burst in turns())


def states_alone():
    yield 1.8e9, "ready", {"user": "alpha", "group": "g"}
    for at, _ in turns():
        for after, state in ((0, "pending_request"), (0.12, "has_permission"), (3.12, "silence")):
            yield at + after, "state", {"state": state}


def long_queues():
    queue = [processes.uri(f"user{number}") for number in range(64)]
    for at, burst in turns():
        grant = {"kind": "granted", "ssrc": burst["ssrc"], "sender": burst["user"], "user": queue[0], "queue": queue}
        yield at, "floor", grant | {"channel": "ops"}


def report(mebibytes=LARGEST_LOG >> 20):
    for events in (a_monitors, bursts_alone, states_alone, long_queues):
        with (FOLDER / "log").open("w") as log:
            room = int(mebibytes) << 20
            for at, name, keys in events():
                line = json.dumps({"time": at, "event": name, **keys}) + "\n"
                if (room := room - len(line)) < 0:
                    break
                log.write(line)
        row(events.__name__, *measure("report", "log", "-o", "r.html", "--csv", "r.csv"), opening(FOLDER / "r.html"))


def opening(page):
    """How long Chromium, which has no cap, takes to show it."""
    with contextlib.closing(Browser()) as browser:
        began = time.perf_counter()
        browser.open(page, patience=120)
        assert browser.value("turns.length") and not browser.errors()
        return f"{time.perf_counter() - began:.1f} s"


def simulate():
    def in_turn(number):
        return [[4 * number, "press"], [4 * number + 3.5, "release"]] if number < 15 else []

    def at_random(_):
        return [[at := round(random.uniform(0, 56), 2), "press"], [at + 3, "release"]]

    def together(_):
        return [[1, "press"], [59, "release"]]

    for actions, options in ((in_turn, []), (at_random, []), (together, []), (at_random, ["--on-network"])):
        users = (f'[[user]]\nname = "u{number}"\nactions = {actions(number)}\n' for number in range(1000))
        (FOLDER / "s.toml").write_text("duration = 60\n" + "".join(users))
        row(actions.__name__, *options, *measure("simulate", "s.toml", "--json", *options)[:3])


def refusals():
    (FOLDER / "deep.toml").write_text("a" + ".a" * 100_000 + " = 1")
    row("200 kB of a.a.a", *measure("profile", "show", "deep.toml"))
    (FOLDER / "tables.toml").write_text("".join(f"[t{number}{'.a' * 15}]\n" for number in range(200_000)))
    row("8 MB of tables", *measure("simulate", "tables.toml"))
    packer = zlib.compressobj(wbits=31)
    header, zeros = (
        packer.compress(each) + packer.flush(zlib.Z_FULL_FLUSH) for each in (pcap_header(), bytes(1 << 20))
    )
    (FOLDER / "zeros.gz").write_bytes(header + zeros * 5000)
    row("5 MB of gzipped zeros", *measure("monitor", "zeros.gz"))


jobs = {job.__name__: job for job in (report, simulate, refusals)}
if not sys.argv[1:] or sys.argv[1] not in jobs:
    sys.exit(__doc__)
random.seed(1)
with tempfile.TemporaryDirectory() as folder:
    FOLDER = Path(folder)
    jobs[sys.argv[1]](*sys.argv[2:])
