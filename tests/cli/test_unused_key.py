"""Nothing goes out in the clear without a warning, once a key is remembered."""

import contextlib
import os
import subprocess
import sys

import pytest
from rig import commands, processes, until
from rig.terminal import Terminal

from ptt_client.config import remembered
from ptt_client.config.profile import Profile
from ptt_client.config.unused_key import unused_key_warning

WARNING = "your remembered key is not used"
TWO_CHANNELS = '[[channel]]\nname = "a"\nkey_file = "a.key"\n[[channel]]\nname = "b"\ngroup = "239.255.38.2"\n'


@pytest.fixture
def mine(tmp_path, key, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    (path := remembered.path()).parent.mkdir(parents=True)
    path.write_text(f"key_file = '{key}'\n")
    return path


def warning_for(name=None, **options):
    return unused_key_warning(Profile.load(name, options), name, options)


def test_say_warns_once_and_still_sends(group, mine, key, speech):
    result = commands.run("say", speech, *group.options)
    assert result.returncode == 0 and result.stderr.count(WARNING) == 1 and f"--key-file {key}" in result.stderr
    assert processes.events_in(result.stdout)[0]["key"] is None


@pytest.mark.parametrize(
    "command",
    [
        ["bot"],
        ["headless", "--profile", "default", "--input", "none", "--output", "none"],
        ["gateway", "--server", "127.0.0.1"],
        ["exercise", "scenario.toml"],
    ],
    ids=lambda command: command[0],
)
def test_so_does_every_command_that_transmits(group, mine, tmp_path, monkeypatch, command):
    (tmp_path / "scenario.toml").write_text('duration = 60\n[[user]]\nname = "a"\n')
    monkeypatch.chdir(tmp_path)
    process = group.start(*command)
    assert until(lambda: any(WARNING in line for line in process.errors), lambda: process.errors)


def test_so_does_a_server(group, mine):
    assert sum(WARNING in line for line in group.server().errors) == 1


@pytest.mark.live
def test_the_radio_shows_it_on_its_screen(group, mine):
    options = ["--profile", "default", "--input", "none", "--output", "none", *group.options]
    with contextlib.closing(Terminal(*options, env=dict(os.environ))) as radio:
        assert radio.shows("OPEN: no key") and radio.shows(WARNING.capitalize())


@pytest.mark.live
def test_a_program_that_reads_no_events_is_warned(group, mine):
    program = """if True:
        import asyncio, ptt_client
        async def main():
            for settings in ({}, {"key_file": "none"}, {"key_file": None}, {"profile": "mine"}):
                async with ptt_client.join(interface="127.0.0.1", ttl=0, **settings):
                    pass
        asyncio.run(main())
    """
    result = subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", program], capture_output=True, text=True)
    assert result.returncode == 0 and result.stderr.count(WARNING) == 1 and 'key_file="none"' in result.stderr


def test_whoever_has_a_key_or_says_none_is_not_warned(mine, key, tmp_path):
    (tmp_path / "open.toml").write_text('key_file = "none"')
    (tmp_path / "mixed.toml").write_text(TWO_CHANNELS + 'key_file = "none"')
    assert WARNING in warning_for() and WARNING in warning_for("wired", server="localhost")
    assert warning_for(key_file=key) is warning_for(key_file="None") is warning_for("mine") is None
    assert warning_for(tmp_path / "open.toml") is warning_for(tmp_path / "mixed.toml") is None
    mine.write_text('user = "alpha"\n')
    assert warning_for() is None


def test_one_keyed_channel_does_not_hide_an_open_one(mine, tmp_path):
    (tmp_path / "mixed.toml").write_text(TWO_CHANNELS)
    assert "what you send on b is in the clear" in warning_for(tmp_path / "mixed.toml")


def test_a_key_that_is_remembered_for_a_channel_counts(mine):
    mine.write_text('selected = "b"\n' + TWO_CHANNELS)
    assert "a.key" in warning_for() and "a.key" in warning_for("mine", group="239.255.38.9")
    assert warning_for("mine") is None


def test_damage_to_the_profile_does_not_silence_it(mine):
    mine.write_text(mine.read_text() + "volume = loud\n")
    assert WARNING in warning_for()
    mine.write_text("")
    assert "`ptt setup`" in warning_for() and warning_for("mine") == warning_for()
    mine.unlink()
    assert warning_for() is None
    mine.mkdir()
    assert "in the clear" in warning_for()


def test_a_user_with_no_home_folder_has_nothing_remembered(monkeypatch):
    def fail(*arguments, **options):
        raise RuntimeError("could not determine the home directory")

    monkeypatch.setattr("platformdirs.user_config_path", fail)
    assert warning_for("wired") is None
