"""Whether a site's link is fit for use, judged by the answers to its probes."""

import math

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.serving import MOST_HOPS
from ptt_client.wire.session import Listing

FLAPPING = 10  # times `split_after`: a link that fails this soon after a merge has to prove itself for the next


def probe_gap(settings: OnNetworkSettings) -> float:
    return min(0.25, settings.split_after / 4)


class Uplink:
    def __init__(self, settings: OnNetworkSettings, ssrc: int, name: str) -> None:
        self._settings, self._own = settings, (ssrc, name)
        self._above: Listing = ()
        self._loop: Listing = ()
        self.heard_at = self._steady_since = self._failed_at = self._failed_before = -math.inf

    @property
    def chain(self) -> Listing:
        """We, and those above us as far as the top, or until we come round again."""
        return (self._own, *self._above)

    @property
    def doubtful_at(self) -> float:
        return round(self.heard_at + min(1.0, self._settings.split_after / 2), 6)

    @property
    def silent_at(self) -> float:
        return round(self.heard_at + self._settings.split_after, 6)

    @property
    def fault(self) -> str | None:
        """Every server in a loop sees it. The one with the highest SSRC opens it, and so becomes the top."""
        if self._loop and self._own == max(self._loop):
            return "the links make a loop: " + " to ".join(name for _, name in (self._own, *self._loop))
        if len(self._above) > MOST_HOPS:
            return f"the chain of servers above this one is longer than {MOST_HOPS}"
        return None

    def next_probe(self, now: float) -> float:
        """Sooner while an answer is overdue, so that loss is not taken for silence, and a return is soon seen."""
        gap = probe_gap(self._settings)
        return round(now + (gap if now - self.heard_at < 1.5 * gap else gap / 3), 6)

    def hear(self, now: float, above: Listing) -> None:
        if now >= self.doubtful_at:
            self._steady_since = now
        self.heard_at = now
        ssrcs = [ssrc for ssrc, _ in above]
        ours = ssrcs.index(self._own[0]) if self._own[0] in ssrcs else None
        self._above = above[: MOST_HOPS + 1][:ours]
        self._loop = () if ours is None else (*self._above, self._own)

    def fail(self, now: float) -> None:
        self._failed_before, self._failed_at = self._failed_at, now

    def is_fit(self, now: float) -> bool:
        """A merge may stop a talker, so a link that keeps failing must first be steady for as long as it was silent."""
        flapping = self._failed_at - self._failed_before < FLAPPING * self._settings.split_after
        proven = now - self._steady_since >= self._settings.split_after
        return self.fault is None and (proven or not (flapping or self._loop))
