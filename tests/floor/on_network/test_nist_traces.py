"""With recovery off, calls through a server go as they do in NIST's psc-ns3 model."""

import itertools
import json

import pytest
from rig import SHARED

from ptt_client.cli import main
from ptt_client.simulator.scenario import load_scenario
from ptt_client.simulator.sites import SitesSimulation

SCENARIOS = sorted(SHARED.glob("scenarios/on-network/*.toml"))
TOLERANCE = 0.025

pytestmark = pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)  # skipped if there are none


def trace_of(path):
    return json.loads(path.with_suffix(".json").read_text())


def close_to(entries):
    return [[pytest.approx(time, abs=TOLERANCE), *rest] for time, *rest in entries]


def states(path, capsys, *options):
    """The model has no `silence`: it is one case of having no permission."""
    assert main(["simulate", str(path), "--on-network", "--json", *options]) == 0
    found = {}
    for user, changes in json.loads(capsys.readouterr().out)["states"].items():
        found[user], last = [], "has_no_permission"
        for time, state in changes:
            if (state := state.replace("silence", "has_no_permission")) != last:
                found[user].append([time, last := state])
    return found


def test_every_state_comes_when_it_does_in_the_model(path, capsys):
    expected = {user: close_to(changes) for user, changes in trace_of(path)["states"].items()}
    assert states(path, capsys, "--no-recovery") == expected


def test_recovery_changes_nobodys_talk_on_a_clean_network(path, capsys):
    def talks(changes):
        return [
            change for before, change in itertools.pairwise([[0, ""], *changes]) if "has_permission" in before + change
        ]

    found = {user: talks(changes) for user, changes in states(path, capsys).items()}
    assert found == {user: close_to(talks(changes)) for user, changes in trace_of(path)["states"].items()}


def test_everyone_gets_the_models_messages(path):
    got = {}

    class Tapped(SitesSimulation):
        def _receive(self, node, message):
            detail = (message.reject or message.queue_info or [None])[0]
            got.setdefault(node.user.name, []).append([self.now, message.kind.name.lower(), detail])
            super()._receive(node, message)

    Tapped(load_scenario(path, {"recovery": False})).run()
    trace = trace_of(path)
    if path.stem == "dual-floor":  # the model's listener hears only the overrider; by default ours hears both
        trace["messages"]["charlie"].remove([2.025, "idle", None])
        trace["messages"]["charlie"].remove([3.032, "taken", None])
    for user, messages in trace["messages"].items():
        optional = trace.get("optional_messages", {}).get(user, [])
        assert got[user] == close_to(sorted(messages + optional, key=lambda each: each[0])), user
