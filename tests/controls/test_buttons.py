import asyncio
import errno
import os
import struct
import sys
import threading

import gpiozero
import pytest
from gpiozero.pins.mock import MockFactory
from rig.sound import words

import ptt_client
from ptt_client.controls import evdev_key

evdev = pytest.importorskip("evdev")

# Type, code and value, in the order that the kernel gives them for a USB keyboard device: scan code, key, sync.
PEDAL_DOWN = [(4, 4, 0x70068), (1, 183, 1), (0, 0, 0), (1, 183, 2), (0, 0, 1), (1, 183, 2), (0, 0, 1)]
PEDAL_UP = [(4, 4, 0x70068), (1, 183, 0), (0, 0, 0)]
DROPPED = [(0, 3, 0), (0, 0, 0)]
OTHER_KEY = [(4, 4, 0x70004), (1, 30, 1), (0, 0, 0), (4, 4, 0x70004), (1, 30, 0), (0, 0, 0)]


@pytest.fixture
def pins(monkeypatch):
    monkeypatch.setattr(gpiozero.Device, "pin_factory", MockFactory())
    return gpiozero.Device.pin_factory.pin


async def test_the_pi_profiles_button_keys_the_radio_and_the_leds_follow(group, pins):
    async with group.join("pi", "pi", input="none", output="none") as pi, group.join("other") as other:
        button, transmit, receive = pins(17), pins(27), pins(22)
        for move in (button.drive_low, button.drive_high, button.drive_low):  # the contacts bounce
            move()
            await asyncio.sleep(0)
        await pi.wait_for("has_permission")
        assert (transmit.state, receive.state) == (True, False)
        button.drive_high()
        await pi.wait_for("silence")
        bursts = pi.bursts()
        talk = asyncio.create_task(other.say(words([1, 2])))
        await asyncio.sleep(0.4)
        assert (transmit.state, receive.state) == (False, True)
        await talk
        await anext(bursts)
        assert not receive.state


async def test_a_tap_shorter_than_the_bounce_time_does_not_stick(group, pins):
    async with group.join("pi", button_pin=17) as pi:
        pins(17).drive_low()
        await pi.wait_for("pending_request")
        pins(17).drive_high()
        await pi.wait_for("silence")
        assert not pi.status().key_down


async def test_the_key_is_down_while_any_control_holds_it(group, pins):
    async with group.join("pi", button_pin=17) as pi:
        events = pi.events()
        pins(17).drive_low()
        await pi.wait_for("has_permission")
        pi.press()
        pi.release()
        await pi.say(words([1]))
        assert pi.status().transmitting
        pi.press()
        pins(17).drive_high()
        await asyncio.sleep(0.1)
        assert pi.status().transmitting
        pi.release()
        await pi.wait_for("silence")
    assert [event.name async for event in events].count("sent") == 1


async def test_a_button_that_is_tied_to_a_channel_talks_there(group, pins):
    channels = [{"name": "ops", "group": group.address}, {"name": "safety", "group": "239.255.78.1", "button_pin": 5}]
    async with (
        group.join("pi", channel=channels) as pi,
        group.join("medic", channel=[{"group": "239.255.78.1"}]) as medic,
    ):
        pins(5).drive_low()
        await medic.wait_for("has_no_permission")
        pins(5).drive_high()
        await medic.wait_for("silence")
        assert pi.channel == "safety"


class Descriptor(int):
    """The world's loop can watch it, as it does its own sockets."""

    reader = None

    def wake_reader(self):
        if self.reader is not None:
            callback, arguments, context = self.reader
            asyncio.get_running_loop().call_soon(lambda: self.reader and callback(*arguments), context=context)


class Pedal(evdev.eventio.EventIO):
    """evdev's own reader, on a pipe in place of /dev/input."""

    name, path = "PCsensor FootSwitch", "/dev/input/event7"

    def __init__(self):
        readable, self._feed = os.pipe2(os.O_NONBLOCK)
        self.fd = Descriptor(readable)
        self._gone, self.active = False, []

    def capabilities(self):
        return {1: [30, 183]}

    def active_keys(self):
        return self.active

    def play(self, events):
        os.write(self._feed, b"".join(struct.pack("llHHi", 1, 0, *event) for event in events))
        self.fd.wake_reader()

    def unplug(self):
        self._gone = True
        os.close(self._feed)
        self.fd.wake_reader()

    def read(self):
        if self._gone:
            raise OSError(errno.ENODEV, "No such device")
        return super().read()

    def close(self):
        os.close(self.fd)


@pytest.fixture
def plugged(monkeypatch):
    devices = []
    monkeypatch.setattr(evdev, "list_devices", lambda: [device.path for device in devices])
    monkeypatch.setattr(evdev, "InputDevice", lambda path: next(each for each in devices if each.path == path))
    monkeypatch.setattr(evdev_key, "RESCAN_GAP", 0.05)
    return devices


async def test_a_pedal_keys_the_radio_lets_go_when_unplugged_and_works_when_back(group, plugged):
    async with group.join("pi", button_key="f13", button_device="footswitch") as pi:
        events = pi.events()
        for unplugging in (True, False):
            plugged.append(pedal := Pedal())
            pedal.play(OTHER_KEY + PEDAL_DOWN)
            await pi.wait_for("has_permission")
            plugged.pop().unplug() if unplugging else pedal.play(PEDAL_UP)
            await pi.wait_for("silence")
            await asyncio.sleep(0.1)
    assert [event.name async for event in events if event.data.get("code") == "button"] == [
        "mended",
        "warning",
        "mended",
    ]


async def test_a_held_pedal_outlasts_another_device_and_lost_events(group, plugged):
    plugged += [held := Pedal(), other := Pedal()]
    other.path = "/dev/input/event8"
    async with group.join("pi", button_key="f13") as pi:
        held.play(PEDAL_DOWN)
        await pi.wait_for("has_permission")
        held.active = [183]
        for disturb in (
            lambda: other.play(PEDAL_DOWN + PEDAL_UP),
            lambda: plugged.pop().unplug(),
            lambda: held.play(DROPPED),
        ):
            disturb()
            await asyncio.sleep(0.1)
            assert pi.status().transmitting
        held.active = []
        held.play(DROPPED)
        await pi.wait_for("silence")


@pytest.mark.live
async def test_an_input_device_that_hangs_in_open_holds_nothing_up(group, plugged, monkeypatch):
    plugged.append(pedal := Pedal())
    answers = threading.Event()
    monkeypatch.setattr(evdev, "InputDevice", lambda path: answers.wait() and pedal)
    async with group.join("pi", button_key="f13") as pi:
        await pi.say(words([1]))
        assert "button" in pi.status().problems
        answers.set()
        pedal.play(PEDAL_DOWN)
        await pi.wait_for("has_permission")


async def test_a_headset_button_toggles(group, plugged):
    plugged.append(button := Pedal())
    async with group.join("pi", button_key="KEY_F13", button_toggle=True) as pi:
        for state in ("has_permission", "silence", "has_permission"):
            button.play(PEDAL_DOWN + PEDAL_UP)
            await pi.wait_for(state)
        assert pi.state == "has_permission"


async def test_a_toggle_that_was_refused_does_not_hold_a_later_turn(group, plugged):
    plugged.append(button := Pedal())
    async with (
        group.join("pi", button_key="KEY_F13", button_toggle=True) as pi,
        group.join("other", broadcast=True) as other,
    ):
        async with other.talk():
            await pi.wait_for("has_no_permission")
            button.play(PEDAL_DOWN + PEDAL_UP)
            await anext(event async for event in pi.events() if event.name == "denied")
        await pi.wait_for("silence")
        pi.press()
        await pi.wait_for("has_permission")
        pi.release()
        assert not pi.status().transmitting


async def test_a_wrong_key_or_a_missing_extra_is_named(group, monkeypatch):
    with pytest.raises(ptt_client.UsageError, match="key_playpause"):
        await group.join("pi", button_key="KEY_PLAYPAUS").__aenter__()
    monkeypatch.setitem(sys.modules, "gpiozero", None)
    with pytest.raises(ptt_client.UsageError, match=r"\[buttons\]"):
        await group.join("pi", button_pin=4).__aenter__()
