"""Of several gateways to one group, one serves it and sends beacons. The others stand by until those stop.

A partition leaves one serving on each side, so when it heals one of two must stand by. That ends its seats at the
server, so the one that carries a talking radio goes on. If both do, it is the same radio, and its seat is with the one
that took over last. Each compares what it last announced with what the other announces, so both reach the same verdict.

A standby must have claimed a talking radio before the server gives that radio up, which is a second after its last
voice. So while the floor is in use, beacons come more often and are missed sooner.

Every gateway also says which others it hears. One that is not heard in turn knows that multicast passes one way only.
"""

import math
from dataclasses import dataclass

from ptt_client.wire.gateway_status import GatewayStatus

BEACON_GAP = 0.2
BUSY_BEACON_GAP = 0.1
STANDBY_GAP = 1.0  # between a standby's messages, while it is heard
FIRST_LISTEN = 0.5
TAKE_OVER_AFTER = 1.5
BUSY_TAKE_OVER_AFTER = 0.5  # and `quiet`
LINK_GAP = 0.6  # two probes, and their quick repeats, without an answer
FLAPPING_WITHIN = 5.0
OFFER_FOR = 1.5
HEARD_FOR = 3.0
ONE_WAY_AFTER = 2.0
MAX_OTHERS = 16


@dataclass
class _Other:
    ssrc: int
    heard_at: float
    hears_us_at: float  # or when we began to hear it
    serves_until: float = -math.inf  # while we are to stand by for it


class Election:
    def __init__(self, ssrc: int, now: float, quiet: float) -> None:
        self._ssrc, self._quiet = ssrc, quiet
        self._others: dict[object, _Other] = {}  # by source, the latest last
        self._listen_until = now + FIRST_LISTEN
        self._term = self._highest_term = 0
        self._announced, self._announced_at = GatewayStatus(), -math.inf
        self._serving = False
        self._offer_until = -math.inf
        self._gaps = (-math.inf, -math.inf)  # when the last two began
        self.due = math.inf

    @property
    def wait_until(self) -> float:
        return max([self._listen_until, *(other.serves_until for other in self._others.values())])

    def is_gateway(self, source: object) -> bool:
        return source in self._others

    def has_standby(self, now: float) -> bool:
        return bool(self._heard(now))

    def deaf_to_us(self, now: float) -> object | None:
        """The source of a gateway that we hear, and that does not hear us."""
        heard = self._heard(now).items()
        return next((source for source, other in heard if other.heard_at - other.hears_us_at >= ONE_WAY_AFTER), None)

    def hear(self, now: float, ssrc: int, source: object, status: GatewayStatus | None) -> bool:
        """Whether we are to stand by. A released gateway has no `status`: it serves, and goes by SSRC alone."""
        other = self._others.pop(source, None)
        if other is None or now - other.heard_at >= HEARD_FOR:
            other, self.due = _Other(ssrc, now, now), now
        self._others = dict([*self._others.items(), (source, other)][-MAX_OTHERS:])
        other.hears_us_at += max(now - other.heard_at - STANDBY_GAP, 0)  # a silence both ways is no evidence
        other.ssrc, other.heard_at = ssrc, now
        ours = self._announced
        if status is None:
            if not ours.serving:  # it has nothing to answer
                other.hears_us_at = now
            we_go_on = ours.carrying or self._ssrc > ssrc
        else:
            self._highest_term = max(self._highest_term, status.term)
            if self._ssrc in status.hears:
                other.hears_us_at = now
            we_go_on = (ours.carrying, ours.term, self._ssrc) > (status.carrying, status.term, ssrc)
        if now - other.hears_us_at >= ONE_WAY_AFTER:  # it will never give way
            we_go_on = ours.carrying
        if (status is not None and not status.serving) or (ours.serving and we_go_on):
            other.serves_until = -math.inf
            return False
        busy = status is not None and status.busy
        other.serves_until = round(now + (BUSY_TAKE_OVER_AFTER + self._quiet if busy else TAKE_OVER_AFTER), 6)
        return True

    def offers_the_group(self, now: float, link_heard_at: float | None) -> bool:
        """For a while after a second gap on our link, if there is a standby. One gap may be ordinary loss."""
        if link_heard_at is None:
            self._offer_until = -math.inf
        elif now - link_heard_at >= LINK_GAP:
            if link_heard_at != self._gaps[1]:
                self._gaps = (self._gaps[1], link_heard_at)
            if link_heard_at - self._gaps[0] < FLAPPING_WITHIN and self.has_standby(now):
                self._offer_until = now + OFFER_FOR
        return now < self._offer_until

    def announce_soon(self, now: float) -> None:
        self.due = min(self.due, max(now, round(self._announced_at + BUSY_BEACON_GAP / 5, 6)))

    def announce(self, now: float, *, serving: bool, carrying: bool, busy: bool) -> GatewayStatus | None:
        """What to tell the group now, if anything. A gateway that neither serves nor hears another says nothing."""
        if serving and not self._serving:
            self._term = self._highest_term = min(self._highest_term + 1, 0xFFFFFFFF)
        self._serving = serving
        heard = self._heard(now).values()
        hears = tuple(sorted(other.ssrc for other in heard))  # in any other order, each beacon would be news
        status = GatewayStatus(serving, serving and carrying, serving and busy, self._term, hears)
        if status == self._announced and now < self.due:
            return None
        if not serving and not heard:
            self._announced, self.due = status, math.inf
            return None
        if serving:
            gap = BUSY_BEACON_GAP if busy else BEACON_GAP
        else:
            gap = STANDBY_GAP if all(other.hears_us_at == other.heard_at for other in heard) else BEACON_GAP
        self._announced, self._announced_at, self.due = status, now, round(now + gap, 6)
        return status

    def _heard(self, now: float) -> dict[object, _Other]:
        return {source: other for source, other in self._others.items() if now - other.heard_at < HEARD_FOR}
