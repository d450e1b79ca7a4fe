import os
import tracemalloc

import numpy as np
import pytest
import soundfile
from rig import SHARED, needs_shared
from rig.rooms import decibels, noise, quiet, sentence
from rig.sound import heard, words

from ptt_client.audio.files.reading import LARGEST_SOUND_FILE, read_frames
from ptt_client.errors import UsageError


@pytest.mark.parametrize(
    ("name", "rate", "channels", "subtype"),
    [
        ("a b.wav", 8000, 1, "PCM_U8"),
        ("a.wav", 8000, 1, "ULAW"),
        ("a.WAV", 11025, 2, "PCM_16"),
        ("a.wav", 96000, 6, "PCM_24"),
        ("a.wav", 192000, 2, "FLOAT"),
        ("zoë.flac", 44100, 2, "PCM_24"),
        ("a.ogg", 16000, 1, "VORBIS"),
        ("a.ogg", 48000, 2, "OPUS"),
        ("a.mp3", 44100, 2, "MPEG_LAYER_III"),
        ("a.mp3", 22050, 1, "MPEG_LAYER_III"),
    ],
)
def test_any_rate_depth_channel_count_and_format_plays_whole(tmp_path, name, rate, channels, subtype):
    soundfile.write(tmp_path / name, np.stack([words([1, 2, 3], rate)] * channels, axis=1), rate, subtype)
    pcm = np.concatenate(list(read_frames(tmp_path / name)))
    assert heard(pcm) == [(number, pytest.approx(0.2, abs=0.011)) for number in (1, 2, 3)]


def test_a_long_file_is_streamed(tmp_path):
    soundfile.write(tmp_path / "long.wav", np.zeros(8000 * 600, np.int16), 8000)
    tracemalloc.start()
    frames = read_frames(tmp_path / "long.wav")
    assert len(next(frames)) == 960 and tracemalloc.get_traced_memory()[1] < (tmp_path / "long.wav").stat().st_size / 2
    tracemalloc.stop()


@pytest.mark.parametrize(
    ("size", "message"), [(44, "is empty"), (10, "not a sound file"), (LARGEST_SOUND_FILE + 1, "4096 MiB")]
)
def test_an_empty_broken_or_huge_file_is_refused_at_once(speech, size, message):
    os.truncate(speech, size)
    with pytest.raises(UsageError, match=message):
        read_frames(speech)


def sent_from(path, channel=None):
    return np.concatenate(list(read_frames(path, channel)))


@pytest.mark.parametrize(
    "gains", [(1, -1), (0, 0, 1, 0, 0, 0), (0, 1), (1, 1), (0.5, -1, 0.2), (1, -1, 1, -1)], ids=str
)
def test_channels_neither_cancel_nor_dilute(tmp_path, gains):
    hiss = np.stack([noise("hiss", 2, -60, seed) for seed in range(len(gains))], axis=1)
    soundfile.write(tmp_path / "a.wav", np.outer(sentence(2), gains) + hiss, 48000)
    assert decibels(sent_from(tmp_path / "a.wav")) == pytest.approx(-24, abs=1)


@needs_shared
@pytest.mark.parametrize("name", ["out-of-phase", "centre-only"])
def test_nor_do_those_of_the_recordings(name):
    path = SHARED / f"inputs/{name}.flac"
    assert decibels(sent_from(path)) == pytest.approx(max(map(decibels, soundfile.read(path)[0].T)), abs=1)


def test_a_soft_talker_on_the_other_channel_is_heard_and_a_setting_picks_one(tmp_path):
    left, right = np.concatenate((words([1]), quiet(1.2))), np.concatenate((quiet(1.2), words([2]) / 2))
    soundfile.write(path := tmp_path / "interview.wav", np.stack((left, right), axis=1), 48000)
    assert [[number for number, _ in heard(sent_from(path, channel))] for channel in (None, 2)] == [[1, 2], [2]]
    with pytest.raises(UsageError, match=r"input_channel is 3, but .* has only 2"):
        read_frames(path, 3)
