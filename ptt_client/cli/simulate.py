import argparse
import dataclasses
import json
import os
from pathlib import Path
from typing import Any

from ptt_client.cli import options
from ptt_client.config import schema
from ptt_client.config.profile import read_profile
from ptt_client.errors import UsageError
from ptt_client.events import LOG_FORMAT, Event
from ptt_client.report.timeline import Turn
from ptt_client.runtime.event_log import first_line
from ptt_client.simulator.figures import figures, turns
from ptt_client.simulator.scenario import Network, Scenario, load_scenario
from ptt_client.simulator.simulation import Simulation
from ptt_client.simulator.sites import simulation_of
from ptt_client.text import printable, user_uri


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", type=Path, help="a TOML file of users, actions and faults")
    parser.add_argument("--json", action="store_true", help="print states and figures as one object")
    parser.add_argument("--no-recovery", action="store_true", help="the standard's machine alone, for every user")
    parser.add_argument("--on-network", action="store_true", help="through a server, with the faults on every link")
    parser.add_argument("--seed", metavar="N", help="in place of the scenario's")
    parser.add_argument("--log", metavar="FILE", type=Path, help="write every event there, for `ptt report`")
    options.add_profile_options(parser)
    parser.epilog = "--set takes timers and the scenario's own keys: --set t201=100ms --set network.loss=0.2"


def run(arguments: argparse.Namespace) -> None:
    scenario = load_scenario(
        arguments.scenario, read_profile(arguments.profile, "localhost") if arguments.profile else None
    )
    scenario = _adjusted(scenario, options.overrides(arguments) | ({"seed": arguments.seed} if arguments.seed else {}))
    if arguments.no_recovery:
        users = tuple(dataclasses.replace(user, recovery=False) for user in scenario.user)
        scenario = dataclasses.replace(scenario, user=users, recovery=False)
    scenario.check_policy()
    simulation = simulation_of(scenario, on_network=arguments.on_network).run()
    if arguments.log:
        _write_log(simulation, arguments.log)
    print(json.dumps(figures(simulation)) if arguments.json else _timeline(simulation))


def _adjusted(scenario: Scenario, settings: dict[str, object]) -> Scenario:
    faults = {key.removeprefix("network."): settings.pop(key) for key in list(settings) if key.startswith("network.")}
    with schema.within("--set"):
        network = dataclasses.replace(scenario.network, **schema.checked(Network, faults))
        return dataclasses.replace(dataclasses.replace(scenario, network=network), **schema.checked(Scenario, settings))


def _write_log(simulation: Simulation, path: Path) -> None:
    events = [
        Event(event.time, event.name, {**event.data, "by": user_uri(node.user.name)})
        for node in simulation.nodes
        for event in [*node.log, Event(simulation.now, "totals", node.voice)]
    ]
    events = [
        Event(0, "log", {"format": LOG_FORMAT, "source": "simulator"}),
        *sorted(simulation.log + events, key=lambda each: each.time),
    ]
    try:
        if os.path.isfile(path) and (start := first_line(path)) and b'"source": "simulator"' not in start:
            raise UsageError(f"{path} exists and is not the log of an earlier simulation: give --log another name")
        path.write_text("".join(event.to_json() + "\n" for event in events))
    except OSError as error:
        raise UsageError(f"cannot write the log {path}: {error.strerror}") from None


def _timeline(simulation: Simulation) -> str:
    width = max(len(user.name) for user in simulation.scenario.user)
    lines = [f"{'pressed':>9}  {'user':<{max(width, 4)}}  {'waited':>9}  {'talked':>9}  notes"]
    for turn in turns(simulation):
        began = turn.ended if turn.began is None else turn.began
        talked = "" if turn.began is None else f"{turn.ended - turn.began:.3f} s"
        row = (
            f"{turn.pressed:9.3f}  {printable(turn.user):<{max(width, 4)}}  {began - turn.pressed:7.3f} s  {talked:>9}"
        )
        lines.append(f"{row}  {_notes(turn)}".rstrip())
    scenario = simulation.scenario
    cautions = [f"caution          {each}" for each in scenario.cautions()]
    if type(simulation) is Simulation and (scenario.dual_floor or scenario.cut_in or scenario.talkers > 1):
        cautions.append("caution          dual_floor, cut_in and talkers are a server's: add --on-network")
    return "\n".join([*lines, "", *_summary(figures(simulation)), *cautions])


def _notes(turn: Turn) -> str:
    notes = []
    if turn.action in ("emergency", "peril"):
        notes.append(turn.action)
    if turn.position is not None:
        notes.append(f"queued at {turn.position}")
    if turn.result != "talked":
        result = turn.result.replace("_", " ")
        notes.append(f"{result}: {turn.reason}" if turn.reason else result)
    return ", ".join(notes)


def _summary(result: dict[str, Any]) -> list[str]:
    idle = "none" if result["idle_access"] is None else f"{result['idle_access']:.3f} s (median)"
    return [
        f"talked           {result['talks']} of {result['presses']} requests, {result['talk_time']:.1f} s in all",
        f"idle access      {idle}",
        f"muted            {result['muted']:.2%} of the voice that arrived",
        f"overlap          {result['overlap']:.2%} of talk time",
        f"longest overlap  {result['longest_overlap']:.3f} s",
        *(
            f"split            {printable(site)}, from {start:.3f} to {end:.3f} s"
            for site, start, end in result.get("splits", ())
        ),
    ]
