"""No file is half read in silence, and none goes on air as raw samples."""

import os
import random
import subprocess
import time

import numpy as np
import pytest
import soundfile
from rig import SHARED, needs, needs_shared, until
from rig.rooms import noise, sentence
from rig.sound import RATE, whole_words, words, words_file, words_in
from rig.terminal import Terminal

from ptt_client.audio.files.containers import container_of
from ptt_client.audio.files.reading import clip_from, contents_of, read_frames
from ptt_client.errors import UsageError
from ptt_client.voice.pcm import from_floats
from ptt_client.wire import Stream

WORDS = list(range(1, 13))
OWN = {
    "a.wav": [],
    "a.aiff": [],
    "a.au": [],
    "a.flac": ["-frame_size", "1152"],
    "a.ogg": ["-page_duration", "100000"],
    "a.opus": ["-page_duration", "100000"],
    "stereo.opus": ["-page_duration", "100000", "-ac", "2"],
    "a.mp3": ["-q:a", "4"],
    "no-length.mp3": ["-q:a", "4", "-write_xing", "0"],
    "low.mp3": ["-q:a", "4", "-write_xing", "0", "-ar", "16000", "-ac", "2", "-id3v2_version", "0"],
}
MEMOS = {
    "a.m4a": ["-movflags", "faststart"],
    "a.webm": ["-cluster_time_limit", "100"],
    "a.aac": [],
    "a.wma": [],
    "a.3gp": ["-c:a", "aac", "-movflags", "faststart"],
}
EVERY = OWN | MEMOS

pytestmark = needs("ffmpeg")


@pytest.fixture(scope="module")
def encoded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("encoded")
    soundfile.write(folder / "source.wav", words(WORDS) + noise("hiss", 4.6, -50)[: len(words(WORDS))], RATE)
    more = {
        "a.ts": [],
        "a.mpg": [],
        "a.m2ts": [],
        "two.mp4": ["-map", "0", "-map", "0"],
        "a.ac3": [],
        "end.m4a": [],
        "flac.oga": ["-c:a", "flac"],
        "jumpy.opus": ["-af", "asetpts=PTS-floor(T)*400"],
    }
    outputs = [word for name, options in (EVERY | more).items() for word in (*options, name)]
    subprocess.run(["ffmpeg", "-v", "error", "-i", "source.wav", *outputs], cwd=folder, check=True)
    return lambda name: (folder / name).read_bytes()


@pytest.fixture
def play(tmp_path):
    def play(name, data):
        (tmp_path / name).write_bytes(data)
        warnings = []
        return whole_words(
            np.concatenate(list(read_frames(tmp_path / name, None, warnings.append))), least=0.15
        ), warnings

    return play


@pytest.mark.parametrize("name", EVERY)
def test_a_file_plays_whole_and_so_do_two_that_were_joined(encoded, play, name):
    assert play(name, encoded(name)) == (WORDS, [])
    assert play(name, encoded(name) * 2) == (WORDS * 2, [])


@pytest.mark.parametrize("name", EVERY)
def test_one_that_is_cut_short_plays_as_far_as_it_goes_and_says_so(encoded, play, name):
    heard, (warning,) = play(name, encoded(name)[: len(encoded(name)) * 7 // 10])
    assert heard == WORDS[: len(heard)] and 5 <= len(heard) < 11 and warning.startswith(f"{name} is cut short")


@pytest.mark.parametrize("junk", [bytes, random.Random(1).randbytes], ids=["zeros", "noise"])
@pytest.mark.parametrize("name", [name for name in EVERY if name not in ("a.wav", "a.aiff", "a.au")])
def test_what_follows_damage_is_played(encoded, play, name, junk):
    data = bytearray(encoded(name))
    data[len(data) // 2 : len(data) // 2 + len(data) // 16] = junk(len(data) // 16)
    heard, (warning,) = play(name, data)
    assert (heard[:3], heard[-3:]) == (WORDS[:3], WORDS[-3:]) and "damaged" in warning


def test_joined_files_may_differ_in_rate_and_coding(encoded, play):
    assert play("a.mp3", encoded("a.mp3") + b"TAG".ljust(128) + encoded("low.mp3")) == (WORDS * 2, [])
    assert play("a.ogg", encoded("a.ogg") + encoded("stereo.opus")) == (WORDS * 2, [])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("a.wav", "a.mp3"),
        ("a.wav", "a.m4a"),
        ("a.ogg", "a.mp3"),
        ("a.flac", "a.mp3"),
        ("a.m4a", "a.mp3"),
        ("a.aiff", "a.mp3"),
        ("a.au", "a.mp3"),
    ],
)
def test_a_file_of_another_kind_after_the_end_is_named_and_not_played(encoded, play, first, second):
    heard, (warning,) = play(first, encoded(first) + encoded(second))
    assert heard == WORDS and "goes on after its end" in warning


@pytest.mark.parametrize("stated", [0, 9600])
def test_a_wav_file_whose_recorder_was_killed_plays_whole(encoded, play, stated):
    data = bytearray(encoded("a.wav"))
    at = data.index(b"data") + 4
    data[4:8], data[at : at + 4] = (at - 4 + stated).to_bytes(4, "little"), stated.to_bytes(4, "little")
    assert play("a.wav", data) == (WORDS, [])


def test_tags_after_the_sound_are_neither_played_nor_a_fault(encoded, play):
    picture = random.Random(1).randbytes(20_000)
    assert play("a.wav", encoded("a.wav") + b"id3 " + len(picture).to_bytes(4, "little") + picture) == (WORDS, [])
    assert play("a.mp3", bytes(7000) + encoded("a.mp3") + bytes(10_000)) == (WORDS, [])
    assert play("a.mp3", b"ID3\3\0\0\0\1\x1c\x20" + picture + encoded("low.mp3") + b"TAG".ljust(128)) == (WORDS, [])


def test_opus_whose_positions_follow_a_clock_plays_whole(encoded, play):
    assert play("a.opus", encoded("jumpy.opus")) == (WORDS, [])


def test_a_second_sound_track_is_named(encoded, play):
    heard, (warning,) = play("two.mp4", encoded("two.mp4"))
    assert heard == WORDS and "has 2 sound tracks" in warning


def test_a_memo_with_the_wrong_ending_plays_without_a_word(encoded, play, capfd):
    assert play("a.mp3", encoded("a.m4a")) == (WORDS, []) and capfd.readouterr().err == ""


def test_amr_keeps_its_pauses(tmp_path):
    speech, nothing = b"\x3c" + bytes(31), b"\x7c"
    (tmp_path / "a.amr").write_bytes(b"#!AMR\n" + speech * 20 + nothing * 100 + speech * 20)
    warnings = []
    assert (len(list(read_frames(tmp_path / "a.amr", None, warnings.append))), warnings) == (
        pytest.approx(140, 2e-2),
        [],
    )


def test_without_ffmpeg_the_others_play_and_a_memo_gets_its_command(encoded, play, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert [play(name, encoded(name) * 2) for name in OWN] == [(WORDS * 2, [])] * len(OWN)
    with pytest.raises(UsageError, match=r"needs ffmpeg: .*: ffmpeg -i '.*/my memo.m4a' '.*/my memo.wav'$"):
        play("my memo.m4a", encoded("a.m4a"))


def test_what_cannot_be_played_is_refused(encoded, play, tmp_path):
    (tmp_path / "other.wav").write_bytes(encoded("a.wav"))
    with pytest.raises(UsageError, match="copy it again"):
        play("a.m4a", encoded("end.m4a")[:20_000])
    with pytest.raises(UsageError, match="not a sound file"):
        play("list.m4a", b"ffconcat version 1.0\nfile other.wav\n")


@pytest.mark.parametrize("name", ["a.m4a", "flac.oga"])
def test_an_event_loop_never_waits_for_ffmpeg(encoded, tmp_path, name):
    (tmp_path / name).write_bytes(encoded(name))
    frames = list(clip_from(tmp_path / name, print))
    assert frames[0] is None and whole_words(np.concatenate([each for each in frames if each is not None])) == WORDS


@needs_shared
@pytest.mark.parametrize(
    ("name", "seconds", "warned"),
    [
        ("no-length-header.mp3", 13.9, 0),
        ("damaged.mp3", 13.65, 1),
        ("two-joined.ogg", 27.8, 0),
        ("memo.m4a", 13.9, 0),
        ("memo.webm", 13.9, 0),
    ],
)
def test_the_samples(name, seconds, warned):
    path, warnings = SHARED / "inputs" / name, []
    played = len(list(read_frames(path, None, warnings.append))) / 50
    assert [played, contents_of(path).seconds] == pytest.approx([seconds] * 2, abs=0.1) and len(warnings) == warned


CONTAINERS = {"ogg": "Ogg", "opus": "Ogg", "m4a": "MP4", "3gp": "MP4", "webm": "WebM", "ts": "MPEG-TS", "ac3": "AC-3"}
CONTAINERS |= {"mpg": "MPEG"} | {
    each: each.upper() for each in ("wav", "aiff", "au", "flac", "mp3", "aac", "wma", "m2ts")
}


@pytest.mark.parametrize("name", [*EVERY, "a.ts", "a.ac3", "a.mpg", "a.m2ts"])
def test_every_container_is_told_from_raw_samples(encoded, name):
    assert container_of(encoded(name)[:6000]) == CONTAINERS[name.rpartition(".")[2]]


@pytest.mark.parametrize("name", ["a.mp3", "low.mp3", "a.aac"])
def test_so_is_a_stream_that_is_joined_midway(encoded, name):
    assert container_of(encoded(name)[3001:]) == CONTAINERS[name[-3:]]


def test_no_raw_samples_are_taken_for_one():
    tones = [np.sin(np.arange(9000) * 2 * np.pi * hertz / RATE) for hertz in (100, 1000, 6000, 12000)]
    sounds = [sentence(2), sentence(2) / 1000, noise("hiss", 1, -3), *tones, *(tone / 30 for tone in tones)]
    data = [from_floats(np.float32(each)).tobytes() for each in sounds] + [b"\xff\xfb" * 4000, b"\x47\x10" * 4000]
    assert {container_of(each[at : at + 6000]) for each in data for at in range(0, 3000, 50)} == {None}


def test_say_sends_a_memo_and_warns_of_its_damage(group, encoded, tmp_path):
    (tmp_path / "a.webm").write_bytes(encoded("a.webm")[: len(encoded("a.webm")) // 3])
    listener = group.bot("base", "--output", tmp_path / "heard.wav")
    result = group.run("say", tmp_path / "a.webm")
    listener.expect("burst")
    listener.finish()
    assert result.returncode == 0 and "ptt: a.webm is cut short" in result.stderr
    assert words_in(tmp_path / "heard.wav")[:3] == [1, 2, 3]


@pytest.mark.live
def test_no_container_on_a_pipe_goes_on_air(group, encoded, tmp_path):
    wire = group.wire()
    (tmp_path / "a.aac").write_bytes(encoded("a.aac"))
    for result in (
        group.run("say", "-", input=encoded("a.m4a"), text=False),
        group.run("say", f"pcm:{tmp_path / 'a.aac'}", text=False),
    ):
        assert result.returncode == 2 and b"ffmpeg -i FILE -f s16le -ac 1 -ar 48000 -" in result.stderr
    os.mkfifo(pipe := tmp_path / "in")
    bot = group.bot("alpha", "--vox", "--input", f"pcm:{pipe}")
    with pipe.open("wb", buffering=0) as writer:
        for piece in (encoded("a.webm")[:2], encoded("a.webm")[2:]):
            writer.write(piece)
            time.sleep(0.05)
    assert "(WebM), not raw PCM" in bot.expect("warning", code="sound_file")["message"]
    assert wire.seen(Stream.VOICE) == []


@pytest.mark.live
def test_say_shows_how_far_it_is_on_a_terminal(group, tmp_path):
    terminal = Terminal("say", words_file(tmp_path / "a.wav", WORDS), *group.options, size=(50, 400))
    terminal.shows("sending")
    assert terminal.child.wait(20) == 0
    terminal.shows('"event": "sent"')
    assert until(lambda: "%" not in terminal.text)
    assert all(line.startswith(("{", "ptt: ")) for line in terminal.text.splitlines() if line.strip())
    terminal.close()
