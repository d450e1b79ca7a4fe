"""From one user's events, whether a bot's, the simulator's or inferred by a monitor, to that user's turns."""

from collections.abc import Iterable
from dataclasses import dataclass

from ptt_client.events import Event
from ptt_client.floor.vocabulary import IDLE, UNDER_WAY, State

SAME_MOMENT = 0.01


@dataclass
class Turn:
    """One request for the floor, from the press to its outcome."""

    user: str
    pressed: float
    ended: float
    channel: str = ""
    idle: bool = False  # whether the floor was, as far as this user could tell
    action: str = "press"
    queued: float | None = None
    position: int | None = None
    began: float | None = None
    outcome: str = ""  # "denied", "died", "unfinished", or the reason of a `revoked` event
    reason: str = ""  # a denial's
    timed: bool = True  # false when the press itself was not seen

    @property
    def access(self) -> float | None:
        return None if self.began is None or not self.timed else self.began - self.pressed

    @property
    def result(self) -> str:
        return self.outcome or ("withdrawn" if self.began is None else "talked")


def channel_in(event: Event) -> str:
    """A server has many names and addresses, so its channels go by the names that it gives them."""
    return str(event.data.get("hosted_as") or event["group"])


def turns_of(user: str, events: Iterable[Event], end: float, channel: str = "") -> list[Turn]:
    """A turn that is still under way at `end` stops there."""
    found: list[Turn] = []
    state, action = State.SILENCE.value, "press"
    for event in events:
        time, under_way = event.time, state in UNDER_WAY
        if event.name == "state":
            before, state = state, event["state"]
            if before == State.HAS_PERMISSION != state and state in UNDER_WAY:  # it has lost the floor, and asks again
                found[-1].ended, under_way = time, False
            if state in UNDER_WAY and not under_way:
                idle = before in IDLE
                timed = state == State.PENDING_REQUEST or before == State.PENDING_GRANTED  # a granter asks nobody
                found.append(Turn(user, time, end, channel, idle, action, timed=timed))
            if state == State.QUEUED and found[-1].queued is None:
                found[-1].queued = time
            elif state == State.HAS_PERMISSION and found[-1].began is None:
                found[-1].began = time
            elif under_way and state not in UNDER_WAY:
                found[-1].ended = time
        elif event.name == "queued" and under_way:
            found[-1].position = found[-1].position or event["position"]
        elif event.name == "denied":
            if not found or found[-1].result != "withdrawn" or time - found[-1].ended > SAME_MOMENT:
                found.append(Turn(user, time, time, channel, action=action))  # refused here, with nothing sent
            found[-1].outcome, found[-1].reason = "denied", event["reason"]
        elif event.name == "revoked" and found:
            asks_again = len(found) > 1 and found[-1].began is None and time - found[-1].pressed < SAME_MOMENT
            found[-2 if asks_again else -1].outcome = event["reason"]
        elif event.name == "action":
            action, channel = event["action"], event.data.get("channel", channel)  # a server's log names it here
            if action == "die" and under_way:
                found[-1].outcome = "died"
        elif event.name in ("ready", "channel"):
            channel = channel_in(event)
    if state in UNDER_WAY:
        found[-1].outcome = "unfinished"
    return found
