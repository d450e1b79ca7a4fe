"""Checks floor control's promises exhaustively, to a larger bound than the tests do.

explore.py wide FAULTS [TICKS]   every mix of users, each pressing at any of the first TICKS ticks (14)
explore.py deep FAULTS           the tests' own calls, with more faults
"""

import gc
import sys
from concurrent.futures import ProcessPoolExecutor

import _rig  # noqa: F401
from rig.explorer.casts import every_cast, with_more_faults
from rig.explorer.walk import Explorer


def explore(cast):
    gc.disable()  # nothing is freed until the walk ends
    situations = Explorer().run(cast)
    print(", ".join(role.habit for role in cast.roles), cast.ssrcs, f"{situations:,}", flush=True)
    return situations


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["wide", faults, *ticks]:
            casts = list(every_cast(int(faults), *(range(int(each)) for each in ticks)))
        case ["deep", faults]:
            casts = with_more_faults(int(faults))
        case _:
            sys.exit(__doc__)
    with ProcessPoolExecutor(max_tasks_per_child=1) as pool:
        print(f"The promises hold in {sum(pool.map(explore, casts)):,} situations of {len(casts)} calls.")
