"""Who holds the floor and who waits, as anyone can tell by listening. It sends nothing and decides nothing."""

from ptt_client.floor.model import Urgency
from ptt_client.wire.floor import NOT_QUEUED, Kind, Message

LONGEST_QUEUE = 64


class Observer:
    def __init__(self) -> None:
        self.holder: int | None = None
        self.urgency = Urgency.NORMAL
        self.broadcast = False
        self.queue: list[str] = []

    def see(self, message: Message) -> None:
        """Take in one message, our own ones included."""
        match message.kind:
            case Kind.TAKEN | Kind.GRANTED:
                if message.kind is Kind.GRANTED:
                    self.queue = [entry.user for entry in message.queue[:LONGEST_QUEUE]]
                elif message.holder != self.holder:
                    self.queue = []
                self.holder = message.holder
                self.urgency = Urgency.of(message)
                self.broadcast = message.announces_broadcast
            case Kind.QUEUE_POSITION_INFO if (user := message.queued_user or message.user) and message.queue_info:
                self._drop(user)
                if message.queue_info.position != NOT_QUEUED:
                    self.queue.insert(max(message.queue_info.position - 1, 0), user)
                    del self.queue[LONGEST_QUEUE:]
            case Kind.RELEASE if message.ssrc == self.holder:
                self.clear()
            case Kind.RELEASE | Kind.DENY:
                self._drop(message.user)

    def clear(self) -> None:
        self.holder, self.urgency, self.broadcast, self.queue = None, Urgency.NORMAL, False, []

    def _drop(self, user: str | None) -> None:
        self.queue = [waiting for waiting in self.queue if waiting != user]
