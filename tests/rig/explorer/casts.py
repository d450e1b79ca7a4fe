"""Who is explored. The first talker has the floor from tick 3, and lets go in tick 11."""

import itertools

from rig.explorer.seats import Role
from rig.explorer.walk import Cast

AT_ONCE, MID_TALK, HAND_OVER, THROUGHOUT = range(2), range(6, 7), range(11, 13), range(14)
NEVER = range(0)


def cast(faults, *roles, ssrcs=(1, 2, 3)):
    return Cast(tuple(Role(*role) for role in roles), faults, ssrcs)


# For every test run: each kind of race, with the presses close to it.
SMALL = {
    "all at once": cast(1, ("hold", NEVER), ("let go", AT_ONCE), ("emergency", AT_ONCE), ssrcs=(3, 2, 1)),
    "a press in a hand-over": cast(1, ("hold", NEVER), ("let go", MID_TALK), ("hold", HAND_OVER)),
    "an emergency in a hand-over": cast(1, ("hold", NEVER), ("let go", MID_TALK), ("emergency", HAND_OVER)),
    "the granter presses again": cast(1, ("hold", HAND_OVER, 2), ("let go", MID_TALK), ("hold", NEVER)),
    "the talker dies": cast(0, ("die", NEVER), ("hold", MID_TALK), ("hold", THROUGHOUT)),
    "the grantee dies": cast(1, ("hold", NEVER), ("die", MID_TALK), ("hold", range(7, 8))),
}


def every_cast(faults, window=THROUGHOUT):
    """Each mix of habits with at most one death, and the SSRCs rising or falling."""
    habits = ("hold", "let go", "emergency", "die")
    for first, others in itertools.product(habits, itertools.combinations_with_replacement(habits, 2)):
        if (first, *others).count("die") < 2:
            for ssrcs in ((1, 2, 3), (3, 2, 1)):
                yield cast(faults, *((habit, window) for habit in (first, *others)), ssrcs=ssrcs)


def through_a_server(call):
    """There the first talker has the floor at once, so all that follows comes three ticks sooner."""

    def sooner(role):
        start, stop = role.window.start, role.window.stop
        return role._replace(window=range(start - 3, stop - 3)) if start else role

    return call._replace(roles=tuple(map(sooner, call.roles)), ssrcs=(1, 2, 3))


def with_more_faults(faults):
    return [each._replace(faults=faults) for each in SMALL.values()]


def across_a_link(faults, starts=(1, 3, 6, 9), lengths=(3, 8, 10, 13)):
    """Each call with each outage, which may be too short for a split. The first user is at the controller."""
    early, late = range(1, 3), range(10, 12)
    calls = [
        (("hold", NEVER), ("hold", early), ("let go", range(3, 4))),
        (("hold", range(13, 15), 2), ("hold", late), ("hold", range(12, 13))),
        (("hold", NEVER), ("let go", range(1, 2)), ("emergency", range(6, 7))),
        (("emergency", range(11, 12), 2), ("hold", range(7, 8)), ("hold", range(10, 11))),
    ]
    outages = [range(start, start + length) for start in starts for length in lengths]
    return [(cast(faults, *roles), outage) for roles in calls for outage in outages]
