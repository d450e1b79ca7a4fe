"""Towards the server: an on-network participant that asks for one radio, and keeps what the server has replied."""

import math

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.control import CallSetup
from ptt_client.floor.gateway.floors import Activity, AtServer, Reply, Request
from ptt_client.floor.gateway.local_user import NEVER, LocalUser
from ptt_client.floor.on_network.participant.inputs import Timer
from ptt_client.floor.on_network.participant.machine import ServedFloor
from ptt_client.floor.on_network.participant.recovery.asking import PRESENCE_GAP
from ptt_client.floor.on_network.participant.standard import NO_ANSWER
from ptt_client.floor.vocabulary import Claim, Loss, Notice, Refused, Revoked, State
from ptt_client.wire.floor import Cause, Kind, Message, Reject

REFUSAL_TIMEOUT = 1.2  # after which the server is asked again, if the radio still wants the floor
UNTIL_THE_FLOOR_CHANGES = (Cause.ANOTHER_HAS_PERMISSION, Cause.QUEUE_FULL)


class LocalUserProxy:
    """It keeps the SSRC and the name that it was made with, even if the radio takes others."""

    def __init__(self, settings: OnNetworkSettings, setup: CallSetup, now: float, radio: LocalUser) -> None:
        self.radio, self.ssrc, self.user = radio, radio.ssrc, radio.user
        self.floor = ServedFloor(settings, radio.user or "", radio.ssrc)
        self.floor.start(now, setup)
        self._asking = self._waited = self._past_limit = self._had_group_floor = False
        self._declined_beside = 0
        self._reject: Reject | None = None  # None with `_refused_until` ahead means that it was pre-empted
        self._refused_until, self._refused_claim = NEVER, Claim()
        self._presence_at = math.inf

    @property
    def engaged(self) -> bool:
        return self.floor.participant.memory.wish is not None

    @property
    def _granted(self) -> bool:
        return self.floor.state is State.HAS_PERMISSION or self.floor.participant.offered

    def picture(self, now: float) -> Request:
        if self._granted:
            reply = Reply.GRANTED
        elif self.floor.state is State.QUEUED and Timer.T104 not in self.floor.participant.timers:
            reply = Reply.QUEUED
        elif self._is_refused(now):
            reply = Reply.DENIED if self._reject else Reply.PREEMPTED
        else:
            reply = Reply.PENDING if self.engaged else Reply.NOT_ASKED
        reject = self._reject if reply is Reply.DENIED else None
        position = self.floor.participant.position
        return Request(reply, position, reject, self._waited, self._past_limit, self._declined_beside)

    def _is_refused(self, now: float) -> bool:
        """Pre-emption ends a burst, and says nothing of the radio's next request."""
        stands = self._reject is not None or self.radio.activity is Activity.HOLDS
        return stands and now < self._refused_until and self.radio.claim <= self._refused_claim

    def note_talkers_changed(self) -> None:
        if self._reject is not None and self._reject.cause in UNTIL_THE_FLOOR_CHANGES:
            self._refused_until = NEVER

    def carry_out(self, now: float, action: AtServer, talker_count: int) -> None:
        if action in (AtServer.ASK, AtServer.ASK_FOR_PLACE):
            return self._ask(now, with_claim=action is AtServer.ASK)
        if action is AtServer.DECLINE:
            self._declined_beside = talker_count
        elif self.radio.activity is Activity.LISTENS:
            self._declined_beside, self._past_limit = 0, False
        self._withdraw(now)

    def _ask(self, now: float, *, with_claim: bool) -> None:
        """A queued proxy lets go of its key, so that its turn is offered, and its talk time begins with the voice."""
        floor, radio = self.floor, self.radio
        has_group_floor = radio.activity >= Activity.OFFERED
        if with_claim:
            floor.set_claim(now, *radio.claim, broadcast=radio.broadcast)
        elif not self.engaged:
            floor.set_claim(now, *Claim())
        if not self.engaged:
            self._asking, self._waited, self._refused_until = True, False, NEVER
            floor.let_go(now)
            floor.press(now)
        elif self._granted:
            self._past_limit = False
            if radio.unsent:
                floor.press(now)
        elif floor.state is State.QUEUED:
            self._waited = True
            radio.is_queued_at_server(now)
            floor.let_go(now)
            if has_group_floor and not self._had_group_floor:  # the Release that we have just sent may make room
                floor.ask_position(now)
        self._had_group_floor = has_group_floor

    def _withdraw(self, now: float) -> None:
        if self._asking:
            self._asking = False
            self.floor.let_go(now)
            self.floor.cancel(now)

    def messages(self, now: float) -> list[Message]:
        """What it has to say to the server.

        Nothing vouches for a radio that we no longer hear, since another gateway may have taken it over.
        """
        messages = []
        for output in self.floor.outputs():
            if isinstance(output, Message):
                messages.append(output)
            elif self._asking:
                self._note(now, output)
        if self.floor.state is not State.HAS_PERMISSION or self.radio.unsent:
            self._presence_at = now + PRESENCE_GAP
        elif now >= self._presence_at:  # with no voice, the server would take it for gone
            self._presence_at = now + PRESENCE_GAP
            messages.append(Message(Kind.QUEUE_POSITION_REQUEST, self.ssrc))
        return [] if self.radio.fell_silent(now) else messages

    def _note(self, now: float, notice: Notice) -> None:
        if isinstance(notice, Refused) and notice.reject != NO_ANSWER:
            self._refuse(now, notice.reject)
        elif notice == Revoked(Loss.TIME_LIMIT):
            self._past_limit = True
        elif isinstance(notice, Revoked) and not self.engaged:
            self._refuse(now, None if notice.reason is Loss.PREEMPTED else Reject(Cause.OTHER, notice.reason.in_words))

    def _refuse(self, now: float, reject: Reject | None) -> None:
        self._reject, self._refused_until, self._refused_claim = reject, now + REFUSAL_TIMEOUT, self.radio.claim
        self.radio.unsent.clear()
        self._withdraw(now)
