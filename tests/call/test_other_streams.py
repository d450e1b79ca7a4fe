"""Living with other people's senders and players."""

import re
import shlex
import subprocess

import numpy as np
import pytest
from rig import ROOT, needs, until
from rig.processes import PTT
from rig.sound import whole_words, words_file

from ptt_client.wire import Stream, probe, rtcp, rtp


def test_a_stream_of_another_payload_type_is_named_once_and_a_doctors_probes_never(group):
    wire, listener, monitor = group.wire(), group.bot("alpha"), group.start("monitor", "--json")
    monitor.expect("log")
    for number in range(20):
        wire.send(Stream.VOICE, probe.encode(Stream.VOICE, probe.Probe(1, number, "doctor", ())))
    for number in range(20):
        wire.send(Stream.VOICE, b"\x80\x61" + rtp.encode(rtp.Packet(2, number, number * 960, b"\x78\x01"))[2:])
    wire.send(Stream.REPORTS, rtcp.encode(rtcp.Report(2, "last")))
    for each in (listener, monitor):
        until(lambda each=each: each.all("warning") and each.all("joined", ssrc=2))
        (warning,) = each.all("warning")
        assert warning["code"] == "payload_type" and "type 97" in warning["message"]


def reports_of(wire, bot):
    return [report for report in map(rtcp.decode, wire.seen(Stream.REPORTS)) if report.ssrc == bot.ready["ssrc"]]


def test_a_sender_report_counts_every_octet_of_payload(group, speech):
    wire, talker = group.wire(), group.bot("alpha", "--set", "redundancy=2")
    talker.do(f"say {speech}").finish()
    voice = wire.seen(Stream.VOICE)
    last = [report.sender for report in reports_of(wire, talker) if report.sender][-1]
    assert (last.packets, last.octets) == (len(voice), sum(len(datagram) - 12 for datagram in voice))


def test_a_receiver_report_echoes_the_last_sender_report(group, world):
    wire, listener = group.wire(), group.bot("alpha")
    began = world.now
    wire.send(Stream.REPORTS, rtcp.encode(rtcp.Report(7, "other", (), rtcp.SenderInfo(0x1122334455667788, 0, 1, 1))))
    listener.expect("joined")
    for number in (0, 5):
        wire.send(Stream.VOICE, rtp.encode(rtp.Packet(7, number, number * 960, b"\x78\x01")))
    block, *_ = until(lambda: [block for report in reports_of(wire, listener) for block in report.receptions])
    assert block.last_report == 0x33445566 and 0 < block.since_report / 65536 < world.now - began


@needs("ffplay")
@pytest.mark.live
def test_the_documented_player_follows_one_talker_after_another(group, tmp_path):
    recipe = re.search(r"^ptt (bot .*) \| (ffplay .*)$", (ROOT / "docs/networks.md").read_text(), re.M)
    played, wire = tmp_path / "played.raw", group.wire()
    speaker = {"SDL_AUDIODRIVER": "disk", "SDL_DISKAUDIOFILE": str(played), "PATH": "/usr/bin:/usr/local/bin"}
    bot = subprocess.Popen([*PTT, *shlex.split(recipe[1]), *group.options], stdout=subprocess.PIPE)
    with bot, subprocess.Popen([*shlex.split(recipe[2]), "-v", "error"], stdin=bot.stdout, env=speaker) as player:
        try:
            until(lambda: played.exists() and played.stat().st_size)
            for number in (1, 2, 3):
                group.run("say", words_file(tmp_path / "said.wav", [number]), "--set", f"redundancy={number - 1}")
            assert until(lambda: whole_words(np.fromfile(played, "<i2"), least=0.1) == [1, 2, 3])
        finally:
            bot.kill()
            player.kill()
    assert len({rtp.decode(each).ssrc for each in wire.seen(Stream.VOICE)}) == 3
