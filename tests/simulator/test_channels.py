"""A scenario's users on several channels, and what a scenario holds that will not happen."""

import json

import pytest
from rig import ROOT, SHARED, commands, needs_shared
from rig.processes import events_in, uri
from rig.terminal import Terminal

DRILL = ROOT / "docs" / "examples" / "three-channels.toml"
USERS = """
[[user]]
name = "alpha"
actions = [[0.2, "press"], [1.2, "release"]]
[[user]]
name = "bravo"
channel = "OPS"
[[user]]
name = "medic"
channel = "safety"
actions = [[0.4, "emergency"], [1.2, "release"]]
[[user]]
name = "marshal"
channel = "Safety"
"""


@pytest.fixture
def scenario(tmp_path):
    def scenario(text, duration=1.5):
        (tmp_path / "s.toml").write_text(f"duration = {duration}\n{text}")
        return tmp_path / "s.toml"

    return scenario


def simulated(*arguments):
    result = commands.run("simulate", "--json", *arguments)
    assert (result.returncode, result.stderr) == (0, "")
    return json.loads(result.stdout)


@pytest.mark.parametrize("options", [[], ["--on-network"]])
def test_each_channel_has_a_floor_of_its_own(options):
    result = simulated(DRILL, *options)
    assert (result["talks"], result["longest_overlap"] < 0.01) == (7, True) and result["talk_time"] > 20


def test_a_user_with_no_channel_is_where_a_radio_starts(scenario):
    def hears(*options):
        return {user for user, states in simulated(scenario(USERS), *options)["states"].items() if states}

    assert hears("--profile", "field-exercise") == {"alpha", "bravo", "medic", "marshal"}
    assert hears() == {"alpha", "medic", "marshal"}
    assert "medic [safety]" in commands.run("simulate", scenario(USERS)).stdout


def test_a_channel_has_its_own_policy(scenario):
    both = USERS.replace('"Safety"', '"Safety"\nactions = [[0.1, "press"]]')
    text = f'[[channel]]\nname = "ops"\n[[channel]]\nname = "safety"\ntalkers = 2\n{both}'
    assert simulated(scenario(text), "--on-network")["states"]["marshal"][-1][1] == "has_permission"


@pytest.mark.parametrize("where", ["the scenario", "a profile", "a server", "a server's first"])
def test_one_process_plays_and_records_every_channel(group, scenario, tmp_path, where):
    tables = (
        f'[[channel]]\nname = "ops"\ngroup = "{group.address}"\n[[channel]]\nname = "safety"\ngroup = "239.255.78.1"\n'
    )
    (tmp_path / "p.toml").write_text(tables)
    options = [*group.local, *["--profile", tmp_path / "p.toml"] * (where == "a profile")]
    if where.startswith("a server"):
        group.server("--profile", tmp_path / "p.toml")
        options = [*group.options, *["--channel", "ops"] * (where == "a server")]
    text = USERS + tables * (where == "the scenario")
    result = commands.run("exercise", scenario(text), *options, "--record", tmp_path / "kept")
    heard = {(each["by"], each["user"]) for each in events_in(result.stdout) if each["event"] == "burst"}
    assert heard == {(uri("bravo"), uri("alpha")), (uri("marshal"), uri("medic")), (uri("alpha"), uri("medic"))}
    index = events_in((tmp_path / "kept" / "index.jsonl").read_text())
    assert sorted(each["user"] for each in index) == [uri("alpha"), uri("medic")]
    assert "same_name" not in result.stdout


def test_a_channel_that_is_nowhere_is_refused_with_the_fix(group, scenario):
    assert "user bravo: channel OPS has no address: add a [[channel]]" in group.run("exercise", scenario(USERS)).stderr
    result = commands.run("simulate", scenario(USERS.replace("Safety", "safty")), "--profile", "field-exercise")
    assert result.stderr == "ptt: user marshal: no channel is called 'safty': did you mean 'safety'?\n"


LATE = """[[partition]]
start = 5
users = ["a"]
[[user]]
name = "a"
actions = [[0.1, "press"], [0.5, "release"], [20, "press"], [21, "release"]]
[[user]]
name = "b"
actions = [[0.1, "die"], [0.2, "press"]]
"""


def test_nothing_is_left_out_without_a_word(group, scenario):
    actions = [
        "ptt: user a: `press` at 20 s (and 1 more) comes after the end at 0.5 s, and is left out: raise duration",
        "ptt: user b: `press` at 0.2 s comes after `die` at 0.1 s, and is left out",
    ]
    simulation, exercise = (
        commands.run("simulate", scenario(LATE, 0.5), "--json"),
        group.run("exercise", scenario(LATE, 0.5)),
    )
    assert (simulation.returncode, exercise.returncode) == (0, 0)
    assert simulation.stderr.splitlines() == [
        *actions,
        "ptt: a partition at 5 s comes after the end at 0.5 s: raise duration",
    ]
    assert (
        exercise.stderr.splitlines()[:2] == actions and "only `ptt simulate` acts on [[partition]]" in exercise.stderr
    )


@needs_shared
def test_the_sample():
    assert "`press` at 20 s" in commands.run("simulate", SHARED / "inputs" / "action-after-the-end.toml").stderr


@pytest.mark.slow
@pytest.mark.live
def test_a_long_simulation_shows_progress(scenario):
    users = "".join(f'[[user]]\nname = "u{n}"\nactions = [[1, "press"]]\n' for n in range(100))
    terminal = Terminal("simulate", scenario(f't206 = "12h"\n{users}', 40_000))
    assert terminal.shows("simulating") and terminal.shows("% |")
    terminal.close()
