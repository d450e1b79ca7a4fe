"""The promises to the person who presses."""

import asyncio
import subprocess

import numpy as np
import pytest
import soundfile
from rig import SHARED, needs
from rig.processes import uri
from rig.released import needs_release, released_tree
from rig.sound import RATE, whole_words, words, words_file, words_in

from ptt_client.audio.files.reading import read_frames


def loudness(samples):
    return np.abs(samples[: len(samples) // 480 * 480].reshape(-1, 480)).mean(axis=1)


def is_in(said, heard):
    """Whether the rise and fall of one sound is found in the other."""
    part, whole = loudness(said), np.pad(loudness(heard), 10)
    windows = np.lib.stride_tricks.sliding_window_view(whole, len(part))
    return max(np.corrcoef(part, window)[0, 1] for window in windows if window.any()) > 0.9


@pytest.fixture(params=["made up", "recorded"])
def sentences(request, tmp_path):
    """Three sounds of 2 s, each as its file and its samples."""
    if request.param == "made up":
        sounds = [words(range(number, number + 9), pause=0.06 * number)[: 2 * RATE] for number in (1, 2, 3)]
    elif (SHARED / "speech").exists():
        sounds = [
            np.concatenate(list(read_frames(path)))[RATE : 3 * RATE] / 32768 for path in sorted(SHARED.glob("speech/*"))
        ]
    else:
        pytest.skip("the recordings are not beside this checkout")
    for number, sound in enumerate(sounds):
        soundfile.write(tmp_path / f"{number}.wav", sound, RATE)
    return [(tmp_path / f"{number}.wav", sound) for number, sound in enumerate(sounds)]


def test_a_press_in_a_hand_over_is_served_and_an_emergency_cuts_through(group, sentences, tmp_path):
    (first, _), (second, second_sound), (urgent, urgent_sound) = sentences
    alpha = group.bot("alpha", "--record", tmp_path / "alpha")
    bravo = group.bot("bravo", "--input", first, "--record", tmp_path / "bravo")
    charlie = group.bot("charlie")
    alpha.do("press").state("has_permission")
    bravo.do("press", "wait queued", "release", "position").expect("queued")
    bravo.expect("queued")
    alpha.do("release")
    bravo.expect("granted")
    charlie.do(f"say {second}", "press").expect("queued", position=1)  # in the hand-over
    bravo.do("press", "wait 1", "release").state("has_permission")
    charlie.state("has_permission")
    charlie.expect("sent")
    charlie.do("wait 0.5", "roster").expect("roster")
    alpha.do("emergency on", f"say {urgent}")
    charlie.expect("revoked", reason="preempted")
    bravo.expect("alert", user=uri("alpha"), kind="emergency")
    bravo.expect("burst", user=uri("alpha"), lost=0)
    assert [each.finish() for each in (alpha, bravo, charlie)] == [0, 0, 0]
    assert not any(each.all("denied") for each in (alpha, bravo, charlie))
    heard = np.concatenate([soundfile.read(path)[0] for path in sorted(tmp_path.glob("bravo/*.opus"))])
    assert is_in(second_sound, heard) and is_in(urgent_sound, heard)


@needs("ffmpeg")
async def test_an_emergency_is_heard_over_a_sender_with_no_floor_control(group, isolated):
    command = ["ffmpeg", "-loglevel", "error", "-re", "-f", "lavfi", "-i", "sine=1200:r=48000", "-c:a", "libopus"]
    command += ["-payload_type", "111", "-f", "rtp", f"rtp://{group.address}:{group.port}?ttl=0&localaddr=127.0.0.1"]
    async with group.join("alpha") as alpha, group.join("bravo") as bravo:
        bursts = bravo.bursts()
        pipeline = group.enter_context(subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL))
        group.callback(pipeline.kill)
        await asyncio.gather(alpha.wait_for("has_no_permission"), bravo.wait_for("has_no_permission"))
        alpha.set_call(emergency=True)
        await alpha.say(words(range(1, 7)))
        async for burst in bursts:
            if burst.user == uri("alpha"):
                break
    assert whole_words(burst.audio) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("recovery", [True, False])
async def test_say_outlasts_the_deny_of_a_standard_granter(group, recovery):
    async with (
        group.join("granter", recovery=False) as granter,
        group.join("slow") as slow,
        group.join("next") as following,
        group.join("newcomer", recovery=recovery) as newcomer,
    ):
        async with granter.talk():
            for client in (slow, following):
                client.press()
                await client.wait_for("queued")
                client.release()
        await asyncio.sleep(0.1)
        bursts, said = granter.bursts(), asyncio.create_task(newcomer.say(words([1])))
        await asyncio.sleep(0.3)
        following.cancel()
        await slow.say(words([2]))
        await said
        assert [whole_words((await anext(bursts)).audio) for _ in range(2)] == [[2], [1]]


@needs_release
@pytest.mark.parametrize("keyed", [False, True], ids=["open", "keyed"])
@pytest.mark.live
def test_the_first_release_and_this_one_take_turns_in_one_group(group, key, tmp_path, keyed):
    options = ("--key-file", key) if keyed else ()
    old = group.bot("old", "--output", tmp_path / "old.wav", *options, cwd=released_tree())
    new = group.bot("new", "--output", tmp_path / "new.wav", *options)
    for talker, waiter, number in ((old, new, 1), (new, old, 2)):
        talker.do("press").state("has_permission")
        waiter.do(f"say {words_file(tmp_path / f'{number}.wav', [number, number + 2])}").expect("queued", position=1)
        talker.do("release").expect("burst", lost=0)
        waiter.expect("sent")
    assert (old.finish(), new.finish()) == (0, 0)
    assert (words_in(tmp_path / "old.wav"), words_in(tmp_path / "new.wav")) == ([1, 3], [2, 4])


@pytest.mark.parametrize("served", [False, True])
async def test_both_ends_tell_the_kind_of_each_call(group, served):
    server = served and await group.serve()
    kinds = ["emergency", "normal", "broadcast", "peril"]
    async with group.join("alpha") as alpha, group.join("bravo") as bravo:
        own, bursts = alpha.events(), bravo.bursts()
        for kind in kinds:
            alpha.set_call(**{each: each == kind for each in ("emergency", "peril", "broadcast")})
            await alpha.say(words([1]))
            assert (await anext(bursts)).call == kind
    assert [event["kind"] async for event in own if event.name == "call"] == kinds
    for kind in kinds if server else ():
        await server.expect("action", call=kind)
