"""One member of a hosted channel, as the server reaches it."""

import math
from typing import TYPE_CHECKING

from ptt_client.floor.serving import Terms
from ptt_client.runtime.rate_limit import Budget
from ptt_client.server.routes import Route
from ptt_client.server.work_budget import WorkBudget
from ptt_client.wire import Stream, session
from ptt_client.wire.session import Role, Said

if TYPE_CHECKING:
    from ptt_client.server.hosted_channel import HostedChannel

# Packets a second, and at once. A burst opens with up to 110 frames that were held during the request.
VOICE_RATE, VOICE_BURST = 150, 400
CONTROL_RATE, CONTROL_BURST = 100, 200
FLOOD_RATE, FLOOD_BURST = 1000, 1000  # of anything from one address, before it is shunned
WORK_RATE, WORK_BURST = 5000, 5000  # in the units of pacing.py. One turn in a full channel is just over 4,096
SITE_SHARE = 5  # members' worth of all these, but for the burst of work


class Member:
    """A fixed one has no `identity`, and no session: it is sent only what the standard has."""

    def __init__(
        self,
        channel: "HostedChannel",
        terms: Terms,
        route: Route,
        identity: bytes | None,
        role: Role = Role.MEMBER,
        *,
        numbered_identifiers: bool = False,
    ) -> None:
        self.channel, self.terms, self.ssrc, self.role = channel, terms, terms.ssrc, role
        self.route = self.floor_route = route
        self.identity = identity
        self.fixed = identity is None
        self.cookie = b""  # of its latest Join
        self.heard_at = math.inf
        self.keys = channel.keys.open_seat(link=terms.site, numbered_identifiers=numbered_identifiers)
        self.share = share = SITE_SHARE if terms.site else 1
        self.flood = Budget(share * FLOOD_RATE, share * FLOOD_BURST)
        self.work = WorkBudget(share * WORK_RATE, WORK_BURST)
        self._voice_budget = Budget(share * VOICE_RATE, share * VOICE_BURST)
        self._control_budget = Budget(share * CONTROL_RATE, share * CONTROL_BURST)

    def may_send(self, now: float, stream: Stream) -> bool:
        return (self._voice_budget if stream is Stream.VOICE else self._control_budget).allows(now)

    def unprotect(self, stream: Stream, datagram: bytes) -> bytes:
        return (self.keys.voice if stream is Stream.VOICE else self.keys.own).unprotect(stream, datagram)

    def protected(self, said: Said) -> bytes:
        return self.keys.own.protect(Stream.FLOOR, session.encode(self.channel.ssrc, said))

    def say(self, said: Said) -> None:
        if not self.fixed:
            self.route.send(self.protected(said))
