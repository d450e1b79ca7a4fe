"""One radio of the group: what it wants and does, as far as can be told by listening to it."""

import math
from collections import deque

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.bridging import Voice
from ptt_client.floor.gateway.floors import Activity, Radio
from ptt_client.floor.off_network.recovery.announcing import KEY_UP, seniority_in
from ptt_client.floor.off_network.recovery.judgement import COPIES, GRANTEE_GONE, REMINDER_GAP, REPEAT_GAP, TALKER_GONE
from ptt_client.floor.vocabulary import Claim, Urgency
from ptt_client.wire.floor import NOT_QUEUED, Indicator, Message

NEVER = -math.inf
# A burst that follows another waits two round trips for its grant: the Release has to be answered first.
MAX_UNSENT = 150  # voice packets: three seconds of 20 ms frames, which is the longest backlog that a listener plays
UNSENT_TIMEOUT = 3.0  # for the server's answer, after a burst so short that it was over or lost first
UNSENT_QUEUED_TIMEOUT = 1.0  # if that answer is a place in the queue
RETURN_TIMEOUT = 0.5  # a talker that we have stopped says Release, and then asks again if its key is held
WAITER_TIMEOUT = 3.5 * REMINDER_GAP
SILENT_WAITER_TIMEOUT = 600.0  # for one that sends no reminders


class LocalUser:
    def __init__(self, settings: OnNetworkSettings, now: float, ssrc: int, user: str | None, source: object) -> None:
        self._settings, self.ssrc, self.user, self.source = settings, ssrc, user, source
        self.claim, self.broadcast = Claim(), False
        self.activity = Activity.LISTENS  # never SPEAKS, which depends on the time
        self.unsent: deque[Voice] = deque(maxlen=MAX_UNSENT)
        self._unsent_at = NEVER  # when the latest of those came
        self.heard_at = now
        self.has_place = False
        self.sends_reminders = False  # and answers a grant. A radio of the first release does neither
        self.states_place = False  # in its last Request, so it was queued when it sent that
        self.awaits_answer = False
        self._key_up = False
        self.carried_elsewhere_until = NEVER
        self.pressed_at = now
        self._spoke_at = NEVER  # since it last took the floor
        self._offered_at = math.inf  # when the offer that it has not taken yet began
        self._trailing_until = self._unannounced_until = self._stopped_at = self.left_at = NEVER
        self._leaves_at = self._denied_at = math.inf

    def picture(self, now: float) -> Radio:
        quiet = self._settings.quiet
        speaks = self.activity is Activity.HOLDS and now - self._spoke_at < quiet
        return Radio(
            self.ssrc,
            self.user,
            self.claim,
            Activity.SPEAKS if speaks else self.activity,
            self.pressed_at,
            overdue=now - self.pressed_at >= 2 * quiet,
            has_place=self.has_place,
            leaving=self._leaves_at < math.inf,
            stopped=self._was_stopped(now),
            denied=self._denied_at < math.inf,
            ignores_deny=now - self._denied_at >= COPIES * REPEAT_GAP,
            unsent_voice=bool(self.unsent),
            key_up=self._key_up,
            unannounced=now < self._unannounced_until,
            carried_elsewhere=now < self.carried_elsewhere_until,
        )

    def is_trailing(self, now: float) -> bool:
        """Its voice and its Takens may have been overtaken by its Release."""
        return now < self._trailing_until

    def fell_silent(self, now: float) -> bool:
        """It should have been heard by now. It may have gone, or be with another gateway beyond a partition."""
        silence, quiet = now - self.heard_at, self._settings.quiet
        if self.activity is Activity.WAITS:
            return self.sends_reminders and silence >= REMINDER_GAP + quiet
        return self._spoke_at != NEVER and silence >= 2 * quiet

    def is_surely_here(self, now: float) -> bool:
        """One that waits without reminders has to be taken on trust."""
        on_trust = self.activity is Activity.WAITS and not self.sends_reminders
        return on_trust or now - self.heard_at < 2 * self._settings.quiet

    def _was_stopped(self, now: float) -> bool:
        return now - self._stopped_at < RETURN_TIMEOUT

    # What it says.

    def states_claim(self, message: Message) -> None:
        self.claim = Claim(Urgency.of(message), self._settings.capped(self.user, message.priority or 0))
        self.broadcast = message.flags(Indicator.BROADCAST)

    def requests(self, now: float, request: Message) -> None:
        self.states_claim(request)
        self.sends_reminders = request.queue_info is not None
        self.states_place = request.queue_info is not None and request.queue_info.position != NOT_QUEUED
        self.awaits_answer = True
        self.waits(now)

    def waits(self, now: float) -> None:
        self._trailing_until, self._leaves_at = NEVER, math.inf
        if self.activity is Activity.LISTENS:
            self.activity, self.pressed_at = Activity.WAITS, now

    def takes_floor(self, now: float) -> None:
        if self.activity is Activity.LISTENS:
            self._unannounced_until = now + self._settings.quiet
        self.waits(now)
        self.activity, self.has_place, self._offered_at = Activity.HOLDS, False, math.inf

    def announces(self, now: float, message: Message) -> None:
        """By a Taken, or a grant to itself."""
        self.states_claim(message)
        self.takes_floor(now)
        self._key_up = seniority_in(message) == KEY_UP

    def sends(self, now: float, voice: Voice) -> None:
        if not self.is_trailing(now):
            self.takes_floor(now)
            self._spoke_at, self._key_up = now, False
        if self.activity is not Activity.WAITS:
            self.unsent.append(voice)
            self._unsent_at = now

    def finishes(self, now: float) -> None:
        """By a Release, or a grant to another. Either is repeated."""
        self._trailing_until = now + self._settings.quiet
        if self._was_stopped(now) and self.activity:
            self.unsent.clear()
            self._may_leave(now + RETURN_TIMEOUT)
        else:
            self.leaves(now)

    def leaves(self, now: float) -> None:
        if self.activity:
            self.left_at = now
        self._may_leave(math.inf)
        self._key_up = False
        self.activity, self._leaves_at, self._unannounced_until = Activity.LISTENS, math.inf, NEVER

    # What is said to it.

    def is_offered(self, now: float, *, by_us: bool) -> None:
        if self.activity in (Activity.WAITS, Activity.OFFERED):
            self.activity = Activity.WAITS if by_us else Activity.OFFERED
            self._offered_at = min(self._offered_at, now)

    def loses_offer(self) -> None:
        if self.activity is Activity.OFFERED:
            self.activity, self.has_place = Activity.WAITS, False
        self._offered_at = math.inf

    def is_queued_at_server(self, now: float) -> None:
        if self.activity is Activity.LISTENS and now - self.left_at >= UNSENT_QUEUED_TIMEOUT:
            self.unsent.clear()

    def is_told_of_limit(self, now: float) -> None:
        self._denied_at = min(self._denied_at, now)

    def is_stopped(self, now: float) -> None:
        self._stopped_at = now
        self.unsent.clear()

    def is_denied(self, now: float) -> None:
        """A radio that accepts a Deny says nothing, and one that does not goes on asking."""
        if self.activity is Activity.WAITS:
            self._may_leave(now + self._settings.quiet)

    # What its silence means.

    def advance(self, now: float) -> None:
        self._key_up |= self.activity is Activity.OFFERED and now - self._offered_at >= self._settings.quiet
        if self.activity and now >= min(self._leaves_at, self._gone_at()):
            self.leaves(now)
        if now - self._unsent_at >= UNSENT_TIMEOUT:
            self.unsent.clear()

    def _gone_at(self) -> float:
        """Only a radio that speaks, or that has today's rules, can be told from one that has gone."""
        settings = self._settings
        if self.activity is Activity.HOLDS:
            shows_itself = self.sends_reminders or self._spoke_at != NEVER
            return self.heard_at + (max(TALKER_GONE, 2 * settings.quiet) if shows_itself else settings.t132)
        if self._offered_at < math.inf:
            if self.sends_reminders:
                return max(self.heard_at, self._offered_at) + max(GRANTEE_GONE, 2 * settings.quiet)
            return self._offered_at + settings.t132
        silent_kind = self.has_place and not self.sends_reminders
        return self.heard_at + (SILENT_WAITER_TIMEOUT if silent_kind else max(WAITER_TIMEOUT, 4 * settings.quiet))

    def _may_leave(self, at: float) -> None:
        self.activity, self._leaves_at = Activity.WAITS, min(self._leaves_at, at)
        self.has_place, self._spoke_at, self._offered_at, self._denied_at = False, NEVER, math.inf, math.inf
