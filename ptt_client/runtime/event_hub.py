"""Where a participant's events and warnings go, at a bounded rate."""

from collections.abc import Callable
from typing import Any

from ptt_client.events import Event
from ptt_client.runtime import clock
from ptt_client.runtime.fanout import Fanout, Feed
from ptt_client.runtime.rate_limit import Budget

MOST_UNREAD_EVENTS = 1000
EVENT_RATE = 50
EVENT_BURST = 600
WARNING_GAP = 10.0

# Called with a code and a message when something goes wrong, and with None for the message when it is mended.
Trouble = Callable[[str, str | None], None]


def dropped(count: int) -> Event:
    return Event(clock.unix_time(), "dropped", {"events": count})


class EventHub:
    """Every feed starts with the opening events, `ready` among them, so that any log stands alone."""

    def __init__(self, rate: float = EVENT_RATE, burst: float = EVENT_BURST, unread: int | None = None) -> None:
        self.problems: dict[str, str] = {}  # what is wrong now, by code
        self._fanout = Fanout(unread or MOST_UNREAD_EVENTS, dropped)
        self._opening: list[Event] = []
        self._opened = False
        self._budget = Budget(rate, burst)
        self._over_budget = 0
        self._warned: dict[str, float] = {}

    def open(self, name: str, /, **data: Any) -> None:
        """End the opening, and put this event at its head."""
        self._opening.insert(0, Event(min([clock.unix_time(), *(event.time for event in self._opening)]), name, data))
        self._opened = True

    def subscribe(self) -> Feed[Event]:
        return self._fanout.subscribe(self._opening)

    def emit(self, name: str, /, **data: Any) -> None:
        event = Event(clock.unix_time(), name, data)
        if not self._opened:
            if len(self._opening) < EVENT_BURST:
                self._opening.append(event)
        elif self._budget.allows(clock.monotonic()):
            self._own_up()
            self._fanout.put(event)
        else:
            self._over_budget += 1

    def warn(self, code: str, message: str) -> None:
        """Something that may happen with every packet, so each code is told once in a while."""
        now = clock.monotonic()
        if now - self._warned.get(code, -WARNING_GAP) >= WARNING_GAP:
            self._warned[code] = now
            self.emit("warning", code=code, message=message)

    def trouble(self, code: str, message: str | None) -> None:
        """Something that lasts until it is mended, which None reports."""
        if message is None:
            if self.problems.pop(code, None):
                self.emit("mended", code=code)
        elif self.problems.get(code) != message:
            self.problems[code] = message
            self.emit("warning", code=code, message=message)

    def close(self) -> None:
        self._own_up()
        self._fanout.close()

    def _own_up(self) -> None:
        if self._over_budget:
            self._fanout.put(dropped(self._over_budget))
            self._over_budget = 0
