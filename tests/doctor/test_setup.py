"""`ptt setup`, and who reads what it writes."""

import contextlib
import os
import re
import tomllib

import pytest
from rig import processes, until
from rig.processes import uri
from rig.rooms import sentence
from rig.sound import heard
from rig.terminal import Terminal


@pytest.fixture
def home(tmp_path):
    return {"XDG_CONFIG_HOME": str(tmp_path / "config"), "HOME": str(tmp_path), "PULSE_SERVER": "unix:/nonexistent"}


def test_a_newcomer_sets_up_with_a_meter_and_a_test_sound(group, card, key, home, tmp_path):
    env = card.env | {"XDG_CONFIG_HOME": home["XDG_CONFIG_HOME"]}
    with contextlib.closing(Terminal("setup", env=env, size=(50, 150))) as terminal, card.recording() as room:
        for question, answer in [
            ("Your name", "Zoë"),
            ("Your microphone", "usb.wav"),
            ("no microphone matches", "jabra"),
        ]:
            terminal.shows(question)
            terminal.type(f"{answer}\n")
        terminal.shows("dBFS")
        until(lambda: card.speak(sentence(0.5)) or re.search(rb"#{15}", terminal.raw))
        terminal.type("\n")
        for question, answer in [
            ("Your speaker", ""),
            ("three rising notes", ""),
            ("any window", "f9"),
            ("no X11", ""),
            ("key file", "missing.key"),
            ("cannot read", key),
            ("A server", "no"),
        ]:
            terminal.shows(question)
            terminal.type(f"{answer}\n")
        assert terminal.child.wait(20) == 0
    assert [number for number, _ in heard(room[1])] == [4, 6, 10]
    stored = tomllib.loads((tmp_path / "config/ptt/profile.toml").read_text())
    assert stored == {"user": "Zoë", "input": "Jabra_USB", "wait_for_card": True, "key_file": str(key)}
    with contextlib.closing(Terminal(*group.options, env=env)) as radio:
        assert radio.shows("Zoë") and radio.shows("PROTECTED")
        radio.type("d")
        assert radio.shows("Microphone: ")


@pytest.mark.live
def test_it_keeps_what_the_user_wrote_and_bots_read_it_only_when_asked(group, home, tmp_path):
    (path := tmp_path / "config/ptt/profile.toml").parent.mkdir(parents=True)
    path.write_text('# mine\nUser = "old"\nt201 = 50ms\nserver = "gone.invalid"\n\n[members]\nnew = 3\n')
    env = os.environ | home
    assert processes.run("setup", input="new\n\n\nnone\n", env=env).returncode == 0
    assert tomllib.loads(path.read_text()) == {"user": "new", "t201": "50ms", "members": {"new": 3}}
    assert path.read_text().startswith("# mine") and str(path) in processes.run("profile", env=env).stdout
    runs = [("bot",), ("bot", "--profile", "mine"), ("headless",), ("headless", "--profile", "default")]
    users = [group.start(*each, env=env).expect("ready")["user"] for each in runs]
    assert [user == uri("new") for user in users] == [False, True, True, False]


def test_a_profile_of_ones_own_that_is_not_there_is_explained(home):
    assert "`ptt setup` writes it" in processes.run("bot", "--profile", "mine", env=os.environ | home).stderr


@pytest.mark.live
def test_ctrl_d_writes_nothing(home, tmp_path):
    with contextlib.closing(Terminal("setup", env=os.environ | home)) as terminal:
        terminal.shows("Your name")
        terminal.type("\x04")
        assert terminal.child.wait(20) == 1 and not (tmp_path / "config/ptt").exists()


@pytest.mark.live
def test_another_profile_does_not_leave_the_remembered_key_out_in_silence(group, home, key):
    env = os.environ | home
    assert "\ufffd" not in processes.run("setup", input=f"alpha\n\n{key}\n", env=env).stdout
    assert 'user = "alpha"' in processes.run("profile", "show", env=env).stdout
    radio = group.start("headless", "--profile", "wired", env=env)
    assert until(lambda: any("is not used" in line for line in radio.errors))


def test_a_damaged_profile_is_pointed_to_setup_which_mends_it_and_keeps_a_copy(home, key, tmp_path):
    (path := tmp_path / "config/ptt/profile.toml").parent.mkdir(parents=True)
    path.write_text(damaged := f'user = "alpha"\nvolume = 900\nkey_file = "{key}"\nserver = "ba')
    env = os.environ | home
    for command in (["headless"], ["doctor"], ["profile", "show"], ["bot", "--profile", "mine"]):
        result = processes.run(*command, env=env)
        assert result.returncode == 2 and "`ptt setup` mends" in result.stderr
    result = processes.run("setup", env=env)
    assert result.returncode == 0 and "volume = 900 is left out" in result.stdout and ".damaged" in result.stdout
    assert tomllib.loads(path.read_text()) == {"user": "alpha", "key_file": str(key)}
    assert path.with_name("profile.toml.damaged").read_text() == damaged


@pytest.mark.live
def test_a_key_that_may_be_lost_is_warned_of_until_the_user_answers(group, home, tmp_path):
    (path := tmp_path / "config/ptt/profile.toml").parent.mkdir(parents=True)
    path.write_bytes(bytes(120))
    env = os.environ | home
    for answers, warned in (("", True), ("\n\nnone\n", False)):
        result = processes.run("setup", input=answers, env=env)
        assert result.returncode == 0 and "key file [unknown]" in result.stdout
        bot = processes.run("bot", "--profile", "mine", "-c", "quit", *group.options, env=env)
        assert ("in the clear" in result.stderr, "in the clear" in bot.stderr) == (warned, warned)


@pytest.mark.live
def test_giving_up_leaves_a_damaged_profile_alone(home, tmp_path):
    (path := tmp_path / "config/ptt/profile.toml").parent.mkdir(parents=True)
    path.write_text("user = [")
    with contextlib.closing(Terminal("setup", env=os.environ | home)) as terminal:
        terminal.shows("Your name")
        terminal.type("\x04")
        assert terminal.child.wait(20) == 1
    assert os.listdir(path.parent) == ["profile.toml"] and path.read_text() == "user = ["
