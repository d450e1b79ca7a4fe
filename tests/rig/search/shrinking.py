"""Makes a failing case small: each part is left out in turn, and stays out if the same check still fails."""

import copy
import math

from ptt_client.errors import UsageError
from rig.search import findings_in


def shrunk(table, check):
    def first_finding(candidate):
        try:
            return next((each for each in findings_in(candidate) if each.check == check), None)
        except UsageError:  # something that is left still names what was left out
            return None

    finding, shrinking = first_finding(table), True
    while shrinking:
        shrinking = False
        if check not in ("tables", "raises") and math.ceil(finding.time + 0.5) < table["duration"]:
            table = _cut_short(table, math.ceil(finding.time + 0.5), first_finding)
        for path in reversed(list(_parts(table))):
            candidate = _without(table, path)
            if candidate is not None and (found := first_finding(candidate)):
                table, finding, shrinking = candidate, found, True
    return table, first_finding(table)


def _cut_short(table, duration, fails):
    shorter = copy.deepcopy(table) | {"duration": duration}
    for user in shorter["user"]:
        user["actions"] = [action for action in user.get("actions", ()) if action[0] < duration]
    return shorter if fails(shorter) else table


def _parts(thing, path=()):
    """The path to each part that can be left out. Taken in reverse, the larger parts come first."""
    if isinstance(thing, dict):
        keys = [key for key in thing if key not in ("seed", "duration", "name", "start", "end")]
        keys = [
            key for key in keys if not (path[:1] == ("user",) and key == "site") and key not in ("kind", "upstream")
        ]
    elif isinstance(thing, list) and not (thing and isinstance(thing[0], int | float)):
        keys = range(len(thing))
    else:
        return
    for key in keys:
        yield from _parts(thing[key], (*path, key))
        yield (*path, key)


def _without(table, path):
    """None if that part has already gone, or if the world's table would then name someone who is not there."""
    smaller = holder = copy.deepcopy(table)
    try:
        for key in path[:-1]:
            holder = holder[key]
        del holder[path[-1]]
    except (KeyError, IndexError):
        return None
    return smaller if _whole(smaller) else None


def _whole(table):
    world = table.get("world", {})
    sites = {site["name"] for site in table.get("site", ())}
    names = sites | {user["name"] for user in table.get("user", ())}
    names |= {f"{site}-2" for site in world.get("second_gateways", ())}
    cuts = [*world.get("partition", ()), *world.get("one_way", ())]
    faults = world.get("faults", ())
    names_given = {*world.get("anonymous", ()), *world.get("long_types", ())}
    named = (
        names_given | {fault[2] for fault in faults} | {name for cut in cuts for name in cut.get("users", ["nobody"])}
    )
    behind_nat = {fault[2] for fault in faults if fault[1] == "nat"} <= set(world.get("behind_nat", ()))
    return named <= names and behind_nat and set(world.get("second_gateways", ())) <= sites
