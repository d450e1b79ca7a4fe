"""Frames of each length."""

import pytest
import soundfile
from rig import until
from rig.released import needs_release, released_tree
from rig.rooms import noise, sentence
from rig.sound import words_file, words_in

from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.wire import Stream, rtp

CELT_ONLY = 16  # and higher configurations, in the first five bits of an Opus packet


@pytest.mark.parametrize("written", [10, "10", "10ms", "10 MS", 0.01, "0.01s"])
def test_a_frame_is_read_with_or_without_its_unit(written):
    assert Profile.load(None, {"frame": written}).frame == 0.01


@pytest.mark.parametrize("written", [30, "10s", "short", True, -20])
def test_another_length_is_refused_with_the_choices(written):
    with pytest.raises(UsageError, match="frame: expected 10ms, 20ms, 40ms or 60ms, not"):
        Profile.load(None, {"frame": written})


@needs_release
@pytest.mark.parametrize(
    ("options", "samples", "low_delay"),
    [(("--profile", "wired"), 480, True), (("--set", "frame=40"), 1920, False), (("--profile", "narrow"), 2880, False)],
    ids=["wired", "40", "narrow"],
)
@pytest.mark.live
def test_a_burst_is_heard_whole_today_and_by_the_first_release(group, speech, tmp_path, options, samples, low_delay):
    today = group.bot("today", "--output", tmp_path / "today.wav")
    released = group.bot("released", "--output", tmp_path / "released.wav", cwd=released_tree())
    wire, talker = group.wire(), group.bot("alpha", *options)
    sent = talker.do(f"say {speech}").expect("sent")
    for listener in (today, released):
        burst = listener.expect("burst")
        assert (burst["seconds"], burst["lost"], listener.finish()) == (sent["seconds"], 0, 0)
    assert words_in(tmp_path / "today.wav") == words_in(tmp_path / "released.wav") == [1, 2, 3]
    frames = [rtp.decode(datagram).opus for datagram in wire.seen(Stream.VOICE)]
    assert {(rtp.opus_samples(each), each[0] >> 3 >= CELT_ONLY) for each in frames} == {(samples, low_delay)}


def test_a_server_carries_the_shortest_frames(group, tmp_path):
    group.server()
    listener, talker = group.bot("bravo"), group.bot("alpha", "--profile", "wired")
    sent = talker.do(f"say {words_file(tmp_path / 'long.wav', range(1, 7))}").expect("sent")
    assert until(lambda: listener.all("burst"))[0]["packets"] == sent["packets"] > 200


def test_a_keyed_burst_of_the_narrow_profile_fits_in_20_kilobits(group, key, tmp_path):
    soundfile.write(tmp_path / "said.wav", sentence(3) + noise("fan", 3, -40), 48000)
    wire, talker = group.wire(), group.bot("alpha", "--profile", "narrow", "--key-file", key)
    before = len(wire.seen())
    talker.do(f"say {tmp_path / 'said.wav'}").expect("sent")
    headers = 20 + 8  # IPv4 and UDP
    assert 10_000 < sum(len(datagram) + headers for datagram in wire.seen()[before:]) * 8 / 3 < 20_000
