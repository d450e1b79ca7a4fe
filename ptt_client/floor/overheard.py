"""Who holds the floor and who waits, as anyone can tell by listening. It sends nothing and decides nothing."""

from typing import NamedTuple

from ptt_client.floor.vocabulary import Party, Urgency
from ptt_client.wire.floor import NOT_QUEUED, Indicator, Kind, Message

LONGEST_QUEUE = 64


def sender_of(message: Message) -> Party:
    """Off-network, User ID names the addressee in a Granted or a Deny, and either party in a Queue Position Info."""
    about_itself = message.holder == message.ssrc
    names_sender = message.kind not in (Kind.GRANTED, Kind.DENY, Kind.QUEUE_POSITION_INFO)
    names_sender |= message.kind is Kind.GRANTED and about_itself
    claims = message.kind in (Kind.REQUEST, Kind.TAKEN, Kind.GRANTED) and about_itself
    return Party(
        message.ssrc, message.user if names_sender else None, Urgency.of(message) if claims else Urgency.NORMAL
    )


def talkers_named_by(message: Message) -> list[Party]:
    """Those who have the floor, by a server's Taken. Its type of call is that of the one in field 14."""
    if message.kind is not Kind.TAKEN:
        return []
    users = message.granted_users or ()
    listed = [
        Party(ssrc, users[at] or None if at < len(users) else None)
        for at, ssrc in enumerate(message.granted_ssrcs or ())
        if ssrc != message.holder
    ]
    return [*listed, Party(message.holder, message.granted_party, Urgency.of(message))]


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

    def see_served(self, message: Message) -> None:
        """The same for a channel with a server, whose Taken says it all."""
        if message.kind is Kind.TAKEN:
            self.holder = message.holder
            self._queue = [_Waiting(entry.user, entry.ssrc) for entry in message.queue[:LONGEST_QUEUE]]
        elif message.kind is Kind.IDLE and not message.flags(Indicator.DUAL_FLOOR):
            self.clear()

    def clear(self) -> None:
        self.holder, self.urgency, self.broadcast, self._queue = None, Urgency.NORMAL, False, []

    def _drop(self, user: str | None, ssrc: int | None) -> None:
        self._queue = [waiting for waiting in self._queue if not waiting.is_named_by(user, ssrc)]
