"""Sites and gateways. In the first two, links take 150 ms each way and lose 10%, and one is down in each minute.

bench_sites.py simulate [SEEDS]   a busy exercise at three sites, in virtual time; 6 seeds by default
bench_sites.py live [MINUTES]     the same with real processes, in namespaces; 3 minutes by default
bench_sites.py hops               the time that a voice packet takes through servers and a gateway
bench_sites.py tree               one controller with 20 sites of 100 members
"""

import itertools
import json
import os
import random
import select
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean, median, quantiles

import psutil
from _load import FRAME, OPUS, Member, pin, settle, talk
from _rig import ISOLATED, row
from rig import until
from rig.crowd import ServedCrowd, three_sites
from rig.group import Group
from rig.lan import Lan

from ptt_client.config.keys import create_key, read_key
from ptt_client.config.profile import Profile
from ptt_client.events import Event
from ptt_client.floor.vocabulary import State
from ptt_client.report.reading import Reader
from ptt_client.report.review import Review
from ptt_client.report.spool import Scratch
from ptt_client.runtime.progress import Progress
from ptt_client.simulator.figures import figures
from ptt_client.wire import Stream, floor, rtp
from ptt_client.wire.srtp import KeyedGuard

SHAPES = {
    "Two servers": {"kinds": ("served", "served", "served")},
    "Two gateways": {"kinds": ("served", "multicast", "multicast")},
    "A gateway behind a server": {"kinds": ("served", "served", "multicast"), "chain": True},
}
STEP = 0.1


# In virtual time.


class Watched(ServedCrowd):
    """Dead air is when someone waits at a site where nothing is heard, and no turn is on offer anywhere."""

    def longest_dead_air(self):
        sites = [[node for node in self.nodes if node.user.site == site.name] for site in self.scenario.site]
        heard, dead, longest = [0] * len(sites), [0.0] * len(sites), 0.0
        while self.now < self.scenario.duration:
            self.run(self.now + STEP)
            offered = any(node.floor.view(self.now).turn_offered for node in self.nodes)
            for at, nodes in enumerate(sites):
                before, heard[at] = heard[at], sum(node.played + node.spoken for node in nodes)
                waiting = any(node.floor.state in (State.PENDING_REQUEST, State.QUEUED) for node in nodes)
                dead[at] = dead[at] + STEP if waiting and not offered and before == heard[at] else 0.0
            longest = max(longest, *dead)
        return longest


def simulated(job):
    shape, seed = job
    sites = three_sites(**SHAPES[shape], outages=14, seed=seed)
    crowd = Watched(seed, {}, users=9, sites=sites)
    dead_air = crowd.longest_dead_air()
    outcome, splits = crowd.outcome(), figures(crowd)["splits"]
    returns = [(site["name"], end) for site in sites[1:] for _, end in site["outages"]]
    merges = [
        split.end - end
        for name, end in returns
        for split in splits
        if split.site == name and split.start < end < split.end
    ]
    crowd.log = [Event(1.0, "upstream", {"site": site["name"], "up": True}) for site in sites]  # as if none had split
    return outcome | {"dead_air": dead_air, "merges": merges, "from_return": figures(crowd.run())["overlap"]}


def simulate(seeds="6"):
    row(
        *("Below the controller", "Presses", "Denied", "Emergencies refused", "Muted", "Overlap"),
        *("Overlap, from the link's return", "Return to one floor", "Longest dead air"),
    )
    with ProcessPoolExecutor() as pool:
        for shape in SHAPES:
            runs = list(pool.map(simulated, [(shape, seed) for seed in range(1, int(seeds) + 1)]))
            presses, denied, refused, emergencies = (
                sum(run[key] for run in runs) for key in ("presses", "denied", "refused", "emergencies")
            )
            merges = [each for run in runs for each in run["merges"]]
            row(
                *(shape, presses, denied, f"{refused} of {emergencies}"),
                *(f"{mean(run[key] for run in runs):.2%}" for key in ("muted", "overlap", "from_return")),
                f"{median(merges):.1f} s ({min(merges):.1f} to {max(merges):.1f})",
                f"{max(run['dead_air'] for run in runs):.1f} s",
            )


# With real processes.


def drill(minutes):
    """Two users at each site. Each holds the key for 3 to 6 s, about every 25 s; one press in ten is an emergency."""
    chance, users = random.Random(1), []
    for name in ("base1", "base2", "east1", "east2", "west1", "west2"):
        actions, now = [], chance.uniform(0, 20)
        while now < 60 * minutes - 10:
            verb, end = "emergency" if chance.random() < 0.1 else "press", now + chance.uniform(3, 6)
            actions += [[now, verb], [end, "release"], [end, "cancel"]]
            now = end + chance.uniform(2, 40)
        users.append(f'[[user]]\nname = "{name}"\nactions = {json.dumps(actions)}\n')
    return f"duration = {60 * minutes}\n" + "".join(users)


def review(names):
    scratch, progress = Scratch(), Progress()
    logs = Reader(Profile(), scratch, progress).read({FOLDER / name: None for name in names})
    return Review(logs, scratch, progress)


def live(minutes="3"):
    """East has a server and west a gateway, all under keys."""
    (scenario := FOLDER / "drill.toml").write_text(drill(int(minutes)))
    start, keyed = time.time() + 8, ["--key-file", KEY]
    sites = three_sites(outages=int(minutes))[1:]
    outages = {site["name"]: [[start + each for each in pair] for pair in site["outages"]] for site in sites}
    with Lan() as lan:
        base, east, edge, field = lan.host(1), lan.host(1), lan.plug(lan.host(1), 0, "mesh0"), lan.host()
        base.server(*keyed)
        for port, name in ((24391, "east"), (24392, "west")):
            base.spawn(sys.executable, Path(__file__).with_name("_slow_link.py"), port, 0.15, 0.1, outages[name])
        east.server(*keyed, "--upstream", f"{base.address}:24391", "--site", "east", "--log", FOLDER / "east-link")
        uplink = ["--server", f"{base.address}:24392", "--site", "west", "--log", FOLDER / "west-link"]
        edge.gateway(*keyed, *uplink, "--interface", "mesh0")
        players = []
        for name, host in (("base", base), ("east", east), ("west", field)):
            joining = [*keyed, *(() if host is field else ("--server", "localhost")), "--log", FOLDER / name]
            players.append(host.start("exercise", scenario, f"{name}1,{name}2", *joining, "--start-at", start))
        assert [player.finish(60 * int(minutes) + 30) for player in players] == [0, 0, 0]
        result = review(f"{name}-link" for name in outages)
    down = [(split.start, split.end) for split in result.splits] + [pair for each in outages.values() for pair in each]

    def linked(began, ended):
        return not any(start < ended + 1 and began - 1 < end for start, end in down)

    events = [event for player in players for event in player.events]
    sent = [each for each in events if each["event"] == "sent" and linked(each["began"], each["time"])]
    spoken = 5 * sum(each["packets"] for each in sent)
    bursts = {(each["ssrc"], each["began"], each["time"]) for each in sent}
    reached = sum(
        each["packets"] + each["lost"]
        for each in events
        if each["event"] == "burst"
        and any(each["ssrc"] == ssrc and began - 0.1 < each["began"] < ended + 1 for ssrc, began, ended in bursts)
    )
    turns = review(("base", "east", "west"))
    overlap = sum(
        each.end - each.start for each in turns.overlaps() if not any(a < each.end and each.start < b for a, b in down)
    )
    all_turns = list(turns.turns("reading"))
    talks = [turn for turn in all_turns if turn.began is not None]
    merges = [
        split.end - end for split in result.splits for _, end in outages[split.site] if split.start < end < split.end
    ]
    row(
        "Presses",
        "Denied",
        "Emergencies",
        "Talks with a link down",
        "Cut from bursts",
        "Overlap",
        "Return to one floor",
    )
    row(
        sum(each["event"] == "action" and each["action"] in ("press", "emergency") for each in events),
        sum(each["event"] == "denied" for each in events),
        sum(each["event"] == "action" and each["action"] == "emergency" for each in events),
        sum(any(start < turn.began < end for start, end in down) for turn in talks),
        f"{1 - reached / spoken:.2%}",
        f"{overlap / sum(turn.ended - turn.began for turn in talks):.2%}",
        f"{median(merges):.1f} s ({min(merges):.1f} to {max(merges):.1f})",
    )


# Delay and size.


class Radio:
    """As much of one as it takes to talk through a gateway, and to hear."""

    ssrc, sequence = 7, 0

    def __init__(self, group):
        self.wire, self.guard = group.wire(), KeyedGuard(read_key(KEY), f"{group.address} {group.port}")
        self.socket = next(each for each, stream in self.wire._receivers.items() if stream is Stream.VOICE)
        self.voice = 0

    def say(self, kind):
        self.wire.send(Stream.FLOOR, self.guard.protect(Stream.FLOOR, floor.encode(floor.Message(kind, 7, user="a:"))))

    def press(self):
        self.say(floor.Kind.TAKEN)

    def release(self):
        self.say(floor.Kind.RELEASE)

    def speak(self):
        self.sequence += 1
        self.wire.send(
            Stream.VOICE, self.guard.protect(Stream.VOICE, rtp.encode(rtp.Packet(7, self.sequence, 0, OPUS)))
        )

    def attend(self):
        self.voice = len(self.wire.seen(Stream.VOICE))


def one_way(talker, listener, everyone):
    talker.press()
    delays = []
    for _ in range(260):
        time.sleep(FRAME)
        for each in everyone:
            each.attend()
        before, began = listener.voice, time.perf_counter()
        talker.speak()
        while listener.voice == before and select.select([listener.socket], [], [], 0.1)[0]:
            took = time.perf_counter() - began
            listener.attend()
        if listener.voice > before:
            delays.append(took)
    talker.release()
    time.sleep(0.6)
    return delays[10:]


def hops():
    with Group() as group:
        local, keyed = list(group.options), ["--key-file", KEY]
        top = group.server(*keyed).ready["port"]
        east, west = (group.server(*keyed, "--upstream", f"127.0.0.1:{top}") for _ in range(2))
        group.options = local
        gateway = group.start("gateway", *keyed, "--server", f"127.0.0.1:{top}")
        for each in (east, west, gateway):
            each.expect("upstream", up=True)
        ports = (top, top, east.ready["port"], west.ready["port"])
        members = [Member(port, read_key(KEY), "", number) for number, port in enumerate(ports, 1)]
        settle(members, 0.5)
        (base, neighbour, in_east, in_west), radio = members, Radio(group)
        row("Path", "Hops", "Median", "99th percentile", "Median for each hop")
        for name, count, talker, listener in (
            ("One server", 1, base, neighbour),
            ("Site, controller, site", 3, in_east, in_west),
            ("Gateway, server", 2, radio, base),
            ("Server, gateway", 2, base, radio),
        ):
            delays = one_way(talker, listener, [*members, radio])
            figures = (median(delays), quantiles(delays, n=100)[-1], median(delays) / count)
            row(name, count, *(f"{1000 * each:.2f} ms" for each in figures))


def tree(sites=20, size=100, seconds=10):
    """All the servers share one core, and the members the other."""
    with Group() as group:
        options = ["--key-file", KEY, "--set", "t2=3600"]
        top = group.server(*options)
        below = [group.server(*options, "--upstream", f"127.0.0.1:{top.ready['port']}") for _ in range(sites)]
        for server in (top, *below):
            pin(server.child.pid, 0)
        pin(os.getpid(), 1)
        until(lambda: len(top.all("site", up=True)) == sites)
        key, numbers = read_key(KEY), itertools.count(1)
        members = [Member(site.ready["port"], key, "", next(numbers)) for site in below for _ in range(size)]
        settle(members, 10)
        members[0].press()
        settle(members, 0.1)
        site = psutil.Process(below[-1].child.pid)
        began, spent = time.monotonic(), sum(site.cpu_times()[:2])
        run = talk([members], top.child.pid, seconds)
        site_cpu = (sum(site.cpu_times()[:2]) - spent) / (time.monotonic() - began)
        row("Sites", "Members of each", "Lost", "The controller's CPU", "Its memory", "A site's CPU", "Its memory")
        sizes = [f"{each / (1 << 20):.0f} MiB" for each in (run["memory"], site.memory_info().rss)]
        row(sites, size, run["lost"], f"{run['cpu']:.1%}", sizes[0], f"{site_cpu:.1%}", sizes[1])


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (simulate, live, hops, tree)}
    if not sys.argv[1:] or sys.argv[1] not in jobs or not ISOLATED:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        FOLDER = Path(folder)
        create_key(KEY := FOLDER / "key")
        jobs[sys.argv[1]](*sys.argv[2:])
