import dataclasses
import itertools
import json
import re

import pytest
from rig import ROOT, SHARED, processes
from rig.conversation import FAULTS, conversation
from rig.files import AS_SAVED

from ptt_client.errors import UsageError
from ptt_client.simulator.figures import figures
from ptt_client.simulator.network import SimulatedNetwork
from ptt_client.simulator.scenario import load_scenario, parse_scenario
from ptt_client.simulator.simulation import Simulation

EXAMPLES = ROOT / "docs" / "examples"


def reference(kind):
    absent = pytest.param(None, marks=pytest.mark.skip(reason="the reference scenarios are not beside this checkout"))
    return pytest.mark.parametrize(
        "path", sorted(SHARED.glob(f"scenarios/{kind}/*.toml")) or [absent], ids=lambda p: p and p.stem
    )


def simulate(scenario, recovers=lambda place: True):
    users = tuple(dataclasses.replace(user, recovery=recovers(place)) for place, user in enumerate(scenario.user))
    return figures(Simulation(dataclasses.replace(scenario, user=users)).run())


def talks(states):
    pairs = itertools.pairwise([*states, [None, None]])
    return [time for (start, state), (end, _) in pairs if state == "has_permission" for time in (start, end)]


@reference("conformance")
def test_the_states_are_those_of_nists_model(path):
    recorded = json.loads(path.with_suffix(".json").read_text())
    standard, recovering = (simulate(load_scenario(path), lambda _, on=on: on)["states"] for on in (False, True))
    for user, states in recorded.items():
        assert standard[user] == [[pytest.approx(time, abs=0.025), state] for time, state in states]
        assert talks(recovering[user]) == pytest.approx(talks(states), abs=0.025)


def check_field(scenario, slack=1):
    off, mixed, on = (
        simulate(scenario, recovers) for recovers in (lambda _: False, lambda at: at % 2 == 0, lambda _: True)
    )
    limit = slack * (0.003 if scenario.network.batch_ms else 0.001)
    assert on["muted"] <= limit and on["overlap"] <= limit and on["longest_overlap"] <= 0.45
    assert on["sole_talk_time"] >= 0.995 * off["sole_talk_time"] and on["idle_access"] <= off["idle_access"]
    assert mixed["muted"] <= off["muted"] and mixed["overlap"] <= off["overlap"] + limit


@reference("field")
@pytest.mark.slow
def test_one_talker_and_nobody_muted_in_the_reference_scenarios(path):
    check_field(load_scenario(path))


@pytest.mark.parametrize("faults", ["loss-30-queued", "wifi-batching"])
@pytest.mark.slow
def test_and_in_generated_ones(faults):
    check_field(parse_scenario(conversation(7, duration=300, **FAULTS[faults])))


def arrivals(count=20_000, **faults):
    network = SimulatedNetwork(parse_scenario({"duration": 1, "user": [{"name": "a"}], "network": faults}))
    return [network.arrivals(step / 50, "a", "b") for step in range(count)]


@pytest.mark.parametrize(("run", "mean_run"), [(1, 1.25), (8, 8)])
def test_loss_has_its_rate_and_its_run_length(run, mean_run):
    runs = [len(list(each)) for came, each in itertools.groupby(arrivals(loss=0.2, loss_run=run), bool) if not came]
    assert (sum(runs) / 20_000, sum(runs) / len(runs)) == pytest.approx((0.2, mean_run), rel=0.12)


def test_jitter_keeps_the_order_reordering_does_not_and_duplicates_come_twice():
    jittered, reordered = (sum(arrivals(500, **faults), []) for faults in ({"jitter_ms": 50}, {"reorder": 0.2}))  # noqa: RUF017
    assert jittered == sorted(jittered) and max(at - step / 50 for step, at in enumerate(jittered)) > 0.045
    assert reordered != sorted(reordered)
    assert sum(map(len, arrivals(duplicate=0.25))) == pytest.approx(25_000, rel=0.02)


def test_the_timeline_tells_who_pressed_waited_and_talked():
    lines = [
        " ".join(line.split()) for line in processes.run("simulate", EXAMPLES / "hand-over.toml").stdout.splitlines()
    ]
    assert lines[1:5] == [
        "0.500 alpha 0.120 s 2.380 s",
        "1.500 bravo 1.502 s 1.998 s queued at 1",
        "2.000 charlie 3.002 s 1.500 s queued at 2, preempted",
        "6.500 medic 0.004 s 3.496 s emergency",
    ]
    assert "muted 0.00% of the voice that arrived" in lines


def test_a_one_way_link_and_a_death():
    text = processes.run("simulate", EXAMPLES / "lost-patrol.toml").stdout
    assert re.search(r"11.000 +patrol-2 +2.000 s +denied: the talker cannot hear you", text)
    assert re.search(r"17.000 +patrol-1 .* died\n +19.000 +base +2.4\d\d s", text)


@pytest.mark.slow
def test_a_seed_gives_the_same_run_and_options_change_it():
    def run(*options):
        return json.loads(processes.run("simulate", EXAMPLES / "bad-wifi.toml", "--json", *options).stdout)

    assert run() == run() != run("--seed", 4)
    assert run("--no-recovery")["overlap"] > 0.1 > run()["overlap"]
    assert run("--set", "network.batch_ms=0", "--set", "network.loss=0", "--set", "t201=50ms")["overlap"] == 0


@pytest.mark.parametrize("save", AS_SAVED.values(), ids=AS_SAVED)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, save):
    (tmp_path / "s.toml").write_bytes(save((EXAMPLES / "lost-patrol.toml").read_text()))
    assert load_scenario(tmp_path / "s.toml") == load_scenario(EXAMPLES / "lost-patrol.toml")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"duration": -1}, "duration: -1s is outside"),
        ({"user": []}, "there are no users"),
        ({"user": [{"name": "a"}, {"name": "A"}]}, "the same name"),
        ({"user": [{"name": "a", "ssrc": 2}, {"name": "b"}]}, "the same ssrc"),
        ({"user": [{"name": "a", "actions": [[1, "pres"]]}]}, "user: entry 1: actions: entry 1: unknown value 'pres'"),
        ({"network": {"loss": 30}}, "network: loss: 30 is outside 0 to 1"),
        ({"partition": [{"users": ["alfa"]}]}, "did you mean 'alpha'?"),
        ({"partition": [{"users": ["alpha"], "start": 2, "end": 1}]}, "end must come after start"),
    ],
)
def test_what_is_wrong_is_named(change, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        parse_scenario({"duration": 1, "user": [{"name": "alpha"}]} | change)


@pytest.mark.parametrize(
    ("sites", "user", "complaint"),
    [
        ([], {"site": "base"}, 'add a .*site.* table with name = "base"'),
        ([{"name": "base"}], {"site": "bsae"}, "user a: no site is called 'bsae': did you mean 'base'"),
        ([{"name": "base"}, {"name": "Base"}], {}, "the same name"),
        ([{"kind": "served"}], {}, "site 1 has no name"),
        ([{"name": "x", "upstream": "y"}, {"name": "y", "upstream": "x"}], {}, "a loop: x to y to x"),
        ([{"name": "x", "kind": "multicast"}, {"name": "y", "upstream": "x"}], {}, "x, has no server"),
        ([{"name": "x", "outages": [[1, 2]]}], {}, "a link to nowhere"),
        ([{"name": "x"}, {"name": "y", "upstream": "x", "outages": [[2, 1]]}], {}, "end must come after"),
        ([{"name": "x"}, {"name": "y", "upstream": "x", "outages": [1, 2]}], {}, r"outages = \[\[20, 30\]"),
    ],
)
def test_sites_that_cannot_work_are_refused(sites, user, complaint):
    with pytest.raises(UsageError, match=complaint):
        parse_scenario({"duration": 1, "site": sites, "user": [{"name": "a", **user}]})


def test_voice_that_never_arrives_is_reported_with_its_worst_listener(tmp_path):
    (scenario := tmp_path / "cut-off.toml").write_text(
        """
        duration = 6
        site = [{name = "base"}, {name = "far", upstream = "base", outages = [[0, 6]]}]
        user = [{name = "a", actions = [[1, "press"], [5, "release"]]}, {name = "b"}, {name = "c", site = "far"}]
        """
    )
    result = json.loads(processes.run("simulate", scenario, "--json").stdout)
    assert (result["muted"], result["lost"], result["lost_by_user"]) == (0, 0.5, {"a": 0, "b": 0, "c": 1})
    summary = "never arrived    50.00% of the voice that was spoken; at worst 100.00%, for c"
    assert summary in processes.run("simulate", scenario).stdout.splitlines()
