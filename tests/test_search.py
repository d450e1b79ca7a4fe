"""The search of the simulated world: its fixed seeds, the cases that it has found, and that its checks can fail."""

import os
import subprocess
import sys
import tomllib

import pytest
from rig import ROOT
from rig.search import findings_in
from rig.search.cases import as_toml
from rig.search.drawing import TOPOLOGIES, drawn, topology_of
from rig.search.shrinking import shrunk

from ptt_client.call import status
from ptt_client.call.channel import Channel
from ptt_client.call.mixer import Mixer
from ptt_client.call.transceiver import Transceiver
from ptt_client.server.register import Register

SEEDS = range(48)
CASES = sorted((ROOT / "tests" / "cases").glob("*.toml"))


def assert_nothing_is_found(table):
    findings = findings_in(table)
    assert not findings, "\n".join([*map(str, findings), as_toml(table)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_promises_hold(seed):
    assert_nothing_is_found(drawn(seed))


def test_the_fixed_seeds_cover_every_topology():
    assert set(map(topology_of, SEEDS)) == set(TOPOLOGIES)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_a_fault_that_was_found_stays_mended(path):
    assert_nothing_is_found(tomllib.loads(path.read_text()))


def test_a_case_is_written_as_it_is_read():
    assert all(tomllib.loads(as_toml(drawn(seed))) | {"world": {}} == drawn(seed) | {"world": {}} for seed in SEEDS)
    assert all(tomllib.loads(as_toml(drawn(seed))).get("world", {}) == drawn(seed)["world"] for seed in SEEDS)


@pytest.mark.slow
def test_a_seed_replays_to_the_byte_in_another_process():
    seed = next(seed for seed in SEEDS if topology_of(seed) == "two-gateways" and drawn(seed)["world"].get("keyed"))
    command = [sys.executable, ROOT / "scripts" / "search.py", "replay", str(seed)]
    first, second = (
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": each}, capture_output=True, text=True).stdout
        for each in ("1", "2")
    )
    assert first == second and "speaker plays" in first and "packets: None" not in first


# Each of these breaks the product in one way, to show that a check is not blind.

CALL = {
    "duration": 13,
    "site": [{"name": "base"}],
    "user": [
        {"name": "alpha", "actions": [[1, "press"], [8, "release"]]},
        {"name": "bravo", "actions": [[2, "press"], [10, "release"]]},
        {"name": "charlie", "actions": [[5, "emergency"], [7, "release"]]},
    ],
}


def nothing(*_, **__):
    pass


BREAKAGES = {
    "heard": (Mixer, "play", nothing),
    "emergency": (Transceiver, "apply_claim", nothing),
    "talker shown": (status, "_talkers", lambda *_: []),
    "roster shown": (status, "roster_of", lambda _: ()),
    "tables": (Register, "sweep", nothing),
    "raises": (Channel, "_burst_began", lambda _: 1 / 0),
}


@pytest.mark.parametrize("check", BREAKAGES)
def test_a_check_finds_its_fault(check, monkeypatch):
    monkeypatch.setattr(*BREAKAGES[check])
    assert check in {finding.check for finding in findings_in(CALL)}


@pytest.mark.slow
def test_a_failure_shrinks_to_what_causes_it(monkeypatch):
    monkeypatch.setattr(*BREAKAGES["emergency"])
    table, finding = shrunk(CALL | {"network": {"loss": 0.02}, "world": {"keyed": True}}, "emergency")
    assert finding.words.startswith("charlie has an emergency")
    assert table.keys() == {"duration", "user"} and table["duration"] < CALL["duration"]
    assert sorted(verb for user in table["user"] for _, verb in user["actions"]) == ["emergency", "press"]
