"""Shows a channel's monitors what multicast would have: each member's floor messages, and the answers, with names."""

from collections.abc import Callable

from ptt_client.floor.serving import Terms
from ptt_client.runtime.rate_limit import Budget
from ptt_client.server.member import Member
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind, Message
from ptt_client.wire.session import Overheard

MOST_MONITORS = 16
RATE, BURST = 100, 200
_ASKED = (Kind.REQUEST, Kind.RELEASE, Kind.QUEUED_REQUESTS)
_TOLD = (Kind.GRANTED, Kind.DENY, Kind.REVOKE, Kind.QUEUE_POSITION_INFO, Kind.QUEUED_REQUESTS)


class Monitors:
    """Repeats and reminders are left out."""

    def __init__(self) -> None:
        self.members: list[Member] = []
        self._budget = Budget(RATE, BURST)
        self._last_asked: dict[int, Message] = {}
        self._last_told: dict[int, Message] = {}

    def forget(self, member: Member) -> None:
        if member in self.members:
            self.members.remove(member)
        self._last_asked.pop(member.ssrc, None)
        self._last_told.pop(member.ssrc, None)

    def sweep(self, terms_of: Callable[[int], Terms | None]) -> None:
        """Users behind a site are not members, and go when floor control no longer has their terms."""
        self._last_asked = {ssrc: message for ssrc, message in self._last_asked.items() if terms_of(ssrc)}
        self._last_told = {ssrc: message for ssrc, message in self._last_told.items() if terms_of(ssrc)}

    def asked(self, now: float, terms: Terms, message: Message) -> None:
        if self.members and message.kind in _ASKED:
            shown = Message(
                message.kind,
                terms.ssrc,
                user=terms.public_name,
                priority=message.priority,
                indicator=message.indicator,
                purpose=message.purpose,
            )
            if self._show(now, terms, shown, self._last_asked):
                self._last_told.pop(terms.ssrc, None)

    def told(self, now: float, terms: Terms, message: Message) -> None:
        if self.members and message.kind in _TOLD:
            shown = Message(
                message.kind,
                message.ssrc,
                user=terms.public_name,
                subject=terms.ssrc,
                reject=message.reject,
                queue_info=message.queue_info,
                indicator=message.indicator if message.kind is Kind.GRANTED else None,
                purpose=message.purpose,
                result=message.result,
            )
            self._show(now, terms, shown, self._last_told)
            if message.kind is Kind.DENY:  # a Request after this is a new one
                self._last_asked.pop(terms.ssrc, None)

    def _show(self, now: float, terms: Terms, message: Message, last: dict[int, Message]) -> bool:
        if last.get(terms.ssrc) == message or not self._budget.allows(now):
            return False
        last[terms.ssrc] = message
        overheard = Overheard(wire.encode(message))
        for monitor in self.members:
            monitor.say(overheard)
        return True
