"""A fault of ffmpeg's is not blamed on the user's file."""

import os
import shutil
import subprocess

import pytest
from rig import needs
from rig.sound import words_file

from ptt_client.audio.files import ffmpeg
from ptt_client.audio.files.reading import read_frames
from ptt_client.errors import UsageError

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-ins are shell scripts")

REAL = shutil.which("ffmpeg")
HEADS = {"memo.m4a": b"\0\0\0\x20ftypM4A ", "memo.webm": b"\x1a\x45\xdf\xa3", "memo.odd": b"unknown"}
NO_LIBRARY = "ffmpeg: error while loading shared libraries: libavdevice.so.59: cannot open shared object file"


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(text, mode=0o755):
        (program := tmp_path / "bin/ffmpeg").parent.mkdir()
        program.write_text(text)
        program.chmod(mode)
        monkeypatch.setenv("PATH", str(program.parent))
        return program

    return install


@pytest.fixture
def memo(tmp_path):
    subprocess.run([REAL, "-v", "error", "-i", words_file(tmp_path / "a.wav", [1, 2]), tmp_path / "a.m4a"], check=True)
    return tmp_path / "a.m4a"


def error_for(path):
    with pytest.raises(UsageError) as caught:
        read_frames(path)
    return str(caught.value)


@pytest.mark.parametrize("name", HEADS)
@pytest.mark.parametrize(
    ("text", "mode", "cause"),
    [
        (f"#!/bin/sh\necho '{NO_LIBRARY}' >&2; exit 127", 0o755, NO_LIBRARY),
        ("#!/bin/sh\nkill -ILL $$", 0o755, "crashed with SIGILL"),
        ("#!/bin/sh\nexit 139", 0o755, "crashed with SIGSEGV"),
        ("#!/bin/sh\necho 'a long line that is no sound at all, from some other program'", 0o755, "gave no sound"),
        ("for another processor", 0o755, "Exec format error"),
        ("#!/bin/sh\n", 0o644, "Permission denied"),
    ],
)
def test_one_that_does_not_run_is_named_with_its_own_words(install, tmp_path, name, text, mode, cause):
    (tmp_path / name).write_bytes(HEADS[name].ljust(200, b"\1"))
    program = install(text, mode)
    error = error_for(tmp_path / name)
    assert f"{program} does not run" in error and cause in error and "lost its end" not in error


def test_one_that_hangs_is_given_up_on(install, tmp_path, monkeypatch):
    (tmp_path / "memo.m4a").write_bytes(HEADS["memo.m4a"].ljust(200, b"\1"))
    install(f"#!/bin/sh\nexec {shutil.which('sleep')} 60")
    monkeypatch.setattr(ffmpeg, "PATIENCE", 0.2)
    assert "gave no answer" in error_for(tmp_path / "memo.m4a")


@needs("ffmpeg")
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("kill -SEGV $$", "crashed with SIGSEGV on it"),
        ("echo '[error] Decoder (codec aac) not found for input stream #0:0' >&2; exit 1", "without its decoder"),
    ],
)
def test_one_that_fails_only_on_this_format_is_named_too(memo, install, fault, cause):
    install(f'#!/bin/sh\ncase "$*" in *a.m4a*) {fault} ;; esac\nexec {REAL} "$@"')
    assert cause in error_for(memo) and "lost its end" not in error_for(memo)


@needs("ffmpeg")
def test_a_crash_part_way_sends_what_there_is_and_says_why(memo, install):
    install(f'#!/bin/sh\ncase "$*" in *0.2\\ -) exec {REAL} "$@" ;; esac\n{REAL} -t 0.3 "$@"\nkill -SEGV $$')
    warnings = []
    assert len(list(read_frames(memo, warn=warnings.append))) >= 14
    assert len(warnings) == 1 and "crashed with SIGSEGV" in warnings[0] and "damaged" not in warnings[0]


@needs("ffmpeg")
def test_a_sound_one_still_blames_a_bad_file_and_is_quoted(memo):
    os.truncate(memo, memo.stat().st_size // 2)
    assert "has lost its end" in error_for(memo) and "(ffmpeg: moov atom not found" in error_for(memo)


@pytest.mark.parametrize("size", [4, 10, 20, 43])
def test_with_none_a_piece_of_a_header_is_not_sent_to_get_one(speech, monkeypatch, size):
    monkeypatch.setenv("PATH", "")
    os.truncate(speech, size)
    assert "ffmpeg" not in error_for(speech)
