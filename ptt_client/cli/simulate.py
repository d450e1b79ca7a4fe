import argparse
import dataclasses
import heapq
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from ptt_client.cli import options, unused
from ptt_client.cli.telling import tell
from ptt_client.config import schema
from ptt_client.config.profile import Profile, read_profile
from ptt_client.errors import UsageError
from ptt_client.events import LOG_FORMAT, Event
from ptt_client.runtime.event_log import first_line
from ptt_client.runtime.progress import shown
from ptt_client.simulator import omissions
from ptt_client.simulator.channels import by_channel
from ptt_client.simulator.figures import figures
from ptt_client.simulator.scenario import Network, Scenario, load_scenario
from ptt_client.simulator.simulation import Simulation
from ptt_client.simulator.sites import simulation_of
from ptt_client.simulator.transcript import transcript
from ptt_client.text import user_uri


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
    settings = read_profile(arguments.profile, "localhost") if arguments.profile else {}
    scenario = load_scenario(arguments.scenario, settings)
    scenario = _adjusted(scenario, options.overrides(arguments) | ({"seed": arguments.seed} if arguments.seed else {}))
    if arguments.no_recovery:
        users = tuple(dataclasses.replace(user, recovery=False) for user in scenario.user)
        scenario = dataclasses.replace(scenario, user=users, recovery=False)
    scenario.check_policy()
    simulations = {
        name: simulation_of(part, on_network=arguments.on_network)
        for name, part in by_channel(scenario, Profile(**settings)).items()
    }
    if arguments.log:
        _check_log(arguments.log)
    if not arguments.on_network and not scenario.site:
        unused.warn(arguments, unused.POLICY, "without --on-network")
    tell(*omissions.of_actions(scenario, scenario.user), *omissions.of_faults(scenario))
    with shown() as progress:
        runs = list(simulations.values())
        progress.begin("simulating", scenario.duration * len(runs), lambda: sum(each.now for each in runs))
        for simulation in runs:
            simulation.run()
        progress.begin("summing up")
        if arguments.log:
            _write_log(simulations, arguments.log)
        result = json.dumps(figures(*runs)) if arguments.json else transcript(simulations)
    print(result)


def _adjusted(scenario: Scenario, settings: dict[str, object]) -> Scenario:
    faults = {key.removeprefix("network."): settings.pop(key) for key in list(settings) if key.startswith("network.")}
    with schema.within("--set"):
        network = dataclasses.replace(scenario.network, **schema.checked(Network, faults))
        return dataclasses.replace(dataclasses.replace(scenario, network=network), **schema.checked(Scenario, settings))


def _check_log(path: Path) -> None:
    """Before a run that may be long."""
    try:
        if os.path.isfile(path) and (start := first_line(path)) and b'"source": "simulator"' not in start:
            raise UsageError(f"{path} exists and is not the log of an earlier simulation: give --log another name")
        path.open("a").close()
    except OSError as error:
        raise UsageError(f"cannot write the log {path}: {error.strerror}") from None


def _write_log(simulations: dict[str, Simulation], path: Path) -> None:
    def labelled(events: Iterable[Event], **labels: str) -> Iterator[Event]:
        return (Event(event.time, event.name, {**event.data, **labels}) for event in events)

    logs = [iter([Event(0, "log", {"format": LOG_FORMAT, "source": "simulator"})])]
    for name, simulation in simulations.items():
        where = {"channel": name} if name else {}
        logs.append(labelled(simulation.log, **where))
        for node in simulation.nodes:
            totals = Event(simulation.now, "totals", node.voice)
            logs.append(labelled([*node.log, totals], by=user_uri(node.user.name), **where))
    try:
        with path.open("w") as file:
            file.writelines(event.to_json() + "\n" for event in heapq.merge(*logs, key=lambda each: each.time))
    except OSError as error:
        raise UsageError(f"cannot write the log {path}: {error.strerror}") from None
