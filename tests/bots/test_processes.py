"""Bots and `ptt say`. Those about signals, pipes and standard streams are real processes on a real group."""

import json
import os
import signal
import subprocess

import numpy as np
import pytest
import soundfile
from rig import processes
from rig.processes import events_in, uri
from rig.sound import whole_words, words, words_file, words_in

from ptt_client.events import KEYS
from ptt_client.wire import Stream, floor, rtp


@pytest.mark.smoke
@pytest.mark.live
def test_a_file_is_said_and_heard_whole(group, speech, tmp_path):
    listener = group.bot("bravo", "--output", tmp_path / "heard.wav")
    said = group.run("say", speech, "--user", "alpha")
    burst = listener.expect("burst", user=uri("alpha"), lost=0, recovered=0)
    assert burst["quality"] == ("good" if burst["buffer_ms"] < 30 else "fair")  # a host that stalls is jitter too
    assert (said.returncode, listener.finish()) == (0, 0)
    assert words_in(tmp_path / "heard.wav") == [1, 2, 3]
    assert burst["seconds"] == pytest.approx(1.0, abs=0.05)
    assert listener.states == ["silence", "has_no_permission", "silence"]
    assert listener.all("talker", user=uri("alpha"), ssrc=events_in(said.stdout)[0]["ssrc"])
    for event in listener.events + events_in(said.stdout):
        assert event.keys() == {"time", "event", *KEYS[event["event"]]}


def test_on_a_clean_network_a_burst_is_good_and_as_long_as_its_file(group, speech):
    listener = group.bot("bravo")
    group.run("say", speech)
    burst = listener.expect("burst")
    assert (burst["quality"], burst["lost"], burst["seconds"]) == ("good", 0, pytest.approx(1.0, abs=0.05))


def test_an_input_file_waits_for_the_floor_and_a_full_uri_is_kept(group, speech, tmp_path):
    listener = group.bot("bravo", "--output", tmp_path / "heard.flac")
    group.bot("tel:+15550100", "--input", speech).do("wait 0.5", "press", "wait has_permission", "wait 1.5", "release")
    listener.expect("burst", user="tel:+15550100")
    listener.finish()
    assert words_in(tmp_path / "heard.flac") == [1, 2, 3]


def test_the_queue_is_handed_over_among_three(group):
    alpha, bravo, charlie = (group.bot(name) for name in ("alpha", "bravo", "charlie"))
    alpha.do("press").state("has_permission")
    bravo.do("press").expect("queued", position=1)
    charlie.do("press", "wait queued", "release", "position").expect("queued", position=2)
    charlie.expect("queued", position=2)
    alpha.do("release")
    bravo.state("has_permission")
    alpha.expect("talker", user=uri("bravo"))
    bravo.do("release")
    charlie.expect("granted")
    charlie.do("press").state("has_permission")
    alpha.expect("talker", user=uri("charlie"))
    assert charlie.finish() == 0
    alpha.state("silence")


def test_denial_priority_peril_and_emergency(group, speech):
    alpha, bravo = (group.bot(name, "--set", "queue_size=0") for name in ("alpha", "bravo"))
    alpha.do("press").state("has_permission")
    bravo.do("press").expect("denied", cause=1, reason="another has permission")
    refused = group.run("say", speech)
    assert (refused.returncode, refused.stderr) == (1, "ptt: the floor was denied: another has permission\n")
    bravo.do("release", "priority 1", "press").state("has_permission")
    alpha.expect("revoked", reason="preempted")
    alpha.do("wait has_no_permission", "release", "peril on", "press").state("has_permission")
    bravo.expect("alert", user=uri("alpha"), kind="peril")
    bravo.do("release", "emergency on", "press").state("has_permission")
    alpha.expect("alert", user=uri("bravo"), kind="emergency")


def test_a_member_list_caps_priority(group):
    members = ("--set", "members.alpha=1", "--set", "members.chief=9")
    alpha, rogue, chief = (group.bot(name, "--priority", 200, *members) for name in ("alpha", "rogue", "chief"))
    alpha.do("press").state("has_permission")
    rogue.do("press").expect("queued")
    assert chief.do("press").state("has_permission")


def test_nobody_cuts_in_on_a_broadcast(group):
    listener, called = group.bot("bravo", "--priority", 9), group.bot("charlie", "--set", "role=called", "--broadcast")
    called.do("press").expect("denied", cause=5)
    originator = group.bot("alpha").do("broadcast on", "press")
    listener.expect("talker")
    listener.do("press").expect("denied", cause=5)
    originator.do("release")
    listener.state("silence")
    assert listener.do("release", "press").state("has_permission")


def test_say_carries_on_past_the_talk_limit(group, tmp_path):
    listener = group.bot("bravo", "--output", tmp_path / "heard.wav")
    long = words_file(tmp_path / "long.wav", range(8))
    said = group.run("say", long, "--set", "t206=1s", "--set", "t207=100ms")
    assert said.returncode == 0 and '"time_limit"' in said.stdout
    listener.expect("left")
    listener.finish()
    samples, rate = soundfile.read(tmp_path / "heard.wav")
    assert whole_words(samples, rate, least=0.15) == list(range(8))


def test_say_gives_up_after_its_timeout(group, speech):
    group.bot("alpha").do("press").state("has_permission")
    result = group.run("say", speech, "--timeout", "300ms")
    assert (result.returncode, result.stderr) == (1, "ptt: the floor did not come free within 0.3 s\n")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.live
def test_a_signal_gives_up_the_floor(group, ending):
    wire, talker = (
        group.wire(),
        group.bot("alpha", preexec_fn=lambda: signal.signal(ending, signal.SIG_DFL)).do("press"),
    )
    talker.state("has_permission")
    talker.child.send_signal(ending)
    assert talker.child.wait() == 0
    assert floor.decode(wire.seen(Stream.FLOOR)[-1])[0].kind is floor.Kind.RELEASE


def test_a_script_is_checked_whole_before_anything_is_sent(group, tmp_path):
    wire = group.wire()
    (tmp_path / "drill").write_text("press\n\n# then\nrelese\n")
    result = group.run("bot", tmp_path / "drill")
    assert (result.returncode, result.stdout, wire.seen()) == (2, "", [])
    assert result.stderr == f"ptt: {tmp_path}/drill, line 4: unknown command 'relese': did you mean 'release'?\n"


@pytest.mark.live
def test_a_wrong_line_on_standard_input_ends_the_bot_with_its_number(group):
    result = group.run("bot", input="press\nwait has_permission\nwait x\n")
    assert result.returncode == 2 and "standard input, line 3" in result.stderr


@pytest.mark.live
def test_commands_piped_from_powershell_work(group):
    result = group.run("bot", input="press\r\nwait has_permission 5\r\n".encode("utf-16"), text=False)
    assert result.returncode == 0 and b"has_permission" in result.stdout


def test_a_drill_waits_for_its_talker_loops_and_expects(group, speech):
    script = [
        "repeat 2",
        "wait talker Alpha 20",
        "expect burst user=alpha lost=0 seconds>0.9",
        "wait random 0 50ms",
        "end",
    ]
    drill = group.bot("bravo", *(word for line in [*script, "expect no talker within 0.2"] for word in ("-c", line)))
    group.bot("alpha").do(f"say {speech}", "wait 0.5", f"say {speech}")
    assert drill.finish() == 0 and len(drill.all("burst")) == 2


@pytest.mark.parametrize(
    "command", ["expect burst within 0.1", "wait queued 0.1", "wait talker x 0.1", "expect queued within 0"]
)
def test_what_does_not_happen_is_status_1_unless_it_was_only_tried(group, command):
    failed, tried = group.run("bot", "-c", "roster", "-c", command), group.run("bot", "-c", f"try {command}")
    assert (failed.returncode, tried.returncode) == (1, 0)
    assert failed.stderr.startswith(f"ptt: -c, line 2: `{command}` failed")


@pytest.mark.live
def test_raw_pcm_goes_in_and_out_on_pipes(group):
    wire = group.wire()
    command = [
        *processes.PTT,
        "bot",
        *group.options,
        "--output",
        "-",
        "--set",
        "pcm_rate=16000",
        "-c",
        "expect burst within 20",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as listener:
        wire.await_count(Stream.REPORTS, 1)
        pcm = (words([4, 5], 22050) * 32767).astype("<i2").tobytes()
        assert group.run("say", "-", "--set", "pcm_rate=22050", input=pcm, text=False).returncode == 0
        sound, events = listener.communicate()
    assert whole_words(np.frombuffer(sound, "<i2"), 16000) == [4, 5]
    assert events_in(events)[0]["event"] == "ready"


@pytest.mark.live
def test_a_named_pipe_with_voice_activation_serves_one_writer_after_another(group, tmp_path):
    os.mkfifo(pipe := tmp_path / "gateway")
    listener = group.bot("bravo", "--output", tmp_path / "heard.wav")
    group.bot("gateway", "--input", f"pcm:{pipe}", "--vox", "--set", "vox_hang=0.3")
    for numbers in ([1, 2], [3]):
        pipe.write_bytes((words(numbers) * 32767).astype("<i2").tobytes())
        listener.expect("burst")
    listener.finish()
    assert words_in(tmp_path / "heard.wav") == [1, 2, 3]


@pytest.mark.live
def test_a_reader_that_goes_away_ends_the_bot_quietly(group):
    command = [*processes.PTT, "bot", *group.options, "-c", "repeat", "-c", "roster", "-c", "wait 0.05", "-c", "end"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as bot:
        assert json.loads(bot.stdout.readline())["event"] == "ready"
        bot.stdout.close()
        assert (bot.wait(20), bot.stderr.read()) == (0, b"")


@pytest.mark.live
def test_a_say_that_fails_midway_through_a_resampled_file_prints_one_line(group, tmp_path):
    result = group.run("say", words_file(tmp_path / "slow.wav", range(9), 16000), "--listen-only")
    assert (result.returncode, result.stderr) == (1, "ptt: the floor was denied: receive only\n")


@pytest.mark.live
def test_a_pipe_with_a_sound_file_or_nothing_on_it_is_refused(group, speech):
    for content, message in ((speech.read_bytes(), b"not raw PCM"), (b"", b"no sound came")):
        result = group.run("say", "-", input=content, text=False)
        assert result.returncode == 2 and message in result.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")
@pytest.mark.live
def test_a_bot_whose_output_fails_ends_with_status_1(group):
    result = group.run("bot", "-c", "wait forever", "--output", "pcm:/dev/full")
    assert result.returncode == 1 and "No space left" in result.stderr


def test_listen_only_sends_nothing_at_all(group, speech):
    wire, listener = group.wire(), group.bot("quiet", "--listen-only")
    listener.do("press").expect("denied", cause=5)
    talker = group.bot("alpha").do(f"say {speech}")
    talker.expect("warning", code="alone")
    listener.expect("burst")
    listener.finish()
    assert all(talker.ready["ssrc"].to_bytes(4) in packet[4:12] for packet in wire.seen())


def test_the_roster_fills_at_once_and_empties_on_goodbye(group, speech):
    alpha, bravo = group.bot("alpha"), group.bot("bravo")
    bravo.expect("joined", user=uri("alpha"), patience=2.4)  # regular reports are further apart than this
    bravo.do(f"say {speech}")
    alpha.expect("burst")
    (member,) = alpha.do("roster").expect("roster")["members"]
    assert (member["user"], member["quality"], bravo.all("warning")) == (uri("bravo"), "good", [])
    bravo.finish()
    alpha.expect("left", user=uri("bravo"))
    assert alpha.do("roster").expect("roster")["members"] == []


def test_a_participant_whose_ssrc_is_taken_picks_another(group):
    wire, bot = group.wire(), group.bot("alpha")
    wire.send(Stream.VOICE, rtp.encode(rtp.Packet(bot.ready["ssrc"], 1, 0, b"\x78\0")))
    assert bot.expect("ssrc")["ssrc"] != bot.ready["ssrc"]


def test_with_no_network_it_falls_back_to_loopback_and_says_so(isolated):
    result = processes.run("bot", "-c", "press", "-c", "wait has_permission 5")
    ready = events_in(result.stdout)[0]
    assert (result.returncode, ready["interface"], ready["group"], ready["port"]) == (0, "lo", "239.255.38.1", 24380)
    assert "no network" in result.stderr
