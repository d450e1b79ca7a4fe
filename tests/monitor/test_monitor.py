"""`ptt exercise` plays a scenario live, and the monitor, tcpdump and Wireshark's tools watch it."""

import gzip
import json
import subprocess

import pytest
from rig import commands, needs, processes, until
from rig import floor as b
from rig.processes import events_in, uri
from rig.sound import words_file, words_in

from ptt_client.monitor.analyser import Analyser
from ptt_client.monitor.text import Transcript
from ptt_client.net.capture.writing import pcap_header, pcap_record
from ptt_client.net.link import Captured
from ptt_client.runtime import clock
from ptt_client.wire import Stream, floor, rtp

SCENARIO = """duration = 2.5
[[user]]
name = "alpha"
voice = "alpha.wav"
actions = [[0.2, "press"], [1.2, "release"]]
[[user]]
name = "bravo"
actions = [[0.7, "press"], [2.0, "release"]]
[[user]]
name = "charlie"
"""


@pytest.fixture
def scenario(tmp_path):
    words_file(tmp_path / "alpha.wav", [1, 2, 3, 4])
    (tmp_path / "drill.toml").write_text(SCENARIO)
    return tmp_path / "drill.toml"


def talkers(events):
    return [event["user"] for event in events if event["event"] == "burst"]


def test_one_scenario_is_spread_over_two_processes_beside_a_listener(group, scenario, tmp_path):
    human = group.bot("human", "--output", tmp_path / "heard.wav")
    start = ("--start-at", clock.unix_time() + 3)
    here, there = (
        group.start("exercise", scenario, "alpha", "Charlie", *start),
        group.start("exercise", scenario, "bravo", *start),
    )
    assert (here.finish(), there.finish(), human.finish()) == (0, 0, 0)
    assert talkers(human.events) == [uri("alpha"), uri("bravo")] and words_in(tmp_path / "heard.wav")[:2] == [1, 2]
    assert "the exercise starts at" in here.errors[0]
    assert there.all("queued", by=uri("bravo"), position=1) and len(here.all("burst", by=uri("charlie"))) == 2
    assert group.run("exercise", scenario, "brvo").stderr == "ptt: no user is called 'brvo': did you mean 'bravo'?\n"


def test_the_monitor_sends_nothing_and_tells_all(group, scenario, tmp_path):
    wire, monitor = group.wire(), group.start("monitor", "--json", "--pcap", tmp_path / "seen.pcap")
    assert monitor.expect("log")["format"] == 1
    members = [
        event["ssrc"].to_bytes(4)
        for event in events_in(group.run("exercise", scenario).stdout)
        if event["event"] == "ready"
    ]
    monitor.expect("floor", kind="request", user=uri("alpha"), call="normal")
    monitor.expect("holder", user=uri("alpha"), queue=[uri("bravo")])
    monitor.expect("holder", user=uri("bravo"), queue=[])
    monitor.expect("holder", user=None)
    monitor.expect("burst", user=uri("bravo"), lost=0)
    monitor.terminate()
    assert monitor.finish() == 0 and not monitor.all("overlap")
    assert all(any(ssrc in packet[4:12] for ssrc in members) for packet in wire.seen())
    text = group.run("monitor", tmp_path / "seen.pcap").stdout
    assert "Position Info    for bravo  position=1 priority=0" in text and "-- floor: alpha; queue: bravo" in text
    assert group.run("monitor", "--pcap", tmp_path / "seen.pcap").returncode == 2  # never overwritten


@needs("tcpdump", "editcap", "tshark")
def test_captures_as_tcpdump_and_wireshark_save_them(lan, scenario, tmp_path, key):
    def talkers_in(name):
        return talkers(events_in(commands.run("monitor", tmp_path / name, "--json", "--key-file", key).stdout))

    watcher = lan.host()
    monitor = watcher.start("monitor", "--json", "--key-file", key, "--pcap", tmp_path / "own")
    monitor.expect("log")
    sniffers = []
    for name, options in {
        "ethernet": ["-i", "eth0", "-P"],
        "any": ["-i", "any"],
        "both": ["-i", "lo", "-i", "eth0"],
    }.items():
        with (tmp_path / name).open("wb") as file:
            sniffers.append(watcher.spawn("dumpcap", "-q", *options, "-w", "-", stdout=file, stderr=subprocess.DEVNULL))
        until((tmp_path / name).read_bytes)
    processes.run("exercise", scenario, "--key-file", key, prefix=lan.host().prefix)
    monitor.expect("burst", user=uri("bravo"))
    for name in ("ethernet", "any", "both"):  # dumpcap writes a while after the packets have come
        until(lambda name=name: len(talkers_in(name)) == 2, name)
    for sniffer in [*sniffers, monitor.child]:
        sniffer.terminate()
        sniffer.wait()
    subprocess.run(["editcap", "-F", "nsecpcap", tmp_path / "any", tmp_path / "nanoseconds"], check=True)
    with (tmp_path / "own").open("rb") as own:
        rewritten = subprocess.run(["tcpdump", "-r", "-", "-w", "-", "-Z", "root"], stdin=own, capture_output=True)
    (tmp_path / "zipped").write_bytes(gzip.compress((tmp_path / "any").read_bytes()))
    (tmp_path / "cut").write_bytes((tmp_path / "ethernet").read_bytes()[:-30])
    (tmp_path / "tcpdump").write_bytes(
        rewritten.stdout or (tmp_path / "own").read_bytes()
    )  # it will not run in a user namespace
    for name in ("own", "ethernet", "any", "both", "nanoseconds", "zipped", "cut", "tcpdump"):
        assert talkers_in(name) == [uri("alpha"), uri("bravo")], name
    assert "use --key-file" in commands.run("monitor", tmp_path / "any").stderr
    warnings = ["tshark", "-r", tmp_path / "own", "-o", "udp.check_checksum:true", "-Y", "udp.checksum.status != 1"]
    assert subprocess.run(warnings, capture_output=True, check=True).stdout == b""


def watch(packets):
    events = []
    watcher = Analyser("ops", events.append)
    for time_, packet in sorted(packets, key=lambda each: each[0]):
        voice = isinstance(packet, rtp.Packet)
        watcher.see(time_, Stream.VOICE if voice else Stream.FLOOR, (rtp if voice else floor).encode(packet))
    watcher.finish(99)
    return {name: [event.data for event in events if event.name == name] for name in ("burst", "overlap")}


def voice(ssrc, start, count, late=lambda number: 0):
    return [(start + n / 50 + late(n), rtp.Packet(ssrc, n, 960 * n, b"\x78\0")) for n in range(count)]


def test_two_talkers_are_flagged_once_but_a_hand_over_with_stragglers_is_not():
    assert [each["ssrcs"] for each in watch(voice(1, 0, 100) + voice(2, 1, 100))["overlap"]] == [[1, 2]]
    assert watch([*voice(1, 0, 55), (1, b.granted(1, 2)), *voice(2, 1.001, 50)])["overlap"] == []
    assert watch(voice(1, 0, 50) + voice(2, 1.1, 50))["overlap"] == []


def test_loss_and_jitter_of_a_burst():
    packets = voice(1, 0, 200, late=lambda number: 0.008 * (number % 2))
    (burst,) = watch(packets[:20] + packets[26:])["burst"]
    assert (burst["packets"], burst["lost"], burst["seconds"], burst["jitter_ms"]) == (194, 6, 4, 8)


def test_control_characters_never_reach_the_terminal(tmp_path):
    nasty = "x:\x1b]0;owned\x07\x9b2J\r\n\u202e\x7f"
    message = floor.Message(
        floor.Kind.DENY, 1, user=nasty, reject=floor.Reject(1, nasty), track_info=floor.TrackInfo(1, nasty, ())
    )
    record = pcap_record(Captured(1e9, ("2001:db8::2", 9), ("ff15::1", 24382), floor.encode(message)))
    (tmp_path / "c").write_bytes(pcap_header() + record)
    text, log = (commands.run("monitor", tmp_path / "c", *form).stdout.split("\n") for form in ([], ["--json"]))
    assert len(text) == len(log) == 3 and all(line.isprintable() for line in text + log)
    assert json.loads(log[1])["user"] == nasty


def test_the_repeats_of_a_hand_over_are_shown_once():
    events = []
    analyser = Analyser("ops", events.append)
    for step in range(15):
        for message in (b.granted(1, 2, [3] if step > 9 else []), b.position_request(2)):
            analyser.see(step / 5, Stream.FLOOR, floor.encode(message))
    text = "\n".join(filter(None, map(Transcript(with_channel=False), events)))
    assert (text.count("Granted"), text.count("Position Request")) == (2, 1)
