"""What any floor control offers. A call and the simulator know nothing else of it."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, Protocol

from ptt_client.floor.vocabulary import Notice, Party, State, Urgency
from ptt_client.wire.floor import Message


class CallSetup(NamedTuple):
    """What call control would tell floor control."""

    role: str = "member"  # or "originator", or "called"
    private: bool = False
    broadcast: bool = False
    listen_only: bool = False
    # What a server has settled.
    highest: int = 255  # the priority that we may ask for
    cut_in: bool = False
    implicit_request: bool = False
    recovery: bool = True  # it has its half of the recovery rules

    @property
    def receive_only(self) -> bool:
        return self.listen_only or (self.role == "called" and self.broadcast and not self.private)


class Verdict(IntEnum):
    """What to do with a voice packet."""

    DISCARD = 0
    PLAY = 1
    STRAGGLER = 2  # it trails its burst's end: play it only if that burst is still playing


class FloorView(NamedTuple):
    """How things stand at one moment."""

    key_down: bool
    engaged: bool  # we have the floor, or our press still stands
    priority: int  # ours, after the group's caps
    receive_only: bool
    talker: int | None  # the SSRC of another who has the floor
    talker_urgency: Urgency
    talker_broadcasts: bool
    handing_over: bool  # the floor has been granted, and the grantee has not been heard yet
    queue: tuple[str, ...]
    position: int | None  # ours in that queue
    turn_offered: bool  # to us
    time_left: float | None  # until the talk limit, or until that turn passes
    time_short: bool  # the warning has been given
    saying_goodbye: bool  # messages are being repeated that the others still need
    other_talkers: tuple[
        tuple[int, Urgency], ...
    ] = ()  # who talk at the same time as `talker`, where a server allows it


class FloorControl(Protocol):
    """Every input takes the time, in seconds on any steady clock.

    After each, the caller collects `outputs()`, and arranges to call `advance` at `deadline`.
    """

    @property
    def ssrc(self) -> int:
        """Ours, for the header of every floor message and report."""

    @property
    def voice_ssrc(self) -> int:
        """The same, unless a grant has lent us another for this burst's RTP."""

    @property
    def state(self) -> State: ...

    @property
    def may_send(self) -> bool:
        """The microphone is sent only with permission, and only while the key is held."""

    @property
    def deadline(self) -> float | None: ...

    def view(self, now: float) -> FloorView: ...

    def outputs(self) -> list[Message | Notice]:
        """What to send and what to tell the user, in order, since this was last called."""

    def advance(self, now: float) -> None: ...

    # From the call.

    def start(self, now: float, setup: CallSetup) -> None:
        """With a server, once more for each new session."""

    def end(self, now: float) -> None: ...

    def change_ssrc(self, ssrc: int) -> None: ...

    # From the user.

    def press(self, now: float) -> None:
        """A key that is already down does not request again."""

    def let_go(self, now: float) -> None: ...

    def cancel(self, now: float) -> None: ...

    def ask_position(self, now: float) -> None: ...

    def cancel_others(self, now: float, users: Sequence[str]) -> None:
        """Take them out of the queue, or with no names everyone. `Dequeued` tells what came of it."""

    def set_claim(self, now: float, urgency: Urgency, priority: int, *, broadcast: bool = False) -> None: ...

    def sending_voice(self, now: float) -> bool:
        """Whether a voice packet may leave now."""

    # From the others.

    def voice(self, now: float, ssrc: int) -> Verdict: ...

    def receive(self, now: float, message: Message) -> None: ...

    def parties(self, message: Message) -> list[Party]:
        """Those others whom a message shows to be there."""
