"""The talk key, whichever control holds it."""

import asyncio
from collections.abc import Iterable

from ptt_client.call.transmitter import Transmitter
from ptt_client.voice.pcm import FRAME, Cleaned, samples_in

LONGEST_TAIL = 0.15
PROGRAM = "program"  # the API, and so a bot and the radio's keyboard


class TalkKey:
    """What was said before the key came up is still in the sound card, so floor control is told after a tail."""

    def __init__(self, transmitter: Transmitter) -> None:
        self._transmitter = transmitter
        self._tail: asyncio.TimerHandle | None = None
        self._tail_samples = 0
        self.holders: set[str] = set()  # it is down while any control holds it
        self.latching: set[str] = set()  # controls with no key to let go of: their press ends with its turn or refusal

    @property
    def down(self) -> bool:
        return self._transmitter.channel.view.key_down and self._tail is None

    @property
    def engaged(self) -> bool:
        """We have the floor, or are on the way to it."""
        return self._transmitter.channel.view.engaged

    def press(self, control: str = PROGRAM, before: Iterable[Cleaned] = ()) -> None:
        """`before` is what was said just before. A control that joins in asks again, if the press came to nothing."""
        if not self.engaged:
            self.holders -= self.latching
        if self._tail is not None:  # the key is down again before the burst was over
            self._end_tail()
        elif self.down and not self.engaged and self.holders != {control}:
            self._transmitter.key_up()
        self.holders.add(control)
        if not self.down:
            self._transmitter.key_down(before)

    def let_go(self, control: str = PROGRAM) -> None:
        self.holders.discard(control)
        if self.holders or self._tail is not None:
            return
        if self._transmitter.sending_microphone:
            latency = min(self._transmitter.microphone.latency, LONGEST_TAIL)
            self._tail_samples = FRAME + samples_in(latency)
            self._tail = asyncio.get_running_loop().call_later(LONGEST_TAIL, self.let_go_now)
        else:
            self.let_go_now()

    def let_go_now(self) -> None:
        self._end_tail()
        self.holders.clear()
        self._transmitter.key_up()

    def give_up(self, control: str | None = None) -> None:
        """Leave the floor and the queue at once: whoever holds the key, or unless another than `control` does."""
        if control is not None and self.holders - {control}:
            return self.holders.discard(control)
        self.let_go_now()
        channel = self._transmitter.channel
        channel.drive(channel.floor.cancel)

    def frame_sent(self, frame: Cleaned) -> None:
        if self._tail is not None:
            self._tail_samples -= len(frame.samples)
            if self._tail_samples <= 0:
                self.let_go_now()

    def _end_tail(self) -> None:
        if self._tail is not None:
            self._tail.cancel()
            self._tail = None
