"""When to send RTCP reports: promptly when loss is bad, and at a bounded total rate in any size of group."""

import math
import random

REGULAR_GAP = 5.0
GREETING_GAP = 0.2  # so that a newcomer's roster fills at once
GROUP_RATE = 10.0  # regular reports a second, from the whole group
SPREAD = 0.01  # seconds a member over which urgent reports are scattered, so that the first can silence the rest
UNMET_GAP = 0.3  # between reports of loss that the talker has not answered yet
MET_GAP = 1.5  # and between those that keep its redundancy up


def regular_gap(members: int) -> float:
    return max(REGULAR_GAP, members / GROUP_RATE)


class RtcpSchedule:
    def __init__(self, chance: random.Random | None = None) -> None:
        self._random = chance or random.Random(random.random())
        self.members = 1
        self._sent_at = -math.inf
        self._stretch = 1.0
        self._greeting = False
        self._urgent_at: float | None = None
        self._need = 0
        self._talker: int | None = None
        self._told: dict[int, float] = {}  # when the talker was last asked, by anyone, for each level

    @property
    def deadline(self) -> float:
        """It moves as members are learned, which is the timer reconsideration of RFC 3550 section 6.3."""
        gap = max(GREETING_GAP, self.members / GROUP_RATE) if self._greeting else regular_gap(self.members)
        return min(self._sent_at + gap * self._stretch, self._urgent_at or math.inf)

    def greet(self) -> None:
        self._greeting = True

    def hear_voice(self, now: float, talker: int, need: int, met: int) -> None:
        """The levels of redundancy that our loss calls for, and that the talker is sending."""
        if talker != self._talker:
            self._talker, self._told, self._urgent_at = talker, {}, None
        self._need = need
        if not self._need:
            self._urgent_at = None
        elif self._urgent_at is None:
            told_at = max((at for level, at in self._told.items() if level >= self._need), default=-math.inf)
            if now - told_at >= (UNMET_GAP if self._need > met else MET_GAP):
                self._urgent_at = now + self._random.uniform(0, SPREAD * self.members)

    def hear_report(self, now: float, talker: int, need: int) -> None:
        if talker == self._talker:
            self._told[need] = now
            if need >= self._need:
                self._urgent_at = None

    def sent(self, now: float) -> None:
        self._sent_at, self._stretch = now, self._random.uniform(0.5, 1.5)
        self._greeting, self._urgent_at = False, None
        self._told[self._need] = now
