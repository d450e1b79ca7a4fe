"""One direction of one sound card: opened in a format that it takes, and noticed when it stops."""

import re
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from ptt_client.audio import portaudio
from ptt_client.audio.portaudio import PART, Card, Direction
from ptt_client.errors import PttError, UsageError
from ptt_client.text import printable
from ptt_client.voice.pcm import RATE

STALL = 0.5  # seconds without a callback
FIRST_CALLBACK = 2.5  # a sound server may take this long to wake an idle card
FEW_CHANNELS = 8
NEXT = "next"
_BLUETOOTH = re.compile(r"bluetooth|bluez|bluealsa|hands-?free|airpods", re.I)


class Format(NamedTuple):
    rate: int
    channels: int


class PortOwner(Protocol):
    """These are called on the keeper's thread."""

    def prepare(self, card: Format) -> Callable[..., None]:
        """The audio callback for a stream of this format."""

    def is_idle(self) -> bool: ...
    @property
    def changed(self) -> Callable[[str | None], None]:
        """It is told of each new problem, and of None when that is mended."""


class Port:
    """`stay_open` is None for yes, unless it is a Bluetooth microphone, which holds a headset in telephone quality."""

    def __init__(
        self,
        spec: str,
        direction: Direction,
        block: float,
        owner: PortOwner,
        *,
        least_channels: int = 1,
        stay_open: bool | None = True,
    ) -> None:
        self.spec, self.owner = spec, owner
        self._direction, self._block = direction, block
        self._least_channels, self._stay_open = least_channels, stay_open
        self.card: Card | None = None  # the last that opened
        self.stream: Any = None
        self.resting = False  # closed until it is needed
        self.latency = 0.0
        self.alive_until = 0.0  # the callback pushes this on
        self.problem: str | None = None

    @property
    def part(self) -> str:
        return PART[self._direction]

    @property
    def missing(self) -> bool:
        return self.stream is None and not self.resting

    def open(self) -> None:
        found, failures = portaudio.cards(self._direction), []
        for card in portaudio.ways_to(self.spec, self._direction, found):
            if (failure := self._open(card)) is None:
                if self.spec == str(card.number):  # unplugged, its number would pass to a neighbour
                    self.spec = portaudio.shortest_name(card, found)
                self.card, self.resting, self.latency = card, False, self.stream.latency
                return self.note(None)
            failures.append(f"{printable(card.name)!r} cannot be opened ({failure})")
        raise PttError(f"the {self.part} {failures[0]}: is it unplugged or in use?")

    def switch(self, spec: str) -> str:
        """Returns the card's name. The one before is kept if this fails. `NEXT` passes over any that do."""
        found, before = portaudio.cards(self._direction), self.spec
        choices = [spec]
        if spec.lower() == NEXT:
            ring = portaudio.distinct(found)
            at = next((at for at, card in enumerate(ring) if self.card and card.name == self.card.name), -1)
            choices = [str(card.number) for card in ring[at + 1 :] + ring[: max(at, 0)]]
        failure = PttError(f"there is no other {self.part}")
        for self.spec in choices:
            self.close()
            try:
                self.open()
            except PttError as error:
                failure = error
            else:
                assert self.card is not None
                return self.card.name
        self.spec = before
        self.try_open()
        raise failure

    def close(self) -> None:
        stream, self.stream = self.stream, None
        if stream is not None:
            stream.close(ignore_errors=True)

    def check(self, now: float) -> None:
        if self.stream is not None and now > self.alive_until:
            self.note(f"the {self.part} stopped: it will be used again when it is back")
            self.close()
        elif self.stream is not None and self._may_rest and self.owner.is_idle():
            self.resting = True
            self.close()
        elif self.resting and not self.owner.is_idle():
            self.resting = False
            self.try_open()

    def try_open(self) -> None:
        if self.missing:
            try:
                self.open()
            except Exception as error:  # any other would end the keeper's thread, and all sound with it
                self.note(self.problem or str(error))

    def note(self, problem: str | None) -> None:
        if problem != self.problem:
            self.problem = problem
            self.owner.changed(problem)

    @property
    def _may_rest(self) -> bool:
        if self._stay_open is None:
            return self.card is not None and bool(_BLUETOOTH.search(self.card.name))
        return not self._stay_open

    def _open(self, card: Card) -> str | None:
        """Why not, if it fails."""
        if card.channels < self._least_channels:
            raise UsageError(
                f"input_channel is {self._least_channels}, but {printable(card.name)!r} has only {card.channels}"
            )
        sounddevice, reason = portaudio.library(), ""
        stream_type = sounddevice.RawInputStream if self._direction == "input" else sounddevice.RawOutputStream
        options = (
            {"extra_settings": sounddevice.WasapiSettings(auto_convert=True)} if card.api == portaudio.WASAPI else {}
        )
        for rate in dict.fromkeys((RATE, round(card.rate), 44100, 32000, 16000, 8000)):
            for channels in self._channel_counts(card.channels):
                callback, block = self.owner.prepare(Format(rate, channels)), round(rate * self._block)
                try:
                    self.stream = stream_type(
                        rate, block, card.number, channels, "int16", "low", callback=callback, **options
                    )
                    self.alive_until = time.monotonic() + FIRST_CALLBACK
                    self.stream.start()
                except sounddevice.PortAudioError as error:
                    self.close()
                    reason = reason or str(error.args[0]).rpartition(": ")[2]
                else:
                    return None
        return reason

    def _channel_counts(self, most: int) -> list[int]:
        """A card's mono is often its first input alone, so all of them are opened. A sound server offers dozens."""
        first = 1 if self._direction == "output" else most if most <= FEW_CHANNELS else 2
        counts = dict.fromkeys((first, *range(1, FEW_CHANNELS + 1), self._least_channels, most))
        return [count for count in counts if self._least_channels <= count <= most]
