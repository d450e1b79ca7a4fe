"""Who else has the floor, as the server has told us and as we hear. There may be several."""

from dataclasses import dataclass

from ptt_client.config.on_network import MOST_TALKERS
from ptt_client.floor.overheard import talkers_named_by
from ptt_client.floor.vocabulary import Urgency
from ptt_client.wire.floor import Indicator, Message


@dataclass
class Talker:
    ends_at: float  # its own T103
    urgency: Urgency = Urgency.NORMAL
    broadcast: bool = False
    overriding: bool = False


class Talkers(dict[int, Talker]):
    """By SSRC, the latest last."""

    @property
    def overrider(self) -> int | None:
        return next((ssrc for ssrc, talker in self.items() if talker.overriding), None)

    @property
    def foremost(self) -> int | None:
        """The one to show: the most urgent, then the latest."""
        return max(reversed(self), key=lambda ssrc: (self[ssrc].urgency, self[ssrc].overriding), default=None)

    def hear(self, ssrc: int, ends_at: float) -> Talker:
        if ssrc not in self and len(self) > MOST_TALKERS:
            del self[next(iter(self))]
        talker = self.setdefault(ssrc, Talker(ends_at))
        talker.ends_at = ends_at
        return talker

    def keep_only(self, kept: list[int]) -> None:
        for ssrc in [ssrc for ssrc in self if ssrc not in kept]:
            del self[ssrc]

    def see_taken(self, taken: Message, own_ssrc: int, ends_at: float) -> None:
        """It names all who talk, unless it only adds one with the G-bit or the I-bit."""
        named = [party.ssrc for party in talkers_named_by(taken) if party.ssrc != own_ssrc]
        adds = taken.flags(Indicator.DUAL_FLOOR | Indicator.MULTI_TALKER) and taken.granted_ssrcs is None
        if not adds:
            self.keep_only(named)
        for ssrc in named:
            self.hear(ssrc, ends_at)
        if talker := self.get(taken.holder):
            talker.urgency = Urgency.of(taken)
            talker.broadcast = taken.flags(Indicator.BROADCAST)
            talker.overriding = taken.flags(Indicator.DUAL_FLOOR)

    def see_idle(self, idle: Message) -> None:
        """With the G-bit the overrider has finished (6.3.6.3.6). Without, all others have (6.3.4.3.2)."""
        overrider = self.overrider
        if idle.flags(Indicator.DUAL_FLOOR):
            self.keep_only([ssrc for ssrc in self if ssrc != overrider])
        elif overrider is not None:
            self.keep_only([overrider])
            self[overrider].overriding = False
        else:
            self.clear()
