"""Of several gateways to one group, one serves it and sends beacons. The others stand by until those stop."""

BEACON_GAP = 0.2
FIRST_LISTEN = 0.5
TAKE_OVER_AFTER = 1.5
MOST_REMEMBERED = 16


class Election:
    def __init__(self, ssrc: int, now: float) -> None:
        self._ssrc = ssrc
        self.sources: dict[object, None] = {}  # of other gateways, the latest last
        self.wait_until = now + FIRST_LISTEN
        self.beacon_at = now

    def hear(self, now: float, ssrc: int, source: object, *, serving: bool) -> bool:
        """Whether we are to stand by. Of two that both serve, the higher SSRC goes on."""
        self.sources.pop(source, None)
        self.sources = dict.fromkeys([*self.sources, source][-MOST_REMEMBERED:])
        if serving and ssrc < self._ssrc:
            return False
        self.wait_until = now + TAKE_OVER_AFTER
        return True
