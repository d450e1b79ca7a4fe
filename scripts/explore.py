"""Checks floor control's promises exhaustively, to a larger bound than the tests do.

explore.py wide FAULTS [TICKS]   every mix of users, each pressing at any of the first TICKS ticks (14)
explore.py deep FAULTS           the tests' own calls, with more faults
explore.py link FAULTS [FROM FOR] two servers, whose link fails at each of several ticks, for each of several times

With `--server` as the last argument, the first two go through a server.
"""

import gc
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor

import _rig  # noqa: F401
from rig.explorer.casts import across_a_link, every_cast, through_a_server, with_more_faults
from rig.explorer.linked import LinkExplorer
from rig.explorer.promises import Broken
from rig.explorer.walk import Explorer


def explore(cast, served, outage):
    gc.disable()  # nothing is freed until the walk ends
    name = f"{', '.join(role.habit for role in cast.roles)} {outage or cast.ssrcs}"
    try:
        situations = (LinkExplorer(outage) if outage else Explorer(served=served)).run(cast)
    except Broken as broken:
        print(f"BROKEN {name}: {broken}", flush=True)
        return None
    print(f"{name}: {situations:,}", flush=True)
    return situations


if __name__ == "__main__":
    served = sys.argv[-1] == "--server"
    outages = itertools.repeat(None)
    match sys.argv[1 : -1 if served else None]:
        case ["wide", faults, *ticks]:
            casts = list(every_cast(int(faults), *(range(int(each)) for each in ticks)))
        case ["deep", faults]:
            casts = with_more_faults(int(faults))
        case ["link", faults, *outage]:
            casts, outages = zip(*across_a_link(int(faults), *([int(each)] for each in outage)), strict=True)
        case _:
            sys.exit(__doc__)
    if served:
        casts = list(dict.fromkeys(map(through_a_server, casts)))
    with ProcessPoolExecutor(max_tasks_per_child=1) as pool:
        counts = list(pool.map(explore, casts, itertools.repeat(served), outages))
    if None in counts:
        sys.exit(f"A promise is broken in {counts.count(None)} of {len(casts)} calls.")
    print(f"The promises hold in {sum(counts):,} situations of {len(casts)} calls.")
