"""What every microphone and speaker offers, and the ones that stand for `none`."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future

from ptt_client.errors import UsageError
from ptt_client.voice.pcm import RATE, Pcm

# Frames to send, one each 20 ms. None means that the next is not there yet.
Clip = Iterator[Pcm | None]


class Endpoint:
    async def open(self) -> None:
        pass

    def start(self) -> None:
        """All else has opened, so a file may now be replaced, and frames lead somewhere."""

    async def close(self) -> None:
        pass

    def switch(self, spec: str) -> Future[str]:
        """To another sound card. The result is its name."""
        raise UsageError("only a sound card can be changed for another: start with --input default --output default")


class Speaker(Endpoint):
    """Plays nothing, but keeps the time that a real one would."""

    def __init__(self) -> None:
        self._dry_at = 0.0

    @property
    def working(self) -> bool:
        """False while the card or the file that it should play on has failed."""
        return True

    def dry_at(self, now: float) -> float:
        """When the next sample to be queued would be needed."""
        return max(self._dry_at, now)

    def play(self, now: float, pcm: Pcm) -> None:
        self._dry_at = max(self._dry_at, now) + len(pcm) / RATE

    def mix(self, now: float, pcm: Pcm) -> None:
        """Play `pcm` at once, over whatever is queued."""


class Microphone(Endpoint):
    """A live microphone calls `on_frame` with each frame. Any other is a `clip`, read only while it is sent."""

    live = False
    recording = True  # it plays a file or nothing, which is sent as it is
    working = True
    latency = 0.0  # from the sound to its frame

    def __init__(self, clip: Clip | None = None) -> None:
        self.clip: Clip = clip or iter(())
        self.on_frame: Callable[[Pcm], None] = lambda frame: None

    def use(self, *, on: bool) -> None:
        """The talk key has gone down, or come up."""
