"""An option that is accepted acts, or else it leaves the help and gives a warning."""

import argparse

import pytest
from rig import ROOT, commands
from rig.captures import pcap, turn

from ptt_client.cli import COMMANDS, configured, unused

DRILL = ROOT / "docs" / "examples" / "three-channels.toml"
VALUES = {"--user": "a", "--priority": "3", "--interface": "lo", "--private": "192.0.2.1", "--channel": "1"}
VALUES |= {"--input": "nothing.wav", "--output": "out.wav", "--record": "kept"}
IGNORED = {
    "demo": "--interface --channel --scan --private",
    "say": "--input --vox",
    "exercise": "--priority --vox",
    "monitor": "--priority --input --broadcast --listen-only --vox",
    "doctor": "--scan --broadcast --record",
    "sdp": "--user --interface --priority --input --output --scan --broadcast --listen-only --vox --record",
}
OBEYED_BY_REFUSING = {"say": "--listen-only", "sdp": "--server --key-file --private"}


def parser_of(command):
    configured(parser := argparse.ArgumentParser(prog=f"ptt {command}"), command)
    return parser


@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_has_every_option_but_those(command):
    parser = parser_of(command)
    missing = {flag for flag in parser._option_string_actions if flag not in parser.format_help()}
    assert missing == {*IGNORED.get(command, "").split(), *OBEYED_BY_REFUSING.get(command, "").split()}


@pytest.mark.parametrize("command", IGNORED)
def test_they_are_accepted_with_one_warning(command, capsys):
    parser, flags = parser_of(command), IGNORED[command].split()
    needed = ["a-file"] * (command in ("say", "exercise"))
    given = [word for flag in flags for word in (flag, VALUES.get(flag)) if word]
    arguments = parser.parse_args([*needed, *given, "--set", "Most-Members=3"])
    arguments.warn_of_unused(arguments)
    assert capsys.readouterr().err == f"ptt: {', '.join(flags)}, --set most_members have no effect on `ptt {command}`\n"


def test_every_kind_of_setting_is_made_of_real_ones():
    kinds = [value for name, value in vars(unused).items() if name.isupper() and isinstance(value, set)]
    assert len(kinds) > 10 and all(kind and kind <= unused.EVERYTHING for kind in kinds)


def test_a_command_goes_on_after_its_warning(group, speech, tmp_path):
    (tmp_path / "c").write_bytes(pcap(turn("alpha", 1, 0, [1])))
    quit_ = ["-c", "quit"]
    results = {
        "--vox has no effect on `ptt say`": group.run("say", speech, "--vox"),
        "--scan has no effect with one channel": group.run("bot", "--scan", *quit_),
        "--input has no effect with --listen-only": group.run("bot", "--listen-only", "--input", speech, *quit_),
        "--set cut_in has no effect on `ptt bot`": group.run("bot", "--set", "cut_in=on", *quit_),
        "--user has no effect without a server": group.run("monitor", "--user", "a", "--duration", 0),
        "--interface has no effect on a capture": commands.run("monitor", tmp_path / "c", "--interface", "lo"),
        "--set anonymous has no effect without a server": group.run("bot", "--set", "anonymous=on", *quit_),
        "--set t1 has no effect without --on-network": commands.run("simulate", DRILL, "--set", "t1=2s"),
        "--channel has no effect: each": commands.run(
            "exercise", DRILL, *group.local, "--channel", "ops", "--set", "duration=0.1"
        ),
        "--user has no effect on `ptt profile new`": commands.run("profile", "new", "--user", "a"),
    }
    group.server()
    results["--interface has no effect with a server"] = group.run("bot", "--interface", "lo", *quit_)
    for warning, result in results.items():
        assert result.returncode == 0 and f"ptt: {warning}" in result.stderr


def test_say_opens_no_microphone_whatever_the_profile_names(group, speech, tmp_path):
    (tmp_path / "radio.toml").write_text('input = "USB Headset"\nvox = true')
    for options in ([], ["--input", "none", "--set", "vox=false"]):
        assert group.run("say", speech, "--profile", tmp_path / "radio.toml", *options).returncode == 0
