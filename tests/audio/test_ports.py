"""Choosing and keeping a card. A stand-in gives PortAudio's lists as other systems have them."""

import asyncio
import contextlib
import threading
from types import SimpleNamespace

import pytest
from rig import soon

from ptt_client.audio import keeper, portaudio, ports, system_default
from ptt_client.audio.card import CardMicrophone
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError


class System:
    """Like PortAudio, it sees what is plugged in only when it starts."""

    PortAudioError = OSError
    default = SimpleNamespace(hostapi=0)
    _initialized = True

    def __init__(self, apis, *plugged):
        self.apis, self.plugged, self.refusing, self.threads = apis, list(plugged), (), set()
        self._initialize()

    def _terminate(self):
        pass

    def _initialize(self):
        self._listed = [(api, name) for api in range(len(self.apis)) for name in self.plugged]

    def query_hostapis(self):
        return [{"name": name, "default_input_device": at * len(self.plugged)} for at, name in enumerate(self.apis)]

    def query_devices(self):
        self.threads.add(threading.current_thread())
        facts = {"max_input_channels": 2, "default_samplerate": 48000}
        return [{"index": at, "hostapi": api, "name": name, **facts} for at, (api, name) in enumerate(self._listed)]

    def WasapiSettings(self, **settings):
        return settings

    def RawInputStream(self, rate, block, device, *rest, **options):
        self.threads.add(threading.current_thread())
        api, name = self._listed[device]
        if name not in self.plugged or self.apis[api] in self.refusing:
            raise OSError("Device unavailable")
        return SimpleNamespace(
            start=lambda: None, close=lambda **_: self.threads.add(threading.current_thread()), latency=0.01
        )


@pytest.fixture
def system(monkeypatch):
    def install(*arguments):
        made = System(*arguments)
        monkeypatch.setattr(portaudio, "library", lambda: made)
        return made

    monkeypatch.setattr(ports, "FIRST_CALLBACK", 600)
    for gap in ("CHECK_GAP", "RETRY_GAP", "RESCAN_GAP"):
        monkeypatch.setattr(keeper, gap, 0.01)
    return install


@contextlib.asynccontextmanager
async def opened(spec, problems=None, **settings):
    microphone = CardMicrophone(Profile(input=spec, **settings), lambda _, why: (problems or [None]).append(why))
    await microphone.open()
    try:
        yield microphone
    finally:
        await microphone.close()


WINDOWS = ["MME", "Windows DirectSound", "Windows WASAPI"]


@pytest.mark.parametrize(
    ("spec", "refusing", "api"),
    [
        ("default", (), "Windows WASAPI"),
        ("array", (), "Windows WASAPI"),
        ("array", WINDOWS[2:], "MME"),
        ("0", (), "MME"),
    ],
)
async def test_windows_gets_wasapi_where_that_opens_and_all_on_one_thread(system, spec, refusing, api):
    windows = system(WINDOWS, "Microphone Array", "Line In")
    windows.refusing = refusing
    async with opened(spec) as microphone:
        assert (microphone.port.card.name, microphone.port.card.api) == ("Microphone Array", api)
    assert [thread.name for thread in windows.threads] == ["sound cards"]


async def test_a_card_chosen_by_number_is_never_replaced_by_its_neighbour(system):
    linux, problems = system(["ALSA"], "Headset: USB (hw:1,0)", "Webcam: USB (hw:2,0)"), ["none yet"]
    async with opened("0", problems) as microphone:
        linux.plugged, microphone.port.alive_until = ["Webcam: USB (hw:2,0)"], 0
        await soon(lambda: len(problems) == 2)
        await asyncio.sleep(0.1)
        assert microphone.port.stream is None
        linux.plugged.append("Headset: USB (hw:3,0)")
        assert await soon(lambda: problems[-1] is None) and microphone.port.card.name == "Headset: USB (hw:3,0)"


async def test_the_default_follows_the_systems_but_not_in_the_midst_of_a_turn(system, monkeypatch):
    mac = system(["Core Audio"], "MacBook Microphone")
    monkeypatch.setattr(system_default, "current", lambda: mac.plugged[0])
    monkeypatch.setattr("ptt_client.audio.card.LINGER", 0)
    async with opened("default") as microphone:
        microphone.use(on=True)
        await asyncio.sleep(0.05)
        mac.plugged.insert(0, "Headset")
        await asyncio.sleep(0.1)
        assert microphone.port.card.name == "MacBook Microphone"
        microphone.use(on=False)
        assert await soon(lambda: microphone.port.card.name == "Headset")


@pytest.mark.parametrize(
    ("name", "settings", "rests"),
    [
        ("Headset (WH-1000 Hands-Free AG Audio)", {}, True),
        ("AirPods", {"vox": True}, False),
        ("AirPods", {"keep_microphone_open": True}, False),
        ("USB", {}, False),
        ("pulse", {"keep_microphone_open": False}, True),
    ],
)
async def test_a_bluetooth_microphone_is_open_only_for_a_turn(system, name, settings, rests):
    system(["Core Audio"], name)
    async with opened("default", **settings) as microphone:
        await asyncio.wrap_future(keeper.KEEPER.submit(lambda: None))
        assert (microphone.port.stream is None, microphone.live, microphone.working) == (rests, True, True)
        microphone.use(on=True)
        assert await soon(lambda: microphone.port.stream is not None)


async def test_an_input_that_the_card_lacks_is_refused(system):
    system(["ALSA"], "USB")
    with pytest.raises(UsageError, match="input_channel is 3, but 'USB' has only 2"):
        await opened("usb", input_channel=3).__aenter__()


@pytest.mark.live
async def test_a_client_changes_cards_while_it_runs_and_keeps_its_own_if_that_fails(group, system):
    linux = system(["ALSA"], "Built-in", "Webcam")
    async with group.join("alpha", input="default") as alpha:
        answers = (event async for event in alpha.events() if event.name in ("card", "warning"))
        linux.plugged.append("Headset")
        for spec, answer in (
            ("next", "Webcam"),
            ("head", "Headset"),
            ("Jabra", "no microphone matches"),
            ("next", "Built-in"),
        ):
            alpha.set_cards(input=spec)
            assert answer in str((await anext(answers)).data)
        with pytest.raises(UsageError, match="only a sound card"):
            alpha.set_cards(output="next")


async def test_a_card_that_breaks_the_listing_does_not_end_all_sound(system, monkeypatch):
    linux, problems = system(["ALSA"], "USB"), ["none yet"]
    async with opened("usb", problems) as microphone:
        with monkeypatch.context() as broken:
            broken.setattr(linux, "query_devices", lambda: b"\xff".decode())
            microphone.port.alive_until = 0
            await soon(lambda: len(problems) == 2)
            await asyncio.sleep(0.1)
        assert await soon(lambda: problems[-1] is None)
