"""The talk key, whichever control holds it.

Several controls can be down at once, and some belong to one channel. The rule is that a turn goes on for as long as
any control holds it. Another channel's key therefore waits, and takes over only if it is still down when the turn ends.
A toggle and voice activation have no finger on them, so they give way to a key that is held for longer than a brush.
"""

import asyncio
from collections.abc import Callable, Iterable

from ptt_client.call.transmitter import Transmitter
from ptt_client.runtime.alarm import Alarm
from ptt_client.runtime.event_hub import EventHub
from ptt_client.runtime.sleep import SleepWatch
from ptt_client.voice.pcm import FRAME, Cleaned, samples_in

LONGEST_TAIL = 0.15
LONGEST_BRUSH = 0.4  # a key that is down for longer than this was pressed on purpose
PROGRAM = "program"  # the API, and so a bot


class TalkKey:
    """What was said before the key came up is still in the sound card, so floor control is told after a tail."""

    def __init__(self, transmitter: Transmitter, hub: EventHub, sleep: SleepWatch, tune: Callable[[str], None]) -> None:
        """`tune` selects a channel, once the key is up."""
        self._transmitter, self._hub, self._sleep, self._tune = transmitter, hub, sleep, tune
        self._tail: asyncio.TimerHandle | None = None
        self._tail_samples = 0
        self.holders: set[str] = set()  # it is down while any control holds it
        self.latching: set[str] = set()  # controls with no key to let go of: their press ends with its turn or refusal
        self.automatic: set[str] = set()  # controls that nobody presses, such as voice activation
        self._channel_of: dict[str, str] = {}  # for the controls that belong to one
        self._waiting: list[str] = []  # other channels' controls that are down, in the order of their presses
        self._displaced: set[str] = set()  # still down, but a program has selected another channel than theirs
        self._next_channel: str | None = None  # to be selected when the turn ends
        self._retry = Alarm(self._retry_waiting)

    @property
    def down(self) -> bool:
        return self._transmitter.channel.view.key_down and self._tail is None

    @property
    def engaged(self) -> bool:
        """We have the floor, or are on the way to it."""
        return self._transmitter.channel.view.engaged

    @property
    def _selected(self) -> str:
        return self._transmitter.channel.name

    @property
    def _held_by_hand(self) -> bool:
        """A turn is under way, and a control that will be let go of holds it."""
        return self.engaged and bool(self.holders - self.latching - self.automatic)

    def press(self, control: str = PROGRAM, before: Iterable[Cleaned] = (), *, channel: str | None = None) -> None:
        """`before` is what was said just before. A control with a `channel` selects it, and leaves it selected."""
        if self._sleep.just_woke() and control != PROGRAM:
            return self._hub.warn("sleep", "a talk key was pressed while the radio was asleep: press it again to talk")
        if channel is not None:
            self._channel_of[control] = channel
        if channel is None or channel == self._selected:
            self._hold(control, before)
        elif control in self.latching and self._held_by_hand:  # if it waited, it would later go on the air by itself
            self._explain_wait(channel)
        elif control in self.latching or not (self.engaged and self.down):
            self.select(channel)
            self._hold(control)
        elif control not in self._waiting:
            self._waiting.append(control)
            self._retry.set(asyncio.get_running_loop().time() + LONGEST_BRUSH)

    def _hold(self, control: str, before: Iterable[Cleaned] = ()) -> None:
        """A control that joins in asks again, if the press came to nothing."""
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
        self._sleep.check()
        self._displaced.discard(control)
        if control in self._waiting:
            self._waiting.remove(control)
        if control not in self.holders and control != PROGRAM:
            return
        self.holders.discard(control)
        if self.holders or self._tail is not None:
            return
        if self._transmitter.sending_microphone:
            latency = min(self._transmitter.microphone.latency, LONGEST_TAIL)
            self._tail_samples = FRAME + samples_in(latency)
            self._tail = asyncio.get_running_loop().call_later(LONGEST_TAIL, self._end_turn)
        else:
            self._end_turn()

    def let_go_now(self) -> None:
        self._end_tail()
        self.holders.clear()
        self._transmitter.key_up()

    def give_up(self, control: str | None = None) -> None:
        """Leave the floor and the queue at once: whoever holds the key, or unless another than `control` does."""
        if control is None:
            self._waiting, self._displaced, self._next_channel = [], set(), None
            self._retry.set(None)
        elif self.holders - {control}:
            return self.holders.discard(control)
        self.let_go_now()
        channel = self._transmitter.channel
        channel.drive(channel.floor.cancel)

    def frame_sent(self, frame: Cleaned) -> None:
        if self._tail is not None:
            self._tail_samples -= len(frame.samples)
            if self._tail_samples <= 0:
                self._end_turn()

    def _end_tail(self) -> None:
        if self._tail is not None:
            self._tail.cancel()
            self._tail = None

    def _end_turn(self) -> None:
        self._sleep.check()
        self.let_go_now()
        self._serve_waiting()

    # Changes of channel.

    def select(self, channel: str) -> None:
        """At once. A control that is down talks on there, unless it belongs to another channel."""
        if channel == self._selected:
            return self._tune(channel)
        holders = self.holders - self.latching - {PROGRAM} if self.engaged else set()
        still_down = {*holders, *self._waiting, *self._displaced}
        self.give_up()
        self._tune(channel)
        self._displaced = {control for control in still_down if self._channel_of.get(control, channel) != channel}
        for control in still_down - self._displaced:
            self._hold(control)
        for control in holders & self._displaced:
            message = f"the key for {self._channel_of[control]} has stopped talking, because {channel} was selected"
            self._hub.emit("warning", code="channel_key", message=message)

    def select_after_turn(self, channel: str) -> None:
        """For a key that changes the channel, which may have been brushed by the hand that holds the talk key."""
        self._next_channel = None
        if self._held_by_hand and channel != self._selected:
            self._next_channel = channel
            self._explain_wait(channel)
            self._retry.set_by(asyncio.get_running_loop().time() + LONGEST_BRUSH)
        else:
            self.select(channel)

    def _serve_waiting(self) -> None:
        if channel := self._channel_of[self._waiting[0]] if self._waiting else self._next_channel:
            waiting = self._waiting
            self.select(channel)
            self._waiting = [control for control in waiting if control in self._displaced]
            self._displaced -= set(self._waiting)
            if self._waiting:
                self._retry.set(asyncio.get_running_loop().time() + LONGEST_BRUSH)

    def _retry_waiting(self, now: float) -> None:
        """A turn can also end with its key still down, as at the talk limit."""
        self._sleep.check()
        if not self._held_by_hand:
            self._serve_waiting()
        elif self._waiting or self._next_channel:
            self._retry.set(now + LONGEST_BRUSH)
            if self._waiting:
                self._explain_wait(self._channel_of[self._waiting[0]])

    def _explain_wait(self, channel: str) -> None:
        self._hub.warn("channel_key", f"you are still on {self._selected}: let go of the talk key to use {channel}")
