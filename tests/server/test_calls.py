"""Clients through a server."""

import asyncio
import contextlib
import json
import socket

import numpy as np
import pytest
import soundfile
from rig import commands, processes, until
from rig.processes import uri
from rig.sound import RATE, pitch, whole_words, words, words_file, words_in

import ptt_client
from ptt_client import Denied, Preempted


async def next_event(events, name, **keys):
    async for event in events:
        if event.name == name and keys.items() <= event.data.items():
            return event


@pytest.mark.smoke
@pytest.mark.live
def test_a_keyed_call_with_its_queue_its_events_and_its_recording(group, key, speech, tmp_path):
    server = group.server("--key-file", key, "--log", tmp_path / "server.log")
    options = ["--key-file", key]
    bravo = group.bot("bravo", *options, "--output", tmp_path / "heard.wav", "--record", tmp_path / "kept")
    alpha = group.bot("alpha", *options)
    assert alpha.ready["server"] == alpha.ready["group"] == group.options[1]
    assert alpha.ready["key"] == server.ready["keys"]["default"]
    bravo.expect("joined", user=uri("alpha"))
    alpha.do(f'say "{speech}"')
    bravo.expect("talker", user=uri("alpha"))
    bravo.do("press").expect("queued", position=1)
    bravo.state("has_permission")
    bravo.do("wait 0.2", "release", "wait silence 5")
    assert (bravo.finish(), alpha.finish()) == (0, 0)
    assert alpha.states[:4] == ["silence", "pending_request", "has_permission", "pending_release"]
    assert words_in(tmp_path / "heard.wav") == [1, 2, 3] and len(list(tmp_path.glob("kept/*.opus"))) == 2
    server.expect("left", user=uri("alpha"), reason="goodbye")
    server.child.terminate()
    assert server.finish() == 0
    assert processes.run("report", tmp_path / "server.log", "--csv", tmp_path / "turns.csv").stderr == ""
    rows = (tmp_path / "turns.csv").read_text().splitlines()[1:]
    assert len(rows) == 2 and all(
        name in row and "talked" in row for name, row in zip(("alpha", "bravo"), rows, strict=True)
    )


async def test_an_emergency_cuts_through_and_alerts(group):
    await group.serve()
    async with group.join("alpha") as alpha, group.join("bravo") as bravo, group.join("charlie") as charlie:
        events, bursts = charlie.events(), charlie.bursts()
        talking = asyncio.create_task(alpha.say(words(range(1, 12))))
        await asyncio.sleep(0.6)
        bravo.set_call(emergency=True)
        await bravo.say(words([5, 6]))
        with pytest.raises(Preempted, match="preempted"):
            await talking
        assert (await next_event(events, "alert"))["user"] == uri("bravo")
        assert [(await anext(bursts)).user, whole_words((await anext(bursts)).audio)] == [uri("alpha"), [5, 6]]


def strength(samples, number):
    """Of one word's pitch, in each 50 ms."""
    blocks = samples[: len(samples) // 2400 * 2400].reshape(-1, 2400)
    return np.abs(np.fft.rfft(blocks))[:, pitch(number) // 20] / 1200


@pytest.mark.parametrize("policy", [{"talkers": 2}, {"dual_floor": True}], ids=str)
async def test_a_listener_hears_two_talkers_mixed_and_each_hears_the_other(group, tmp_path, policy):
    def tone(number, seconds):
        return (0.2 * np.sin(2 * np.pi * pitch(number) * np.arange(int(seconds * RATE)) / RATE)).astype(np.float32)

    await group.serve(**policy)
    async with (
        group.join("charlie", output=tmp_path / "heard.wav", min_buffer=0.06) as charlie,
        group.join("alpha") as alpha,
        group.join("bravo", priority=5) as bravo,
    ):
        heard_by = {client: client.bursts() for client in (alpha, bravo, charlie)}
        first = asyncio.create_task(alpha.say(tone(1, 2.2)))
        await asyncio.sleep(0.5)
        second = asyncio.create_task(bravo.say(tone(8, 1)))
        await charlie.wait_until(lambda status: {each.user for each in status.talkers} == {uri("alpha"), uri("bravo")})
        await asyncio.gather(first, second)
        assert (await anext(heard_by[alpha])).user == uri("bravo") and (await anext(heard_by[bravo])).seconds > 2.1
        assert [round((await anext(heard_by[charlie])).seconds) for _ in range(2)] == [1, 2]
    heard, _ = soundfile.read(tmp_path / "heard.wav")
    low, high = strength(heard, 1) > 0.1, strength(heard, 8) > 0.1
    assert (low & high).sum() >= 16 and low.sum() >= 38 and not (high & ~low).any()


async def test_scanning_hears_both_kinds_of_channel(group, key):
    await group.serve(key_file=key)
    channels = [
        {"name": "local", "group": group.address},
        {"name": "default", "server": group.options[1], "key_file": key},
    ]
    async with (
        group.join("base", channel=channels, scan=True) as base,
        group.join("near", channel=channels[:1]) as near,
        group.join("far", channel=channels[1:]) as far,
    ):
        bursts, replies = base.bursts(), far.bursts()
        await near.say(words([1]))
        await far.say(words([2]))
        assert [(await anext(bursts)).channel for _ in range(2)] == ["local", "default"]
        base.select("default")
        await base.say(words([3]))
        assert whole_words((await anext(replies)).audio) == [3]
        status = base.status()
        assert (status.server, status.offline) == (group.options[1], False) and 0 < status.round_trip < 1


async def test_a_press_just_after_changing_channel_waits_for_the_join(group, tmp_path):
    (tmp_path / "two.toml").write_text('[[channel]]\nname = "one"\n[[channel]]\nname = "two"\n')
    await group.serve(tmp_path / "two.toml")
    async with group.join("alpha", tmp_path / "two.toml") as alpha, group.join("bravo", selected="TWO") as bravo:
        bursts = bravo.bursts()
        alpha.select("two")
        await alpha.say(words([4]))
        assert whole_words((await anext(bursts)).audio) == [4]


async def test_alone_is_denied_but_a_held_key_talks_when_someone_comes(group):
    await group.serve()
    async with group.join("alpha") as alpha:
        with pytest.raises(Denied, match="only one participant"):
            await alpha.say(words([1]))
        alpha.press()
        async with group.join("recorder", listen_only=True) as recorder:
            await recorder.wait_until(lambda status: status.talker and status.talker.user == uri("alpha"))
            assert alpha.roster() == ()


def test_a_dispatcher_clears_the_queue(group):
    group.server("--set", "types.control=dispatcher")
    control, alpha, bravo = (group.bot(name) for name in ("control", "alpha", "bravo"))
    alpha.do("press").state("has_permission")
    bravo.do("press").expect("queued")
    alpha.do("dequeue").expect("dequeued", result="not authorized")
    control.do("dequeue bravo").expect("dequeued", result="removed")
    bravo.expect("denied", cause=255, reason="cancelled by control")


def test_say_carries_on_past_the_talk_limit_and_through_a_restart(group, tmp_path):
    server = group.server("--set", "t2=1")
    listener = group.bot("listener", "--output", tmp_path / "heard.wav")
    talker = group.bot("talker").do(f"say {words_file(tmp_path / 'long.wav', range(1, 7))}")
    talker.expect("revoked", reason="time_limit")
    talker.state("has_permission")
    server.kill()
    server = group.server(port=server.ready["port"])
    for name in ("listener", "talker"):
        until(lambda name=name: server.all("joined", user=uri(name)))
    assert talker.finish() == 0 and talker.all("revoked", reason="no_server") and talker.all("network", up=True)
    listener.do("wait 0.3").finish()
    assert set(words_in(tmp_path / "heard.wav")) == set(range(1, 7))


def test_an_exercise_is_watched_live_and_from_its_capture(group, key, tmp_path):
    (scenario := tmp_path / "drill.toml").write_text(
        'duration = 2.2\n[[user]]\nname = "alpha"\nactions = [[0.1, "press"], [1.9, "release"]]\n'
        '[[user]]\nname = "bravo"\nactions = [[0.3, "press"], [0.6, "cancel"]]\n'
        '[[user]]\nname = "charlie"\nactions = [[1.1, "emergency"], [1.6, "release"]]\n'
    )
    group.server("--key-file", key)
    monitor = group.start("monitor", "--json", "--key-file", key, "--pcap", tmp_path / "seen.pcap")
    monitor.expect("log")
    drill = group.run("exercise", scenario, "--key-file", key)
    assert drill.returncode == 0 and "monitor" not in drill.stdout
    monitor.expect("holder", user=uri("alpha"), queue=[uri("bravo")])
    monitor.expect("floor", kind="revoke", user=uri("alpha"), reject={"cause": 4, "phrase": "preempted"})
    monitor.expect("burst", user=uri("charlie"))
    monitor.terminate()
    monitor.finish()
    assert not monitor.all("overlap")
    text = commands.run("monitor", tmp_path / "seen.pcap", "--key-file", key).stdout
    assert "Revoke" in text and "-- floor: alpha; queue: bravo" in text and "-- burst: charlie" in text
    assert "give --key-file" in commands.run("monitor", tmp_path / "seen.pcap").stderr
    (tmp_path / "monitor.log").write_text("".join(json.dumps(each) + "\n" for each in monitor.events))
    commands.run("report", tmp_path / "monitor.log", "--csv", tmp_path / "turns.csv")
    rows = (tmp_path / "turns.csv").read_text().splitlines()[1:]
    expected = [("alpha", "preempted"), ("bravo", "withdrawn"), ("charlie", "talked")]
    assert len(rows) == 3 and all(a in row and b in row for (a, b), row in zip(expected, rows, strict=True))


def test_the_doctor_gives_the_round_trip(group, key):
    group.server("--key-file", key)
    group.bot("alpha", "--key-file", key)
    said = group.run("doctor", "--key-file", key, "--input", "none", "--output", "none").stdout
    assert "default, with alpha on it" in said and "ok    round trip" in said and "0% lost" in said


@pytest.mark.live
def test_each_fault_is_named_with_its_fix(group, key, tmp_path):
    def complaint(*options, status=1):
        said = processes.run("say", words_file(tmp_path / "a.wav", [1]), *options)
        assert said.returncode == status
        return said.stderr

    server = group.server("--set", "most_members=1")
    group.bot("alpha")
    assert "is full (1 members is the limit): wait for a place, or raise most_members" in complaint(*group.options)
    assert "has no channel 'defalt': did you mean 'default'?" in complaint(
        *group.options, "--channel", "defalt", status=2
    )
    assert "has no key, and you have one" in complaint(*group.options, "--key-file", key)
    taken = processes.run("server", "--listen", group.options[1])
    assert taken.returncode == 1 and "Address already in use): stop the program that holds the port" in taken.stderr
    server.child.kill()
    server.child.wait()
    assert "start `ptt server` there" in complaint(*group.options)
    server = group.server("--key-file", key)
    assert "if it has a key, use --key-file" in complaint(*group.options)
    server.expect("warning", code="no_key")


async def test_a_name_that_is_not_known_is_looked_up_again(isolated, group, monkeypatch):
    port, real = group.server().ready["port"], socket.getaddrinfo
    monkeypatch.setattr("ptt_client.net.server_link.LOOKUP_GAP", 0.3)
    async with ptt_client.join(server=f"no-such-server.invalid:{port}") as client:
        assert client.status().offline and "cannot find the server no-such" in client.status().problems["server"]
        both = [*real("::1", port, type=socket.SOCK_DGRAM), *real("127.0.0.1", port, type=socket.SOCK_DGRAM)]
        monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: both)
        await client.wait_until(lambda status: not status.offline and not status.problems)


def test_with_no_key_only_this_host_is_served_unless_asked(isolated):
    with contextlib.closing(processes.Process("server")) as server:
        assert server.expect("ready", port=24390)["addresses"] == ["127.0.0.1", "::1"]
        assert "--open" in server.expect("warning", code="loopback")["message"]
    with contextlib.closing(processes.Process("server", "--open")) as server:
        assert server.expect("ready")["addresses"] == ["0.0.0.0", "::"]
    refused = processes.run("server", "--listen", "0.0.0.0")
    assert refused.returncode == 2 and "--key-file" in refused.stderr and "--open" in refused.stderr


def test_the_report_has_one_name_for_a_channel_however_each_member_reached_it(group, tmp_path):
    logs = [tmp_path / f"{name}.jsonl" for name in ("server", "a", "b")]
    server = group.server("--log", logs[0])
    by_name = ["--server", f"localhost:{server.ready['port']}", "--channel", "Default"]
    bots = [group.bot("a", "--log", logs[1]), group.bot("b", "--log", logs[2], *by_name), group.bot("c")]
    for bot in bots:
        bot.do("press").state("has_permission")
        bot.do("release").state("silence")
    assert [each.finish() for each in bots] == [0, 0, 0]
    commands.run("report", *logs, "-o", tmp_path / "page.html", "--csv", tmp_path / "turns.csv")
    assert [row.split(",")[2] for row in (tmp_path / "turns.csv").read_text().splitlines()[1:]] == ["default"] * 3


def test_a_servers_profile_can_be_shown(tmp_path):
    (tmp_path / "server.toml").write_text('[[channel]]\nname = "one"\n[[channel]]\nname = "two"\n')
    shown = commands.run("profile", "show", tmp_path / "server.toml").stdout
    assert 'name = "two"' in shown and "# server is not set" in shown
