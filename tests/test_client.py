"""The public API, with several clients in one process."""

import asyncio
import re
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from rig import ROOT, until
from rig.processes import uri
from rig.sound import heard, whole_words, words, words_in

import ptt_client
from ptt_client.voice.tones import Tone, sound_of
from ptt_client.wire import Stream

EXAMPLES = ROOT / "docs" / "examples"


async def first(events, name):
    async for event in events:
        if event.name == name:
            return event


def test_the_public_names():
    released = ["Burst", "Client", "Denied", "Event", "Preempted", "PttError", "UsageError", "join"]
    assert ptt_client.__all__ == sorted([*released, "Status"])
    assert all(getattr(ptt_client, name).__doc__ for name in ptt_client.__all__)
    manual = (ROOT / "docs" / "api.md").read_text()
    assert [
        name for name in (*ptt_client.__all__, *dir(ptt_client.Client)) if name[0] != "_" and name not in manual
    ] == []


async def test_files_and_samples_go_out_in_one_burst(group, speech):
    async with group.join("alpha") as alpha, group.join("bravo") as bravo:
        bursts = bravo.bursts()
        async with alpha.talk():
            assert alpha.state == "has_permission"
            await alpha.send(speech)
            await alpha.send(np.stack([words([4], 16000)] * 2, axis=1), rate=16000)
            await alpha.say((words([5]) * 32767).astype(np.int16))
        burst = await anext(bursts)
    assert (burst.user, burst.audio.dtype, whole_words(burst.audio)) == (uri("alpha"), np.float32, [1, 2, 3, 4, 5])
    assert [each async for each in bursts] == []


async def test_denied_timed_out_and_preempted(group):
    async with group.join("alpha") as alpha, group.join("bravo") as bravo, group.join("plain", queue_size=0) as plain:
        with pytest.raises(ptt_client.Preempted, match="preempted"):
            async with alpha.talk():
                with pytest.raises(ptt_client.Denied) as denied:
                    await plain.say(words([1]))
                with pytest.raises(TimeoutError):
                    await bravo.say(words([1]), timeout=0.3)
                assert (denied.value.cause, bravo.state) == (1, "has_no_permission")
                bravo.set_call(emergency=True)
                bravo.press()
                await asyncio.sleep(30)
        assert asyncio.current_task().cancelling() == 0
        await bravo.wait_for("has_permission")


async def test_the_talk_limit_interrupts_talk(group):
    async with group.join("alpha", t206=0.1, t207=0.1) as alpha:
        with pytest.raises(ptt_client.Preempted) as lost:
            async with alpha.talk():
                await alpha.send(words(range(9)))
        assert lost.value.reason == "time_limit"


@pytest.mark.parametrize("state", ["pending_request", "has_permission"])
async def test_cancelling_a_task_gives_up_the_floor(group, state):
    async with group.join("alpha") as alpha:
        task = asyncio.create_task(alpha.say(words(range(20))))
        await alpha.wait_for(state)
        task.cancel()
        await asyncio.wait([task])
        assert (task.cancelled(), alpha.state) == (True, "silence")


async def test_many_clients_and_many_tasks_all_get_their_turn(group):
    async with group.join("ear") as ear, group.join("a") as a, group.join("b") as b, group.join("c") as c:
        bursts = ear.bursts()
        await asyncio.gather(*(client.say(words([number])) for number, client in enumerate((a, a, b, c, c))))
        assert sorted([whole_words((await anext(bursts)).audio) for _ in range(5)]) == [[0], [1], [2], [3], [4]]


async def test_a_callers_mistakes_are_usage_errors(group):
    with pytest.raises(ptt_client.UsageError, match="did you mean 'priority'"):
        await group.join("alpha", priorty=1).__aenter__()
    async with group.join("alpha") as alpha:
        for wrong in ([0.1], np.zeros(9, np.int32), np.zeros((2, 960)), "missing.wav"):
            with pytest.raises(ptt_client.UsageError):
                await alpha.say(wrong)
        with pytest.raises(ptt_client.UsageError, match="needs the floor"):
            await alpha.send(words([1]))
    with pytest.raises(ptt_client.UsageError, match="has left"):
        alpha.press()


@pytest.mark.live
async def test_it_works_on_a_loop_that_cannot_watch_sockets_as_on_windows(group, monkeypatch):
    loop = asyncio.get_running_loop()
    monkeypatch.setattr(loop, "add_reader", lambda *_: asyncio.AbstractEventLoop.add_reader(loop, 0, None))
    async with group.join("alpha") as alpha, group.join("bravo") as bravo:
        bursts = bravo.bursts()
        await alpha.say(words([1]))
        assert whole_words((await anext(bursts)).audio) == [1]


CHANNELS = [
    {"name": "ops", "group": "239.255.78.1"},
    {"name": "logistics", "group": "239.255.78.2"},
    {"name": "safety", "group": "239.255.78.3", "priority": True},
]


async def test_switching_channels_gives_up_the_floor_and_leaves_the_old_group(group):
    async with group.join("alpha", channel=CHANNELS) as alpha, group.join("bravo", channel=CHANNELS) as bravo:
        alpha.press()
        await bravo.wait_for("has_no_permission")
        alpha.select("Logistics")
        await bravo.wait_for("silence")
        await first(bravo.events(), "left")
        bursts = alpha.bursts()
        await bravo.say(words([1]))
        bravo.select("2")
        await bravo.say(words([2]))
        burst = await anext(bursts)
    assert (burst.channel, whole_words(burst.audio)) == ("logistics", [2])


@pytest.mark.parametrize(
    ("second", "emergency", "expected"),
    [("logistics", False, [1]), ("safety", False, [1, 5, 1]), ("logistics", True, [1, 5, 1])],
)
async def test_scanning_lets_only_a_priority_channel_or_an_emergency_cut_in(
    group, tmp_path, second, emergency, expected
):
    async with (
        group.join("scanner", channel=CHANNELS, scan=True, output=tmp_path / "heard.wav") as scanner,
        group.join("alpha", channel=CHANNELS) as alpha,
        group.join("bravo", channel=CHANNELS, selected=second) as bravo,
    ):
        bursts = scanner.bursts()
        talk = asyncio.create_task(alpha.say(words([1] * 8, pause=0)))
        await alpha.wait_for("has_permission")
        bravo.set_call(emergency=emergency)
        await bravo.say(words([5, 5], pause=0))
        await talk
        assert [(await anext(bursts)).channel for _ in range(2)] == [second, "ops"]
    assert [number for number, _ in heard(*soundfile.read(tmp_path / "heard.wav"))] == expected


async def test_say_again_steps_back_and_volume_and_mute_act_on_the_speaker(group, tmp_path):
    async with group.join("alpha") as alpha, group.join("bravo", output=tmp_path / "heard.wav") as bravo:
        bursts = bravo.bursts()
        assert bravo.say_again() is None
        bravo.set_speaker(muted=True)
        for number in (1, 2):
            await alpha.say(words([number, number + 5]))
            await anext(bursts)
        bravo.set_speaker(muted=False, volume=150)
        assert [whole_words(bravo.say_again().audio) for _ in range(2)] == [[2, 7], [1, 6]]
        await asyncio.sleep(1)
    assert words_in(tmp_path / "heard.wav") == [1, 6]


async def test_each_turn_of_events_has_its_tone(group):
    async with group.join("alpha", tones=True, t206=0.1, t207=0.1) as alpha, group.join("bravo") as bravo:
        sounded, events = [], alpha.events()
        names = {sound_of(tone).tobytes(): tone.name for tone in Tone}
        alpha._transceiver.mixer.speaker.mix = lambda _, pcm: sounded.append(names[pcm.tobytes()])
        await bravo.say(words([1]))
        await first(events, "burst")
        async with bravo.talk():
            alpha.press()
            await alpha.wait_for("queued")
            alpha.release()
        await first(events, "granted")
        alpha.press()
        await first(events, "revoked")
    assert sounded == ["END_OF_BURST", "QUEUED", "YOUR_TURN", "GO_AHEAD", "TIME_LIMIT", "DENIED"]


async def test_a_tone_from_the_moment_of_joining_reaches_an_output_file(group, tmp_path):
    async with group.join("alpha", role="originator", tones=True, output=tmp_path / "heard.wav"):
        await asyncio.sleep(0.5)
    assert [number for number, _ in heard(*soundfile.read(tmp_path / "heard.wav"))] == [4, 6, 10]  # your turn


async def test_an_emergency_alert_gets_through_mute(group, tmp_path):
    async with group.join("alpha") as alpha, group.join("bravo", tones=True, output=tmp_path / "heard.wav") as bravo:
        bravo.set_speaker(muted=True)
        alpha.set_call(emergency=True)
        await alpha.say(words([1, 2, 3]))
    assert [number for number, _ in heard(*soundfile.read(tmp_path / "heard.wav"))] == [25, 18] * 4


@pytest.fixture
def example(group, tmp_path):
    (tmp_path / "here.toml").write_text(f'group = "{group.address}"\ninterface = "127.0.0.1"\nttl = 0\n')

    def start(name, *arguments):
        assert len((EXAMPLES / name).read_text().splitlines()) < 30
        wire = group.wire()
        command = [sys.executable, EXAMPLES / name, *arguments, tmp_path / "here.toml"]
        child = group.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        group.callback(child.kill)
        wire.await_count(Stream.REPORTS, 1)
        return child

    return start


@pytest.mark.live
def test_the_parrot_example_passes_the_radio_check(group, example):
    example("parrot.py")
    result = group.run("bot", EXAMPLES / "radio-check.ptt")
    assert (result.returncode, result.stdout.count('"burst"')) == (0, 3)


@pytest.mark.live
def test_the_announcer_and_recorder_examples(example, speech, tmp_path):
    recorder = example("recorder.py", tmp_path / "kept")
    example("announcer.py", speech, "0.2")
    assert all(uri("announcer") in recorder.stdout.readline() for _ in range(2))
    assert [words_in(path) for path in until(lambda: sorted((tmp_path / "kept").iterdir()))[:2]] == [[1, 2, 3]] * 2


@pytest.mark.live
def test_the_status_line_example(group, example):
    display = example("status_line.py")
    group.bot("alpha").do("emergency on", "press").state("has_permission")
    group.bot("bravo").do("press")
    shown = rf"{group.address}: {uri('alpha')} \(emergency, \d+ s\); waiting: {uri('bravo')}; 2 here"
    assert any(re.match(shown, line) for line in display.stdout)
