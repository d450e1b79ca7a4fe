"""Nothing goes on the air after sleep unless someone means it now."""

import asyncio
import contextlib
import itertools
import os
import queue
import sys
import threading
import time

import gpiozero
import pytest
from gpiozero.pins.mock import MockFactory
from rig import needs, pause, soon, until
from rig.desktop import Desktop
from rig.rooms import quiet, sentence
from rig.sound import RATE, words

import ptt_client
from ptt_client.runtime import clock
from ptt_client.voice.pcm import from_floats
from ptt_client.wire import Stream, floor

posix = pytest.mark.skipif(sys.platform == "win32", reason="there is no SIGSTOP here")
SETTLE = 1.0  # for which we watch that nothing happens


@pytest.fixture
def suspend(world):
    """As on Linux and macOS, where the event loop's clock shows nothing."""
    return lambda: world.pass_asleep(3600)


@contextlib.contextmanager
def stopped(process, seconds=2.5):
    process.freeze()
    began = clock.monotonic()
    pause(0.2)
    yield
    pause(max(began + seconds - clock.monotonic(), 0))
    process.thaw()


def warned(events):
    return anext(event async for event in events if event.data.get("code") == "sleep")


@pytest.mark.parametrize("control", ["program", "button", "toggling button"])
async def test_a_suspend_ends_the_turn_and_a_new_press_talks(group, suspend, monkeypatch, control):
    monkeypatch.setattr(gpiozero.Device, "pin_factory", MockFactory())
    wire, pin = group.wire(), gpiozero.Device.pin_factory.pin(17)
    async with group.join("alpha", button_pin=17, button_toggle=control == "toggling button") as alpha:
        events, press = alpha.events(), alpha.press if control == "program" else pin.drive_low
        press()
        await soon(lambda: wire.seen(Stream.VOICE))
        sent = len(wire.seen(Stream.VOICE))
        suspend()
        assert "3600 s" in (await warned(events))["message"]
        await asyncio.sleep(SETTLE)
        assert (len(wire.seen(Stream.VOICE)), alpha.state, alpha.status().key_down) == (sent, "silence", False)
        pin.drive_high()
        await asyncio.sleep(0.1)
        press()
        await alpha.wait_for("has_permission")


async def test_a_press_that_waited_through_the_sleep_is_ignored(group, suspend, monkeypatch):
    monkeypatch.setattr(gpiozero.Device, "pin_factory", MockFactory())
    async with group.join("alpha", button_pin=17) as alpha:
        events = alpha.events()
        suspend()
        gpiozero.Device.pin_factory.pin(17).drive_low()
        assert "press it again" in (await warned(events))["message"] and not alpha.status().key_down


async def test_a_message_and_those_behind_it_fail_and_the_next_goes_out(group, suspend):
    async with group.join("alpha") as alpha:
        messages = [asyncio.create_task(alpha.say(words([1, 2, 3] * 5))) for _ in range(2)]
        await alpha.wait_for("has_permission")
        await asyncio.sleep(0.1)
        suspend()
        first, second = await asyncio.gather(*messages, return_exceptions=True)
        assert (type(first), first.reason) == (ptt_client.Preempted, "sleep")
        assert (type(second), second.reason) == (ptt_client.Denied, "the radio was asleep")
        await alpha.say(words([1]))


@pytest.mark.parametrize("served", [False, True])
async def test_a_queued_message_is_withdrawn(group, suspend, served):
    if served:
        await group.serve()
    async with group.join("alpha") as alpha:
        bravo = await group.radio("bravo")
        bravo.press()
        await alpha.wait_for("has_no_permission")
        message = asyncio.create_task(alpha.say(words([1])))
        await alpha.wait_for("queued")
        suspend()
        with pytest.raises(ptt_client.Denied, match="asleep"):
            await message
        bravo.release()
        await alpha.wait_for("silence")
        await asyncio.sleep(SETTLE)
    assert not bravo.all("talker")


async def test_a_press_that_waits_for_a_server_is_dropped(group, suspend):
    server = await group.serve()
    async with group.join("alpha") as alpha:
        await server.stop()
        await soon(lambda: alpha.status().offline)
        alpha.press()
        suspend()
        await soon(lambda: not alpha.status().key_down)
        assert not alpha.status().engaged


@pytest.mark.parametrize("served", [False, True])
def test_a_stall_of_a_second_cuts_nobody_off_but_a_stop_does(group, served):
    if served:
        group.server()
    alpha, bravo = group.bot("alpha"), group.bot("bravo")
    alpha.do("emergency on", "press").state("has_permission")
    with stopped(alpha, 1.0):
        pass
    pause(0.5)
    assert alpha.states[-1] == "has_permission" and not alpha.all("warning", code="sleep")
    with stopped(alpha, 6):
        pause(5.5)
        seen = len(bravo.events)
    alpha.expect("revoked", reason="sleep")
    pause(SETTLE)
    assert not {"talker", "alert"} & {event["event"] for event in bravo.events[seen:]}
    assert alpha.do("press").state("has_permission")


def test_timers_that_ran_out_during_a_stop_do_not_take_the_floor(group):
    wire, alpha = group.wire(), group.bot("alpha", "--set", "t201=1", "--set", "c201=1", "--set", "recovery=off")
    alpha.do("press").state("pending_request")
    with stopped(alpha):
        before = len(wire.seen(Stream.FLOOR))
    alpha.expect("warning", code="sleep")
    pause(SETTLE)
    assert {floor.decode(data)[0].kind for data in wire.seen(Stream.FLOOR)[before:]} <= {floor.Kind.RELEASE}
    assert not wire.seen(Stream.VOICE)


def test_a_turn_that_was_offered_during_a_stop_is_not_taken(group):
    alpha, bravo = group.bot("alpha"), group.bot("bravo")
    bravo.do("press").state("has_permission")
    alpha.do("press").expect("queued")
    with stopped(alpha):
        bravo.do("release").state("pending_granted")
    alpha.expect("denied", reason="the radio was asleep")
    bravo.state("silence")
    assert "has_permission" not in alpha.states


def test_a_talker_that_wakes_with_an_old_queue_disturbs_nobody(group):
    alpha, bravo = group.bot("alpha"), group.bot("bravo")
    alpha.do("press").state("has_permission")
    bravo.do("press").expect("queued")
    with stopped(alpha):
        bravo.state("has_permission")
        turns = len(bravo.states)
    alpha.expect("warning", code="sleep")
    pause(SETTLE)
    assert bravo.states[turns:] == [] and alpha.states[-1] == "has_no_permission"


@posix
@pytest.mark.live
def test_voice_activation_drops_what_a_pipe_carried_during_a_stop(group, tmp_path):
    os.mkfifo(pipe := tmp_path / "in")
    wire, alpha = group.wire(), group.bot("alpha", "--vox", "--input", f"pcm:{pipe}")
    said, over = queue.SimpleQueue(), threading.Event()

    def write_in_real_time():
        room, began = itertools.cycle(quiet(2).reshape(-1, RATE // 50)), time.monotonic()
        with contextlib.suppress(BrokenPipeError), pipe.open("wb", buffering=0) as writer:
            for number in itertools.count():
                if over.wait(max(began + number / 50 - time.monotonic(), 0)):
                    return
                writer.write(from_floats(next(room) if said.empty() else said.get()).tobytes())

    def speak():
        for frame in sentence(2)[: 2 * RATE].reshape(-1, RATE // 50):
            said.put(frame)

    threading.Thread(target=write_in_real_time, daemon=True).start()
    group.callback(over.set)
    time.sleep(2.5)
    with stopped(alpha, 4):
        speak()
    time.sleep(3)
    assert not wire.seen(Stream.VOICE)
    speak()
    assert alpha.state("has_permission")


@posix
def test_voice_activation_drops_what_a_card_heard_during_a_stop(group, card):
    card.wake()
    wire, alpha = group.wire(), group.bot("alpha", "--vox", "--input", "default", env=card.env)
    until(lambda: card.speak(sentence(1.5)) or wire.seen(Stream.VOICE))
    with stopped(alpha, 4):
        card.speak(sentence(2))
        sent = len(wire.seen(Stream.VOICE))
    time.sleep(3)
    assert wire.voice_since_stop(sent) == []
    assert until(lambda: card.speak(sentence(1.5)) or wire.voice_since_stop(sent))


@needs("Xvfb", "xdotool")
@pytest.mark.parametrize("pressed", ["before", "during"])
@pytest.mark.live
def test_a_global_key_that_is_down_on_waking_must_be_pressed_again(group, pressed):
    with Desktop() as desktop:
        wire, alpha = group.wire(), group.bot("alpha", "--set", "global_key=f9", env=desktop.env)
        desktop.xdotool("keydown", "F9")
        alpha.state("has_permission")
        if pressed == "during":
            desktop.xdotool("keyup", "F9")
            alpha.state("silence")
        with stopped(alpha):
            desktop.xdotool("keydown", "F9")
            sent = len(wire.seen(Stream.VOICE))
        alpha.expect("warning", code="sleep")
        time.sleep(SETTLE)
        assert wire.voice_since_stop(sent) == []
        desktop.xdotool("keyup", "F9", "sleep", "0.3", "keydown", "F9")
        assert alpha.state("has_permission")
