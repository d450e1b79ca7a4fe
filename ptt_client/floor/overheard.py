"""Who holds the floor and who waits, as anyone can tell by listening. It sends nothing and decides nothing."""

from typing import NamedTuple

from ptt_client.floor.vocabulary import Urgency
from ptt_client.wire.floor import NOT_QUEUED, Kind, Message

LONGEST_QUEUE = 64


class _Waiting(NamedTuple):
    user: str
    ssrc: int | None  # None if the arbitrator did not say

    def is_named_by(self, user: str | None, ssrc: int | None) -> bool:
        return user == self.user and (ssrc is None or self.ssrc in (None, ssrc))


class OverheardFloor:
    def __init__(self) -> None:
        self.holder: int | None = None
        self.urgency = Urgency.NORMAL
        self.broadcast = False
        self._queue: list[_Waiting] = []

    @property
    def queue(self) -> list[str]:
        return [waiting.user for waiting in self._queue]

    def position_of(self, user: str, ssrc: int) -> int | None:
        return next((at for at, waiting in enumerate(self._queue, 1) if waiting.is_named_by(user, ssrc)), None)

    def see(self, message: Message) -> None:
        """Take in one message, our own ones included."""
        match message.kind:
            case Kind.TAKEN | Kind.GRANTED:
                if message.kind is Kind.GRANTED:
                    self._queue = [_Waiting(entry.user, entry.ssrc) for entry in message.queue[:LONGEST_QUEUE]]
                elif message.holder != self.holder:
                    self._queue = []
                self.holder = message.holder
                self.urgency = Urgency.of(message)
                self.broadcast = message.announces_broadcast
            case Kind.QUEUE_POSITION_INFO if (user := message.queued_user or message.user) and message.queue_info:
                self._drop(user, message.subject)
                if message.queue_info.position != NOT_QUEUED:
                    self._queue.insert(max(message.queue_info.position - 1, 0), _Waiting(user, message.subject))
                    del self._queue[LONGEST_QUEUE:]
            case Kind.RELEASE if message.ssrc == self.holder:
                self.clear()
            case Kind.RELEASE:
                self._drop(message.user, message.ssrc)
            case Kind.DENY:
                self._drop(message.user, message.subject)

    def clear(self) -> None:
        self.holder, self.urgency, self.broadcast, self._queue = None, Urgency.NORMAL, False, []

    def _drop(self, user: str | None, ssrc: int | None) -> None:
        self._queue = [waiting for waiting in self._queue if not waiting.is_named_by(user, ssrc)]
