import shutil

import pytest
from rig import ROOT, commands, until
from rig.files import AS_SAVED
from rig.processes import uri
from rig.reports import report, story, write_log

HAND_OVER = ROOT / "docs" / "examples" / "hand-over.toml"
NASTY = [
    'x:</script><img src=x onerror="window.owned=1">',
    "sip:=cmd|' /C calc'!A0@ptt.invalid",
    "x:@@DATA@@<!--\x1b[2J;=1",
]


def test_every_source_tells_the_same_story_and_the_page_plays_it(virtual_group, tmp_path, browser):
    (tmp_path / "s.toml").write_text(HAND_OVER.read_text().replace("12", "7.5").replace("[10,", "[7.2,"))
    monitor = virtual_group.start(
        "monitor", "--json", "--log", tmp_path / "monitor.log", "--pcap", tmp_path / "seen.pcap"
    )
    monitor.expect("log")
    virtual_group.run("exercise", tmp_path / "s.toml", "--log", tmp_path / "live.log", "--record", tmp_path / "kept")
    commands.run("simulate", tmp_path / "s.toml", "--log", tmp_path / "simulated.log")
    monitor.terminate()
    monitor.finish()
    expected = [
        ("alpha", "", "talked"),
        ("bravo", "1", "talked"),
        ("charlie", "2", "preempted"),
        ("medic", "", "talked"),
    ]
    for names in (
        ["simulated.log"],
        ["live.log"],
        ["monitor.log"],
        ["seen.pcap"],
        ["seen.pcap", "monitor.log", "kept", "live.log"],
    ):
        rows, notes = report(tmp_path, *(tmp_path / name for name in names))
        assert (story(rows), notes) == (expected, ""), names
        assert [float(row["access"]) for row in rows] == pytest.approx([0.12, 1.5, 3, 0], abs=0.02)

    shutil.rmtree(tmp_path / "kept")  # the page stands alone
    browser.open(tmp_path / "report.html")
    assert browser.value("[...document.querySelectorAll('#figures dd')].map(each => each.textContent)")[:2] == [
        "4",
        "4",
    ]
    left, top, width = browser.value("(box => [box.left, box.top, box.width])(canvas.getBoundingClientRect())")
    x = 130 + (width - 130) * browser.value("(turns[1].began + 1) / length")
    colour = f"[...canvas.getContext('2d').getImageData({x}, 24 + 24 + 12, 1, 1).data].slice(0, 3)"
    assert browser.value(colour) == [0x1F, 0x9D, 0x6B]
    browser.click(left + x, top + 24 + 24 + 12)
    assert browser.value("$('detail').textContent").startswith("bravo at ")
    until(lambda: browser.value("$('player').currentTime > 0"), "it plays")
    assert browser.value("$('player').duration") == pytest.approx(2, abs=0.3)
    assert browser.value("$('zoom-in').click(), (view.to - view.from) / length") == pytest.approx(0.5)
    assert browser.errors() == [] and all(url.startswith(("file:", "data:")) for url in browser.requests())


def host_log(path, name, clock):
    """alpha and bravo take turns for four hours, as logged by one of them."""
    events = [(0, "ready", {"user": uri(name), "group": "g", "format": 1})]
    for number in range(1, 400):
        at, talker = number * 36, ("alpha", "bravo")[number % 2]
        burst = {"ssrc": number % 2, "id": number, "seconds": 35, "began": clock(at + 0.12), "packets": 90}
        if talker == name:
            states = zip((0, 0.12, 35.12), ("pending_request", "has_permission", "silence"), strict=True)
            events += [
                *((at + after, "state", {"state": state}) for after, state in states),
                (at + 35.12, "sent", burst),
            ]
        else:
            events.append((at + 35.16, "burst", burst | {"user": uri(talker), "lost": 10}))
    return write_log(path, [(clock(time), event, keys) for time, event, keys in events])


@pytest.mark.parametrize(
    "clock",
    [lambda at: 1.8e9 + 97 + at * 1.0002, lambda at: 500 + at, lambda at: 1.8e9 + at - 3000 * (at < 7200)],
    ids=["fast and drifting", "a Pi that thinks it is 1970", "stepped midway"],
)
def test_logs_whose_clocks_disagree_are_merged(tmp_path, clock):
    logs = host_log(tmp_path / "a.log", "alpha", lambda at: 1.8e9 + at), host_log(tmp_path / "b.log", "bravo", clock)
    rows, notes = report(tmp_path, *logs)
    assert [row["user"] for row in rows] == ["bravo", "alpha"] * 199 + ["bravo"]
    assert [float(row["pressed"]) - float(rows[0]["pressed"]) for row in rows] == pytest.approx(
        range(0, 399 * 36, 36), abs=0.03
    )
    assert "b.log: its clock was moved" in notes


@pytest.mark.parametrize("save", AS_SAVED.values(), ids=AS_SAVED)
def test_a_log_reads_the_same_however_it_was_saved_and_with_its_last_line_cut(tmp_path, save):
    log = host_log(tmp_path / "a.log", "alpha", lambda at: 1.8e9 + at)
    whole, _ = report(tmp_path, log)
    log.write_bytes(save(log.read_text() + '{"time": 18000'))
    assert report(tmp_path, log) == (whole, "ptt: a.log: its last line was cut, and is left out\n")


def test_names_stay_text_and_overlaps_are_drawn(tmp_path, browser):
    bursts = [
        (1.8e9 + 2 + n, "burst", {"user": name, "ssrc": n, "seconds": 1.5, "packets": 3, "lost": 1})
        for n, name in enumerate(NASTY)
    ]
    rows, _ = report(tmp_path, write_log(tmp_path / "a.log", bursts))
    assert [row["user"] for row in rows] == [NASTY[0], "'=cmd|' /C calc'!A0", "x:@@DATA@@<!--\ufffd[2J;'=1"]
    browser.open(tmp_path / "report.html")
    assert browser.value("[window.owned, document.images.length, data.overlaps.length]") == [None, 0, 2]
    assert NASTY[0] in browser.value("$('users').textContent") and "25.0%" in browser.value("$('users').textContent")
    assert "both talked for 500 ms" in browser.value("$('next-overlap').click(), $('detail').textContent")
    assert browser.errors() == []


def test_an_empty_exercise_makes_a_page(tmp_path, browser):
    assert report(tmp_path, write_log(tmp_path / "a.log", [(1.8e9, "log", {"format": 1})]))[0] == []
    browser.open(tmp_path / "report.html")
    assert browser.errors() == []


def test_what_is_no_log_a_later_format_and_a_log_as_output_are_refused(tmp_path):
    later = write_log(tmp_path / "later.log", [(1, "log", {"format": 2})])
    for arguments, message in (
        ([HAND_OVER, "-o", tmp_path / "r.html"], "is not a ptt log"),
        ([later, "-o", tmp_path / "r.html"], "has format 2"),
        ([HAND_OVER, "-o", later], "would be overwritten"),
    ):
        result = commands.run("report", *arguments)
        assert result.returncode == 2 and message in result.stderr


def test_a_simulated_loss_shows_for_each_user(tmp_path, browser):
    commands.run("simulate", HAND_OVER, "--set", "network.loss=0.2", "--log", tmp_path / "s.log")
    report(tmp_path, tmp_path / "s.log")
    browser.open(tmp_path / "report.html")
    assert browser.value("users.flatMap(user => [user.sentLoss, user.heardLoss])") == pytest.approx([0.2] * 8, abs=0.1)


def test_a_state_that_is_none_is_noted(tmp_path):
    log = write_log(tmp_path / "a.log", [(1, "state", {"state": "Silence"}), (2, "state", {"state": "silence"})])
    assert report(tmp_path, log)[1] == "ptt: a.log: 1 unreadable line(s) left out, the first at line 1\n"


def test_a_granter_that_waits_in_its_own_queue_has_that_turn_in_every_source(group, tmp_path):
    (tmp_path / "s.toml").write_text("""duration = 3.5
[[user]]
name = "alpha"
actions = [[0.2, "press"], [1.2, "release"], [1.6, "press"], [3.2, "release"]]
[[user]]
name = "bravo"
actions = [[0.6, "press"], [0.9, "release"], [2.0, "press"], [2.6, "release"]]
""")
    monitor = group.start("monitor", "--json", "--log", tmp_path / "monitor.log")
    monitor.expect("log")
    group.run("exercise", tmp_path / "s.toml", "--log", tmp_path / "live.log")
    monitor.terminate()
    monitor.finish()
    for name in ("live.log", "monitor.log"):
        rows, _ = report(tmp_path, tmp_path / name)
        assert story(rows) == [("alpha", "", "talked"), ("bravo", "1", "talked"), ("alpha", "1", "talked")], name
        assert [float(row["access"]) for row in rows] == pytest.approx([0.12, 1.4, 1.0], abs=0.02)


def test_the_page_shows_each_users_site_and_when_links_were_down(tmp_path, browser):
    commands.run("simulate", HAND_OVER.with_name("three-sites.toml"), "--log", tmp_path / "s.log")
    rows, _ = report(tmp_path, tmp_path / "s.log")
    assert {row["user"]: row["site"] for row in rows}.items() >= {"control": "base", "alpha": "mesh"}.items()
    browser.open(tmp_path / "report.html")
    ((site, start, end),) = browser.value("data.splits")
    assert (site, start, end) == ("mesh", pytest.approx(23, abs=0.5), pytest.approx(40.5, abs=0.5))
    assert "mesh" in browser.value("$('splits').innerText") and "Site" in browser.value("$('users').innerText")
    assert browser.value("data.overlaps.filter(([from]) => from > 23 && from < 40)") == browser.errors() == []
