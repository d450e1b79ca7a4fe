"""What mattered in a drill: its urgent calls, its channels, and the folder that it left."""

import gzip
import json
import os
import shutil

import pytest
from rig import ROOT, commands
from rig.captures import pcap, turn
from rig.processes import uri
from rig.released import needs_release, released_tree
from rig.reports import report, write_log
from rig.terminal import Terminal

from ptt_client.cli import main

DRILL = ROOT / "docs" / "examples" / "three-channels.toml"
STORED = ROOT / "tests" / "fixtures" / "69e1ce1"
CALLS = """duration = 4
[[user]]
name = "alpha"
actions = [[0.2, "emergency"], [2.0, "release"], [3.4, "press"], [3.9, "release"]]
[[user]]
name = "medic"
actions = [[0.5, "press"], [1.0, "emergency"], [2.5, "release"]]
[[user]]
name = "driver"
actions = [[2.8, "peril"], [3.2, "release"]]
"""


def calls(rows):
    return [(row["user"], row["call"]) for row in rows]


@pytest.mark.parametrize("served", [False, True])
def test_every_source_shows_the_kind_of_each_call_and_its_wait(group, speech, tmp_path, served):
    (tmp_path / "s.toml").write_text(CALLS)
    timed, heard = ["exercise.log", "monitor.log", "seen.pcap"], ["listener.log", "kept"]
    if served:
        group.server("--log", tmp_path / "server.log")
        timed.append("server.log")
    monitor = group.start("monitor", "--json", "--log", tmp_path / "monitor.log", "--pcap", tmp_path / "seen.pcap")
    monitor.expect("log")
    listener = group.bot("base", "--log", tmp_path / "listener.log", "--record", tmp_path / "kept")
    group.run("exercise", tmp_path / "s.toml", "--log", tmp_path / "exercise.log")
    group.run("say", speech, "--user", "chief", "--broadcast", "--log", tmp_path / "exercise.log")
    monitor.expect("burst", user=uri("chief"))
    monitor.terminate()
    assert (monitor.finish(), listener.finish()) == (0, 0)
    expected = [
        ("alpha", "emergency"),
        ("medic", "emergency"),
        ("driver", "peril"),
        ("alpha", "normal"),
        ("chief", "broadcast"),
    ]
    for name in [*timed, *heard, "."]:
        rows, _ = report(tmp_path, tmp_path / name)
        assert calls(rows) == expected, name
        if name in heard:
            assert {row["waited"] for row in rows} == {""}
        else:  # the medic's emergency began a while after the press
            assert (float(rows[1]["access"]), float(rows[1]["waited"])) == pytest.approx((1.5, 1.0), abs=0.02), name


@needs_release
@pytest.mark.live
def test_so_do_the_logs_of_the_first_release(group, speech, tmp_path):
    """Its caller's own log has the wait but not the kind, and a listener's has the kind but not the wait."""
    released = {"cwd": released_tree()}
    monitor = group.start("monitor", "--json", "--log", tmp_path / "monitor", **released)
    monitor.expect("log")
    listener = group.bot("base", "--log", tmp_path / "listener", **released)
    group.run("say", speech, "--user", "medic", "--emergency", "--log", tmp_path / "own", **released)
    monitor.expect("burst")
    monitor.child.terminate()
    assert (monitor.finish(), listener.finish()) == (0, 0)
    for names, timed in ((["monitor"], True), (["listener"], False), (["own", "listener"], True)):
        rows, _ = report(tmp_path, *(tmp_path / name for name in names))
        assert (calls(rows), bool(rows[0]["waited"])) == ([("medic", "emergency")], timed), names


def test_an_emergency_that_never_talked_is_shown_too(tmp_path):
    own = [(1, "ready", {"user": uri("medic"), "group": "g"}), (2, "call", {"kind": "emergency"})]
    own += [
        (3, "state", {"state": "pending_request"}),
        (7, "state", {"state": "silence"}),
        (7, "denied", {"reason": "no"}),
    ]
    heard = [(3, "alert", {"user": uri("medic"), "ssrc": 1, "kind": "emergency"})]
    logs = write_log(tmp_path / "own.log", own), write_log(tmp_path / "heard.log", heard)

    def told(*sources):
        return [(row["call"], row["result"], row["waited"]) for row in report(tmp_path, *sources)[0]]

    assert told(*logs) == told(logs[0]) == [("emergency", "denied", "4")]
    assert told(logs[1]) == [("emergency", "unheard", "")]


def test_the_page_puts_urgent_calls_first_and_filters_by_channel(tmp_path, browser):
    commands.run("simulate", DRILL, "--log", tmp_path / "s.log")
    assert commands.run("report", tmp_path).stdout.splitlines()[1:] == [
        "  emergency  5.0 s  medic on safety: waited 0.004 s, talked",
        "  peril      6.0 s  driver on logistics: waited 0.120 s, talked",
    ]
    browser.open(tmp_path / "report.html")

    def cells(table):
        return browser.value(
            f"[...$('{table}').rows].slice(1).map(row => [...row.cells].map(cell => cell.textContent))"
        )

    assert browser.value("document.querySelector('section').contains($('urgent'))")
    assert [row[:5] for row in cells("urgent")] == [
        ["Emergency", "0:00:05.00", "medic", "safety", "4 ms"],
        ["Imminent peril", "0:00:06.00", "driver", "logistics", "120 ms"],
    ]
    assert [row[0] for row in cells("channels")] == ["logistics", "ops", "safety"]
    assert browser.value("data.overlaps") == []
    browser.value("$('channel').value = 'safety', $('channel').onchange()")
    assert [[row[at] for row in cells(table)] for table, at in (("users", 0), ("turns", 1), ("urgent", 2))] == [
        ["marshal", "medic"],
        ["marshal", "medic"],
        ["medic"],
    ]
    detail = browser.value("$('urgent').querySelector('button').click(), $('detail').textContent")
    assert detail.startswith("medic at 0:00:05.00 on safety: emergency, talked") and browser.errors() == []


def test_channels_go_by_name_and_the_table_only_gains_columns(tmp_path):
    (tmp_path / "c").write_bytes(pcap(turn("alpha", 1, 0, [1, 2]) + turn("medic", 2, 0.2, [3], "239.255.38.3")))
    rows, _ = report(tmp_path, tmp_path / "c", "--profile", "field-exercise")
    assert [(row["channel"], row["channel_name"]) for row in rows] == [
        ("239.255.38.1", "ops"),
        ("239.255.38.3", "safety"),
    ]
    released = (STORED / "report.csv").read_text("utf-8-sig").splitlines()[0].split(",")
    assert list(rows[0])[: len(released)] == released
    (tmp_path / "m.log").write_text(commands.run("monitor", tmp_path / "c", "--json").stdout)
    for channel in ("Safety", "239.255.38.3"):
        rows, _ = report(tmp_path, tmp_path / "m.log", "--profile", "field-exercise", "--channel", channel)
        assert calls(rows) == [("medic", "normal")]
    result = commands.run("report", tmp_path, "--profile", "field-exercise", "--channel", "safty")
    assert result.returncode == 2 and "did you mean 'safety'?" in result.stderr


def test_channels_that_differ_only_in_their_ports_stay_apart(tmp_path):
    burst = {"seconds": 2, "packets": 100, "lost": 0}
    events = [(1, "log", {"channels": {"a": "239.1.1.1", "b": "239.1.1.1"}})]
    events += [(5, "burst", {**burst, "user": name, "ssrc": ord(name), "channel": name}) for name in "ab"]
    assert [row["channel_name"] for row in report(tmp_path, write_log(tmp_path / "m.log", events))[0]] == ["a", "b"]
    assert '"overlaps":[]' in (tmp_path / "report.html").read_text()


def test_a_folder_gives_all_that_it_holds_and_names_the_rest(tmp_path):
    folder = tmp_path / "drill"
    shutil.copytree(STORED / "recordings", folder / "pi" / "kept")
    (folder / "pi" / "radio").write_bytes((STORED / "bot.jsonl").read_text().encode("utf-16"))
    (folder / "monitor.jsonl.gz").write_bytes(gzip.compress((STORED / "monitor.jsonl").read_bytes()))
    for name in ("notes.txt", "system.log", "team.key", ".hidden"):
        (folder / name).write_text("something else")
    commands.run("simulate", DRILL, "--log", folder / "rehearsal.jsonl")
    for _ in range(2):
        result = commands.run("report", folder)
        assert f"Wrote {folder / 'report.html'}: 3 users, 2 turns, 2 recordings" in result.stdout
    no_logs, unreadable, simulated = result.stderr.splitlines()
    assert (no_logs[-11:], simulated[-17:]) == (
        ": notes.txt",
        ": rehearsal.jsonl",
    ) and "system.log is not" in unreadable
    (folder / "report.html").write_text("the user's own")
    assert "say where the report goes" in commands.run("report", folder).stderr
    (tmp_path / "empty").mkdir()
    assert "has no log, capture or recordings" in commands.run("report", tmp_path / "empty").stderr


def test_events_that_were_dropped_are_noted(tmp_path):
    assert "7 event(s) came too fast" in report(tmp_path, write_log(tmp_path / "a", [(1, "dropped", {"events": 7})]))[1]


def test_a_report_is_the_same_however_little_of_it_is_in_memory(tmp_path, monkeypatch):
    commands.run("simulate", DRILL.with_name("bad-wifi.toml"), "--log", tmp_path / "s.log")
    (tmp_path / "c").write_bytes(pcap([each for n in range(30) for each in turn(f"u{n % 3}", n % 3, n * 0.5, [1, 2])]))
    shifted = [json.loads(line) for line in commands.run("monitor", tmp_path / "c", "--json").stdout.splitlines()]
    shifted = [each | {key: each[key] + 50 for key in each.keys() & {"time", "began", "ended"}} for each in shifted]
    (tmp_path / "m.log").write_text("\n".join(map(json.dumps, shifted)))

    def written():
        assert (
            main(
                ["report", *(str(tmp_path / name) for name in ("c", "m.log", "s.log")), "-o", str(tmp_path / "r.html")]
            )
            == 0
        )
        return (tmp_path / "r.html").read_text()

    whole = written()
    for name, value in {
        "spool.IN_MEMORY": 1,
        "spool.PAGE": 2,
        "spool.SORTED_AT_ONCE": 5,
        "logs.MOST_ANCHORS": 30,
    }.items():
        monkeypatch.setattr(f"ptt_client.report.{name}", value)
    assert written() == whole and "to fit 30 shared" in whole
    monkeypatch.setattr("ptt_client.report.logs.MOST_ANCHORS", 8)
    assert written().partition('"notes"')[0] == whole.partition('"notes"')[0]


def test_a_gzipped_log_is_bounded_too(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b'{"time": 1, "event": "x"}\n' * 2_000_000, 6))
    result = commands.run("report", tmp_path / "a.gz", "-o", tmp_path / "r.html")
    assert result.returncode == 2 and "100 times its size" in result.stderr


def test_channels_on_one_group_stay_apart_when_each_log_has_one(tmp_path):
    for name, port in (("ops", 24380), ("safety", 24390)):
        ready = {"user": name, "group": "239.1.1.1", "port": port, "channel": name}
        write_log(tmp_path / f"{name}.log", [(1, "ready", ready), (2, "state", {"state": "has_permission"})])
    tables = (
        f'[[channel]]\nname = "{name}"\ngroup = "239.1.1.1"\nport = {port}\n'
        for name, port in (("ops", 24380), ("safety", 24390))
    )
    (tmp_path / "p.toml").write_text("".join(tables))
    assert [row["channel_name"] for row in report(tmp_path, tmp_path)[0]] == ["ops", "safety"]
    assert report(tmp_path, tmp_path / "safety.log", "--profile", tmp_path / "p.toml")[0][0]["channel_name"] == "safety"


def test_a_log_that_tells_kinds_of_call_is_believed_over_a_listener(tmp_path):
    own = [(1, "ready", {"user": "a", "group": "g"}), (2, "action", {"action": "press"})]
    own += [(2, "state", {"state": "has_permission"}), (4, "state", {"state": "silence"})]
    own += [(4, "burst", {"user": "a", "ssrc": 1, "seconds": 2, "packets": 9, "lost": 0, "call": "peril"})]
    assert calls(report(tmp_path, write_log(tmp_path / "a.log", own))[0]) == [("a", "normal")]


def test_a_press_that_a_broadcast_refused_names_it(tmp_path):
    users = '[[user]]\nname = "chief"\nactions = [[1, "broadcast"], [5, "release"]]\n'
    (tmp_path / "s.toml").write_text(
        f'duration = 6\n{users}[[user]]\nname = "medic"\nactions = [[2, "emergency"], [3, "release"]]'
    )
    commands.run("simulate", tmp_path / "s.toml", "--log", tmp_path / "s.log")
    assert [(row["call"], row["result"], row["reason"]) for row in report(tmp_path, tmp_path / "s.log")[0]] == [
        ("broadcast", "talked", ""),
        ("emergency", "denied", "receive only, during the broadcast by chief"),
    ]


@pytest.mark.parametrize(("voice_at", "told"), [(None, ("withdrawn", "6")), (6.52, ("talked", "5.5"))])
def test_a_servers_grant_from_the_queue_is_a_talk_only_once_there_is_voice(tmp_path, voice_at, told):
    events = [(0, "ready", {"source": "server"}), (1, "action", {"action": "emergency", "by": "a"})]
    states = {1: "pending_request", 1.01: "queued", 5: "has_permission", 7: "has_no_permission"}
    events += [(time, "state", {"state": state, "by": "a"}) for time, state in states.items()]
    if voice_at:
        events.append(
            (7, "burst", {"user": "a", "ssrc": 1, "seconds": 0.48, "packets": 24, "lost": 0, "began": voice_at})
        )
    (row,), _ = report(tmp_path, write_log(tmp_path / "server.log", events))
    assert (row["result"], row["waited"]) == told


def test_whoever_still_waits_at_a_monitors_end_has_not_withdrawn(tmp_path):
    (tmp_path / "c").write_bytes(pcap(turn("alpha", 1, 0, [1]) + turn("bravo", 2, 1, [1])[:1]))
    assert [row["result"] for row in report(tmp_path, tmp_path / "c")[0]] == ["talked", "unfinished"]


def test_a_capture_that_was_rotated_is_one(tmp_path):
    call = turn("alpha", 1, 0, range(6)) + turn("bravo", 2, 3, range(6))
    (tmp_path / "ring").mkdir()
    for name, part in (("9", call[:60]), ("10", call[60:150]), ("11", call[150:])):
        (tmp_path / "ring" / name).write_bytes(pcap(part))
    (tmp_path / "whole").write_bytes(pcap(call))
    whole = report(tmp_path, tmp_path / "whole")
    assert report(tmp_path, tmp_path / "ring") == report(tmp_path, *(tmp_path / "ring").iterdir()) == whole


@pytest.mark.slow
@pytest.mark.live
def test_a_slow_report_shows_progress_and_leaves_only_its_summary(tmp_path):
    os.mkfifo(tmp_path / "log")
    terminal = Terminal("report", tmp_path / "log", "--csv", tmp_path / "r.csv", size=(24, 200))
    with (tmp_path / "log").open("wb", buffering=0) as log:
        log.write((STORED / "bot.jsonl").read_bytes())
        terminal.shows("reading log")
    terminal.shows("2 turns")
    assert terminal.text.strip() == f"Wrote {tmp_path / 'r.csv'}: 3 users, 2 turns, 0 recordings"
    terminal.close()
