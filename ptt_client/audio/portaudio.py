"""Opening sound cards, and keeping them open as they are unplugged and plugged in again."""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from ptt_client.errors import PttError, UsageError
from ptt_client.text import printable
from ptt_client.voice.pcm import RATE

Direction = Literal["input", "output"]
PART: dict[Direction, str] = {"input": "microphone", "output": "speaker"}
STALL = 0.5  # seconds without a callback
FIRST_CALLBACK = 2.5  # a sound server may take this long to wake an idle card
FEW_CHANNELS = 8
CHECK_GAP = 0.25
RETRY_GAP = 1.0
RESCAN_GAP = 10.0  # when a rescan means closing a stream that works


class Format(NamedTuple):
    rate: int
    channels: int


def library() -> Any:
    try:
        import sounddevice
    except OSError:
        raise PttError("PortAudio is missing: install it (on Debian, `sudo apt install libportaudio2`)") from None
    except Exception as error:  # its own PortAudioError, which cannot be named before the import
        raise PttError(f"PortAudio did not start: {error}") from None
    return sounddevice


def cards(direction: Direction) -> list[dict[str, Any]]:
    sounddevice = library()
    try:
        return [card for card in sounddevice.query_devices() if card[f"max_{direction}_channels"] > 0]
    except sounddevice.PortAudioError:
        return []


def find_card(spec: str, direction: Direction) -> dict[str, Any]:
    """`spec` is `default`, a number from `ptt devices`, or part of a name in any letter case."""
    found = cards(direction)
    if spec.lower() == "default":
        if not found:
            raise PttError(f"no {PART[direction]} was found: plug one in")
        default = library().default.device[direction]
        return next((card for card in found if card["index"] == default), found[0])
    exact = [card for card in found if spec.lower() in (card["name"].lower(), str(card["index"]))]
    matches = exact or [card for card in found if spec.lower() in card["name"].lower()]
    # Windows lists each card once for every audio API.
    matches = [card for card in matches if card["hostapi"] == matches[0]["hostapi"]]
    if len(matches) == 1 or exact:
        return matches[0]
    names = ", ".join(repr(printable(card["name"])) for card in matches or found) or "none"
    problem = "more than one" if matches else "no"
    raise UsageError(f"{problem} {PART[direction]} matches {spec!r}; there is: {names}. See `ptt devices`")


class Port:
    """One direction of one card. `prepare` gets the format that the card took, and returns the audio callback."""

    def __init__(
        self,
        spec: str,
        direction: Direction,
        block: float,
        prepare: Callable[[Format], Callable[..., None]],
        idle: Callable[[], bool],
        changed: Callable[[str | None], None],
        least_channels: int = 1,
    ) -> None:
        self._spec, self._direction, self._block, self._prepare, self._changed = (
            spec,
            direction,
            block,
            prepare,
            changed,
        )
        self.idle, self._least_channels = idle, least_channels
        self.stream: Any = None
        self.latency = 0.0
        self.alive_until = 0.0  # the callback pushes this on
        self._problem: str | None = None

    def open(self) -> None:
        sounddevice, card = library(), find_card(self._spec, self._direction)
        stream_type = sounddevice.RawInputStream if self._direction == "input" else sounddevice.RawOutputStream
        most = card[f"max_{self._direction}_channels"]
        if most < self._least_channels:
            raise UsageError(
                f"input_channel is {self._least_channels}, but {printable(card['name'])!r} has only {most}"
            )
        reason = ""
        for rate in dict.fromkeys((RATE, round(card["default_samplerate"]), 44100, 32000, 16000, 8000)):
            for channels in self._channel_counts(most):
                callback, block = self._prepare(Format(rate, channels)), round(rate * self._block)
                try:
                    self.stream = stream_type(rate, block, card["index"], channels, "int16", "low", callback=callback)
                    self.alive_until = time.monotonic() + FIRST_CALLBACK
                    self.stream.start()
                except sounddevice.PortAudioError as error:
                    self.close()
                    reason = reason or str(error.args[0]).rpartition(": ")[2]
                else:
                    self.latency = self.stream.latency
                    return self.note(None)
        name = printable(card["name"])
        raise PttError(f"the {PART[self._direction]} {name!r} cannot be opened ({reason}): is it unplugged or in use?")

    def _channel_counts(self, most: int) -> list[int]:
        """A card's mono is often its first input alone, so all of them are opened. A sound server offers dozens."""
        first = 1 if self._direction == "output" else most if most <= FEW_CHANNELS else 2
        counts = dict.fromkeys((first, *range(1, FEW_CHANNELS + 1), self._least_channels, most))
        return [count for count in counts if self._least_channels <= count <= most]

    def close(self) -> None:
        stream, self.stream = self.stream, None
        if stream is not None:
            stream.close(ignore_errors=True)

    def check(self) -> None:
        if self.stream is not None and time.monotonic() > self.alive_until:
            self.note(f"the {PART[self._direction]} stopped: it will be used again when it is back")
            self.close()

    def try_open(self) -> None:
        if self.stream is None:
            try:
                self.open()
            except PttError as error:
                self.note(self._problem or str(error))

    def note(self, problem: str | None) -> None:
        if problem != self._problem:
            self._problem = problem
            self._changed(problem)


class _Keeper:
    """PortAudio lists cards only when it starts, and is shared by the whole process. So one thread minds all ports."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._ports: list[Port] = []
        self._thread: threading.Thread | None = None

    def add(self, port: Port, *, insist: bool) -> None:
        """With `insist`, a name that matches no card is the caller's mistake. Otherwise the card is waited for."""
        with self._lock:
            try:
                port.open()
            except PttError as error:
                if insist and isinstance(error, UsageError):
                    raise
                port.note(str(error))
            self._ports.append(port)
            if self._thread is None:
                self._thread = threading.Thread(target=self._mind, name="sound cards", daemon=True)
                self._thread.start()

    def remove(self, port: Port) -> None:
        with self._lock:
            if port in self._ports:
                self._ports.remove(port)
            port.close()

    def _mind(self) -> None:
        retried = rescanned = time.monotonic()
        while True:
            time.sleep(CHECK_GAP)
            with self._lock:
                if not self._ports:
                    self._thread = None
                    return
                for port in self._ports:
                    port.check()
                working = [port for port in self._ports if port.stream is not None]
                now = time.monotonic()
                if len(working) == len(self._ports) or now - retried < RETRY_GAP:
                    continue
                retried = now
                if not working or (now - rescanned > RESCAN_GAP and all(port.idle() for port in working)):
                    rescanned = now
                    self._rescan()
                for port in self._ports:
                    port.try_open()

    def _rescan(self) -> None:
        for port in self._ports:
            port.close()
        with contextlib.suppress(Exception):  # it may fail to start while a sound server is away
            sounddevice = library()
            if sounddevice._initialized:
                sounddevice._terminate()
            sounddevice._initialize()


KEEPER = _Keeper()
