"""The promises of docs/recovery.md, as they are checked each time that a tick has settled."""

from typing import NamedTuple

from ptt_client.floor.vocabulary import State

# In ticks. Each fault that has struck may add one.
LONGEST_CLASH = 0
LONGEST_EMERGENCY_WAIT = 4  # the count of Requests on an idle floor
FOR_EACH_RIVAL_EMERGENCY = 3  # which begins that count afresh
LONGEST_DEAD_AIR = 10  # the count of Requests, begun afresh by each of the others
# After a death.
DEAD_AIR_AFTER_A_DEATH = 40
EMERGENCY_WAIT_AFTER_A_DEATH = 10  # `quiet`, and then the count

WAITING = ("holding", "waiting", "offered")


class Broken(AssertionError):
    pass


class Record(NamedTuple):
    """What the checks carry from one tick to the next."""

    clash: int = 0
    dead_air: int = 0
    emergency_wait: int = 0
    ahead: tuple = (frozenset(),) * 3  # for each user, those who were queued before it pressed and wait still


def check(record, seats, facts, struck):
    """The record after this tick. `facts` describes each seat's machine."""
    living = {who for who, seat in enumerate(seats) if seat.doing != "dead"}
    holders = {who for who in living if facts[who].state is State.HAS_PERMISSION}
    offered = {who for who in living if facts[who].offered}
    waiting = {who for who in living if seats[who].doing in WAITING}
    urgent = {who for who in living if seats[who].habit == "emergency"}
    death = len(living) < len(seats)

    for who, seat in enumerate(seats):
        by_an_emergency = who not in urgent and any(seats[other].doing != "resting" for other in urgent)
        if seat.wronged == "is refused" or (seat.wronged and not by_an_emergency):
            raise Broken(f"user {who} {seat.wronged}")

    clash = record.clash + 1 if len(holders) > 1 else 0
    if clash > LONGEST_CLASH + struck:
        raise Broken("two go on talking")

    dead_air = record.dead_air + 1 if waiting and not holders and not offered else 0
    if dead_air > (DEAD_AIR_AFTER_A_DEATH if death else LONGEST_DEAD_AIR) + struck:
        raise Broken("someone waits, and nobody has the floor")

    emergency_wait = record.emergency_wait + 1 if urgent & waiting and not urgent & holders else 0
    longest = EMERGENCY_WAIT_AFTER_A_DEATH if death else LONGEST_EMERGENCY_WAIT
    if emergency_wait > longest + FOR_EACH_RIVAL_EMERGENCY * max(len(urgent) - 1, 0) + struck:
        raise Broken("an emergency is kept waiting")

    served = holders | offered
    queued = frozenset(who for who in waiting - served if facts[who].state is State.QUEUED)
    for who in served - urgent:
        if overtaken := (record.ahead[who] & waiting) - served:
            raise Broken(f"user {who} is served ahead of {set(overtaken)}")
    ahead = tuple(
        queued if seat.doing == "resting" and seat.turns else (record.ahead[who] & waiting) - served
        for who, seat in enumerate(seats)
    )
    return Record(clash, dead_air, emergency_wait, ahead)
