"""The adapters' lines. There is no hardware: see rig/adapters.py."""

import asyncio
import contextlib
import fcntl
import os
import pty
import re
import signal
import subprocess
import sys
import time
import types

import numpy as np
import pytest
import soundfile
from rig import ROOT, pause, soon, until
from rig.adapters import AIOC, CM106, CM108, Cm108Adapter, SerialAdapter
from rig.linked_radio import VirtualLinkedRadio
from rig.sound import RATE, whole_words, words, words_file
from serial.tools import list_ports

from ptt_client import UsageError
from ptt_client.config.profile import Profile
from ptt_client.controls import cm108, polling, serial_port
from ptt_client.runtime import clock

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the mock adapters are Linux's")


@pytest.fixture
def plug(tmp_path, monkeypatch):
    monkeypatch.setattr(polling, "RETRY_GAP", 0.05)

    def plug(kind, *arguments):
        adapter = kind(tmp_path, *arguments)
        adapter.install(monkeypatch.setattr)
        return adapter

    return plug


@pytest.fixture(params=[SerialAdapter, Cm108Adapter])
def adapter(request, plug):
    return plug(request.param)


async def warnings_of(events):
    return [event["message"] async for event in events if event.name == "warning" and "handset" in event["code"]]


async def problem_of(client):
    await soon(lambda: "handset" in client.status().problems)
    return client.status().problems["handset"]


async def test_its_carrier_talks_lets_go_when_it_is_unplugged_and_works_when_it_is_back(group, adapter):
    async with group.join("link", **adapter.settings) as link:
        adapter.carrier = True
        await link.wait_for("has_permission")
        adapter.unplug()
        await link.wait_for("silence")
        await problem_of(link)
        adapter.plug_in()
        await link.wait_for("has_permission")
        adapter.carrier = False
        await link.wait_for("silence")
        assert not adapter.keyed


async def test_a_burst_keys_it_with_a_lead_and_a_tail_and_its_own_carrier_is_ignored(group, adapter, tmp_path):
    settings = adapter.settings | {"output": tmp_path / "air.wav", "keying_lead": 0.4, "keying_tail": 0.3}
    async with group.join("link", **settings) as link, group.join("other") as other:
        events = link.events()
        await asyncio.sleep(0.3)  # opening a serial port raises its lines for a moment
        began, talk = (await anext(events)).time, asyncio.create_task(other.say(words([1, 2])))
        await soon(lambda: adapter.keyed)
        keyed, adapter.carrier = clock.unix_time(), True
        await soon(lambda: not adapter.keyed)
        unkeyed, adapter.carrier = clock.unix_time(), False
        await talk
        await asyncio.sleep(0.7)
    air, _ = soundfile.read(tmp_path / "air.wav")
    sounding = np.flatnonzero(np.abs(air) > 0.05) / RATE + began
    assert (sounding[0] - keyed, unkeyed - sounding[-1]) == pytest.approx((0.4, 0.3), abs=0.08) and whole_words(
        air, least=0.14
    ) == [1, 2]
    assert "pending_request" not in [event.data.get("state") async for event in events]


# Nothing is left on the air.


@pytest.mark.parametrize(
    ("interface", "settings"),
    [
        ("rts", {"handset_keying": "rts"}),
        ("either", {"handset_keying": "rts"}),
        ("either", {"handset_keying": "dtr"}),
        ("either", {"handset_keying": "dtr", "handset_button": "!dcd", "handset_supply": False}),
        ("aioc", {"handset_keying": "dtr"}),
        ("aioc", {"handset_keying": "!rts"}),
        ("low rts", {"handset_keying": "!rts"}),
    ],
)
async def test_a_serial_interface_transmits_for_a_burst_and_neither_before_nor_after(group, plug, interface, settings):
    adapter = plug(SerialAdapter, interface)
    adapter.carrier = "handset_button" not in settings
    async with group.join("other") as other:
        async with group.join("link", handset=adapter.settings["handset"], **settings):
            await asyncio.sleep(0.5)
            assert not adapter.keyed
            assert interface != "aioc" or adapter.keyings == 0
            other.press()
            await soon(lambda: adapter.keyed)
        assert not adapter.keyed


async def test_where_closing_the_port_may_key_an_inverted_line_the_user_is_warned(group, plug, monkeypatch):
    adapter = plug(SerialAdapter, "low rts")
    for platform in ("linux", "darwin"):
        monkeypatch.setattr(serial_port, "sys", types.SimpleNamespace(platform=platform))
        adapter.carrier = True
        async with group.join("link", **adapter.settings | {"handset_keying": "!rts"}) as link:
            events = link.events()
            await link.wait_for("has_permission")
        assert any("switch the radio off" in each for each in await warnings_of(events)) == (platform != "linux")


async def test_a_button_still_has_its_supply_and_the_user_is_warned_of_it(group, plug):
    adapter = plug(SerialAdapter)
    for settings, warned in (({}, True), ({"handset_supply": True}, False), ({"handset_keying": "none"}, False)):
        async with group.join("link", **adapter.settings | settings) as link:
            events, adapter.carrier = link.events(), True
            await link.wait_for("has_permission")
            assert adapter.dtr
        assert ["dtr is held high" in each for each in await warnings_of(events)] == [True] * warned


@pytest.mark.parametrize("keying", ["dtr", "rts"])
async def test_an_aioc_is_known_by_its_usb_ids_and_gets_no_supply(group, plug, monkeypatch, keying):
    adapter = plug(SerialAdapter, "aioc")
    port = types.SimpleNamespace(device=adapter.settings["handset"], vid=AIOC[0], pid=AIOC[1])
    monkeypatch.setattr(list_ports, "comports", lambda: [port])
    async with group.join("link", **adapter.settings | {"handset_keying": keying}) as link:
        events, adapter.carrier = link.events(), True
        await link.wait_for("has_permission")
        assert (adapter.dtr, adapter.rts, adapter.keyings) == (0, 0, 0)
    assert 'keys on "dtr"' in (await warnings_of(events))[0]


def options(settings):
    return [f"--set={key}={value}" for key, value in settings.items()]


@pytest.mark.parametrize(
    ("kind", "ending"),
    [
        *((Cm108Adapter, ending) for ending in ("SIGTERM", "SIGHUP", "SIGINT", "SIGQUIT")),
        (SerialAdapter, "SIGKILL"),
    ],
)
@pytest.mark.live
def test_a_signal_in_the_midst_of_a_burst_unkeys(group, tmp_path, kind, ending):
    adapter = kind(tmp_path)
    link = group.bot("link", *options(adapter.settings), ptt=adapter.ptt)
    group.bot("other").do("press")
    link.expect("talker")
    until(lambda: adapter.keyed)
    link.child.send_signal(getattr(signal, ending))
    link.child.wait()
    assert not adapter.keyed


@pytest.mark.parametrize(("ending", "keying"), [("SIGKILL", "gpio3"), ("SIGUSR1", "gpio3"), ("SIGKILL", "!gpio3")])
@pytest.mark.live
def test_a_cm108_is_unkeyed_even_if_ptt_dies_with_its_whole_process_group(group, tmp_path, ending, keying):
    adapter, active = Cm108Adapter(tmp_path), keying == "gpio3"
    settings = options(adapter.settings | {"handset_keying": keying})
    link = group.bot("link", *settings, ptt=adapter.ptt, start_new_session=True)
    until(lambda: adapter.keyed != active)
    group.bot("other").do("press")
    until(lambda: adapter.keyed == active)
    os.killpg(link.child.pid, getattr(signal, ending))
    until(lambda: adapter.keyed != active)


@pytest.mark.parametrize("kind", [SerialAdapter, Cm108Adapter])
@pytest.mark.live
def test_a_second_ptt_leaves_the_adapter_alone_until_the_first_has_ended(group, tmp_path, kind):
    adapter = kind(tmp_path)
    first, other = group.bot("first", *options(adapter.settings), ptt=adapter.ptt), group.bot("other")
    other.do("press")
    first.expect("talker")
    until(lambda: adapter.keyed)
    second = group.bot("second", *options(adapter.settings), ptt=adapter.ptt)
    assert "another ptt" in second.expect("warning", code="handset")["message"]
    assert second.finish() == 0 and adapter.keyed
    third = group.bot("third", *options(adapter.settings), ptt=adapter.ptt)
    third.expect("warning", code="handset")
    first.child.kill()
    third.expect("mended", code="handset")
    until(lambda: adapter.keyed)


@pytest.mark.live
def test_a_port_that_was_left_for_inverted_keying_hangs_up_again_for_plain_keying(group, tmp_path):
    adapter = SerialAdapter(tmp_path)
    inverted = group.bot("link", *options(adapter.settings | {"handset_keying": "!rts"}), ptt=adapter.ptt)
    until(lambda: adapter.rts)
    assert inverted.finish() == 0 and adapter.keyed
    link = group.bot("link", *options(adapter.settings), ptt=adapter.ptt)
    group.bot("other").do("press")
    link.expect("talker")
    until(lambda: adapter.keyed)
    link.child.kill()
    until(lambda: not adapter.keyed)


@pytest.mark.live
def test_a_program_that_fails_without_leaving_the_group_unkeys(group, tmp_path):
    adapter = Cm108Adapter(tmp_path)
    group.bot("other").do("press")
    program = f"""
import asyncio, ptt_client
from rig.adapters import Cm108Adapter
(adapter := Cm108Adapter({str(tmp_path)!r})).install()
joining = ptt_client.join(group={group.address!r}, interface="127.0.0.1", ttl=0, **adapter.settings)
async def main():
    await joining.__aenter__()
    while not adapter.keyed:
        await asyncio.sleep(0.01)
    raise RuntimeError("its own fault")
asyncio.new_event_loop().run_until_complete(main())
"""
    ended = subprocess.run([sys.executable, "-c", program], cwd=ROOT / "tests", capture_output=True, timeout=60)
    assert b"its own fault" in ended.stderr and adapter.keyings == 1 and not adapter.keyed


@contextlib.asynccontextmanager
async def on_the_air(group, adapter):
    async with group.join("link", **adapter.settings) as link, group.join("other") as other:
        other.press()
        await link.wait_for("has_no_permission")
        await soon(lambda: adapter.keyed)
        yield link, other


@pytest.mark.live
async def test_a_stalled_event_loop_unkeys_and_keys_again_if_the_burst_goes_on(group, adapter):
    async with on_the_air(group, adapter):
        until(lambda: not adapter.keyed)
        await soon(lambda: adapter.keyed)


def test_after_a_sleep_it_is_unkeyed_and_voice_that_waited_is_not_transmitted(group, plug, speech):
    adapter = plug(Cm108Adapter)
    link, other = group.bot("link", *options(adapter.settings)), group.bot("other")
    other.do("press")
    until(lambda: adapter.keyed)
    link.freeze()
    other.do("release", f"say {speech}")
    pause(3)
    link.thaw()
    until(lambda: not adapter.keyed)
    pause(1)
    assert adapter.keyings == 1
    other.do("press")
    until(lambda: adapter.keyed)


@pytest.mark.parametrize("served", [False, True])
def test_voice_that_waited_through_a_sleep_does_not_go_out_with_the_next_talker(group, plug, tmp_path, served):
    if served:
        group.server()
    radio, other = VirtualLinkedRadio(group, "link", plug(Cm108Adapter)), group.bot("other")
    radio.ptt.freeze()
    other.do(f"say {words_file(tmp_path / 'old.wav', range(1, 8))}").expect("sent")
    pause(0.5)
    radio.ptt.thaw()
    other.do("wait 0.8", f"say {words_file(tmp_path / 'new.wav', [8, 9])}").expect("sent")
    until(lambda: radio.transmissions and not radio.adapter.keyed)
    assert whole_words(radio.air, least=0.1) == [8, 9]


async def test_after_a_suspend_a_talker_who_has_gone_keeps_it_on_the_air_no_longer(group, plug, world):
    adapter, other = plug(Cm108Adapter), await group.radio("other")
    async with group.join("link", t203=6, **adapter.settings) as link:
        other.press()
        await soon(lambda: adapter.keyed)
        other.kill()
        world.pass_asleep(3600)
        await soon(lambda: not adapter.keyed)
        assert link.status().state == "has_no_permission"


async def test_a_muted_link_does_not_transmit_silence(group, adapter):
    async with on_the_air(group, adapter) as (link, _):
        link.set_speaker(muted=True)
        await soon(lambda: not adapter.keyed)
        await asyncio.sleep(2)
        assert not adapter.keyed
        link.set_speaker(muted=False)
        await soon(lambda: adapter.keyed)
        assert link.state == "has_no_permission"


def test_it_transmits_no_bare_carrier_while_its_sound_card_is_away(group, tmp_path, card):
    adapter, other = Cm108Adapter(tmp_path), group.bot("other")
    link = group.bot("link", "--output", "default", *options(adapter.settings), ptt=adapter.ptt, env=card.env)
    card.wake()
    other.do("press")
    until(lambda: adapter.keyed)
    card.unplug()
    until(lambda: not adapter.keyed)
    keyings = adapter.keyings
    assert link.states[-1] == "has_no_permission"
    other.do("release", "wait 0.5", "press").expect("sent")
    time.sleep(1.5)
    assert (link.states[-1], adapter.keyings) == ("has_no_permission", keyings)
    card.plug_in()
    until(lambda: adapter.keyed)


async def test_plugged_in_again_it_is_keyed_only_if_a_burst_is_playing(group, plug):
    adapter = plug(Cm108Adapter)
    async with on_the_air(group, adapter) as (link, other):
        adapter.unplug()
        await problem_of(link)
        adapter.plug_in()
        await soon(lambda: adapter.keyed)
        adapter.unplugged = True  # only the connection fails, so the pin stays high
        await problem_of(link)
        other.release()
        await link.wait_for("silence")
        await asyncio.sleep(0.6)
        adapter.plug_in()
        await soon(lambda: not adapter.keyed)
    assert adapter.keyings == 2


async def test_any_error_of_the_library_unkeys_and_is_told(group, plug, monkeypatch):
    adapter = plug(Cm108Adapter)
    async with on_the_air(group, adapter) as (link, _):
        with monkeypatch.context() as patch:
            patch.setattr(adapter, "read", lambda size: int("not open"))
            assert "ValueError" in await problem_of(link)
            await soon(lambda: not adapter.keyed)
        await soon(lambda: not link.status().problems)


# Which device, and its buttons.


@pytest.mark.parametrize("there_at_first", [True, False])
async def test_a_cm108_may_be_named_by_a_udev_link(group, plug, tmp_path, there_at_first):
    adapter, name = plug(Cm108Adapter, [CM108, CM108]), tmp_path / "radio-north"
    if there_at_first:
        name.symlink_to("/dev/hidraw1")
    async with group.join("link", **adapter.settings | {"handset": name}) as link:
        if not there_at_first:
            assert "plug it in" in await problem_of(link)
            name.symlink_to("/dev/hidraw1")
        adapter.carrier = True
        await link.wait_for("has_permission")
    assert adapter.opened == "/dev/hidraw1"


@pytest.mark.parametrize(
    ("devices", "name", "opened"),
    [
        ([CM106, CM108], "cm108", "/dev/hidraw1"),
        ([(0x0C76, 0x161F), AIOC], "cm108", "/dev/hidraw1"),
        ([CM106], "/dev/hidraw0", "/dev/hidraw0"),
    ],
)
async def test_only_known_products_are_picked_but_a_path_names_any(group, plug, devices, name, opened):
    adapter = plug(Cm108Adapter, devices)
    async with group.join("link", **adapter.settings | {"handset": name}):
        await soon(lambda: adapter.opened)
    assert adapter.opened == opened


@pytest.mark.parametrize(
    ("devices", "words"),
    [
        ([CM106], "if /dev/hidraw0 (0d8c:0102) is one"),
        ([CM108, AIOC], "one of /dev/hidraw0, /dev/hidraw1"),
        ([], "plug"),
    ],
)
async def test_with_no_one_adapter_to_pick_nothing_is_opened(group, plug, devices, words):
    adapter = plug(Cm108Adapter, devices)
    async with group.join("link", **adapter.settings) as link:
        assert words in await problem_of(link) and adapter.opened is None


def test_the_udev_rule_covers_every_vendor():
    rules = (ROOT / "docs/handsets.md").read_text()
    vendors = "|".join(re.findall(r'ATTRS\{idVendor\}=="([^"]+)"', rules)).split("|")
    assert {int(vendor, 16) for vendor in vendors} == cm108.PRODUCTS.keys()


@pytest.mark.parametrize(("button", "bit"), [("mute", 4), ("record-mute", 8)])
@pytest.mark.parametrize("cleared", [True, False])
async def test_a_mute_button_is_a_toggle(group, plug, button, bit, cleared):
    adapter = plug(Cm108Adapter)
    async with group.join("link", handset="cm108", handset_button=button) as link:
        for state in ("has_permission", "silence") * 2:
            adapter.reports += [[bit, 0, 0, 0], [0, 0, 0, 0]][: 1 + cleared]
            await link.wait_for(state)
            await asyncio.sleep(0.35)
            assert link.status().state == state


async def test_but_on_an_aioc_it_is_a_level(group, plug):
    adapter = plug(Cm108Adapter, [AIOC])
    async with group.join("link", handset="cm108", handset_button="mute") as link:
        for report, state in ((4, "has_permission"), (0, "silence")):
            adapter.reports.append([report, 0, 0, 0])
            await asyncio.sleep(2)
            assert link.state == state


async def test_a_button_that_was_down_before_the_start_counts(group, plug):
    adapter = plug(Cm108Adapter)
    adapter.carrier = True
    async with group.join("link", **adapter.settings) as link:
        await asyncio.sleep(0.3)
        assert (link.state, link.status().key_down) == ("has_permission", True)


@pytest.mark.parametrize("allowed", [True, False])
async def test_its_volume_keys_are_kept_from_the_desktop_while_it_runs(group, plug, tmp_path, monkeypatch, allowed):
    adapter, grabs = plug(Cm108Adapter), []
    (tmp_path / "hidraw0/device/input/input7/event5").mkdir(parents=True)
    if allowed:
        (tmp_path / "event5").touch()
    monkeypatch.setattr(cm108, "HIDRAW_CLASS", tmp_path)
    monkeypatch.setattr(cm108, "INPUT_DEVICES", tmp_path)
    monkeypatch.setenv("DISPLAY", ":0")
    async with group.join("link", **adapter.settings | {"handset": tmp_path / "link"}) as link:
        await problem_of(link)  # the link must not appear in the middle of the first attempt to open it
        monkeypatch.setattr(fcntl, "ioctl", lambda *arguments: grabs.append(arguments))
        events, adapter.carrier = link.events(), True
        (tmp_path / "link").symlink_to("/dev/hidraw0")
        await link.wait_for("has_permission")
        held = [(os.readlink(f"/proc/self/fd/{descriptor}"), *rest) for descriptor, *rest in grabs]
    assert held == [(str(tmp_path / "event5"), 0x40044590, 1)] * allowed
    assert any("desktop's volume" in each for each in await warnings_of(events)) != allowed


@pytest.mark.parametrize("line", [{"handset_button": "cts"}, {"handset_keying": "rts"}])
async def test_a_port_with_no_modem_lines_is_named(group, line):
    async with group.join("link", handset=os.ttyname(pty.openpty()[1]), **line) as link:
        assert "plug in a real serial port" in await problem_of(link)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"handset": "COM3", "handset_keying": "gpio3"}, "COM3 has no gpio3: choose from rts, dtr"),
        ({"handset": "/dev/hidraw2", "handset_keying": "rts"}, "has no rts: choose from gpio1"),
        ({"handset": "/dev/radio", "handset_button": "dcd", "handset_keying": "gpio3"}, "has no gpio3"),
        ({"handset_button": "dcd"}, "need handset"),
        ({"handset": "cm108"}, "which of its lines"),
    ],
)
def test_lines_that_do_not_fit_are_refused(settings, message):
    with pytest.raises(UsageError, match=message):
        Profile.load(None, settings)
