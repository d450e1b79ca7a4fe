import re

import pytest
from rig import commands
from rig.files import AS_SAVED

from ptt_client.config.keys import read_key
from ptt_client.config.profile import Profile, default_user
from ptt_client.config.profile_files import shipped_profiles
from ptt_client.errors import UsageError

CLEAN = """# For the café exercise
user = "alpha"
t201 = 0.06
t203 = 5
recovery = false
record_when_full = "delete-oldest"

[[channel]]
name = "ops"
group = "239.255.38.9"
"""


def load(tmp_path, content):
    (tmp_path / "p.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Profile.load(tmp_path / "p.toml")


def test_the_defaults_are_the_standards_and_the_interfaces():
    p = Profile.load("default")
    assert (p.t201, p.t203, p.t204, p.t205, p.t206, p.t207, p.t230, p.t233) == (0.04, 4, 0.08, 0.08, 27, 3, 600, 3)
    assert (p.c201, p.c204, p.c205, p.queue_size, p.group, p.port, p.ttl) == (3, 3, 4, 8, "239.255.38.1", 24380, 1)
    assert p == Profile()


@pytest.mark.parametrize("name", ["default", "field-exercise", "pi", "wifi"])
def test_shipped_profiles_load_and_keep_the_standards_advice(name):
    assert name in shipped_profiles() and Profile.load(name.upper()).cautions() == []


@pytest.mark.parametrize("save", AS_SAVED.values(), ids=AS_SAVED)
def test_a_profile_reads_the_same_however_it_was_saved(tmp_path, save):
    assert load(tmp_path, save(CLEAN)) == load(tmp_path, CLEAN) != Profile()


@pytest.mark.parametrize("save", AS_SAVED.values(), ids=AS_SAVED)
def test_so_does_a_key(key, save):
    before = read_key(str(key))
    key.write_bytes(save(key.read_text()))
    assert read_key(str(key)) == before


def test_letter_case_spaces_and_units(tmp_path):
    loose = 'User = " alpha "\nT201 = 60ms\nT203 = "5 S"\nRecovery = False\nRecord-When-Full = "Delete-Oldest"\n'
    assert load(tmp_path, loose + '[[Channel]]\nNAME = "ops"\ngroup = " 239.255.38.9"') == load(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t210 = 1", "unknown key 't210': did you mean 't2"),
        ("queue_sise = 1", "unknown key 'queue_sise': did you mean 'queue_size'?"),
        ("t203 = 7", "t203: 7s is outside 100ms to 6s: the nearest is 6s"),
        ("t201 = 40", "for milliseconds write 40ms"),
        ("t201 = nan", "t201: expected a duration"),
        ("priority = 256", "priority: 256 is outside 0 to 255: the nearest is 255"),
        ("priority = true", "priority: expected a number"),
        ("c201 = 2.5", "c201: expected a whole number"),
        ('group = "10.0.0.1"', "group: expected a multicast address"),
        ('global_key = "rigt ctrl"', "did you mean 'right_ctrl'?"),
        ('[keys]\nemergncy = "f9"', "did you mean 'emergency'?"),
        ('[keys]\ntalk = "f9"', 'set global_key = "f9"'),
        ('[keys]\nmute = "z"\nscan = ["Z"]', "the key 'z' is given to both mute and scan"),
        ("t201 = 1\nT201 = 2", "t201 is given twice"),
        ("user = alpha", "line 1, column 8): text goes in quotes"),
        ("user = \u201calpha\u201d", "use straight quotes"),
        ('user = "Ren\xe9"'.encode("cp1252"), "save the file as UTF-8"),
        (f'user = "{"é" * 50}"', "at most 255 bytes"),
        ('user = "a\\u001b"', "control character"),
        ("[members]\nalpha = 300", "members: alpha: 300 is outside"),
        ('[[channel]]\nname = "a"\n[[channel]]\nname = "b"\nport = 24382', "channel b: it would hear channel a"),
        ('selected = "opps"\n[[channel]]\nname = "ops"', "did you mean 'ops'?"),
        ('record = "~nobody-at-all/x"\nport = 1', "port: 1 is outside"),
        ("a = " + "[" * 5000, "nested too deeply"),
        (b"\x89PNG\0\0", "not a text file"),
        ("#" * 300_000, "larger than the limit of 256 KiB"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_is_wrong_is_named(tmp_path, content, message):
    with pytest.raises(UsageError, match=re.escape(message)) as caught:
        load(tmp_path, content)
    assert "p.toml" in str(caught.value)


def test_options_override_the_profile_and_paths_count_from_its_folder(tmp_path):
    load(tmp_path, 'priority = 3\nt201 = "50ms"\nkey_file = "team.key"\ninput = "say.wav"\noutput = "USB"')
    profile = Profile.load(tmp_path / "p.toml", {"priority": "9"})
    assert (profile.priority, profile.t201, profile.output) == (9, 0.05, "USB")
    assert (profile.key_file, profile.input) == (str(tmp_path / "team.key"), str(tmp_path / "say.wav"))


def test_naming_a_group_never_drops_a_channels_key(tmp_path):
    profile = load(tmp_path, '[[channel]]\nkey_file = "ops.key"').override({"group": "239.255.38.7"})
    assert [(each.group, each.key_file) for each in profile.channels()] == [("239.255.38.7", str(tmp_path / "ops.key"))]


def test_the_starter_sets_nothing_and_every_line_of_it_can_be_used(tmp_path):
    assert [commands.run("profile", "new", tmp_path / "s.toml").returncode for _ in range(2)] == [0, 2]
    starter = (tmp_path / "s.toml").read_text()
    assert load(tmp_path, starter) == Profile()
    assert load(tmp_path, re.sub(r"(?m)^# (?=\w+ = |\[)", "", starter)).members == {"sip:alpha@ptt.invalid": 5}


def test_show_prints_a_profile_that_gives_the_same_settings(tmp_path):
    shown = commands.run("profile", "show", "field-exercise", "--set", "T201=60ms", "--set", "members.zoë=4").stdout
    assert load(tmp_path, shown) == Profile.load("field-exercise", {"t201": 0.06, "members": {"zoë": 4}})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bto"], "did you mean 'bot'?"),
        (["bot", "--usr", "a"], "did you mean '--user'?"),
        (["--user", "a", "bot"], "the command comes first"),
        (["bot", "--set", "t201"], "KEY=VALUE"),
        (["bot", "--profile", "feild-exercise"], "did you mean 'field-exercise'?"),
        (["bot", "--profile", "missing.toml"], "No such file"),
        (["bot", "~nobody-at-all/x"], "No such file"),
        (["say", "~nobody-at-all/x.wav"], "No such file"),
        (["say", "x" * 5000], "too long"),
        (["bot", "--input", "missing.wav"], "No such file"),
        (["bot", "--vox"], "--input default"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_call_is_one_line_and_status_2(arguments, message):
    result = commands.run(*arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


@pytest.mark.parametrize("host", ["warehouse-intercom-0{}", "a" * 60 + "-0{}.example.org", "склад-" * 9 + "{}"])
def test_hosts_with_long_names_get_names_of_their_own(monkeypatch, host):
    monkeypatch.setenv("LOGNAME", "administrator")
    names = []
    for number in (1, 2):
        monkeypatch.setattr("socket.gethostname", lambda number=number: host.format(number))
        names.append(Profile.load(None, {"user": default_user()}).user)
    assert names[0] != names[1] and names[0].startswith("admin")
