"""A turn goes on for as long as its key is held, whatever else is touched."""

import asyncio
import contextlib

import gpiozero
import pytest
from gpiozero.pins.mock import MockFactory
from rig import soon

from ptt_client.call import talk_key
from ptt_client.client import keyboard_of

PINS = {None: 4, "ops": 5, "safety": 6}
CHANNELS = [
    {"name": "ops", "group": "239.255.78.1", "button_pin": PINS["ops"]},
    {"name": "safety", "group": "239.255.78.2", "button_pin": PINS["safety"]},
]


@pytest.fixture
def radio(group, monkeypatch):
    monkeypatch.setattr(gpiozero.Device, "pin_factory", MockFactory())

    @contextlib.asynccontextmanager
    async def joined(**settings):
        async with group.join("alpha", channel=CHANNELS, button_pin=PINS[None], **settings) as client:
            yield client

    return joined


async def move(client, kind, channel=None, *, down):
    if kind == "pin":
        pin = gpiozero.Device.pin_factory.pin(PINS[channel])
        pin.drive_low() if down else pin.drive_high()
    elif kind == "keyboard":
        keyboard_of(client).press(str(channel), channel) if down else keyboard_of(client).release(str(channel))
    elif kind == "toggle":
        keyboard_of(client).toggle()
    else:
        client.press() if down else client.release()
    await asyncio.sleep(0.05)


def talks_on(client, channel):
    return soon(lambda: client.channel == channel and client.status().transmitting)


async def turns(events):
    return [event["channel"] async for event in events if event.name == "sent"]


HELD = [("pin", "ops"), ("pin", None), ("keyboard", "ops"), ("keyboard", None), ("program", None)]


@pytest.mark.parametrize("held", [*HELD, ("toggle", None)], ids=str)
@pytest.mark.parametrize("brushed", ["pin", "keyboard"])
async def test_a_brush_of_another_channels_key_changes_nothing(radio, held, brushed):
    async with radio() as alpha:
        events = alpha.events()
        await move(alpha, *held, down=True)
        await talks_on(alpha, "ops")
        await move(alpha, brushed, "safety", down=True)
        await move(alpha, brushed, "safety", down=False)
        assert alpha.status().transmitting
        await move(alpha, *held, down=False)
        await alpha.wait_for("silence")
        assert alpha.channel == "ops"
    assert await turns(events) == ["ops"]


@pytest.mark.parametrize("held", HELD, ids=str)
async def test_a_second_key_that_stays_down_is_told_why_it_waits_and_talks_next(radio, held):
    async with radio() as alpha:
        events = alpha.events()
        await move(alpha, *held, down=True)
        await move(alpha, "pin", "safety", down=True)
        await anext(event async for event in events if event.data.get("code") == "channel_key")
        await talks_on(alpha, "ops")
        await move(alpha, *held, down=False)
        await talks_on(alpha, "safety")
        await move(alpha, "pin", "safety", down=False)
        await alpha.wait_for("silence")
        assert not alpha.status().key_down


async def test_a_toggle_gives_way_to_a_key_that_is_held(radio):
    async with radio() as alpha:
        await move(alpha, "toggle", down=True)
        await move(alpha, "pin", "safety", down=True)
        await talks_on(alpha, "safety")
        await move(alpha, "pin", "safety", down=False)
        await alpha.wait_for("silence")
        assert not keyboard_of(alpha).toggled


async def test_a_toggling_button_never_waits_to_go_on_the_air_by_itself(radio):
    async with radio(button_toggle=True) as alpha:
        await move(alpha, "keyboard", down=True)
        await talks_on(alpha, "ops")
        for down in (True, False):
            await move(alpha, "pin", "safety", down=down)
        await move(alpha, "keyboard", down=False)
        await asyncio.sleep(2 * talk_key.LONGEST_BRUSH)
        assert (alpha.channel, alpha.status().key_down) == ("ops", False)


async def test_a_waiting_key_talks_when_the_turn_reaches_its_limit(radio):
    async with radio(t206=0.6, t207=0.3) as alpha:
        events = alpha.events()
        await move(alpha, "pin", "ops", down=True)
        await move(alpha, "pin", "safety", down=True)
        await talks_on(alpha, "safety")
    first = await anext(event async for event in events if event.name == "sent")
    assert (first["channel"], first["seconds"]) == ("ops", pytest.approx(0.9, abs=0.05))


async def test_the_radios_channel_keys_wait_for_the_end_of_the_turn(radio):
    async with radio() as alpha:
        await move(alpha, "pin", down=True)
        keyboard_of(alpha).select("2")
        await talks_on(alpha, "ops")
        await move(alpha, "pin", down=False)
        await soon(lambda: alpha.channel == "safety")
        assert not alpha.status().key_down


async def test_a_program_changes_channel_at_once_and_the_keys_are_remembered(radio):
    async with radio() as alpha:
        await move(alpha, "pin", down=True)
        alpha.select("safety")
        await talks_on(alpha, "safety")
        await move(alpha, "pin", down=False)
        await move(alpha, "pin", "ops", down=True)
        await talks_on(alpha, "ops")
        alpha.select("safety")
        await asyncio.sleep(2 * talk_key.LONGEST_BRUSH)
        assert (alpha.channel, alpha.status().key_down) == ("safety", False)
        alpha.select("ops")
        await talks_on(alpha, "ops")
        alpha.select("safety")
        await move(alpha, "pin", "ops", down=False)
        alpha.select("ops")
        assert not alpha.status().key_down
