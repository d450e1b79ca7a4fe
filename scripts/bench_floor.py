"""Floor control's figures, in virtual time.

bench_floor.py [SCENARIO...]   each scenario with recovery off, mixed and on; by default, generated ones
bench_floor.py --server [SCENARIO...]   the same through a server, with recovery off and on
bench_floor.py --scale         the cost of a packet as the group grows
bench_floor.py --wifi          the sweep behind profiles/wifi.toml
"""

import dataclasses
import sys
import time
from pathlib import Path
from statistics import mean, median

from _rig import row
from rig.conversation import FAULTS, conversation

from ptt_client.simulator.figures import figures, turns
from ptt_client.simulator.scenario import Network, load_scenario, parse_scenario
from ptt_client.simulator.simulation import Simulation
from ptt_client.simulator.sites import SitesSimulation

SEEDS = range(1, 6)


def compare(name, scenarios):
    for mode, recovers in (("off", lambda _: False), ("half", lambda at: at % 2 == 0), ("on", lambda _: True)):
        began, runs = time.perf_counter(), []
        for scenario in scenarios:
            users = tuple(dataclasses.replace(user, recovery=recovers(at)) for at, user in enumerate(scenario.user))
            runs.append(figures(Simulation(dataclasses.replace(scenario, user=users)).run()))
        row(
            name,
            mode,
            *(f"{max(run[key] for run in runs):.2%}" for key in ("muted", "overlap")),
            f"{max(run['longest_overlap'] for run in runs):.2f} s",
            f"{mean(run['sole_talk_time'] for run in runs):.0f} s",
            f"{1000 * max(run['idle_access'] or 0 for run in runs):.0f} ms",
            f"{(time.perf_counter() - began) / len(runs):.1f} s",
        )


def through_a_server(name, scenarios):
    def talk_time(runs):
        return sum(figures(run)["talk_time"] for run in runs)

    sound = [dataclasses.replace(each, network=Network(), partition=()) for each in scenarios]
    clean = talk_time([SitesSimulation(scenario).run() for scenario in sound])
    for recovery in (False, True):
        runs = [SitesSimulation(dataclasses.replace(scenario, recovery=recovery)).run() for scenario in scenarios]
        idle = [turn for run in runs for turn in turns(run) if turn.idle and turn.position is None]
        waits = sorted(turn.access for turn in idle if turn.access is not None)
        row(
            name,
            "on" if recovery else "off",
            f"{talk_time(runs) / clean:.1%}",
            *(f"{1000 * waits[int(share * len(waits))]:.0f} ms" for share in (0.5, 0.95)),
            f"{max(figures(run)['overlap'] for run in runs):.2%}",
        )


def scale():
    row("Users, all pressing at once", "Talkers", "A floor message", "A voice packet")
    for count in (10, 50, 200):
        users = [{"name": f"u{number}", "actions": [[0.1, "press"]]} for number in range(count)]
        simulation, spent = Simulation(parse_scenario({"duration": 2, "user": users})), {"receive": [], "voice": []}
        for node in simulation.nodes:
            for name, times in spent.items():
                setattr(node.floor, name, timed(getattr(node.floor, name), times))
        simulation.run()
        row(
            count,
            sum(node.floor.may_send for node in simulation.nodes),
            *(f"{1e6 * median(times):.1f} µs" for times in spent.values()),
        )


def timed(function, spent):
    def call(*arguments):
        began = time.perf_counter()
        result = function(*arguments)
        spent.append(time.perf_counter() - began)
        return result

    return call


def wifi():
    row("t201 x c201", "quiet", "Muted", "Overlap", "Talks cut short", "Idle access")
    network = {"batch_ms": 204.8, "jitter_ms": 5, "loss": 0.05}
    for t201, c201, quiet in [(0.04, c201, quiet) for c201 in (3, 5, 6, 8, 11) for quiet in (0.25, 0.45)]:
        timers = {"t201": t201, "c201": c201, "quiet": quiet, "t204": 0.25, "t205": 0.15}
        runs = [Simulation(parse_scenario(conversation(seed, network=network, **timers))).run() for seed in SEEDS]
        results = [figures(run) for run in runs]
        cut = sum(turn.outcome == "two_talkers" for run in runs for turn in turns(run))
        shares = (f"{mean(each[key] for each in results):.3%}" for key in ("muted", "overlap"))
        talks = sum(each["talks"] for each in results)
        row(
            f"{t201 * 1000:g} ms x {c201}",
            quiet,
            *shares,
            f"{cut / talks:.1%}",
            f"{1000 * results[0]['idle_access']:.0f} ms",
        )


if sys.argv[1:] in (["--scale"], ["--wifi"]):
    (scale if sys.argv[1] == "--scale" else wifi)()
else:
    paths = [Path(word) for word in sys.argv[1:] if word != "--server"]
    if "--server" in sys.argv:
        measure = through_a_server
        row("Scenario", "Recovery", "Talk time, of a clean run's", "Idle access", "One time in twenty", "Overlap")
    else:
        measure = compare
        row("Scenario", "Recovery", "Muted", "Overlap", "Longest overlap", "Sole talk time", "Idle access", "Run time")
    for path in paths:
        measure(path.stem, [load_scenario(path)])
    for name, faults in {} if paths else FAULTS.items():
        measure(name, [parse_scenario(conversation(seed, **faults)) for seed in SEEDS])
