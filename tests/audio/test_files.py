import os
import tracemalloc

import numpy as np
import pytest
import soundfile
from rig.sound import heard, words

from ptt_client.audio.files import LARGEST_SOUND_FILE, read_frames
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


def test_a_file_cut_short_plays_as_far_as_it_goes(speech):
    os.truncate(speech, speech.stat().st_size * 7 // 10)
    assert [number for number, _ in heard(np.concatenate(list(read_frames(speech))))] == [1, 2]


@pytest.mark.parametrize(
    ("size", "message"), [(44, "is empty"), (10, "not a sound file"), (LARGEST_SOUND_FILE + 1, "4096 MiB")]
)
def test_an_empty_broken_or_huge_file_is_refused_at_once(speech, size, message):
    os.truncate(speech, size)
    with pytest.raises(UsageError, match=message):
        read_frames(speech)
