"""Which listeners' reports of loss are passed on to a talker: a few a second, and always the worst."""

import math

from ptt_client.runtime.rate_limit import Budget
from ptt_client.voice.redundancy import level_for
from ptt_client.wire.rtcp import Reception

RATE, BURST = 10, 20
WORST_COUNTS_FOR = 1.0


class LossReports:
    def __init__(self) -> None:
        self._budget = Budget(RATE, BURST)
        self._worst: dict[int, tuple[int, float]] = {}  # for each talker: the level last asked of it, and when

    def worth_passing_on(self, now: float, reception: Reception) -> bool:
        need = level_for(reception.loss, reception.run)
        asked, at = self._worst.get(reception.ssrc, (0, -math.inf))
        if need > (asked if now - at < WORST_COUNTS_FOR else 0):
            self._worst = {ssrc: each for ssrc, each in self._worst.items() if now - each[1] < WORST_COUNTS_FOR}
            self._worst[reception.ssrc] = (need, now)
            return True
        return self._budget.allows(now)
