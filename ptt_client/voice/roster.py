"""Who is on a channel, from RTCP names and goodbyes and from whatever else they send."""

import math
from collections import OrderedDict
from dataclasses import dataclass

from ptt_client.voice.rtcp_schedule import regular_gap

MOST_MEMBERS = 2048
MISSED_REPORTS = 5  # RFC 3550 section 6.3.5


@dataclass
class Member:
    ssrc: int
    user: str | None = None
    heard_at: float = 0.0
    loss: float | None = None  # in its last burst, as we heard it
    reported_loss: float | None = None  # in our voice, as it last reported
    sender_report: tuple[int, float] | None = None  # its last one's NTP time, and when that came
    announced: bool = False
    alerted: tuple[int, float] = (0, -math.inf)  # its last alert's urgency and time

    @property
    def worst_loss(self) -> float | None:
        return max((loss for loss in (self.loss, self.reported_loss) if loss is not None), default=None)


class Roster:
    def __init__(self) -> None:
        self.members: OrderedDict[int, Member] = OrderedDict()  # the longest unheard first

    def hear(self, now: float, ssrc: int, user: str | None = None) -> Member:
        member = self.members.pop(ssrc, None) or Member(ssrc)
        member.heard_at, member.user = now, user or member.user
        self.members[ssrc] = member
        if len(self.members) > MOST_MEMBERS:
            self.members.popitem(last=False)
        return member

    def user(self, ssrc: int | None) -> str | None:
        member = None if ssrc is None else self.members.get(ssrc)
        return member.user if member else None

    def unheard(self, now: float) -> list[Member]:
        oldest = now - MISSED_REPORTS * regular_gap(len(self.members) + 1)
        return [member for member in self.members.values() if member.heard_at < oldest]
