"""What becomes of a press in a busy group, in virtual time.

bench_turns.py [SEEDS]           today's rules on each network; 20 seeds by default
bench_turns.py --mixed [SEEDS]   the first release alone, and with half of the group on today's rules
bench_turns.py --server [SEEDS]  through a server, with the faults on every link
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from statistics import mean

from _rig import row
from rig.crowd import NETWORKS, Crowd, ServedCrowd

GROUPS = {"none": (), "half": range(0, 8, 2), "all": range(8)}


def run(job):
    seed, network, released = job
    if released == "server":
        return ServedCrowd(seed, NETWORKS[network]).run().outcome()
    return Crowd(seed, NETWORKS[network], released=GROUPS[released]).run().outcome()


def measure(pool, network, released, seeds):
    runs = list(pool.map(run, [(seed, network, released) for seed in range(1, seeds + 1)]))

    def total(key):
        return sum(each[key] for each in runs)

    waits = [wait for each in runs for wait in each["waits"]]
    row(
        network,
        released,
        total("presses"),
        f"{total('denied') / total('presses'):.2%}",
        f"{total('lost') / total('presses'):.2%}",
        f"{total('stolen') / total('offers'):.2%}",
        f"{total('refused')} of {total('emergencies')}",
        f"{mean(wait <= 0.3 for wait in waits):.1%}",
        *(f"{mean(each[key] for each in runs):.3%}" for key in ("muted", "overlap")),
        f"{mean(each['sole_talk_time'] for each in runs):.0f} s",
    )


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if not word.startswith("--")]
    groups = ("all", "half") if "--mixed" in sys.argv else ("server",) if "--server" in sys.argv else ("none",)
    row(
        *("Network", "On the first release", "Presses", "Denied", "Place lost", "Turns stolen"),
        *("Emergencies refused", "Within 0.3 s", "Muted", "Overlap", "Sole talk time"),
    )
    with ProcessPoolExecutor() as pool:
        for network in NETWORKS:
            for released in groups:
                measure(pool, network, released, numbers[0] if numbers else 20)
