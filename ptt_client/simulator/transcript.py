"""A simulation as text: who pressed, waited and talked."""

from collections.abc import Mapping
from typing import Any

from ptt_client.report.timeline import Turn
from ptt_client.simulator.figures import figures, turns
from ptt_client.simulator.simulation import Simulation
from ptt_client.text import printable


def transcript(simulations: Mapping[str, Simulation]) -> str:
    """`simulations` are by channel."""
    names = {
        user.name: printable(f"{user.name} [{channel}]" if len(simulations) > 1 else user.name)
        for channel, simulation in simulations.items()
        for user in simulation.scenario.user
    }
    width = max(4, *map(len, names.values()))
    lines = [f"{'pressed':>9}  {'user':<{width}}  {'waited':>9}  {'talked':>9}  notes"]
    for turn in turns(*simulations.values()):
        began = turn.ended if turn.began is None else turn.began
        talked = "" if turn.began is None else f"{turn.ended - turn.began:.3f} s"
        row = f"{turn.pressed:9.3f}  {names[turn.user]:<{width}}  {began - turn.pressed:7.3f} s  {talked:>9}"
        lines.append(f"{row}  {_notes(turn)}".rstrip())
    cautions = dict.fromkeys(each for simulation in simulations.values() for each in _cautions(simulation))
    summary = _summary(figures(*simulations.values()))
    return "\n".join([*lines, "", *summary, *(f"caution          {each}" for each in cautions)])


def _cautions(simulation: Simulation) -> list[str]:
    scenario = simulation.scenario
    if type(simulation) is Simulation and (scenario.dual_floor or scenario.cut_in or scenario.talkers > 1):
        return [*scenario.cautions(), "dual_floor, cut_in and talkers are a server's: add --on-network"]
    return scenario.cautions()


def _notes(turn: Turn) -> str:
    notes = []
    if turn.call != "normal":
        notes.append(turn.call)
    if turn.position is not None:
        notes.append(f"queued at {turn.position}")
    if turn.result != "talked":
        result = turn.result.replace("_", " ")
        notes.append(f"{result}: {turn.reason}" if turn.reason else result)
    return ", ".join(notes)


def _lost_voice(result: dict[str, Any]) -> str:
    """It names the worst listener, since one who hears nothing is a small share of a large group."""
    words = f"{result['lost']:.2%} of the voice that was spoken"
    user, share = max(result["lost_by_user"].items(), key=lambda item: item[1])
    return f"{words}; at worst {share:.2%}, for {printable(user)}" if share else words


def _summary(result: dict[str, Any]) -> list[str]:
    idle = "none" if result["idle_access"] is None else f"{result['idle_access']:.3f} s (median)"
    return [
        f"talked           {result['talks']} of {result['presses']} requests, {result['talk_time']:.1f} s in all",
        f"idle access      {idle}",
        f"muted            {result['muted']:.2%} of the voice that arrived",
        f"never arrived    {_lost_voice(result)}",
        f"overlap          {result['overlap']:.2%} of talk time",
        f"longest overlap  {result['longest_overlap']:.3f} s",
        *(
            f"split            {printable(site)}, from {start:.3f} to {end:.3f} s"
            for site, start, end in result.get("splits", ())
        ),
    ]
