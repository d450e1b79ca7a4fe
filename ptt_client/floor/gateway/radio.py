"""One radio of the group, and the proxy that wants from the server whatever the radio wants from the group."""

import math
from collections import deque

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.bridging import Voice
from ptt_client.floor.control import CallSetup
from ptt_client.floor.off_network.recovery.judgement import TALKER_GONE
from ptt_client.floor.on_network.participant.machine import ServedFloor
from ptt_client.floor.vocabulary import Claim, Loss, Notice, Refused, Revoked, State, Urgency
from ptt_client.wire.floor import Cause, Indicator, Message, Reject

NEVER = -math.inf
MOST_HELD = 100  # voice packets: two seconds of 20 ms frames, and within what a listener takes at the start of a burst
WAIT_TO_SEND_HELD = 1.0  # for the grant, after a burst so short that it was over first
RETURNS_WITHIN = 0.5  # a talker that we have stopped says Release, and then asks again if its key is held
REFUSAL_LASTS = 1.2


class Radio:
    def __init__(
        self, settings: OnNetworkSettings, setup: CallSetup, now: float, ssrc: int, user: str | None, source: object
    ) -> None:
        self._settings, self.ssrc, self.user, self.source = settings, ssrc, user, source
        self.proxy = ServedFloor(settings, user or "", ssrc)
        self.proxy.start(now, setup)
        self.claim = Claim()
        self.held: deque[Voice] = deque(maxlen=MOST_HELD)
        self.active_at = now  # when it was last heard, or its proxy last wanted the floor
        self.spoke_at = NEVER
        self.holds_until = NEVER  # the group's floor, unless it is heard again
        self.trailing_until = NEVER
        self.stopped_at = NEVER  # by us
        self.leaves_at = math.inf  # when its proxy gives up
        self.refusal: Reject | None = None  # None with `refused_until` ahead means that it was pre-empted
        self.refused_until = NEVER
        self.waits_behind: Radio | None = None  # in the group alone, where the server would not make it wait
        self._unused_since: float | None = None

    # How things stand.

    def holds_the_air(self, now: float) -> bool:
        return now < self.holds_until

    def speaks(self, now: float) -> bool:
        return self.holds_the_air(now) and now - self.spoke_at < self._settings.quiet

    def is_refused(self, now: float) -> bool:
        return now < self.refused_until

    @property
    def granted(self) -> bool:
        """By the server."""
        return self.proxy.state is State.HAS_PERMISSION or self.proxy.participant.offered

    @property
    def queued(self) -> bool:
        return self.proxy.state is State.QUEUED and not self.granted

    @property
    def engaged(self) -> bool:
        return self.proxy.participant.memory.wish is not None

    def must_wait_for(self, now: float, talker: "Radio") -> bool:
        return talker is not self and talker.holds_the_air(now) and not self.claim.preempts(talker.claim)

    # What is overheard.

    def states_claim(self, now: float, message: Message) -> None:
        claim = Claim(Urgency.of(message), self._settings.capped(self.user, message.priority or 0))
        if claim > self.claim:
            self.refused_until = NEVER
        self.claim = claim
        self.proxy.set_claim(now, *claim, broadcast=message.flags(Indicator.BROADCAST))

    def asks(self, now: float) -> None:
        self.trailing_until, self.leaves_at = NEVER, math.inf
        if (ahead := self.waits_behind) and (self.holds_the_air(now) or not self.must_wait_for(now, ahead)):
            self.waits_behind = None
        if not self.engaged and not self.is_refused(now) and self.waits_behind is None:
            self.proxy.let_go(now)
            self.proxy.press(now)

    def takes_the_air(self, now: float) -> None:
        self.holds_until = now + max(TALKER_GONE, 2 * self._settings.quiet)
        self.asks(now)

    def sends(self, now: float, voice: Voice) -> None:
        if now >= self.trailing_until:
            self.spoke_at = now
            self.takes_the_air(now)
        if self.engaged:
            self.held.append(voice)

    def finishes(self, now: float) -> None:
        """By a Release, or a grant to another. Either is repeated."""
        self.holds_until, self.trailing_until = NEVER, now + self._settings.quiet
        if now - self.stopped_at < RETURNS_WITHIN:
            self.held.clear()
            self.leaves_at = min(self.leaves_at, now + RETURNS_WITHIN)
        else:
            self.leaves_at = min(self.leaves_at, now + WAIT_TO_SEND_HELD if self.held else now)

    # The proxy.

    def is_told(self, now: float, notice: Notice) -> None:
        """A press that the server has ended is not made again at once by what the radio still sends.

        But a radio cannot be told of the server's talk limit, so there it asks again, behind whoever waits.
        """
        if notice == Revoked(Loss.TIME_LIMIT) and self.holds_the_air(now):
            return self.asks(now)
        if isinstance(notice, Refused):
            self.refusal = notice.reject
        elif isinstance(notice, Revoked) and not self.engaged:
            self.refusal = None if notice.reason is Loss.PREEMPTED else Reject(Cause.OTHER, notice.reason.in_words)
        else:
            return
        self.refused_until = now + REFUSAL_LASTS
        self.give_up(now)

    def give_up(self, now: float) -> None:
        self.held.clear()
        self.leaves_at = math.inf
        self.proxy.let_go(now)
        self.proxy.cancel(now)

    def work_the_key(self, now: float) -> None:
        """A queued proxy lets go, so that its turn is offered and held as the radio's is, however long it dawdles."""
        self.proxy.advance(now)
        if self.engaged:
            self.active_at = now
        if self.holds_until != NEVER and not self.holds_the_air(now):
            self.finishes(now)
        unused = self.granted and not self.holds_the_air(now) and not self.held
        self._unused_since = (self._unused_since or now) if unused else None
        all_sent = self.leaves_at < math.inf and unused and now - self.stopped_at >= RETURNS_WITHIN
        if now >= self.leaves_at or all_sent or now - (self._unused_since or now) > self._settings.t132:
            self.give_up(now)
        elif self.proxy.state is State.QUEUED and self.granted and self.held:
            self.proxy.press(now)
        elif self.queued:
            self.proxy.let_go(now)
