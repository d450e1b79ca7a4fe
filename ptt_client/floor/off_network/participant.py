"""What one floor participant stores, and the steps that the transitions are made of."""

import math
from collections import deque
from typing import Any

from ptt_client.config.floor import FloorSettings
from ptt_client.floor.off_network.inputs import CARRIED, Input, Timer
from ptt_client.floor.off_network.memory import Memory
from ptt_client.floor.queue import Queue, Waiter
from ptt_client.floor.timers import Timers
from ptt_client.floor.vocabulary import Claim, Entered, Notice, State, StopRendering, Urgency
from ptt_client.wire.floor import NOT_QUEUED, Cause, Indicator, Kind, Message, QueueInfo, Reject


class Participant:
    def __init__(self, settings: FloorSettings, user: str, ssrc: int) -> None:
        self.settings = settings
        self.user = user
        self.ssrc = ssrc
        self.claim = Claim()
        self.key_down = False
        self.private = False
        self.broadcasting = False  # we originate a broadcast
        self.receive_only = False  # we were called into one
        self.broadcaster: int | None = None  # who last announced one

        self.now = 0.0
        self.state = State.START_STOP
        self.shown = State.START_STOP  # the state as the user knows it
        self.current: int | None = None  # the SSRC of the current arbitrator
        self.candidate: int | None = None  # granted, but not heard yet
        self.rendering: int | None = None
        self.grantee: Waiter | None = None
        self.c201 = self.c204 = self.c205 = 1
        self.timers: Timers[Timer] = Timers()
        self.queue = Queue(settings.queue_size)
        self.memory = Memory()

        self.outputs: list[Message | Notice] = []
        self.follow_ups: deque[Input] = deque()
        self.played = False  # whether the voice packet in hand is to be played

    # States, timers and stored SSRCs.

    def enter(self, state: State) -> None:
        """Change state, with what table 11.1.2-1 and every transition into that state do on the way."""
        self.state = state
        self.timers.stop_all_but([timer for timer, states in CARRIED.items() if state in states])
        if state in (State.START_STOP, State.SILENCE, State.HAS_PERMISSION):
            self.stop_rendering()
            self.current = self.ssrc if state is State.HAS_PERMISSION else None
            self.candidate = None
        if state not in (State.HAS_PERMISSION, State.PENDING_GRANTED):
            self.queue.clear()
        if state is State.SILENCE:
            self.start(Timer.T230)
        elif state is State.HAS_NO_PERMISSION or (state is State.QUEUED and Timer.T203 not in self.timers):
            self.start(Timer.T203)
        self.show_state()
        self.follow_ups.append(Input.ENTERED)

    def show_state(self) -> None:
        """To its user, a granter that waits in its own queue is queued."""
        waiting = self.state is State.PENDING_GRANTED and self.queue.find(self.ssrc) is not None
        state = State.QUEUED if waiting else self.state
        if state is not self.shown:
            self.shown = state
            self.tell(Entered(state))

    def start(self, timer: Timer, seconds: float | None = None) -> None:
        self.timers.start(timer, self.now + (getattr(self.settings, timer) if seconds is None else seconds))

    def knows(self, ssrc: int) -> bool:
        return ssrc == self.current or ssrc == self.candidate

    def follow(self, ssrc: int) -> None:
        """Store `ssrc` as the current arbitrator."""
        self.current = ssrc
        if self.candidate == ssrc:
            self.candidate = None

    def claim_of(self, message: Message) -> Claim:
        return Claim(Urgency.of(message), self.settings.capped(message.user, message.priority or 0))

    def requester(self, request: Message) -> Waiter:
        return Waiter(request.ssrc, request.user or "", self.claim_of(request))

    # Towards the user.

    def tell(self, notice: Notice) -> None:
        self.outputs.append(notice)

    def render(self, ssrc: int) -> None:
        if ssrc != self.rendering:
            self.stop_rendering()
            self.rendering = ssrc
        self.played = True

    def stop_rendering(self) -> None:
        if self.rendering is not None:
            self.tell(StopRendering(self.rendering))
            self.rendering = None

    # Towards the group.

    def send(self, kind: Kind, **fields: Any) -> None:
        self.outputs.append(Message(kind, self.ssrc, **fields))

    def indicator(self, urgency: Urgency, *, ours: bool = True) -> int:
        """For our own call, or for a grantee's. Only our own can be our broadcast."""
        call = urgency.bits
        if ours and self.broadcasting:
            call |= Indicator.BROADCAST
        queueing = Indicator.QUEUEING if self.settings.queue_size else 0
        return int((call or Indicator.NORMAL) | queueing)

    def send_request(self) -> None:
        urgency, priority = self.claim
        indicator = self.indicator(urgency)
        self.send(
            Kind.REQUEST, user=self.user, priority=priority or None, indicator=indicator, queue_info=self._place()
        )

    def send_taken(self, priority: int | None = None, sequence: int | None = None) -> None:
        indicator = self.indicator(self.claim.urgency)
        self.send(
            Kind.TAKEN, user=self.user, subject=self.ssrc, priority=priority, sequence=sequence, indicator=indicator
        )

    def send_release(self) -> None:
        """Clause 7.2.3.5.5: a Floor Indicator of zero, and none in a broadcast."""
        self.send(Kind.RELEASE, user=self.user, indicator=None if self.broadcasting else 0)

    def send_granted(self, to: Waiter) -> None:
        limit = min(math.ceil(self.settings.t206 + self.settings.t207), 0xFFFF)
        self.send(
            Kind.GRANTED,
            user=to.user,
            subject=to.ssrc,
            priority=to.claim.priority,
            duration=limit if self.private else None,
            indicator=self.indicator(to.claim.urgency, ours=to.ssrc == self.ssrc),
            queue_size=len(self.queue) or None,
            queue=self.queue.entries(),
        )

    def send_deny(self, to: Waiter, cause: Cause) -> None:
        """With recovery, field 14 tells two devices of one name apart."""
        self.send(Kind.DENY, user=to.user, subject=to.ssrc if self.settings.recovery else None, reject=Reject(cause))

    def send_position(self, to: Waiter, *, asked_for_it: bool = False) -> None:
        """User ID is our own in answer to a Position Request (7.2.3.5.8), and otherwise the waiter's (7.2.3.5.4)."""
        user = self.user if asked_for_it else to.user
        info = self.queue.info(to.ssrc)
        self.send(Kind.QUEUE_POSITION_INFO, user=user, subject=to.ssrc, queued_user=to.user, queue_info=info)

    def send_position_request(self) -> None:
        self.send(Kind.QUEUE_POSITION_REQUEST, user=self.user, queue_info=self._place())

    def _place(self) -> QueueInfo | None:
        """With recovery, whoever asks states the place that it last held."""
        if not self.settings.recovery:
            return None
        return QueueInfo(self.memory.wish.place if self.memory.wish else NOT_QUEUED, self.claim.priority)
