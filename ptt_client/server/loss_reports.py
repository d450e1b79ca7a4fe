"""Which listeners' reports of loss are passed on to a talker: a few a second, and always the worst."""

from collections import OrderedDict

from ptt_client.runtime.rate_limit import Budget
from ptt_client.voice.redundancy import level_for
from ptt_client.wire.rtcp import Reception

RATE, BURST = 10, 20
WORST_COUNTS_FOR = 1.0


class LossReports:
    def __init__(self) -> None:
        self._budget = Budget(RATE, BURST)
        # For each talker: the level last asked of it, and when. The oldest is first.
        self._worst: OrderedDict[int, tuple[int, float]] = OrderedDict()

    def sweep(self, now: float) -> None:
        while self._worst and now - next(iter(self._worst.values()))[1] >= WORST_COUNTS_FOR:
            self._worst.popitem(last=False)

    def worth_passing_on(self, now: float, reception: Reception) -> bool:
        self.sweep(now)
        need = level_for(reception.loss, reception.run)
        asked, _ = self._worst.get(reception.ssrc, (0, now))
        if need > asked:
            self._worst[reception.ssrc] = (need, now)
            self._worst.move_to_end(reception.ssrc)
            return True
        return self._budget.allows(now)
