"""What is kept of a damaged remembered profile."""

import os
import tomllib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ptt_client.config import remembered
from ptt_client.config.keys import create_key
from ptt_client.config.profile import Profile
from ptt_client.config.salvage import salvage
from ptt_client.errors import PttError, UsageError

GOOD = '# mine\nuser = "Zoë"\nkey_file = "team.key"\nvolume = 80\n'
SETTINGS = {"user": "Zoë", "volume": 80}
RICH = f"""{GOOD}selected = "medics"
handset_keying = "gpio3"
handset = "cm108"
receive_only = [
    "guest",  # the visitor
    "press",
]

[members]
José = 3

[[channel]]
name = "ops"

[[channel]]
name = "medics"
group = "239.255.38.2"
key_file = "medics.key"
"""


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(remembered, "path", lambda: tmp_path / "profile.toml")
    create_key(tmp_path / "team.key")
    return tmp_path / "profile.toml"


def mend(path, content):
    """What was found, and the profile that `ptt setup` would leave."""
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    found = salvage()
    path.write_text(remembered.with_settings(found.text, {}), "utf-8")
    return found, Profile.load("mine")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_sound_profile_is_left_as_it_is(path, encoding):
    found, _ = mend(path, RICH.encode(encoding))
    assert (found.text, found.damage, found.key_may_be_lost) == (RICH, (), False)


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (GOOD + "priority = 900\n", "line 5: priority = 900 is left out: priority: 900 is outside 0 to 255"),
        (GOOD + "volme = 3\n", "did you mean 'volume'?"),
        (GOOD + "volume = 20\n", "given twice"),
        (GOOD + 'server = "ptt.exa', 'server = "ptt.exa is left out'),
        (GOOD + "\0" * 4000, "zeros"),
        ("\0" * 512 + GOOD, "zeros"),
        (GOOD + "port = 2438\0\0\0\0\0", "port = 2438"),
        (GOOD + 'receive_only = ["a",\n', "is left out"),
        ('receive_only = ["a",\n' + GOOD, "is left out"),
        (GOOD + '[extras]\npriority = 5\nuser = "other"\n', "no table has this name"),
        (GOOD + 'selected = "gone"\n', "no channel is called 'gone'"),
        (GOOD + 'handset = "cm108"\n', "needs handset_button"),
        (f"<<<<<<< HEAD\n{GOOD}=======\nvolume = 20\n>>>>>>> other\n", "line 1"),
        (GOOD.replace('"Zoë"', "Zoë"), 'it is read as user = "Zoë"'),
        (GOOD.replace('"team.key"', "“team.key”"), "it is read as key_file"),
        (GOOD.replace('"team.key"', "team.key"), "it is read as key_file"),
        (GOOD.replace("key_file", "keyfile"), "it is read as key_file"),
        (GOOD.replace("key_file =", "Key file:"), "it is read as key_file"),
        ('user = "Zoë"\nvolume = 80\nkey_file = "te', "it is read as key_file"),
        ('user = "Zoë"\nvolume = 80\n[members]\nkey_file = "team.key"\n', "moved above the first heading"),
        (GOOD.encode("utf-16") + b"\0" * 64, "zeros"),
        (GOOD.encode("utf-16") + b"x", "line 5"),
        ('user = "Zoë"\n'.encode() + 'key_file = "team.key"\r\nvolume = 80\r\n'.encode("utf-16-le"), "not a text"),
        (GOOD + "#" * 300_000, "larger than the limit"),
    ],
    ids=lambda value: repr(value[-24:]),
)
def test_the_good_settings_and_the_key_are_kept_and_the_rest_is_told(path, content, told):
    found, profile = mend(path, content)
    assert profile == Profile(**SETTINGS, key_file=str(path.with_name("team.key")))
    assert told in "\n".join(found.damage) and not found.key_may_be_lost


@pytest.mark.parametrize("fault", ["nonsense\n", 'button_pin = 4\ntransmit_led_pin = 4\nselected = "x"\n'])
def test_tables_lists_and_settings_that_need_each_other_are_kept(path, fault):
    _, whole = mend(path, "button_pin = 4\n" * ("button_pin" in fault) + RICH)
    found, profile = mend(path, RICH.replace("receive_only", fault + "receive_only"))
    assert found.damage and profile == whole and "# the visitor" in found.text


def test_settings_that_are_valid_only_together_survive_a_contradiction_elsewhere(path):
    _, profile = mend(path, RICH + '[[channel]]\nname = "ops"\ngroup = "239.255.38.3"\n')
    assert profile == mend(path, RICH)[1]


@pytest.mark.parametrize("heading", ["[[channel]", "[[chanel]]", "[[Channels]]"])
def test_a_slip_in_a_heading_keeps_its_table(path, heading):
    assert mend(path, RICH.replace("[[channel]]", heading))[1] == mend(path, RICH)[1]


def test_a_key_file_is_found_by_its_name_in_a_code_page(path):
    create_key(key := path.with_name("équipe.key"))
    found, profile = mend(path, 'user = "Zoë"\nkey_file = "équipe.key"\nvolume = 80\n'.encode("cp1252"))
    assert profile == Profile(key_file=str(key), volume=80) and "not UTF-8" in found.damage[0]


def test_a_name_that_fits_two_keys_is_not_guessed(path):
    create_key(path.with_name("tea.key"))
    found, profile = mend(path, 'key_file = "te')
    assert profile.key_file is None and found.key_may_be_lost


@pytest.mark.parametrize(
    "content",
    ["", "\n", "# Read by", "\0" * 90, 'user = "al', "key_fi", 'key_file = ""\n', "key_file = 3\n", b"\x89PNG\r\n\x1a"],
)
def test_where_a_key_may_have_been_the_profile_is_marked_until_the_user_answers(path, content):
    found, _ = mend(path, content)
    assert found.damage and found.key_may_be_lost
    assert salvage().key_may_be_lost and not salvage().damage
    assert mend(path, path.read_text() + "volume = 900\n")[0].key_may_be_lost
    path.write_text(remembered.with_settings(salvage().text, {"key_file": None}))
    assert not salvage().key_may_be_lost


def test_a_key_file_that_the_user_writes_in_by_hand_is_an_answer_too(path):
    mend(path, "")
    assert not mend(path, path.read_text() + 'key_file = "team.key"\n')[0].key_may_be_lost


def test_a_bad_value_casts_no_doubt_on_a_key_that_was_never_there(path):
    assert not mend(path, 'user = "a"\nvolume = 900\ncolour = "red"\n')[0].key_may_be_lost


@pytest.mark.parametrize("form", ['key_file = "{}"\n', "{}\n", "# {}\n"])
def test_a_pasted_key_is_neither_shown_nor_kept(path, form):
    secret = path.with_name("team.key").read_text().split()[-1]
    found, _ = mend(path, form.format(secret))
    assert secret[-64:-40] not in found.text + "".join(found.damage) and found.key_may_be_lost


def test_no_cut_of_what_setup_writes_loses_the_key_in_silence(path):
    key = str(path.with_name("team.key"))
    whole = remembered.with_settings("", {"user": "Zoë", "input": "USB", "key_file": key, "server": "base"}).encode()
    for length in range(len(whole)):
        found, profile = mend(path, whole[:length])
        if length != len(remembered.HEADER):  # this much is what it writes when nothing is chosen
            assert profile.key_file == key or found.key_may_be_lost, whole[:length]


@settings(suppress_health_check=list(HealthCheck))
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(RICH)),
            st.integers(0, 30),
            st.binary(max_size=4) | st.sampled_from([b"\0" * 9, b"\n", b'"', b"[", b"]", b'"""', b"=", b"#", b"."]),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_whatever_the_damage_the_result_loads_and_needs_no_more_mending(path, edits):
    content = RICH.encode()
    for at, length, inserted in edits:
        content = content[:at] + inserted + content[at + length :]
    found, profile = mend(path, content)
    assert profile == found.profile() and not salvage().damage


@pytest.mark.skipif(os.name != "posix", reason="needs pipes and links")
@pytest.mark.parametrize("kind", ["a folder", "a broken link", "not a file"])
def test_something_else_in_its_place_is_named_and_set_aside(path, kind):
    {"a folder": os.mkdir, "a broken link": lambda at: os.symlink("gone", at), "not a file": os.mkfifo}[kind](path)
    with pytest.raises(UsageError, match=f"is {kind} .`ptt setup` mends"):
        Profile.load("mine")
    found, before = salvage(), path.lstat()
    kept = remembered.write(found.text, keep_old=True)
    assert found.key_may_be_lost and kept.lstat().st_ino == before.st_ino and Profile.load("mine") == Profile()


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_linked_profile_stays_linked_and_private_and_no_copy_is_overwritten(path):
    path.symlink_to(real := path.with_name("dotfile.toml"))
    real.write_text("first")
    real.chmod(0o600)
    copies = [remembered.write(text, keep_old=True) for text in ("second", GOOD)]
    assert [each.read_text() for each in copies] == ["first", "second"]
    assert path.is_symlink() and real.stat().st_mode & 0o777 == 0o600 and tomllib.loads(real.read_text("utf-8"))


def test_if_it_cannot_be_written_the_old_one_stays(path):
    path.write_text("old")
    path.with_suffix(".part").mkdir()
    with pytest.raises(PttError, match="cannot write"):
        remembered.write(GOOD, keep_old=True)
    assert path.read_text() == "old"
