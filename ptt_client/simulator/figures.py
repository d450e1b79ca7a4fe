"""What a simulation came to: each turn, and the figures that judge floor control."""

import itertools
import statistics
from collections.abc import Iterator
from typing import Any

from ptt_client.report.splits import joined, splits_in
from ptt_client.report.timeline import Turn, turns_of
from ptt_client.simulator.simulation import Node, Simulation


def turns(*simulations: Simulation) -> list[Turn]:
    found = [
        turn
        for simulation in simulations
        for node in simulation.nodes
        for turn in turns_of(node.user.name, node.log, simulation.now)
    ]
    return sorted(found, key=lambda turn: turn.pressed)


def _stretches(simulation: Simulation, talks: list[Turn]) -> Iterator[tuple[float, float, bool]]:
    """Each stretch with a talker and no change, and whether two talkers are in reach of each other in it."""
    changes = [(time, 0, "") for time in simulation.edges]
    for turn in talks:
        changes += [(turn.began or 0.0, 1, turn.user), (turn.ended, -1, turn.user)]
    talking: dict[str, int] = {}
    for (start, step, user), (end, _, _) in itertools.pairwise(sorted(changes)):
        talking = {name: count for name, count in (talking | {user: talking.get(user, 0) + step}).items() if count}
        if talking and end > start:
            pairs = itertools.permutations(talking, 2)
            yield start, end, any(simulation.share_a_floor(start, *pair) for pair in pairs)


def _share_lost(listener: Node) -> float:
    lost = listener.voice["heard_lost"]
    return lost / (lost + listener.voice["heard_packets"]) if lost else 0.0


def figures(*simulations: Simulation) -> dict[str, Any]:
    """The object that `ptt simulate --json` prints. There is a simulation for each channel."""
    all_turns: list[Turn] = []
    talk_time = overlap = longest = 0.0
    for simulation in simulations:
        all_turns += (own_turns := turns(simulation))
        run = 0.0
        for start, end, clash in _stretches(simulation, [turn for turn in own_turns if turn.began is not None]):
            talk_time += end - start
            if clash:
                overlap += end - start
                run += end - start
            else:
                run = 0.0
            longest = max(longest, run)
    talks = [turn for turn in all_turns if turn.began is not None]
    nodes = [node for simulation in simulations for node in simulation.nodes]
    splits = joined(split for each in simulations for split in splits_in(each.log, each.now))
    reached = sum(node.reached for node in nodes)
    played = sum(node.played for node in nodes)
    lost = sum(node.voice["heard_lost"] for node in nodes)
    due = lost + sum(node.voice["heard_packets"] for node in nodes)
    idle_access = [turn.access or 0.0 for turn in talks if turn.idle and turn.position is None]
    return {
        "states": {
            node.user.name: [[event.time, event["state"]] for event in node.log if event.name == "state"]
            for node in nodes
        },
        "muted": (reached - played) / reached if reached else 0.0,
        "lost": lost / due if due else 0.0,
        "lost_by_user": {node.user.name: _share_lost(node) for node in nodes},
        "overlap": overlap / talk_time if talk_time else 0.0,
        "longest_overlap": round(longest, 6),
        "talk_time": round(talk_time, 6),
        "sole_talk_time": round(talk_time - overlap, 6),
        "idle_access": round(statistics.median(idle_access), 6) if idle_access else None,
        "presses": len(all_turns),
        "talks": len(talks),
        **({"splits": splits} if simulations[0].scenario.site else {}),
    }
