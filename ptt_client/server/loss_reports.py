"""Which listeners' reports of loss are passed on to a talker: a few a second, and always the worst."""

import math

from ptt_client.runtime.rate_limit import Budget
from ptt_client.voice.packetizer import copies_for

RATE, BURST = 10, 20
WORST_COUNTS_FOR = 1.0


class LossReports:
    def __init__(self) -> None:
        self._budget = Budget(RATE, BURST)
        self._worst: dict[int, tuple[int, float]] = {}  # for each talker: the copies last asked of it, and when

    def worth_passing_on(self, now: float, talker: int, loss: float) -> bool:
        copies, at = self._worst.get(talker, (0, -math.inf))
        if copies_for(loss) > (copies if now - at < WORST_COUNTS_FOR else 0):
            self._worst = {ssrc: each for ssrc, each in self._worst.items() if now - each[1] < WORST_COUNTS_FOR}
            self._worst[talker] = (copies_for(loss), now)
            return True
        return self._budget.allows(now)
