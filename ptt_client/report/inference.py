"""From what a monitor overheard on one channel to the events that each user would have logged."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ptt_client.events import Event
from ptt_client.floor.vocabulary import Loss, State
from ptt_client.wire.floor import NOT_QUEUED, Cause

# How long a state is believed with no further sign of it: for a queued user, no sign of any talker.
PATIENCE = {State.PENDING_REQUEST: 1.0, State.HAS_PERMISSION: 1.5, State.QUEUED: 5.0}


class _Inference:
    def __init__(self) -> None:
        self.events: defaultdict[str, list[Event]] = defaultdict(list)
        self._under_way: dict[str, tuple[State, float]] = {}  # each user's state, and the last sign of it
        self._offered: set[str] = set()
        self._persistent: set[str] = set()  # whose requests state a place: they outlast a hand-over's Deny

    def state(self, user: str) -> State | None:
        return self._under_way[user][0] if user in self._under_way else None

    def enter(self, time: float, user: str, state: State, until: float = 0.0) -> None:
        before, seen = self._under_way.get(user, (None, time))
        if state is not before:
            self.events[user].append(Event(time, "state", {"state": state.value}))
        self._under_way[user] = (state, max(time, until, seen))
        if state is State.HAS_PERMISSION:
            for other, (waiting, since) in self._under_way.items():
                if waiting is State.QUEUED and other not in self._offered:
                    self._under_way[other] = (waiting, max(since, time, until))

    def leave(self, time: float, user: str, name: str = "", reason: str = "") -> None:
        self._offered.discard(user)
        if self._under_way.pop(user, None):
            self.events[user].append(Event(time, "state", {"state": State.SILENCE.value}))
            if name:
                self.events[user].append(Event(time, name, {"reason": reason}))

    def expire(self, now: float) -> None:
        for user, (state, seen) in list(self._under_way.items()):
            if now - seen > PATIENCE[state]:
                self.leave(seen, user)

    def message(self, time: float, sender: str, data: Mapping[str, Any]) -> None:
        kind, named = data["kind"], data.get("queued_user") or data.get("user") or sender
        if data.get("served") and kind in ("taken", "granted", "revoke"):
            self._from_server(time, kind, named, data)
        elif kind == "request":
            self.enter(time, sender, self.state(sender) or State.PENDING_REQUEST)
            if "queue_info" in data:
                self._persistent.add(sender)
        elif kind == "taken" or (kind == "granted" and named == sender):
            self.enter(time, sender, State.HAS_PERMISSION)
        elif kind == "release":
            self.leave(time, sender)
        elif kind == "granted":
            self._grant(time, sender, named, data.get("queue"))
        elif kind == "deny" and self.state(named) is not State.HAS_PERMISSION:
            busy = _inner(data, "reject", "cause") == Cause.ANOTHER_HAS_PERMISSION
            if not (busy and named in self._persistent and self.state(sender) is not State.HAS_PERMISSION):
                self.leave(time, named, "denied", str(_inner(data, "reject", "phrase") or ""))
        elif kind == "queue_position_info" and self.state(named) is not State.HAS_PERMISSION:
            position = _inner(data, "queue_info", "position")
            if type(position) is int and 0 < position < NOT_QUEUED:
                self.enter(time, named, State.QUEUED)
                self.events[named].append(Event(time, "queued", {"position": position}))

    def _from_server(self, time: float, kind: str, named: str, data: Mapping[str, Any]) -> None:
        """A grantee from the queue may not be pressing: its voice shows when it began."""
        cause = _inner(data, "reject", "cause")
        if kind == "revoke" and type(cause) is int:
            self.leave(time, named, "revoked", Loss.by_cause(cause).value)
        elif kind == "granted" and self.state(named) is State.PENDING_REQUEST:
            self.enter(time, named, State.HAS_PERMISSION)

    def _grant(self, time: float, granter: str, grantee: str, queue: object) -> None:
        """A granter may wait in its own queue, and then its grants list it."""
        if self.state(granter) is State.HAS_PERMISSION and self.state(grantee) is State.PENDING_REQUEST:
            self.leave(time, granter, "revoked", Loss.PREEMPTED.value)
        if not isinstance(queue, list) or granter not in queue:
            self.leave(time, granter)
        elif self.state(granter) is not State.QUEUED:
            self.leave(time, granter)
            self.enter(time, granter, State.PENDING_REQUEST)
            self.enter(time, granter, State.QUEUED)
            self.events[granter].append(Event(time, "queued", {"position": queue.index(granter) + 1}))
        if self.state(grantee) is State.QUEUED:
            self._offered.add(grantee)
            self._under_way[grantee] = (State.QUEUED, time)


def _inner(data: Mapping[str, Any], key: str, inner: str) -> Any:
    return data[key].get(inner) if isinstance(data.get(key), dict) else None


def burst_span(burst: Event) -> tuple[float, float]:
    began = burst.data.get("began", burst.time - burst["seconds"])
    return began, max(burst.data.get("ended", min(began + burst["seconds"], burst.time)), began)


def infer(overheard: Iterable[Event], name_of: Callable[[int], str]) -> Mapping[str, list[Event]]:
    inference = _Inference()
    for time, event in sorted(
        ((burst_span(each)[0] if each.name == "burst" else each.time, each) for each in overheard),
        key=lambda pair: pair[0],
    ):
        inference.expire(time)
        if event.name == "burst":
            inference.enter(time, name_of(event["ssrc"]), State.HAS_PERMISSION, burst_span(event)[1])
        else:
            inference.message(time, name_of(event["ssrc"]), event.data)
    inference.expire(float("inf"))
    return inference.events
