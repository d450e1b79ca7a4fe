"""Small commands, and options that could do harm."""

import os
import stat
import subprocess
import sys

import pytest
from rig import ROOT, commands, needs, processes, until
from rig.sound import words_file, words_in

from ptt_client.config.keys import read_key


def test_keygen_writes_for_its_owner_only_and_never_overwrites(tmp_path):
    made = commands.run("keygen", path := tmp_path / "new.key")
    content = path.read_text()
    assert (made.returncode, stat.S_IMODE(path.stat().st_mode)) == (0, 0o600)
    assert read_key(str(path)).fingerprint in made.stdout and read_key(str(path)).secret.hex() not in made.stdout
    os.symlink(tmp_path / "nothing", tmp_path / "link")
    assert [commands.run("keygen", each).returncode for each in (path, tmp_path / "link")] == [2, 2]
    assert path.read_text() == content and not (tmp_path / "nothing").exists()


def test_no_mistake_shows_the_key(group, key, tmp_path):
    secret, line = read_key(str(key)).secret.hex(), key.read_text().split()[-1]
    (tmp_path / "cut.key").write_text(line[:-1])
    for arguments in (
        ["bot", key],
        ["bot", "--profile", key],
        ["bot", "--key-file", line],
        ["bot", "--key-file", secret],
        ["bot", "--key-file", ""],
        ["bot", "--key-file", tmp_path / "cut.key"],
        ["bot", "-c", line],
        ["bot", "--user", "a", line, line],
        ["say", key],
        ["monitor", key],
    ):
        result = group.run(*arguments)
        assert result.returncode == 2 and secret[:16] not in result.stdout + result.stderr, arguments


def test_no_option_destroys_a_file_that_it_should_not(group, speech, key, tmp_path):
    group.run("bot", "-c", "quit", "--log", log := tmp_path / "real.jsonl")
    before = [path.read_bytes() for path in (speech, key, log)]
    scenario = ROOT / "docs/examples/hand-over.toml"
    results = [
        group.run("say", speech, "--output", speech),
        group.run("bot", "--input", speech, "--output", speech),
        group.run("bot", "--output", speech, "--interface", "eth99"),
        group.run("bot", "--output", key),
        group.run("bot", "--log", key),
        commands.run("simulate", scenario, "--log", log),
    ]
    assert [result.returncode for result in results] == [2] * 6
    assert [path.read_bytes() for path in (speech, key, log)] == before
    assert [commands.run("simulate", scenario, "--log", tmp_path / "s").returncode for _ in range(2)] == [0, 0]


@needs("ffmpeg")
def test_ffmpeg_plays_the_voice_from_the_sdp(group, isolated, tmp_path):
    (tmp_path / "ptt.sdp").write_text(group.run("sdp").stdout)
    command = ["ffmpeg", "-loglevel", "error", "-protocol_whitelist", "file,udp,rtp", "-localaddr", "127.0.0.1"]
    command += ["-i", tmp_path / "ptt.sdp", "-t", "1", "-ac", "1", tmp_path / "played.wav"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as player:
        try:
            until(lambda: group.address in subprocess.check_output(["ip", "maddr"], text=True), "ffmpeg joins")
            group.run("say", words_file(tmp_path / "said.wav", range(1, 7)))
            assert player.wait(20) == 0
        finally:
            player.kill()
    assert words_in(tmp_path / "played.wav") == [1, 2, 3]


def test_the_help_names_the_version_option():
    assert "--version" in commands.run("--help").stdout
    assert commands.run("--version").stdout == commands.run("bot", "--version").stdout == "ptt 0.1.0\n"


@pytest.mark.parametrize(
    ("typed", "offered"), [("ptt simu", "simulate"), ("ptt say --emer", "--emergency"), ("ptt --key", "--key-file")]
)
def test_bash_completes_commands_and_options(typed, offered):
    script = processes.run("completion", "bash").stdout
    script += f"\nCOMP_WORDS=({typed}); COMP_CWORD={typed.count(' ')}"
    script += "; $(complete -p ptt | grep -o '_shtab\\S*'); echo $COMPREPLY"
    assert subprocess.run(["bash"], input=script, capture_output=True, text=True).stdout.split() == [offered]


@pytest.mark.skipif(sys.platform != "linux", reason="it reads its own size from /proc")
def test_running_out_of_memory_is_one_line(tmp_path):
    (tmp_path / "big.toml").write_text("a = [" + "[]," * 2_000_000 + "]")
    program = """
import resource, sys
from ptt_client import cli
from ptt_client.cli import simulate
room = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + (10 << 20)
resource.setrlimit(resource.RLIMIT_AS, (room, room))
sys.exit(cli.main(["simulate", "big.toml"]))"""
    result = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1) and result.stderr.startswith("ptt: out of memory")
