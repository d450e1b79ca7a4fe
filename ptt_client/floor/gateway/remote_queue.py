"""Towards the group: remote users who wait. They ask a talking radio, so that it hands over as the server would."""

import math
from collections.abc import Callable, Container
from dataclasses import dataclass

from ptt_client.floor.gateway.floors import Radio, RemoteUser, Waiter
from ptt_client.floor.gateway.remote_talker import NAMELESS, indicator
from ptt_client.floor.off_network.recovery.judgement import REMINDER_GAP
from ptt_client.floor.vocabulary import Claim
from ptt_client.wire.floor import NOT_QUEUED, Kind, Message, QueueInfo

UNANSWERED_GAP = 0.1
MAX_QUICK_TRIES = 5


@dataclass
class _Asking:
    waiter: Waiter
    talker: int | None
    due: float
    tries: int = 0


class RemoteQueueProxy:
    def __init__(self, send: Callable[[Message], None]) -> None:
        self._send = send
        self._asking: dict[int, _Asking] = {}

    @property
    def due(self) -> float:
        return min((asking.due for asking in self._asking.values()), default=math.inf)

    def user(self, ssrc: int) -> RemoteUser | None:
        asking = self._asking.get(ssrc)
        return RemoteUser(ssrc, asking.waiter.user) if asking else None

    def ask(self, now: float, queue: tuple[Waiter, ...], talker: Radio) -> None:
        """Each claims enough to stay ahead of those behind it, but never so much that it would pre-empt the talker."""
        waiters, claim = [], Claim()
        for waiter in reversed(queue):
            claim = min(max(claim, waiter.claim), talker.claim)
            if waiter.remote:
                waiters.append(waiter._replace(claim=claim))
        self.withdraw(but=[waiter.ssrc for waiter in waiters])
        for waiter in reversed(waiters):
            asking = self._asking.get(waiter.ssrc)
            if asking is None or (asking.waiter, asking.talker) != (waiter, talker.ssrc):
                asking = self._asking[waiter.ssrc] = _Asking(waiter, talker.ssrc, now)
            if now >= asking.due:
                asking.tries += 1
                asking.due = round(now + (UNANSWERED_GAP if asking.tries < MAX_QUICK_TRIES else REMINDER_GAP), 6)
                overtakes = any(not each.remote and each.position > waiter.position for each in queue)
                self._send(_request(waiter, states_place=overtakes or asking.tries > MAX_QUICK_TRIES))

    def pause(self, queue: tuple[Waiter, ...]) -> None:
        """Between two talkers there is nobody to ask. But a Release would decline a grant that is on its way."""
        self.withdraw(but=[waiter.ssrc for waiter in queue])
        for asking in self._asking.values():
            asking.talker, asking.due = None, math.inf

    def hear_answer(self, now: float, answer: Message) -> None:
        if (asking := self._asking.get(answer.holder)) and asking.talker is not None:
            asking.tries, asking.due = MAX_QUICK_TRIES, round(now + REMINDER_GAP, 6)

    def withdraw(self, but: Container[int] = ()) -> None:
        for ssrc in [each for each in self._asking if each not in but]:
            user = self._asking.pop(ssrc).waiter.user or NAMELESS
            self._send(Message(Kind.RELEASE, ssrc, user=user, indicator=0))

    def forget(self, ssrc: int | None = None) -> None:
        """One, or all, without a Release: they still wait, but not through us."""
        self._asking = {each: asking for each, asking in self._asking.items() if ssrc not in (None, each)}


def _request(waiter: Waiter, *, states_place: bool) -> Message:
    """A talker puts one who states a place ahead of every radio that has not stated its own yet.

    So a new Request states one only if it has to come before a radio.
    """
    urgency, priority = waiter.claim
    return Message(
        Kind.REQUEST,
        waiter.ssrc,
        user=waiter.user or NAMELESS,
        priority=priority or None,
        indicator=indicator(urgency),
        queue_info=QueueInfo(waiter.position if states_place else NOT_QUEUED, priority),
    )
