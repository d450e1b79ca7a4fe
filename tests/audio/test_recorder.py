import json
import subprocess

import pytest
from rig import needs, until
from rig.processes import uri
from rig.sound import words_file, words_in


def index(folder):
    return [json.loads(line) for line in (folder / "index.jsonl").read_text().splitlines()]


def say(talker, listener, folder, number):
    talker.do(f"say {words_file(folder / f'{number}.wav', [number, number + 1])}")
    listener.expect("burst")


@needs("ffprobe")
@pytest.mark.live
def test_bursts_are_whole_ogg_opus_files_after_kill_9(group, tmp_path, speech):
    kept = tmp_path / "kept"
    recorder, talker = group.bot("bravo", "--record", kept), group.bot("alpha")
    say(talker, recorder, tmp_path, 5)
    recorder.do(f"say {speech}")
    until(lambda: len(index(kept)) == 2)
    talker.do("press")
    recorder.expect("talker")
    recorder.child.kill()
    entries = index(kept)
    assert [(each["user"], each["sent"], words_in(kept / each["file"])) for each in entries] == [
        (uri("alpha"), False, [5, 6]),
        (uri("bravo"), True, [1, 2, 3]),
    ]
    assert entries[0]["time"] == pytest.approx(recorder.all("burst")[0]["began"], abs=0.1)
    probe = [
        "ffprobe",
        "-v",
        "error",
        "-show_entries",
        "stream=codec_name",
        "-of",
        "csv=p=0",
        kept / entries[0]["file"],
    ]
    assert subprocess.check_output(probe, text=True).strip() == "opus"


@pytest.mark.parametrize(("when_full", "left"), [("stop", [1, 2]), ("delete-oldest", [5, 6])])
def test_at_the_cap_nothing_is_deleted_unless_the_profile_asks(group, tmp_path, when_full, left):
    kept = tmp_path / "kept"
    kept.mkdir()
    (kept / "mine.opus").write_text("not the recorder's")
    recorder = group.bot(
        "bravo", "--record", kept, "--set", "record_limit=0.01", "--set", f"record_when_full={when_full}"
    )
    talker = group.bot("alpha")
    for number in range(1, 7):
        say(talker, recorder, tmp_path, number)
    recorder.finish()
    files = sorted(kept.glob("2*.opus"))
    assert {words_in(path)[0] for path in files} <= set(left) and sum(path.stat().st_size for path in files) <= 10486
    assert {path.name for path in files} <= {each["file"] for each in index(kept)} and files
    assert (kept / "mine.opus").exists() and bool(recorder.all("warning", code="record")) == (when_full == "stop")


def test_a_full_disk_spoils_nothing_and_the_radio_goes_on(group, isolated, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    small_disk = ["unshare", "--mount", "sh", "-c", f'mount -t tmpfs -o size=64k none {disk} && exec "$@"', "sh"]
    recorder, talker = group.bot("bravo", "--record", disk, prefix=small_disk), group.bot("alpha")
    disk = type(disk)(f"/proc/{recorder.child.pid}/root{disk}")
    say(talker, recorder, tmp_path, 1)
    until(lambda: index(disk))
    with pytest.raises(OSError, match="No space"):
        (disk / "filler").write_bytes(bytes(100_000))
    say(talker, recorder, tmp_path, 3)
    assert "No space" in recorder.expect("warning", code="record")["message"]
    (disk / "filler").unlink()
    say(talker, recorder, tmp_path, 5)
    recorder.expect("mended", code="record")
    assert [words_in(disk / each["file"]) for each in index(disk)] == [[1, 2], [5, 6]]
    assert len(list(disk.iterdir())) == 3
