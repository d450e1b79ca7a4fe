"""What PortAudio knows of the host's sound cards. Only the thread of `keeper` may call this."""

import atexit
import contextlib
import re
import sys
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from ptt_client.errors import PttError, UsageError
from ptt_client.text import printable

Direction = Literal["input", "output"]
PART: dict[Direction, str] = {"input": "microphone", "output": "speaker"}
WASAPI = "Windows WASAPI"  # the default there is MME, which adds 100 ms


class Card(NamedTuple):
    """Windows lists one for each of its audio APIs."""

    number: int
    name: str
    api: str
    channels: int
    rate: float
    default: bool  # for its API

    @property
    def model(self) -> str:
        """Without the place that ALSA gave it this time."""
        return re.sub(r" \(hw:\d+,\d+\)$", "", self.name)


def library() -> Any:
    try:
        import sounddevice
    except OSError:
        raise PttError("PortAudio is missing: install it (on Debian, `sudo apt install libportaudio2`)") from None
    except Exception as error:  # its own PortAudioError, which cannot be named before the import
        raise PttError(f"PortAudio did not start: {error}") from None
    atexit.unregister(sounddevice._exit_handler)  # it has no time limit, so the keeper calls `shut_down` instead
    return sounddevice


def shut_down() -> None:
    if sounddevice := sys.modules.get("sounddevice"):
        sounddevice._exit_handler()


def restart() -> None:
    """PortAudio lists cards only when it starts. Every stream must be closed."""
    with contextlib.suppress(Exception):  # it may fail to start while a sound server is away
        sounddevice = library()
        if sounddevice._initialized:
            sounddevice._terminate()
        sounddevice._initialize()


def cards(direction: Direction) -> list[Card]:
    """Those of the best API first."""
    sounddevice = library()
    try:
        apis, usual = sounddevice.query_hostapis(), sounddevice.default.hostapi
        devices = [each for each in sounddevice.query_devices() if each[f"max_{direction}_channels"] > 0]
    except sounddevice.PortAudioError:
        return []
    except UnicodeDecodeError:  # sounddevice then lists none at all
        raise PttError("a sound card's name is not UTF-8: unplug or rename it") from None
    devices.sort(key=lambda each: (apis[each["hostapi"]]["name"] != WASAPI, each["hostapi"] != usual))
    return [_card(each, apis[each["hostapi"]], direction) for each in devices]


def _card(device: Mapping[str, Any], api: Mapping[str, Any], direction: Direction) -> Card:
    channels, default = device[f"max_{direction}_channels"], api[f"default_{direction}_device"] == device["index"]
    return Card(device["index"], device["name"], api["name"], channels, device["default_samplerate"], default)


def ways_to(spec: str, direction: Direction, found: list[Card]) -> list[Card]:
    """One card, by each API that has it. `spec` is `default`, a number, or part of a name in any letter case."""
    if spec.lower() == "default":
        if not found:
            raise PttError(f"no {PART[direction]} was found: plug one in")
        return [card for card in found if card.default] or found[:1]
    exact = [card for card in found if spec.lower() in (card.name.lower(), str(card.number))]
    matches = exact or [card for card in found if spec.lower() in card.name.lower()]
    rivals = [card for card in matches if card.api == matches[0].api]
    if len(rivals) == 1 or exact:
        return [card for card in matches if card.api != rivals[0].api or card == rivals[0]]
    names = ", ".join(dict.fromkeys(repr(printable(card.name)) for card in rivals or found)) or "none"
    problem = "more than one" if matches else "no"
    raise UsageError(f"{problem} {PART[direction]} matches {spec!r}; there is: {names}. See `ptt devices`")


def distinct(found: list[Card]) -> list[Card]:
    """Each card once, for a person to choose from."""
    return [card for card in found if card.api == found[0].api]


def shortest_name(card: Card, found: list[Card]) -> str:
    """What finds this card again, and no other, when the numbers have changed."""
    rivals = [other for other in found if other.api == card.api and card.model.lower() in other.name.lower()]
    return card.model if len(rivals) == 1 else card.name
