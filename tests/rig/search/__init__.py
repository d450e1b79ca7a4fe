"""A seeded search of the simulated world for broken promises. docs/simulated-world.md is its manual.

- `cases` is what a run is given: a scenario, with the faults that only whole programs can have.
- `drawing` makes a case from a seed, and `shrinking` makes a failing one small.
- `playing` runs a case over `links`, and records what each user did, saw and heard.
- `outsiders` try a server's bounds during it, and `fixed_members` are other people's equipment.
- `reach` says from the case alone who could hear whom, and when the system should have settled.
- `promises`, `shown` and `tables` judge the record, and `findings` is what they share.
"""

import traceback

from rig.search import promises, shown
from rig.search.cases import Case
from rig.search.findings import Finding, Judge
from rig.search.playing import play


def findings_in(table):
    """What is wrong in the case that this table describes, the earliest first."""
    return judged(Case.of(table))[0]


def judged(case):
    """The findings, and the record that they came from, which is None if something raised."""
    try:
        record = play(case)
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        words = "".join(traceback.format_exception(error)[-4:])
        return [Finding(0.0, "raises", f"{type(error).__name__} in {where.name}\n{words}")], None
    judge = Judge(case, record)
    for check in (*promises.CHECKS, *shown.CHECKS):
        check(judge)
    return sorted(judge.findings + record.findings), record
