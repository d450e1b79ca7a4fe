"""A server's own figures. It needs two cores: one for the server, and one for its members.

bench_server.py load [ROUNDS]    forwarding, beside a bare sendto loop and, if it is installed, mumble-server
bench_server.py times            a press, a hand-over, and everyone's return after a restart
bench_server.py hostile          1,000 listeners, while one member or one stranger sends as fast as it can
"""

import contextlib
import itertools
import multiprocessing
import os
import random
import shutil
import socket
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from _load import FRAME, BareMember, Member, forward_barely, pin, settle, talk
from _rig import ISOLATED, row
from rig import until
from rig.group import Group
from rig.junk import junk
from rig.lan import Lan
from rig.processes import uri

from ptt_client.config.keys import create_key, read_key

SECONDS = 10
SHAPES = ((1, 1001), (100, 20))  # channels, and members of each


def everyone(channels):
    return [member for channel in channels for member in channel]


@contextlib.contextmanager
def ptt(channels, size):
    profile = FOLDER / "profile.toml"
    profile.write_text("t2 = 3600\n" + "".join(f'[[channel]]\nname = "c{number}"\n' for number in range(channels)))
    with Group() as group:
        server = group.server("--profile", profile, "--key-file", KEY)
        port, key, numbers = server.ready["port"], read_key(KEY), itertools.count()
        members = [[Member(port, key, f"c{at}", next(numbers)) for _ in range(size)] for at in range(channels)]
        pin(server.child.pid, 0)
        settle(everyone(members), 6)
        yield members, server.child.pid


@contextlib.contextmanager
def mumble(channels, size):
    from _mumble import MumbleMember, mumble_server

    with mumble_server(channels) as pid:
        pin(pid, 0)
        numbers, members = itertools.count(), []
        for at in range(channels):
            members.append([MumbleMember(at, next(numbers)) for _ in range(size)])
        settle(everyone(members), 6)
        pin(pid, 0)  # and the threads that it has started since
        yield members, pid


def bare_loop(channels, size):
    """Seconds for each `sendto`, at the same pace and to members that read in the same way."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        members = [[BareMember(port.getsockname()[1]) for _ in range(size)] for _ in range(channels)]
        addresses = [[member.socket.getsockname() for member in channel] for channel in members]
        spent = multiprocessing.RawValue("d")
        forwarder = multiprocessing.Process(target=forward_barely, args=(port, addresses, spent))
        forwarder.start()
        pin(forwarder.pid, 0)
        talk(members, forwarder.pid, SECONDS)
        forwarder.kill()
        forwarder.join()
    return spent.value / sum(member.voice for member in everyone(members))


def load(rounds="3"):
    pin(os.getpid(), 1)
    row(
        "Server", "Channels", "Members of each", "Lost", "CPU", "Memory", "A forwarded packet", "Bare `sendto`", "Ratio"
    )
    for channels, size in SHAPES:
        for server in (ptt, mumble) if shutil.which("murmurd") else (ptt,):
            before = bare_loop(channels, size)
            with server(channels, size) as (members, pid):
                runs = [talk(members, pid, SECONDS) for _ in range(int(rounds))]
            bare = (before + bare_loop(channels, size)) / 2
            cpu, each, memory = (median(run[key] for run in runs) for key in ("cpu", "each", "memory"))
            lost = sum(run["lost"] for run in runs)
            times = (f"{1e6 * each:.1f} µs", f"{1e6 * bare:.1f} µs", f"{each / bare:.2f}")
            row(server.__name__, channels, size, lost, f"{cpu:.0%}", f"{memory / (1 << 20):.0f} MiB", *times)


def flood(sender, packets):
    for packet in itertools.cycle(packets):
        with contextlib.suppress(OSError):
            sender.send(packet)


def hostile():
    packets = [packet for _, packet in itertools.islice(junk(random.Random(1)), 50_000)]
    row("Sender", "Packets a second", "Lost", "CPU", "Growth")
    with ptt(1, 1001) as (members, pid):
        pin(os.getpid(), 1)
        calm = talk(members, pid, SECONDS)
        row("nobody", 0, calm["lost"], f"{calm['cpu']:.0%}", "")
        stranger = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        stranger.connect(members[0][0].socket.getpeername())
        for name, sender in (("a member", members[0].pop().socket), ("a stranger", stranger)):
            flooder = multiprocessing.Process(target=flood, args=(sender, packets))
            sent, began = datagrams_sent(), time.monotonic()
            flooder.start()
            run = talk(members, pid, SECONDS)
            flooder.kill()
            flooder.join()
            rate = (datagrams_sent() - sent) / (time.monotonic() - began) - len(members[0]) / FRAME
            growth = (run["memory"] - calm["memory"]) / (1 << 20)
            row(name, f"{round(rate, -3):,.0f}", run["lost"], f"{run['cpu']:.0%}", f"{growth:.1f} MiB")


def datagrams_sent():
    names, values = (
        line.split() for line in Path("/proc/net/snmp").read_text().splitlines() if line.startswith("Udp:")
    )
    return int(values[names.index("OutDatagrams")])


def spread(seconds):
    return f"{1000 * median(seconds):.1f} ms ({1000 * min(seconds):.1f} to {1000 * max(seconds):.1f})"


def times():
    """Each client is behind a NAT of its own."""
    with Lan() as lan:
        base, options = lan.host(), ["--key-file", KEY]
        server = base.server(*options)
        bots = [
            lan.behind_nat().bot(name, "--server", base.address, *options) for name in ("alpha", "bravo", "charlie")
        ]
        alpha, bravo, _ = bots
        access, hand_overs, returns = [], [], []
        for _ in range(20):
            pressed = time.time()
            access.append(alpha.do("press").state("has_permission")["time"] - pressed)
            bravo.do("press").state("queued")
            released = time.time()
            alpha.do("release")
            hand_overs.append(bravo.state("has_permission")["time"] - released)
            bravo.do("release").state("silence")
            time.sleep(0.3)
        row("Press to permission, idle floor", spread(access))
        row("Release to the next talker's permission", spread(hand_overs))
        for away in (0, 0, 0, 1, 2, 3, 5, 8, 13, 21):
            server.child.kill()
            server.child.wait()
            time.sleep(away)
            server = base.server(*options)
            back = [
                until(lambda name=name, server=server: server.all("joined", user=uri(name)))[0]["time"]
                for name in ("alpha", "bravo", "charlie")
            ]
            returns.append(max(back) - server.ready["time"])
        row("Everyone back, after a kill and 0 to 21 s away", spread(returns))


jobs = {job.__name__: job for job in (load, times, hostile)}
if not sys.argv[1:] or sys.argv[1] not in jobs or not ISOLATED:
    sys.exit(__doc__)
with tempfile.TemporaryDirectory() as folder:
    FOLDER = Path(folder)
    create_key(KEY := FOLDER / "key")
    jobs[sys.argv[1]](*sys.argv[2:])
