"""Searches the simulated world for broken promises. docs/simulated-world.md is its manual."""

import argparse
import collections
import itertools
import os
import sys
import time
import tomllib
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import _rig  # noqa: F401
from rig.search import judged
from rig.search.cases import Case, as_toml
from rig.search.drawing import TOPOLOGIES, drawn, topology_of
from rig.search.findings import STEP
from rig.search.reach import Reach
from rig.search.shrinking import shrunk

from ptt_client.text import display_name


def try_seed(seed):
    """Its findings, its length, and for how much of that the system was settled, and so held to every check."""
    case = Case.of(drawn(seed))
    reach, steps = Reach(case), round(case.scenario.duration / STEP)
    return seed, judged(case)[0], case.scenario.duration, STEP * sum(reach.settled(n * STEP) for n in range(steps))


def results(seeds, jobs, minutes):
    deadline = time.monotonic() + 60 * minutes
    with ProcessPoolExecutor(jobs) as pool:
        running = {pool.submit(try_seed, seed) for seed in itertools.islice(seeds, jobs)}
        while running:
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (each.result() for each in done)
            if time.monotonic() < deadline:
                running |= {pool.submit(try_seed, seed) for seed in itertools.islice(seeds, len(done))}


def search(arguments):
    wanted = arguments.topology or TOPOLOGIES
    seeds = itertools.islice((n for n in itertools.count(arguments.first) if topology_of(n) in wanted), arguments.count)
    totals = collections.Counter()
    for seed, findings, seconds, settled in results(seeds, arguments.jobs, arguments.minutes):
        totals.update(cases=1, failed=bool(findings), seconds=seconds, settled=settled)
        for finding in {each.check: each for each in reversed(findings)}.values():
            print(f"seed {seed} ({topology_of(seed)}): {finding}", flush=True)
        if totals["cases"] % 500 == 0:
            print(f"{totals['cases']} cases so far", file=sys.stderr, flush=True)
        if findings and arguments.stop:
            break
    hours, share = totals["seconds"] / 3600, totals["settled"] / totals["seconds"]
    print(
        f"{totals['failed']} of {totals['cases']} cases failed. {hours:.2f} hours of calls, {share:.0%} of it settled."
    )
    return bool(totals["failed"])


def table_of(seed_or_file):
    return drawn(int(seed_or_file)) if seed_or_file.isdecimal() else tomllib.loads(Path(seed_or_file).read_text())


def replay(arguments):
    table = table_of(arguments.case)
    findings, record = judged(Case.of(table))
    print(as_toml(table))
    lines = [(each.time, "FINDING", f"{each.check}: {each.words}") for each in findings]
    for user in table["user"]:
        lines += [(at, user["name"], verb.upper()) for at, verb in user.get("actions", ())]
    if record is not None:
        lines += _story(record, table["duration"])
    for at, who, what in sorted(lines, key=lambda line: line[0]):
        print(f"{at:7.3f} {who:8} {what}")
    print("packets:", record and record.digest)
    return bool(findings)


def _story(record, duration):
    for name, events in record.events.items():
        for event in events:
            if 0 <= event.time <= duration and (name in record.heard or event.name != "floor"):
                keys = ("user", "state", "position", "reason", "message", "up", "on", "lost")
                told = (display_name(str(event[key])) for key in keys if key in event.data)
                yield event.time, name, " ".join([event.name, *told])
    for name, steps in record.heard.items():
        for step, (before, heard) in enumerate(itertools.pairwise([set(), *steps])):
            if heard != before:
                yield step * STEP, name, f"speaker plays {' and '.join(sorted(heard)) or 'nothing'}"


def shrink(arguments):
    table = table_of(arguments.case)
    findings = [each for each in judged(Case.of(table))[0] if arguments.check in (None, each.check)]
    if not findings:
        sys.exit("It has no such finding.")
    table, finding = shrunk(table, findings[0].check)
    print(f"# {str(finding).splitlines()[0]}\n{as_toml(table)}", end="")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    run = commands.add_parser("run", help="try one seed after another")
    run.add_argument("--first", type=int, default=0)
    run.add_argument("--count", type=int)
    run.add_argument("--minutes", type=float, default=1)
    run.add_argument("--jobs", type=int, default=os.cpu_count())
    run.add_argument("--topology", nargs="+", choices=TOPOLOGIES)
    run.add_argument("--stop", action="store_true", help="at the first case that fails")
    run.set_defaults(command=search)
    for command, words in ((replay, "tell all that happens in one case"), (shrink, "print a smaller case that fails")):
        one = commands.add_parser(command.__name__, help=words)
        one.add_argument("case", help="a seed, or a scenario file")
        one.set_defaults(command=command)
    one.add_argument("--check", help="the check that must still fail; else the first that does")
    parsed = parser.parse_args()
    sys.exit(parsed.command(parsed))
