"""The monitor records and plays, live and from a capture."""

import json
import socket

import numpy as np
import pytest
import soundfile
from rig import commands, processes, until
from rig.captures import START, pcap, turn
from rig.processes import uri
from rig.sound import heard, whole_words, words_file, words_in
from rig.terminal import Terminal

from ptt_client.wire.floor import Indicator


def kept(folder):
    index = [json.loads(line) for line in (folder / "index.jsonl").read_text().splitlines()]
    return [(each["user"], each["call"], words_in(folder / each["file"])) for each in index]


@pytest.mark.parametrize("served", [False, True])
def test_a_keyed_call_is_recorded_and_played_live_and_again_from_its_capture(group, key, speech, tmp_path, served):
    keyed = ["--key-file", key]
    if served:
        group.server(*keyed, "--set", "talk_alone=true")
    live = ["--record", tmp_path / "live", "--output", tmp_path / "live.wav", "--pcap", tmp_path / "seen.pcap"]
    monitor = group.start("monitor", "--json", *keyed, *live)
    monitor.expect("log")
    group.run("say", speech, "--user", "alpha", *keyed)
    group.run("say", words_file(tmp_path / "help.wav", [4, 5]), "--user", "medic", "--emergency", *keyed)
    monitor.expect("burst", user=uri("medic"))
    monitor.terminate()
    assert monitor.finish() == 0
    again = ["--record", tmp_path / "again", "--output", tmp_path / "again.wav"]
    result = commands.run("monitor", tmp_path / "seen.pcap", *keyed, *again)
    assert (result.returncode, result.stderr) == (0, "")
    for name in ("live", "again"):
        assert kept(tmp_path / name) == [(uri("alpha"), "normal", [1, 2, 3]), (uri("medic"), "emergency", [4, 5])]
        assert [number for number, _ in heard(*soundfile.read(tmp_path / f"{name}.wav"))] == [1, 2, 3, 4, 5]


def monitor(tmp_path, data, *options, run=commands.run, **more):
    (tmp_path / "c.pcap").write_bytes(data)
    return run("monitor", "c.pcap", *options, cwd=tmp_path, **more)


def test_recordings_have_the_captures_times_and_none_is_dropped_for_speed(tmp_path):
    call = [packet for number in range(80) for packet in turn("alpha", 1, number, [number % 9])]
    assert monitor(tmp_path, pcap(call), "--record", "kept", run=processes.run).stderr == ""
    assert [said for _, _, said in kept(tmp_path / "kept")] == [[number % 9] for number in range(80)]
    times = [json.loads(line)["time"] - START for line in (tmp_path / "kept/index.jsonl").read_text().splitlines()]
    assert times == pytest.approx([number + 0.14 for number in range(80)], abs=0.002)


def test_losses_are_mended_silences_shortened_and_a_clock_may_step_back(tmp_path):
    lossy = [packet for at, packet in enumerate(turn("alpha", 1, 9000, [1, 2], copies=2)) if at % 4 != 3]
    data = pcap(lossy + turn("bravo", 2, 99_000, [3])) + pcap(turn("alpha", 1, 0, [4]))
    result = monitor(tmp_path, data, "--output", "-", run=processes.run, text=False)
    pcm = np.frombuffer(result.stdout, "<i2")
    assert whole_words(pcm) == [1, 2, 3, 4] and 6 < len(pcm) / 48000 < 8 and b"burst: bravo" in result.stderr


def test_channels_that_talk_at_once_are_each_recorded_and_one_can_be_picked(tmp_path):
    data = pcap(turn("alpha", 1, 0, [1, 2, 3]) + turn("medic", 2, 0.3, [7, 8], "239.255.38.3"))
    monitor(tmp_path, data, "--profile", "field-exercise", "--record", "all")
    assert sorted(said for _, _, said in kept(tmp_path / "all")) == [[1, 2, 3], [7, 8]]
    result = monitor(tmp_path, data, "--profile", "field-exercise", "--channel", "safety", "--output", "one.wav")
    assert words_in(tmp_path / "one.wav") == [7, 8] and "alpha" not in result.stdout


def test_one_ssrc_on_two_channels_is_two_talkers(tmp_path):
    data = pcap(turn("alpha", 7, 0, [1, 2, 3, 4]) + turn("medic", 7, 0.3, [7, 8], "239.255.38.3"))
    monitor(tmp_path, data, "--profile", "field-exercise", "--record", "all")
    assert sorted(kept(tmp_path / "all")) == [(uri("alpha"), "normal", [1, 2, 3, 4]), (uri("medic"), "normal", [7, 8])]
    assert all(path.name.endswith("-00000007.opus") for path in (tmp_path / "all").glob("*.opus"))


def test_a_stream_that_is_passed_on_to_another_channel_is_one_talker(tmp_path):
    first = turn("alpha", 7, 0, [1, 2, 3])
    again = [(time + 0.03, ip[:16] + socket.inet_aton("239.255.38.3") + ip[20:]) for time, ip in first]
    result = monitor(tmp_path, pcap(first + again), "--profile", "field-exercise", "--record", "all")
    assert result.stdout.count("burst: alpha") == 2
    assert kept(tmp_path / "all") == [(uri("alpha"), "normal", [1, 2, 3])]


def test_a_capture_plays_on_a_card(card, tmp_path):
    with card.recording() as recorded:
        result = monitor(
            tmp_path, pcap(turn("alpha", 1, 0, [1, 2, 3])), "--output", "default", run=processes.run, env=card.env
        )
    assert result.returncode == 0 and [number for number, _ in heard(recorded[1])] == [1, 2, 3]


def test_with_no_voice_it_says_so_and_leaves_the_output_alone(tmp_path, speech):
    before = speech.read_bytes()
    assert "nothing was played or recorded" in monitor(tmp_path, pcap([]), "--output", speech).stderr
    assert monitor(tmp_path, pcap([]), "--output", "pcm:c.pcap").returncode == 2
    assert speech.read_bytes() == before


def test_a_slow_capture_shows_progress_between_its_lines(card, tmp_path):
    (tmp_path / "c.pcap").write_bytes(pcap(turn("alpha", 1, 0, range(9))))
    terminal = Terminal("monitor", tmp_path / "c.pcap", "--output", "default", env=card.env)
    terminal.shows("reading c.pcap")
    assert terminal.child.wait(20) == 0
    terminal.shows("burst: alpha")
    # ALSA reports an underrun by itself, over whatever is on the line.
    assert until(lambda: all(line.startswith("ALSA lib") for line in terminal.text.splitlines() if "|" in line))
    terminal.close()


def test_a_radios_profile_does_not_make_it_play(group, tmp_path, speech):
    before = speech.read_bytes()
    (tmp_path / "radio.toml").write_text(f'output = "{speech.name}"\nrecord = "kept"')
    assert monitor(tmp_path, pcap(turn("alpha", 1, 0, [1])), "--profile", "radio.toml").returncode == 0
    assert not (tmp_path / "kept").exists()
    assert group.run("monitor", "--profile", tmp_path / "radio.toml", "--duration", 0).returncode == 0
    assert (tmp_path / "kept").exists() and speech.read_bytes() == before


def test_a_kind_of_call_ends_with_its_burst_though_voice_overtakes_the_next_taken(tmp_path):
    late_taken = [(time + 0.05 * (at == 1), ip) for at, (time, ip) in enumerate(turn("driver", 1, 2, [2]))]
    monitor(
        tmp_path, pcap(turn("driver", 1, 0, [1], indicator=Indicator.IMMINENT_PERIL) + late_taken), "--record", "kept"
    )
    assert [call for _, call, _ in kept(tmp_path / "kept")] == ["peril", "normal"]


def test_one_of_a_servers_channels_can_be_picked_from_a_capture(group, speech, tmp_path):
    profile = ["--profile", "field-exercise"]
    group.server(*profile, "--set", "talk_alone=true")
    watcher = group.start("monitor", "--json", *profile, "--pcap", tmp_path / "seen.pcap")
    watcher.expect("log")
    for user, channel in (("alpha", "ops"), ("medic", "safety")):
        group.run("say", speech, "--user", user, "--channel", channel)
    watcher.terminate()
    watcher.finish()
    for options in ([], profile, group.options):
        text = commands.run("monitor", tmp_path / "seen.pcap", "--channel", "Safety", *options).stdout
        assert "burst: medic" in text and "alpha" not in text, options
    assert "no packets for safty" in commands.run("monitor", tmp_path / "seen.pcap", "--channel", "safty").stderr
