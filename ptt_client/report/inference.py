"""From what a monitor overheard on one channel to the events that each user would have logged."""

from collections.abc import Callable, Mapping
from typing import Any

from ptt_client.events import Event
from ptt_client.floor.vocabulary import Loss, State
from ptt_client.wire.floor import NOT_QUEUED, Cause

# How long a state is believed with no further sign of it: for a queued user, no sign of any talker.
PATIENCE = {State.PENDING_REQUEST: 1.0, State.HAS_PERMISSION: 1.5, State.QUEUED: 5.0}
MOST_UNDER_WAY = 2048


def burst_span(burst: Event) -> tuple[float, float]:
    began = burst.data.get("began", burst.time - burst["seconds"])
    return began, max(burst.data.get("ended", min(began + burst["seconds"], burst.time)), began)


class Inference:
    """It is given messages and bursts in order, each burst at its start. `log` gets a user and an event of theirs."""

    def __init__(self, log: Callable[[str, Event], None]) -> None:
        self._log = log
        self._under_way: dict[str, tuple[State, float]] = {}  # each user's state, and the last sign of it
        self._calls: dict[str, str] = {}  # those that are not normal
        self._offered: set[str] = set()
        self._persistent: set[str] = set()  # whose requests state a place: they outlast a hand-over's Deny

    def burst(self, began: float, user: str, ended: float) -> None:
        self.expire(began)
        self._enter(began, user, State.HAS_PERMISSION, ended)

    def message(self, time: float, sender: str, data: Mapping[str, Any]) -> None:
        self.expire(time)
        kind, named = data["kind"], data.get("queued_user") or data.get("user") or sender
        call = data.get("call", "normal")
        if data.get("served") and kind in ("taken", "granted", "revoke"):
            self._from_server(time, kind, named, data)
        elif kind == "request":
            self._claim(time, sender, call)
            self._enter(time, sender, self._state(sender) or State.PENDING_REQUEST)
            if "position" in data:
                self._persistent.add(sender)
        elif kind == "taken" or (kind == "granted" and named == sender):
            self._claim(time, sender, call, all_along=self._state(sender) is not State.HAS_PERMISSION)
            self._enter(time, sender, State.HAS_PERMISSION)
        elif kind == "release":
            self._leave(time, sender)
        elif kind == "granted":
            self._grant(time, sender, named, data.get("own_place"))
        elif kind == "deny" and self._state(named) is not State.HAS_PERMISSION:
            busy = data.get("cause") == Cause.ANOTHER_HAS_PERMISSION
            if not (busy and named in self._persistent and self._state(sender) is not State.HAS_PERMISSION):
                self._leave(time, named, "denied", data.get("phrase", ""))
        elif kind == "queue_position_info" and self._state(named) is not State.HAS_PERMISSION:
            position = data.get("position") or 0
            if 0 < position < NOT_QUEUED:
                self._enter(time, named, State.QUEUED)
                self._log(named, Event(time, "queued", {"position": position}))

    def expire(self, now: float) -> None:
        for user, (state, seen) in list(self._under_way.items()):
            if now - seen > PATIENCE[state] or len(self._under_way) > MOST_UNDER_WAY:
                self._leave(seen, user)

    def finish(self, end: float) -> None:
        """Those who still wait are left so."""
        self.expire(end)
        for user, (state, seen) in list(self._under_way.items()):
            if state is State.HAS_PERMISSION:
                self._leave(seen, user)

    def _state(self, user: str) -> State | None:
        return self._under_way[user][0] if user in self._under_way else None

    def _claim(self, time: float, user: str, call: str, *, all_along: bool = False) -> None:
        """`all_along` is for a sign that may be the first that we heard, but is not the first that was sent."""
        if call != self._calls.pop(user, "normal"):
            self._log(user, Event(time, "action", {"action": "press", "call": call, "all_along": all_along}))
        if call != "normal":
            self._calls[user] = call

    def _enter(self, time: float, user: str, state: State, until: float = 0.0) -> None:
        before, seen = self._under_way.get(user, (None, time))
        if state is not before:
            self._log(user, Event(time, "state", {"state": state.value}))
        self._under_way[user] = (state, max(time, until, seen))
        if state is State.HAS_PERMISSION:
            for other, (waiting, since) in self._under_way.items():
                if waiting is State.QUEUED and other not in self._offered:
                    self._under_way[other] = (waiting, max(since, time, until))

    def _leave(self, time: float, user: str, name: str = "", reason: str = "") -> None:
        self._offered.discard(user)
        if self._under_way.pop(user, None):
            self._log(user, Event(time, "state", {"state": State.SILENCE.value}))
            if name:
                self._log(user, Event(time, name, {"reason": reason}))
            self._claim(time, user, "normal")

    def _from_server(self, time: float, kind: str, named: str, data: Mapping[str, Any]) -> None:
        """A grantee from the queue may not be pressing: its voice shows when it began."""
        if kind == "revoke" and data.get("cause") is not None:
            self._leave(time, named, "revoked", Loss.by_cause(data["cause"]).value)
        elif kind == "granted" and self._state(named) is State.PENDING_REQUEST:
            self._enter(time, named, State.HAS_PERMISSION)
        elif kind == "taken" and (talker := data.get("granted_party")):
            self._claim(time, talker, data.get("call", "normal"), all_along=True)

    def _grant(self, time: float, granter: str, grantee: str, own_place: int | None) -> None:
        """A granter may wait in its own queue, and then its grants list it."""
        if self._state(granter) is State.HAS_PERMISSION and self._state(grantee) is State.PENDING_REQUEST:
            self._leave(time, granter, "revoked", Loss.PREEMPTED.value)
        if own_place is None:
            self._leave(time, granter)
        elif self._state(granter) is not State.QUEUED:
            self._leave(time, granter)
            self._enter(time, granter, State.PENDING_REQUEST)
            self._enter(time, granter, State.QUEUED)
            self._log(granter, Event(time, "queued", {"position": own_place}))
        if self._state(grantee) is State.QUEUED:
            self._offered.add(grantee)
            self._under_way[grantee] = (State.QUEUED, time)
