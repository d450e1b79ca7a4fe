"""Bounds the work that one member's control packets cause, so that it cannot delay anyone's voice.

A count of packets does not bound it: one Request is announced to every member, and one datagram may hold a hundred
fields. So the work is counted as it is done, and charged to the member. While the member is in debt, its floor
messages, reports and claims wait, in order, and are handled one at a time as the debt is paid. No person works a key
fast enough to meet this. A member's voice, pings and probes never wait.

The unit of work is one copy of a packet to one member. The other weights are measured against that, roughly.
"""

import math
from collections import deque
from collections.abc import Callable

from ptt_client.server.member import Member
from ptt_client.wire import Stream

MAX_WAITING = 16  # packets of one member, and so many times its `share` for a site


class Pacer:
    """`handle` acts on one packet, and returns the work that it took."""

    def __init__(self, handle: Callable[[float, Member, Stream, bytes], float]) -> None:
        self._handle = handle
        self._waiting: dict[Member, deque[tuple[Stream, bytes]]] = {}

    @property
    def deadline(self) -> float:
        return min((member.work.ready_at for member in self._waiting), default=math.inf)

    def receive(self, now: float, member: Member, stream: Stream, packet: bytes) -> bool:
        """Whether it has to wait. If too many do, the oldest goes, since a member's newest word counts."""
        if member not in self._waiting and now >= member.work.ready_at:
            member.work.charge(now, self._handle(now, member, stream, packet))
            return False
        self._waiting.setdefault(member, deque(maxlen=member.share * MAX_WAITING)).append((stream, packet))
        return True

    def advance(self, now: float) -> None:
        for member in [each for each in self._waiting if now >= each.work.ready_at]:
            stream, packet = self._waiting[member].popleft()
            if not self._waiting[member]:
                del self._waiting[member]
            member.work.charge(now, self._handle(now, member, stream, packet))
