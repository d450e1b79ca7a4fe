"""What users stored with a past release opens whole."""

import csv
import json
import shutil
import tomllib

import pytest
from rig import ROOT, commands
from rig.processes import events_in, uri
from rig.sound import words_in

from ptt_client.bots.script import read_script
from ptt_client.config.profile import Profile


@pytest.fixture
def stored(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "69e1ce1", tmp_path / "stored")
    (folder / "team.key").chmod(0o600)
    return folder


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as table:
        return list(csv.DictReader(table))


def report(folder, *sources):
    result = commands.run("report", *sources, "-o", "new.html", "--csv", "new.csv", cwd=folder)
    assert (result.returncode, result.stderr) == (0, "")
    return rows_of(folder / "new.csv"), result.stdout


def test_a_profile_keeps_every_value(stored):
    shown = commands.run("profile", "show", "profile.toml", cwd=stored).stdout
    assert tomllib.loads((stored / "profile.toml").read_text()).items() <= tomllib.loads(shown).items()
    assert Profile.load(stored / "starter.toml") == Profile()


def test_a_key_keeps_its_fingerprint_and_opens_the_packets_sent_under_it(stored, group):
    assert group.bot("base", "--key-file", stored / "team.key").ready["key"] == "c9e2-d9c9"
    seen = events_in(commands.run("monitor", "keyed.pcap", "--key-file", "team.key", "--json", cwd=stored).stdout)
    logged = events_in((stored / "monitor.jsonl").read_text())

    def story(events):
        return [
            (each["event"], each.get("kind"), each["ssrc"], each.get("packets"))
            for each in events
            if each["event"] in ("floor", "burst")
        ]

    assert len(story(logged)) > 10 and story(seen) == story(logged)


def test_logs_and_recordings_give_the_same_report(stored):
    rows, summary = report(stored, "monitor.jsonl", "bot.jsonl", "recordings")
    for row, before in zip(rows, rows_of(stored / "report.csv"), strict=True):
        assert before.items() <= row.items()
    assert "3 users, 2 turns, 2 recordings" in summary


@pytest.mark.parametrize("log", ["monitor.jsonl", "bot.jsonl"])
def test_each_log_stands_alone(stored, log):
    assert [(row["user"], row["result"]) for row in report(stored, log)[0]] == [
        ("alpha", "talked"),
        ("medic", "talked"),
    ]


def test_a_log_and_a_folder_of_recordings_are_added_to_and_lose_nothing(stored, group, speech):
    before = (stored / "bot.jsonl").read_bytes()
    assert (
        group.run(
            "say", speech, "--user", "new", "--log", stored / "bot.jsonl", "--record", stored / "recordings"
        ).returncode
        == 0
    )
    index = [json.loads(line) for line in (stored / "recordings" / "index.jsonl").read_text().splitlines()]
    assert [(each["user"], words_in(stored / "recordings" / each["file"])) for each in index] == [
        (uri("alpha"), [1, 2, 3]),
        (uri("medic"), [4, 5]),
        (uri("new"), [1, 2, 3]),
    ]
    assert (stored / "bot.jsonl").read_bytes().startswith(before)


def test_a_scenario_and_a_script_still_run(stored):
    assert json.loads(commands.run("simulate", stored / "scenario.toml", "--json").stdout)["talks"] == 4
    expectation, loop = read_script(stored / "script.ptt", Profile())
    assert (expectation.verb, loop.arguments[0], len(loop.arguments[1])) == ("expect_event", 3, 6)
