"""Follows the group's floor by listening: which radios there are, and what each message means for them."""

from collections.abc import Iterator

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.bridging import Voice
from ptt_client.floor.gateway.floors import Activity
from ptt_client.floor.gateway.local_user import LocalUser
from ptt_client.wire.floor import NOT_QUEUED, Cause, Kind, Message

MAX_LOCAL_USERS = 128  # at one time: those who talk, wait, or have just done so
IDLE_TIMEOUT = 5.0  # by when the server has stopped naming it, or we would take it for a remote user


class Group:
    def __init__(self, settings: OnNetworkSettings) -> None:
        self._settings = settings
        self._users: dict[int, LocalUser] = {}

    def __iter__(self) -> Iterator[LocalUser]:
        return iter(list(self._users.values()))

    def __len__(self) -> int:
        return len(self._users)

    def get(self, ssrc: int) -> LocalUser | None:
        return self._users.get(ssrc)

    def forget(self, user: LocalUser) -> None:
        del self._users[user.ssrc]

    def advance(self, now: float) -> None:
        for user in self:
            user.advance(now)
            if not user.activity and now - max(user.heard_at, user.left_at) > IDLE_TIMEOUT:
                self.forget(user)

    def sender(self, now: float, ssrc: int, name: str | None, source: object) -> LocalUser | None:
        """None if there is no room for it, or if the packet is another gateway's copy of a radio that we hear."""
        user = self._users.get(ssrc) or self._renumbered(ssrc, name, source)
        if user is None:
            if len(self._users) >= MAX_LOCAL_USERS:
                return None
            user = self._users[ssrc] = LocalUser(self._settings, now, ssrc, name, source)
        elif source != user.source and now - user.heard_at < self._settings.quiet:
            return None
        user.source, user.user, user.heard_at = source, name or user.user, now
        return user

    def _renumbered(self, ssrc: int, name: str | None, source: object) -> LocalUser | None:
        """A radio that hears its own SSRC takes a new one, even in mid-burst. It is still the same socket."""
        for user in self._users.values():
            if source is not None and user.source == source and user.activity and name in (None, user.user):
                self.forget(user)
                user.ssrc, self._users[ssrc] = ssrc, user
                return user
        return None

    def hear(self, now: float, sender: LocalUser, what: Message | Voice) -> None:
        if isinstance(what, Voice):
            sender.sends(now, what)
        elif what.kind is Kind.REQUEST:
            sender.requests(now, what)
        elif what.kind is Kind.QUEUE_POSITION_REQUEST:
            sender.awaits_answer = True
        elif what.kind is Kind.RELEASE:
            sender.finishes(now)
        elif what.kind is Kind.GRANTED and what.holder != sender.ssrc:
            if sender.activity is Activity.HOLDS or all(entry.ssrc != sender.ssrc for entry in what.queue):
                sender.finishes(now)
            else:  # a granter may wait in its own queue
                sender.waits(now)
        elif what.kind is Kind.GRANTED or (what.kind is Kind.TAKEN and not sender.is_trailing(now)):
            sender.announces(now, what)
            self.end_offers()
        if isinstance(what, Message):
            self.hear_arbitrator(now, what)

    def hear_arbitrator(self, now: float, message: Message) -> None:
        """What a radio or another gateway grants and answers."""
        if message.kind is Kind.GRANTED:
            listed = {entry.ssrc for entry in message.queue}
            for user in self._users.values():
                user.has_place |= user.ssrc in listed and user.activity is Activity.WAITS
                if user.ssrc == message.holder:
                    user.is_offered(now, by_us=False)
                elif user.activity is Activity.OFFERED and user.ssrc in listed:
                    user.loses_offer()
                elif user.activity is Activity.OFFERED:  # it has been passed over
                    user.leaves(now)
        elif message.kind is Kind.QUEUE_POSITION_INFO and message.queue_info:
            for user in self._addressees(message):
                user.has_place = message.queue_info.position != NOT_QUEUED
        elif message.kind is Kind.DENY:
            keeps_place = message.reject and message.reject.cause in (Cause.ANOTHER_HAS_PERMISSION, Cause.RECEIVE_ONLY)
            for user in self._addressees(message):
                if not (user.has_place and keeps_place):
                    user.is_denied(now)

    def end_offers(self, but: int | None = None) -> None:
        """Someone has taken the floor."""
        for user in self._users.values():
            if user.ssrc != but:
                user.loses_offer()

    def _addressees(self, answer: Message) -> list[LocalUser]:
        name = answer.queued_user or answer.user
        waiting = [user for user in self._users.values() if user.activity is Activity.WAITS]
        return [user for user in waiting if user.user == name and answer.subject in (None, user.ssrc)]
