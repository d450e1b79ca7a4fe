"""From one user's events, whether a bot's, the simulator's or inferred by a monitor, to that user's turns."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ptt_client.events import Event
from ptt_client.floor.vocabulary import CALLS, IDLE, UNDER_WAY, State, gravest

SAME_MOMENT = 0.01
FIRST_PACKET = 0.02  # from permission to voice


@dataclass(slots=True)
class Turn:
    """One request for the floor, from the press to its outcome."""

    pressed: float
    ended: float
    user: str
    channel: str = ""  # its address
    channel_name: str = ""
    call: str = "normal"  # the gravest kind that it was
    call_known: bool = False  # or else the log may be one that does not tell
    raised: float | None = None  # when it became that, if that was after the press
    idle: bool = False  # whether the floor was, as far as this user could tell
    queued: float | None = None
    position: int | None = None
    began: float | None = None
    outcome: str = ""  # "denied", "died", "unfinished", "unheard", or the reason of a `revoked` event
    reason: str = ""  # a denial's
    timed: bool = True  # false when the press itself was not seen

    @property
    def access(self) -> float | None:
        return None if self.began is None or not self.timed else self.began - self.pressed

    @property
    def waited(self) -> float | None:
        """As the kind of call that it is, until it had the floor or ended without."""
        until = self.ended if self.began is None else self.began
        return max(until - (self.pressed if self.raised is None else self.raised), 0) if self.timed else None

    @property
    def result(self) -> str:
        return self.outcome or ("withdrawn" if self.began is None else "talked")

    def raise_to(self, call: str, at: float | None) -> None:
        if gravest(self.call, call) != self.call:
            self.call, self.raised = call, None if at is None else max(at, self.pressed)


def channel_in(event: Event) -> str:
    """A server has many names and addresses, so its channels go by the names that it gives them."""
    return str(event.data.get("hosted_as") or event["group"])


class Timeline:
    """`done` gets each turn once no later event can change it."""

    def __init__(self, user: str, done: Callable[[Turn], None], channel: str = "", *, by_server: bool = False) -> None:
        """A server logs a grant from the queue as permission, though its user may never press."""
        self._user, self._done, self._by_server = user, done, by_server
        self._voiced: Turn | None = None
        self._channel = self._channel_name = channel
        self._state = State.SILENCE.value
        self._pressed_as = self._declared = "normal"
        self._tells_calls = False
        self._open: Turn | None = None
        self._ended: Turn | None = None  # its outcome may be told just after
        self.latest = 0.0

    def see(self, event: Event) -> None:
        self.latest = time = event.time
        data, turn = event.data, self._open
        match event.name:
            case "state":
                self._enter(time, data["state"])
            case "queued" if turn:
                turn.position = turn.position or data["position"]
            case "denied":
                self._deny(time, data["reason"])
            case "revoked":
                asks_again = turn is not None and turn.began is None and time - turn.pressed < SAME_MOMENT
                if lost := (self._ended or turn) if asks_again else (turn or self._ended):
                    lost.outcome = data["reason"]
            case "action" if data["action"] == "die":
                if turn:
                    turn.outcome = "died"
            case "action" if data["action"] == "press" or data["action"] in CALLS:
                self._pressed_as = data.get("call") or (data["action"] if data["action"] in CALLS else "normal")
                self._tells_calls = "all_along" not in data  # which only a monitor's guess has
                if "channel" in data:  # a server's log names it here, and so does the simulator's
                    self._channel = self._channel_name = data["channel"]
                if turn:
                    turn.raise_to(self._pressed_as, None if data.get("all_along") else time)
            case "call":
                self._declared, self._tells_calls = data["kind"], True
                if turn:
                    turn.raise_to(self._declared, time)
            case "ready" | "channel":
                self._channel, self._channel_name = channel_in(event), data.get("channel", "")

    def voiced(self, began: float) -> None:
        """The server has had voice in the turn that just ended."""
        turn = self._voiced = self._ended
        if turn is not None and turn.queued is not None and turn.began is not None:
            turn.began = max(turn.began, min(began - FIRST_PACKET, turn.ended))

    def finish(self, end: float) -> None:
        """A turn that is still under way stops there."""
        if self._open:
            self._open.outcome = "unfinished"
            self._close(max(end, self._open.pressed))
        self._settle(None)

    def _enter(self, time: float, state: str) -> None:
        before, self._state = self._state, state
        asks_again = before == State.HAS_PERMISSION != state  # having lost the floor
        if self._open and (asks_again or state not in UNDER_WAY):
            self._close(time)
        if state not in UNDER_WAY:
            return
        if (turn := self._open) is None:
            turn = self._open = self._turn(time, math.inf)
            turn.idle = before in IDLE
            turn.timed = state == State.PENDING_REQUEST or before == State.PENDING_GRANTED  # a granter asks nobody
        if state == State.QUEUED and turn.queued is None:
            turn.queued = time
        elif state == State.HAS_PERMISSION and turn.began is None:
            turn.began = time

    def _deny(self, time: float, reason: str) -> None:
        turn = self._open or self._ended
        if turn is None or turn.result != "withdrawn" or time - turn.ended > SAME_MOMENT:
            self._settle(turn := self._turn(time, time))  # refused here, with nothing sent
        turn.outcome, turn.reason = "denied", reason

    def _turn(self, pressed: float, ended: float) -> Turn:
        call = gravest(self._pressed_as, self._declared)
        return Turn(pressed, ended, self._user, self._channel, self._channel_name, call, self._tells_calls)

    def _close(self, time: float) -> None:
        assert self._open is not None
        self._open.ended = time
        self._settle(self._open)
        self._open = None

    def _settle(self, latest: Turn | None) -> None:
        if (turn := self._ended) is not None:
            if (
                self._by_server
                and turn.queued is not None
                and turn is not self._voiced
                and turn.outcome != "unfinished"
            ):
                turn.began = None
            self._done(turn)
        self._ended = latest


def turns_of(user: str, events: Iterable[Event], end: float) -> list[Turn]:
    found: list[Turn] = []
    timeline = Timeline(user, found.append)
    for event in events:
        timeline.see(event)
    timeline.finish(end)
    return found
