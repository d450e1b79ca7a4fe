"""A client's own figures.

bench_client.py times      launch, access, hand-over, late join, idle CPU, and what a key adds
bench_client.py field      8 clients in namespaces: loss, a partition that heals, a talker killed
bench_client.py fleet      one talker and 5 to 50 listeners in one process on one core
bench_client.py report     four hours of 30 users, from a monitor's log and all of their own
bench_client.py flood SPEECH_FILE
bench_client.py soak SPEECH_FILE [MINUTES]
"""

import asyncio
import contextlib
import itertools
import json
import os
import random
import resource
import sys
import tempfile
import threading
import time
import timeit
from pathlib import Path
from statistics import median

from _rig import row
from _voice import LISTENER, TALKER, cpu_seconds, load_speech, measure, mebibytes, running
from rig import processes
from rig.browser import Browser
from rig.card import Card
from rig.field import field_trial
from rig.group import Group, Wire
from rig.junk import junk
from rig.lan import Lan
from rig.sound import words_file

from ptt_client.config.keys import create_key, read_key
from ptt_client.wire import Stream, rtp
from ptt_client.wire.srtp import KeyedGuard

MEMORY_CAP = 256 << 20


def spread(seconds):
    return f"{1000 * median(seconds):.0f} ms ({1000 * min(seconds):.0f} to {1000 * max(seconds):.0f})"


def times():
    with Group() as group:
        launches = []
        for _ in range(10):
            began, bot = time.time(), group.bot("launch")
            launches.append(bot.ready["time"] - began)
            bot.finish()
        row("Launch to `ready`", spread(launches))

        alpha, bravo, charlie = (group.bot(name) for name in ("alpha", "bravo", "charlie"))
        access, hand_overs = [], []
        for _ in range(20):
            pressed = time.time()
            access.append(alpha.do("press").state("has_permission")["time"] - pressed)
            for waiter in (bravo, charlie):
                waiter.do("press").expect("queued")
            for talker, heir in ((alpha, bravo), (bravo, charlie)):
                released = time.time()
                talker.do("release")
                hand_overs.append(heir.state("has_permission")["time"] - released)
            charlie.do("release", "wait 0.3", "roster").expect("roster")
        row("Press to permission, idle floor", spread(access))
        row("Release to the next talker's permission, three processes", spread(hand_overs))

        spent = cpu_seconds([alpha.child.pid])
        time.sleep(30)
        row("An idle bot's CPU", f"{100 * (cpu_seconds([alpha.child.pid]) - spent) / 30:.2f}%")
    for name, settings in (("open", {}), ("keyed", {"key_file": KEY})):
        row(f"Joining to the first speech at the speaker, {name}", spread(asyncio.run(late_joins(settings))))
    sender, receiver = (KeyedGuard(read_key(str(KEY)), "") for _ in range(2))
    packets = (rtp.encode(rtp.Packet(1, number, 0, bytes(80))) for number in itertools.count())
    seconds = timeit.timeit(
        lambda: receiver.unprotect(Stream.VOICE, sender.protect(Stream.VOICE, next(packets))), number=20_000
    )
    row("Protecting and checking a packet", f"{seconds / 20:.3f} ms")


async def late_joins(settings):
    """From the call of `join` to when the first sound is due at the speaker, mid-burst."""
    with Group() as group:
        options = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
        group.bot("talker", *options).do(f"say {words_file(FOLDER / 'long.wav', [1] * 60)}").state("has_permission")
        async with group.join("warm-up", **settings):  # imports belong to the launch, which is measured apart
            waits = []
        for _ in range(20):
            await asyncio.sleep(random.uniform(0, 0.1))
            began = time.monotonic()
            async with group.join("late", **settings) as late:
                while not late._transceiver.mixer.sounds_until:
                    await asyncio.sleep(0.001)
                waits.append(late._transceiver.mixer.sounds_until - 0.02 - began)
    return waits


def field():
    for loss in (0.1, 0.3):
        runs = []
        for _ in range(3):
            with Lan() as lan:
                runs.append(field_trial(lan, 8, loss))
        row(f"{loss:.0%} loss", *(f"{name}: {spread([run[name] for run in runs])}" for name in runs[0]))


def fleet():
    row("Listeners", "Packets heard", "Lost", "Late frames", "CPU", "Memory")
    for count in (5, 10, 25, 50):
        lines = ["duration = 27", '[[user]]\nname = "talker"\nactions = [[1, "press"], [26, "release"]]']
        (FOLDER / "fleet.toml").write_text("\n".join(lines + [f'[[user]]\nname = "u{n}"' for n in range(count)]))
        with Group() as group:
            exercise = group.start("exercise", FOLDER / "fleet.toml", preexec_fn=lambda: os.sched_setaffinity(0, {0}))
            exercise.expect("state", state="has_permission")
            pid, spent = exercise.child.pid, cpu_seconds([exercise.child.pid])
            time.sleep(20)
            cpu, memory = (cpu_seconds([pid]) - spent) / 20, mebibytes(pid)
            exercise.finish()
        totals = (sum(burst[key] for burst in exercise.all("burst")) for key in ("packets", "lost", "late"))
        row(count, *totals, f"{cpu:.0%}", f"{memory:.0f} MiB")


def report():
    users, logs = [processes.uri(f"user{number}") for number in range(30)], [[] for _ in range(31)]

    def log(place, at, event, **keys):
        logs[place].append(json.dumps({"time": 1.8e9 + at + 0.7 * place, "event": event, **keys}) + "\n")

    for place, user in enumerate(users):
        log(place, 0, "ready", user=user, group="g", format=1)
    for number in range(1, 3600):
        at, talker = 4 * number, random.randrange(30)
        burst = {"ssrc": talker, "id": number, "seconds": 3.0, "packets": 149, "lost": 1, "user": users[talker]}
        for after, kind in [(0, "request")] * 3 + [(0.12, "taken")] * 5 + [(3.12, "release")] * 3:
            log(30, at + after, "floor", kind=kind, ssrc=talker, user=users[talker], sender=users[talker])
        for place in range(31):
            own = (
                [(0, "pending_request"), (0.12, "has_permission")] if place == talker else [(0.12, "has_no_permission")]
            )
            for after, state in [*own, (3.12, "silence")] if place < 30 else []:
                log(place, at + after, "state", state=state)
            log(place, at + 3.2, "sent" if place == talker else "burst", **burst, began=1.8e9 + at + 0.12 + 0.7 * place)
    paths = [FOLDER / f"{place}.jsonl" for place in range(31)]
    for path, lines in zip(paths, logs, strict=True):
        path.write_text("".join(lines))
    with contextlib.closing(Browser()) as browser:
        for name, sources in (("The monitor's log", paths[-1:]), ("All 31 logs", paths)):
            began = time.perf_counter()
            assert processes.run("report", *sources, "-o", FOLDER / "report.html").returncode == 0
            written = time.perf_counter()
            browser.open(FOLDER / "report.html")
            opened = time.perf_counter()
            redraw = browser.value("(t => (draw(), performance.now() - t))(performance.now())")
            lines = sum(len(logs[paths.index(path)]) for path in sources)
            seconds = (f"{each:.1f} s" for each in (written - began, opened - written))
            row(name, lines, browser.value("turns.length"), *seconds, f"{redraw:.0f} ms")


def flood(speech_file):
    """A minute of junk, ready-made so that the sender keeps its rate. Speech is measured twice during it."""
    speech, packets = load_speech(speech_file), list(itertools.islice(junk(random.Random(1)), 600_000))
    row("Channel", "Junk a second", "Still up", "Growth", "PESQ", "CPU, both ends")
    for options in ((), ("--key-file", KEY)):
        with contextlib.closing(Card()) as card, running(card, [*LISTENER, *options], [*TALKER, *options]) as pids:
            for pid in pids:
                resource.prlimit(pid, resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
            time.sleep(4)
            before, began = [mebibytes(pid) for pid in pids], time.monotonic()
            sender = threading.Thread(target=send_junk, args=(packets,))
            sender.start()
            runs = [measure(card, speech, pids, settle=15) for _ in range(2)] if options else []
            sender.join()
            rate = len(packets) / (time.monotonic() - began)
            growth = max(mebibytes(pid) - size for pid, size in zip(pids, before, strict=True))
            scores = (
                " and ".join(f"{run[key]:.{digits}f}" for run in runs) for key, digits in (("pesq", 2), ("cpu", 0))
            )
            row("keyed" if options else "open", f"{rate:.0f}", all(map(mebibytes, pids)), f"{growth:.1f} MiB", *scores)


def send_junk(packets):
    with contextlib.closing(Wire("239.255.38.1", 24380)) as wire:
        began = time.monotonic()
        for number, packet in enumerate(packets):
            if number % 10 == 0:
                time.sleep(max(began + number / 10_000 - time.monotonic(), 0))
            wire.send(*packet)


def soak(speech_file, minutes="20"):
    """Bursts of 9 s, with speech in each."""
    speech, loop = load_speech(speech_file), ["repeat", "press", "wait 9", "release", "wait 1", "end"]
    talker = [*TALKER[:-4], *(word for line in loop for word in ("-c", line))]
    with contextlib.closing(Card()) as card, running(card, LISTENER, talker) as pids:
        row("Minute", "Listener", "Talker")
        began = time.monotonic()
        for minute in range(1, int(minutes) + 1):
            while time.monotonic() < began + 60 * minute:
                card.speak(speech)
            if minute == 1 or minute % 5 == 0:
                row(minute, *(f"{mebibytes(pid):.1f} MiB" for pid in pids))


jobs = {job.__name__: job for job in (times, field, fleet, report, flood, soak)}
if not sys.argv[1:] or sys.argv[1] not in jobs:
    sys.exit(__doc__)
with tempfile.TemporaryDirectory() as folder:
    FOLDER = Path(folder)
    create_key(KEY := FOLDER / "key")
    jobs[sys.argv[1]](*sys.argv[2:])
