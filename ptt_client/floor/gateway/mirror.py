"""Towards the group: remote users who wait. They ask a talking radio, so that it hands over as the server would."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ptt_client.floor.gateway.radio import Radio
from ptt_client.floor.gateway.stand_in import NAMELESS, indicator
from ptt_client.floor.off_network.recovery.judgement import REMINDER_GAP
from ptt_client.floor.vocabulary import Urgency
from ptt_client.wire.floor import Kind, Message, QueueEntry, QueueInfo

UNANSWERED_GAP = 0.1
MOST_TRIES = 5  # in quick succession


@dataclass
class Waiter:
    entry: QueueEntry
    asked: int  # the SSRC of the radio
    due: float
    tries: int = 0


class Mirror:
    def __init__(self, send: Callable[[Message], None]) -> None:
        self._send = send
        self.waiters: dict[int, Waiter] = {}

    @property
    def due(self) -> float:
        return min((waiter.due for waiter in self.waiters.values()), default=math.inf)

    def show(self, now: float, entries: list[QueueEntry], talker: Radio) -> None:
        """Whom the server lets wait must not pre-empt here, so no claim is higher than the talker's."""
        self.withdraw(but=[entry.ssrc for entry in entries])
        for entry in entries:
            waiter = self.waiters.get(entry.ssrc)
            if waiter is None or (waiter.entry, waiter.asked) != (entry, talker.ssrc):
                waiter = self.waiters[entry.ssrc] = Waiter(entry, talker.ssrc, now)
            if now >= waiter.due:
                waiter.tries += 1
                waiter.due = round(now + (UNANSWERED_GAP if waiter.tries < MOST_TRIES else REMINDER_GAP), 6)
                priority = min(entry.info.priority, talker.claim.priority)
                request = Message(
                    Kind.REQUEST,
                    entry.ssrc,
                    user=entry.user or NAMELESS,
                    priority=priority or None,
                    indicator=indicator(Urgency.NORMAL),
                    queue_info=QueueInfo(entry.info.position, priority),
                )
                self._send(request)

    def hear_answer(self, now: float, answer: Message) -> None:
        if waiter := self.waiters.get(answer.holder):
            waiter.tries, waiter.due = MOST_TRIES, round(now + REMINDER_GAP, 6)

    def withdraw(self, but: list[int] | None = None) -> None:
        for ssrc in [each for each in self.waiters if each not in (but or ())]:
            user = self.waiters.pop(ssrc).entry.user or NAMELESS
            self._send(Message(Kind.RELEASE, ssrc, user=user, indicator=0))
