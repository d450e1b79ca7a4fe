"""What a simulation came to: each turn, and the figures that judge floor control."""

import itertools
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ptt_client.exercise.scenario import PRESSES
from ptt_client.exercise.simulator import Simulation, Station
from ptt_client.floor.model import State


@dataclass
class Turn:
    """One request for the floor, from the press to its outcome."""

    user: str
    action: str
    pressed: float
    idle: bool  # as far as this user could tell
    position: int | None = None
    began: float | None = None
    ended: float | None = None
    outcome: str = ""

    @property
    def access(self) -> float | None:
        return None if self.began is None else self.began - self.pressed


def turns(simulation: Simulation) -> list[Turn]:
    found = [turn for station in simulation.stations for turn in _turns_of(station, simulation.now)]
    return sorted(found, key=lambda turn: turn.pressed)


def _turns_of(station: Station, end: float) -> list[Turn]:
    found: list[Turn] = []
    state, verb = State.SILENCE, "press"
    under_way = (State.PENDING_REQUEST, State.QUEUED, State.HAS_PERMISSION)
    for event in station.log:
        if event.name == "action" and event["action"] in PRESSES:
            verb = event["action"]
            if state not in under_way:
                found.append(Turn(station.user.name, verb, event.time, state in (State.SILENCE, State.START_STOP)))
        elif not found:
            state = State(event["state"]) if event.name == "state" else state
        elif event.name == "state":
            before, state = state, State(event["state"])
            if state in under_way and found[-1].ended is not None:  # the machine asked again by itself
                found.append(Turn(station.user.name, verb, event.time, False))
            if state is State.HAS_PERMISSION:
                found[-1].began = event.time
            elif before in under_way and state not in under_way:
                found[-1].ended = event.time
                found[-1].outcome = "died" if event.time == station.died else ""
        elif event.name == "queued":
            found[-1].position = found[-1].position or event["position"]
        elif event.name in ("denied", "revoked"):
            found[-1].ended = event.time
            found[-1].outcome = ("denied: " if event.name == "denied" else "") + event["reason"].replace("_", " ")
    if found and found[-1].ended is None:
        found[-1].ended, found[-1].outcome = end, "the scenario ended"
    return found


def _stretches(simulation: Simulation, talks: list[Turn]) -> Iterator[tuple[float, float, bool]]:
    """Each stretch with a talker and no change, and whether two talkers are in reach of each other in it."""
    changes = [(time, 0, "") for time in simulation.network.edges]
    for turn in talks:
        changes += [(turn.began or 0.0, 1, turn.user), (turn.ended or 0.0, -1, turn.user)]
    talking: dict[str, int] = {}
    for (start, step, user), (end, _, _) in itertools.pairwise(sorted(changes)):
        talking = {name: count for name, count in (talking | {user: talking.get(user, 0) + step}).items() if count}
        if talking and end > start:
            pairs = itertools.permutations(talking, 2)
            yield start, end, any(simulation.network.reaches(start, *pair) for pair in pairs)


def figures(simulation: Simulation) -> dict[str, Any]:
    """The object that `ptt simulate --json` prints."""
    all_turns = turns(simulation)
    talks = [turn for turn in all_turns if turn.began is not None]
    talk_time = overlap = longest = run = 0.0
    for start, end, clash in _stretches(simulation, talks):
        talk_time += end - start
        overlap += (end - start) * clash
        run = (run + end - start) * clash
        longest = max(longest, run)
    reached = sum(station.reached for station in simulation.stations)
    played = sum(station.played for station in simulation.stations)
    idle_access = [turn.access or 0.0 for turn in talks if turn.idle and turn.position is None]
    return {
        "states": {
            station.user.name: [[event.time, event["state"]] for event in station.log if event.name == "state"]
            for station in simulation.stations
        },
        "muted": (reached - played) / reached if reached else 0.0,
        "overlap": overlap / talk_time if talk_time else 0.0,
        "longest_overlap": round(longest, 6),
        "talk_time": round(talk_time, 6),
        "sole_talk_time": round(talk_time - overlap, 6),
        "idle_access": round(statistics.median(idle_access), 6) if idle_access else None,
        "presses": len(all_turns),
        "talks": len(talks),
    }
