"""Towards the group: the remote talker, under its own name and SSRC, doing what an off-network talker would."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ptt_client.config.floor import FloorSettings
from ptt_client.floor.gateway.radio import Radio
from ptt_client.floor.off_network.recovery.announcing import MOST_SENIOR
from ptt_client.floor.off_network.recovery.judgement import COPIES, REMINDER_GAP, REPEAT_GAP
from ptt_client.floor.vocabulary import Claim, Urgency
from ptt_client.wire.floor import Indicator, Kind, Message, QueueEntry, QueueInfo

NAMELESS = "anonymous"
INSIST_AFTER = 0.5  # a radio that has ignored our Takens for this long knows the standard alone


class Part(NamedTuple):
    """Whom we play."""

    ssrc: int
    user: str | None
    urgency: Urgency = Urgency.NORMAL
    broadcast: bool = False


def indicator(urgency: Urgency, *, broadcast: bool = False) -> int:
    call = urgency.bits | (Indicator.BROADCAST if broadcast else 0)
    return int((call or Indicator.NORMAL) | Indicator.QUEUEING)


class StandIn:
    """Each of `talk`, `offer` and `rest` says how things should be, and sends whatever is due for that."""

    def __init__(self, settings: FloorSettings, send: Callable[[Message], None]) -> None:
        self._settings, self._send = settings, send
        self.part: Part | None = None
        self._voice = (0, -math.inf)  # whose was last let through, and when
        self.due = math.inf
        self._doing: object = None
        self._since = self._sent_at = -math.inf
        self._copies = 0
        self._last: Part | None = None  # whose Release is being repeated

    def talk(self, now: float, part: Part, queue: tuple[QueueEntry, ...], against: Radio | None = None) -> None:
        """`against` is a radio that talks and has to stop."""
        if self.part is not None and self.part.ssrc != part.ssrc:
            self._grant(part.ssrc, part.user or NAMELESS, Claim(part.urgency), queue)
        self.part = part
        if not self._is_due(now, (part, against)):
            return
        claim = Claim(part.urgency)
        if against is not None:
            claim = self._stop(now, against)
        elif self._copies >= COPIES and now - self._voice[1] < self._pulse / 2 and now - self._sent_at < REMINDER_GAP:
            self.due = round(self._voice[1] + self._pulse, 6)
            return
        flags = indicator(claim.urgency, broadcast=part.broadcast)
        self._say(Kind.TAKEN, subject=part.ssrc, priority=claim.priority, sequence=MOST_SENIOR, indicator=flags)
        self._sent(now, REPEAT_GAP if against or self._copies + 1 < COPIES else self._pulse)

    def offer(self, now: float, radio: Radio, queue: tuple[QueueEntry, ...]) -> None:
        if self._is_due(now, radio):
            self._grant(radio.ssrc, radio.user or NAMELESS, radio.claim, queue)
            self._sent(now, self._settings.t205)

    def rest(self, now: float, *, handed_over: bool = False) -> None:
        """A Release after a hand-over would send those who missed it off to contend."""
        if self.part is not None:
            self._last, self.part = None if handed_over else self.part, None
        if self._last is None:
            self._doing, self.due = None, math.inf
        elif self._is_due(now, (Kind.RELEASE, self._last)):
            self._send(Message(Kind.RELEASE, self._last.ssrc, user=self._last.user, indicator=0))
            self._sent(now, REPEAT_GAP)
            if self._copies >= COPIES:
                self._last, self.due = None, math.inf

    def lets_through(self, now: float, ssrc: int) -> bool:
        """Voice of the part that we play, and the last words of the one before."""
        if self.part is not None and ssrc == self.part.ssrc and not isinstance(self._doing, Radio):
            self._voice = (ssrc, now)
        return ssrc == self._voice[0] and now - self._voice[1] < self._settings.quiet

    def answer(self, radio: Radio, *, refused: bool) -> None:
        """With what the server has said, and not before it has."""
        position = radio.proxy.participant.position
        if self.part is None:
            return
        if refused and radio.refusal is not None:
            self._say(Kind.DENY, user=radio.user, subject=radio.ssrc, reject=radio.refusal)
        elif radio.queued and position is not None:
            place = QueueInfo(position, radio.claim.priority)
            self._say(
                Kind.QUEUE_POSITION_INFO, user=radio.user, subject=radio.ssrc, queued_user=radio.user, queue_info=place
            )

    @property
    def _pulse(self) -> float:
        return 0.4 * self._settings.quiet

    def _stop(self, now: float, radio: Radio) -> Claim:
        """Our Taken claims more than it does, so it stands down and asks again. A Request pre-empts it instead."""
        assert self.part is not None
        radio.stopped_at = now
        radio.held.clear()
        claim = max(Claim(self.part.urgency), Claim(radio.claim.urgency, min(radio.claim.priority + 1, 255)))
        preempted = self.part.urgency > radio.claim.urgency or (radio.is_refused(now) and radio.refusal is None)
        if preempted or now - self._since >= INSIST_AFTER:
            user = self.part.user or NAMELESS
            self._say(Kind.REQUEST, user=user, priority=claim.priority or None, indicator=indicator(claim.urgency))
        return claim

    def _grant(self, ssrc: int, user: str, claim: Claim, queue: tuple[QueueEntry, ...]) -> None:
        others = [entry for entry in queue if entry.ssrc != ssrc]
        entries = tuple(
            QueueEntry(entry.ssrc, entry.user or NAMELESS, QueueInfo(place, entry.info.priority))
            for place, entry in enumerate(others, 1)
        )
        fields = {"subject": ssrc, "priority": claim.priority, "indicator": indicator(claim.urgency)}
        self._say(Kind.GRANTED, user=user, queue=entries, queue_size=len(entries) or None, **fields)

    def _say(self, kind: Kind, **fields: Any) -> None:
        assert self.part is not None
        fields.setdefault("user", self.part.user)
        self._send(Message(kind, self.part.ssrc, **fields))

    def _is_due(self, now: float, doing: object) -> bool:
        if doing != self._doing:
            self._doing, self._since, self._copies, self.due = doing, now, 0, now
        return now >= self.due

    def _sent(self, now: float, gap: float) -> None:
        self._copies, self._sent_at, self.due = self._copies + 1, now, round(now + gap, 6)
