"""No hardware: pyserial on a pseudo-terminal that is given modem lines, and a CM108 made from its register map."""

import asyncio
import fcntl
import os
import pty
import struct
import termios
import time

import hidraw
import numpy as np
import pytest
import soundfile
from rig import soon
from rig.sound import RATE, whole_words, words

from ptt_client import UsageError
from ptt_client.config.profile import Profile
from ptt_client.controls import polling


class Serial:
    """A pseudo-terminal has no modem lines, so their ioctls are answered here."""

    def __init__(self, monkeypatch):
        self._ends = pty.openpty()
        self.settings = {"handset": os.ttyname(self._ends[1]), "handset_button": "!dcd", "handset_keying": "rts"}
        self._lines, self.keyings, self.gone, real = termios.TIOCM_CD, [], False, fcntl.ioctl

        def ioctl(descriptor, request, *rest):
            if request not in (termios.TIOCMGET, termios.TIOCMBIS, termios.TIOCMBIC):
                return real(descriptor, request, *rest)
            if self.gone:
                raise OSError(5, "Input/output error")
            if request != termios.TIOCMGET and struct.unpack("I", rest[0])[0] == termios.TIOCM_RTS:
                note_keying(self, request == termios.TIOCMBIS)
            return struct.pack("I", self._lines)

        monkeypatch.setattr(fcntl, "ioctl", ioctl)

    def carrier(self, on):
        self._lines = 0 if on else termios.TIOCM_CD


class Cm108:
    """In: IR0 has the buttons, VOLDN in bit 1. Out: OR0 picks GPIO mode, OR1 has the levels, OR2 the outputs."""

    def __init__(self, monkeypatch):
        self.settings = {"handset": "cm108", "handset_button": "volume-down", "handset_keying": "gpio3"}
        self._reports, self.keyings, self.gone = [], [], False
        listing = [{"path": b"/dev/hidraw3"}]
        monkeypatch.setattr(
            hidraw, "enumerate", lambda vendor, _: listing if vendor == 0x0D8C and not self.gone else []
        )
        monkeypatch.setattr(hidraw, "device", lambda: self)
        self.open_path = self.set_nonblocking = self.close = lambda *_: None

    def carrier(self, on):
        self._reports.append([0x02 if on else 0x01, 0, 0, 0])

    def read(self, size):
        if self.gone:
            raise OSError("read error")
        return self._reports.pop(0) if self._reports else []

    def write(self, report):
        number, mode, levels, outputs, _ = report
        assert (number, mode, outputs) == (0, 0, 0b100)
        note_keying(self, bool(levels & outputs))
        return -1 if self.gone else len(report)


def note_keying(device, on):
    if on != (len(device.keyings) % 2 == 1):
        device.keyings.append(time.time())


@pytest.fixture(params=[Serial, Cm108])
def device(request, monkeypatch):
    monkeypatch.setattr(polling, "RETRY_GAP", 0.05)
    return request.param(monkeypatch)


async def test_its_carrier_talks_lets_go_when_it_is_unplugged_and_works_when_it_is_back(group, device):
    async with group.join("link", **device.settings) as link:
        device.carrier(True)
        await link.wait_for("has_permission")
        device.gone = True
        await link.wait_for("silence")
        await soon(lambda: "handset" in link.status().problems)
        device.gone = False
        device.carrier(True)
        await link.wait_for("has_permission")
        device.carrier(False)
        await link.wait_for("silence")
    assert device.keyings == []


async def test_a_burst_keys_it_with_a_lead_and_a_tail_and_its_own_carrier_is_ignored(group, device, tmp_path):
    settings = device.settings | {"output": tmp_path / "air.wav", "keying_lead": 0.4, "keying_tail": 0.3}
    async with group.join("link", **settings) as link, group.join("other") as other:
        events = link.events()
        began, talk = (await anext(events)).time, asyncio.create_task(other.say(words([1, 2])))
        await soon(lambda: device.keyings)
        device.carrier(True)
        await soon(lambda: len(device.keyings) == 2)
        device.carrier(False)
        await talk
        await asyncio.sleep(0.5)
    air, _ = soundfile.read(tmp_path / "air.wav")
    sounding = np.flatnonzero(np.abs(air) > 0.05) / RATE + began
    keyed, unkeyed = device.keyings
    assert sounding[0] - keyed > 0.2 and unkeyed - sounding[-1] > 0.2 and whole_words(air, least=0.14) == [1, 2]
    assert "pending_request" not in [event.data.get("state") async for event in events]


async def test_leaving_in_the_midst_of_a_burst_unkeys(group, device):
    async with group.join("other") as other:
        other.press()
        async with group.join("link", **device.settings):
            await soon(lambda: device.keyings)
    assert len(device.keyings) == 2


async def test_a_port_with_no_modem_lines_is_named(group):
    async with group.join("link", handset=os.ttyname(pty.openpty()[1]), handset_button="cts") as link:
        await soon(lambda: link.status().problems)
        assert "plug in a real serial port" in link.status().problems["handset"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"handset": "COM3", "handset_keying": "gpio3"}, "COM3 has no gpio3: choose from rts, dtr"),
        ({"handset_button": "dcd"}, "need handset"),
        ({"handset": "cm108"}, "which of its lines"),
    ],
)
def test_lines_that_do_not_fit_are_refused(settings, message):
    with pytest.raises(UsageError, match=message):
        Profile.load(None, settings)
