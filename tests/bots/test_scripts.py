import re

import pytest
from rig import ROOT
from rig.files import AS_SAVED

from ptt_client.bots.script import Pattern, read_script
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.events import KEYS

CLEAN = "# Café drill\npress\nwait has_permission 4\nwait 0.04\nemergency on\nsay three words.wav\n"


def parse(folder, content):
    (folder / "s").write_bytes(content if isinstance(content, bytes) else content.encode())
    return [(command.verb, *command.arguments) for command in read_script(folder / "s", Profile())]


def test_a_script_and_its_loose_spelling(tmp_path, speech):
    expected = [
        ("press",),
        ("wait_state", "has_permission", 4),
        ("sleep", 0.04),
        ("emergency", True),
        ("say", str(speech)),
    ]
    assert parse(tmp_path, CLEAN) == expected
    assert (
        parse(tmp_path, 'PRESS# go\nWait  Has-Permission\t4 s\nwait 40ms\nEmergency ON\nSay "three words.wav" # it')
        == expected
    )


@pytest.mark.parametrize("save", AS_SAVED.values(), ids=AS_SAVED)
def test_a_script_reads_the_same_however_it_was_saved(tmp_path, speech, save):
    assert parse(tmp_path, save(CLEAN)) == parse(tmp_path, CLEAN)


@pytest.mark.parametrize("name", ["take#2.wav", "it's 4 s.wav", "Zoë.WAV"])
def test_odd_file_names(tmp_path, speech, name):
    path = speech.rename(tmp_path / name)
    assert parse(tmp_path, f"say {name} # it's this") == [("say", str(path))]


def test_expectations(tmp_path):
    assert parse(tmp_path, 'expect no burst user="a b" lost<=2 within 1 s\nexpect queued\nexpect no silence') == [
        ("expect_none", Pattern("burst", (("user", "=", "sip:a%20b@ptt.invalid"), ("lost", "<=", 2))), 1),
        ("expect_state", "queued", 5),
        ("expect_none", Pattern("state", (("state", "=", "silence"),)), 5),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("press\nwait", "line 2: wait: expected seconds or a state"),
        ("wait -1", "-1s is outside"),
        ("wait 1,500", "write 1500 or 1.500"),
        ("wait has_permision", "did you mean 'has_permission'?"),
        ("wait random 2 1", "the shortest wait comes first"),
        ("priority 300", "the nearest is 255"),
        ("emergency", "expected on or off"),
        ("press now", "expected nothing, not 'now'"),
        ("say missing.wav", "No such file"),
        ("say s", "not a sound file"),
        ("say caf\xe9.wav".encode("cp1252"), "save the file as UTF-8"),
        ("expect burst lots=0", "did you mean 'lost'?"),
        ("expect burst lost<few", "expected a number"),
        ("channel ops", "no channel is called 'ops'"),
        ("press\nrepeat 2\npress", "line 2: `repeat` has no `end`"),
        ("end", "`end` has no `repeat`"),
        ("repeat\n" * 20, "nested more than 16"),
        ("#\n" * 600_000, "larger than the limit of 1 MiB"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_is_wrong_is_named(tmp_path, content, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        parse(tmp_path, content)


def test_the_manual_lists_every_event_and_key():
    rows = [line for line in (ROOT / "docs" / "bots.md").read_text().splitlines() if line.startswith("| `")]
    for name, keys in KEYS.items():
        assert any(f"`{name}`" in row.split("|")[1] and all(f"`{key}`" in row for key in keys) for row in rows), name
