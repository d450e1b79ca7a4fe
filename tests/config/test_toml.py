"""TOML as people write it: what has one meaning is accepted, and the rest is shown as it should be."""

import re
import tomllib

import pytest
from rig import ROOT, SHARED, needs_shared

from ptt_client.config.profile import Profile
from ptt_client.config.toml import as_strict_toml
from ptt_client.errors import UsageError
from ptt_client.simulator.scenario import load_scenario

USER = 'duration = 9\n[[user]]\nname = "a"\n'


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "p.toml").write_text(text)
        return (load_scenario if text.startswith("duration") else Profile.load)(tmp_path / "p.toml")

    return load


@pytest.mark.parametrize(
    ("loose", "strict"),
    [
        (r'key_file = "keys\team.key"', "key_file = 'keys/team.key'"),
        (r'Key-File = "\tmp\new\team.key" # mine', "key_file = '/tmp/new/team.key'"),
        (r'record = "Users\ann\"', "record = 'Users/ann'"),
        (r'record = "a\\b\u00e9"', "record = 'a/bé'"),
        ('[[channel]]\nkey_file = "k\\b.key"', "[[channel]]\nkey_file = 'k/b.key'"),
        (USER + r'voice = "voices\a.wav"', USER + 'voice = "voices/a.wav"'),
        ("[members]\nJosé = 3\nO'Brien = 2\nAnn Lee = 1", '[members]\n"José" = 3\n"O\'Brien" = 2\n"Ann Lee" = 1'),
        ("[Members]\nj.smith = 3\nj = 1\nsip:a@b.org = 2", '[members]\n"j.smith" = 3\nj = 1\n"sip:a@b.org" = 2'),
        ("members.j.smith = 3", '[members]\n"j.smith" = 3'),
        ("members.José = 3", '[members]\n"José" = 3'),
        ("members = { j.r.smith = 3 }", '[members]\n"j.r.smith" = 3'),
        ('[types]\n太郎 = "dispatcher"', '[types]\n"太郎" = "dispatcher"'),
        ("t233 = 2,5  # seconds", "t233 = 2.5"),
        ('t233 = "2,5 s"\nt201 = 0,045\nt204 = 62,5ms', "t233 = 2.5\nt201 = 0.045\nt204 = 0.0625"),
        ('input_gain = "-3,5"', "input_gain = -3.5"),
        ("port = 24,390", "port = 24390"),
        ("volume = 80%\ninput_gain = -6 dB", "volume = 80\ninput_gain = -6"),
        (USER + "[network]\nloss = 30%", USER + "[network]\nloss = 0.3"),
        ("input_gain = -3,5", "input_gain = -3.5"),
        ('[channel]\nname = "ops"', '[[channel]]\nname = "ops"'),
        (
            '[channel]\nname = "a"\n[channel] # b\ngroup = "239.1.1.1"',
            '[[channel]]\nname = "a"\n[[channel]]\ngroup = "239.1.1.1"',
        ),
        ("[[members]]\na = 1", "[members]\na = 1"),
        ('duration = 9\n[user]\nname = "a"\n[[network]]\nloss = 0,1', USER + "[network]\nloss = 0.1"),
    ],
)
def test_what_has_one_meaning_is_accepted(load, loose, strict):
    assert load(loose) == load(strict)


def test_a_file_with_a_backslash_in_its_name_is_still_found(load, tmp_path):
    (tmp_path / "a\\b").mkdir()
    assert load("record = 'a\\b'").record == str(tmp_path / "a\\b")


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("user = alpha", 'user = "alpha"'),
        ("user = Ann Lee  # me", 'user = "Ann Lee"'),
        ('user = "alpha', 'user = "alpha"'),
        ("user = 007", 'user = "007"'),
        ("user = Smith, John", 'user = "Smith, John"'),
        ("user: alpha", 'user = "alpha"'),
        ("user = \u201calpha\u201d", 'user = "alpha"'),
        ("group = 239.255.38.2", 'group = "239.255.38.2"'),
        ("priority 3", "priority = 3"),
        ("priority = 03", "priority = 3"),
        ("priority = 3;", "priority = 3"),
        ("priority = 3 // mine", "priority = 3 # mine"),
        ("t206 = 1:30", "t206 = 90"),
        (USER + 'actions = [[0:01, "press"], [1:05, "release"]]', 'actions = [[1, "press"], [65, "release"]]'),
        ("t201 = .05", "t201 = 0.05"),
        ("queue size = 4", "queue_size = 4"),
        (r"key_file = keys\team.key", r"key_file = 'keys\team.key'"),
        (r'user = "DOMAIN\ann"', r"user = 'DOMAIN\ann'"),
        ("receive_only = a, b", 'receive_only = ["a", "b"]'),
        ("receive_only = [a, b]", 'receive_only = ["a", "b"]'),
        ("members = { José = 3 }", 'members = { "José"= 3 }'),
        ("[[channel]", "[[channel]]"),
        (USER + 'actions = [[1, press], [2, "release"]]', 'actions = [[1, "press"], [2, "release"]]'),
        (USER + 'actions = [[1,05, "press"]]', 'actions = [[1.05, "press"]]'),
        (USER + 'actions = [[1, "press"] [2, "release"]]', 'actions = [[1, "press"], [2, "release"]]'),
        (USER + 'actions = [[1, "press"]', 'actions = [[1, "press"]]'),
        (USER + "actions = [\n[1, press],\n]", '[1, "press"],'),
        (USER + 'actions = [[1,5, "press"]]', '[1.5, "press"]'),
    ],
)
@pytest.mark.parametrize("end", ["", "\n"])
def test_a_wrong_line_is_shown_as_it_should_be_written(load, wrong, right, end):
    with pytest.raises(UsageError) as caught:
        load(wrong + end)
    assert str(caught.value).endswith(f". Write: {right}")


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ("t230 = 1,500", "t230: 1,500 can be read in two ways: write 1500 or 1.500"),
        ('[channel.ops]\ngroup = "239.1.1.1"', 'write name = "ops"'),
        ('[[channel]]\nname = "a"\nt201 = 0.05', "t201 does not belong here: move its line up"),
        ('[keys]\nmute = "z"\nuser = "a"', "user does not belong here"),
        ('[keys]\ntalk = "ctrl"', "global_key takes others"),
        ("[members]\na = 1\n[members]\nb = 1", "members: this heading is there 2 times"),
        ("priority = 1\npriority = 2", "given twice"),
        (USER + "[network]\nloss = 30", "for 30%, write 0.3"),
        ("zzzzzz = 1", "nothing has a name like it"),
        ("a" + ".a" * 100_000 + " = 1", "line 1: dotted keys are nested too deeply"),
        ("#\n[a" + ' . "a"' * 30_000, "line 2: dotted keys are nested too deeply"),
        ("a = " + "{a = " * 17, "brackets are nested too deeply"),
        ("[members]\n" + "a." * 100_000 + "a = 1", "the name is too long"),
        ("a =" + " " * 200_000 + "b c", "not valid TOML"),
        ("t201 = '" + "1" * 200_000 + "x'", "expected a duration"),
        ("duration = 1\n" + "".join(f"[t{n}.a.a.a.a.a.a.a]\n" for n in range(30_000)), "limit of 200,000"),
    ],
    ids=lambda value: value[:24],
)
def test_the_rest_is_named_in_a_short_line(load, wrong, message):
    with pytest.raises(UsageError, match=re.escape(message)) as caught:
        load(wrong)
    assert len(str(caught.value)) < 1100


@pytest.mark.parametrize("line", ["```toml", "priority", "priority ="])
def test_where_no_line_is_right_none_is_offered(load, line):
    with pytest.raises(UsageError, match=r"column \d+\)$"):
        load(f"{line}\n")


def test_a_setting_that_has_landed_among_the_members_is_pointed_out(load):
    (caution,) = load("[members]\nalpha = 1\nt206 = 60").cautions()
    assert "a user called t206" in caution


def test_no_advice_shows_a_group_key(load):
    with pytest.raises(UsageError) as caught:
        load("key_file = " + "ab12" * 16)
    assert "ab12" not in str(caught.value)


def test_dots_and_brackets_in_text_and_comments_count_for_nothing(load):
    assert load(f'# {"[.a" * 40}\nuser = "{"a." * 40}"').user == "a." * 40


def test_strict_toml_keeps_its_meaning():
    for path in [*ROOT.glob("profiles/*.toml"), *ROOT.glob("docs/examples/*.toml")]:
        text = path.read_text()
        as_text = re.sub(r"(?m)^(\w+ = )(true|false)\b", r'\1"\2"', text)
        assert tomllib.loads(as_strict_toml(text)) == tomllib.loads(as_text)


@needs_shared
def test_the_samples():
    def sample(name):
        return Profile.load(SHARED / "inputs" / f"{name}.toml")

    assert sample("backslash-path").key_file.endswith("inputs/keys/team.key")
    assert sample("accented-member").members == {"sip:Jos%C3%A9@ptt.invalid": 3}
    assert sample("dotted-member").members == {"sip:j.smith@ptt.invalid": 3}
    assert sample("decimal-comma").t233 == 2.5
    assert sample("single-channel-table").selected_channel().name == "ops"
