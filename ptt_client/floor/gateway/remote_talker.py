"""Towards the group: the remote talker, under its own name and SSRC, doing what an off-network talker would."""

import math
from collections.abc import Callable
from typing import Any

from ptt_client.config.floor import FloorSettings
from ptt_client.floor.gateway.floors import InGroup, Plan, Radio, RemoteUser, Waiter
from ptt_client.floor.off_network.recovery.announcing import JUST_SEIZED, MOST_SENIOR
from ptt_client.floor.off_network.recovery.judgement import COPIES, REMINDER_GAP, REPEAT_GAP
from ptt_client.floor.queue import as_many_as_fit_a_grant
from ptt_client.floor.vocabulary import Claim, Urgency
from ptt_client.wire.floor import Indicator, Kind, Message, QueueEntry, QueueInfo

NAMELESS = "anonymous"
INSIST_AFTER = 0.5  # a radio that has ignored our Takens for this long knows the standard alone
# When a partition heals, our Takens reach a talker that we have not heard yet, and must not outrank it.
UNOPPOSED = JUST_SEIZED + 1
STOPPING = (InGroup.STOP, InGroup.PREEMPT)
PLAYING = (InGroup.PLAY, InGroup.OFFER_AND_PLAY)
OFFERING = (InGroup.OFFER, InGroup.OFFER_AND_PLAY)


def indicator(urgency: Urgency, *, broadcast: bool = False) -> int:
    call = urgency.bits | (Indicator.BROADCAST if broadcast else 0)
    return int((call or Indicator.NORMAL) | Indicator.QUEUEING)


def outranking(claim: Claim) -> Claim:
    return Claim(claim.urgency, min(claim.priority + 1, 255))


def granted(sender: int, to: Radio | RemoteUser, claim: Claim, queue: tuple[Waiter, ...], flags: int = 0) -> Message:
    """With as much of the queue as fits. The others ask the grantee."""
    others = [waiter for waiter in queue if waiter.ssrc != to.ssrc]
    entries = as_many_as_fit_a_grant(
        QueueEntry(waiter.ssrc, waiter.user or NAMELESS, QueueInfo(position, waiter.claim.priority))
        for position, waiter in enumerate(others, 1)
    )
    return Message(
        Kind.GRANTED,
        sender,
        user=to.user or NAMELESS,
        subject=to.ssrc,
        priority=claim.priority,
        indicator=indicator(claim.urgency) | flags,
        queue=entries,
        queue_size=len(entries) or None,
    )


class RemoteTalkerProxy:
    def __init__(self, settings: FloorSettings, send: Callable[[Message], None]) -> None:
        self._settings, self._send = settings, send
        self.played: RemoteUser | None = None
        self.was_heard = False  # whether any voice of `played` has gone to the group
        self.due = math.inf
        self._action = InGroup.IDLE
        self._voice_ssrc, self._voice_at = 0, -math.inf  # of the last packet that was let through
        self._doing: object = None
        self._since = self._sent_at = -math.inf
        self._copies = 0
        self._releasing: RemoteUser | None = None

    def carry_out(self, now: float, plan: Plan) -> None:
        """Sends whatever is due for the plan."""
        if plan.in_group is InGroup.FOLLOW:
            return self.step_aside(plan.radio, plan.queue)
        if plan.speaker is None:
            return self.release(now)
        if plan.in_group is InGroup.PLAY_VOICE_ONLY:
            self._doing, self.due = None, math.inf
            return
        self._become(plan.speaker, plan.queue)
        self._action = plan.in_group
        opponent = plan.radio.ssrc if plan.radio else None
        if not self._is_due(now, (plan.in_group, plan.speaker, opponent)):
            return
        if plan.radio is None:
            self._announce(now)
        elif plan.in_group in STOPPING:
            self._stop(now, plan.radio)
        else:
            flags = Indicator.MULTI_TALKER if plan.in_group is InGroup.OFFER_AND_PLAY else 0
            self._send(granted(plan.speaker.ssrc, plan.radio, plan.radio.claim, plan.queue, int(flags)))
            self._sent(now, self._settings.t205)

    def accept_grant(self, user: RemoteUser) -> None:
        """A radio has handed over to one whom we queued. We keep the floor until the server has spoken."""
        if self.played is None:
            self._become(user, ())

    def step_aside(self, talker: Radio | None, queue: tuple[Waiter, ...] = ()) -> None:
        """A Release would send those who wait off to contend. A grant has the listeners follow the radio at once."""
        if self.played and talker and talker.ssrc != self.played.ssrc and self._action in PLAYING:
            self._send(granted(self.played.ssrc, talker, talker.claim, queue))
        self.played = self._releasing = self._doing = None
        self._voice_at, self.due = -math.inf if talker else self._voice_at, math.inf

    def release(self, now: float) -> None:
        if self.played is not None:
            self._releasing, self.played = self.played, None
        if self._releasing is None:
            self._doing, self.due = None, math.inf
        elif self._is_due(now, (Kind.RELEASE, self._releasing)):
            self._send(Message(Kind.RELEASE, self._releasing.ssrc, user=self._releasing.user, indicator=0))
            self._sent(now, REPEAT_GAP)
            if self._copies >= COPIES:
                self._releasing, self.due = None, math.inf

    def release_soon(self, now: float, user: RemoteUser) -> None:
        """A radio takes whoever denies it for the talker, so on an idle floor a Release has to follow the Deny."""
        self._releasing, self._doing, self.due = user, None, now

    def lets_through(self, now: float, ssrc: int) -> bool:
        """The voice of the one that we play, and the last words of the one before."""
        if self.played is not None and ssrc == self.played.ssrc and self._action is not InGroup.OFFER:
            self._voice_ssrc, self._voice_at, self.was_heard = ssrc, now, True
        return ssrc == self._voice_ssrc and now - self._voice_at < self._settings.quiet

    def _become(self, user: RemoteUser, queue: tuple[Waiter, ...]) -> None:
        if self.played is None or self.played.ssrc != user.ssrc:
            if self.played is not None:
                self._send(granted(self.played.ssrc, user, Claim(user.urgency), queue))
            self.was_heard, self._action = False, InGroup.PLAY
        self.played = user

    def _announce(self, now: float) -> None:
        """As often as a radio would: once a second while there is voice, and otherwise so as never to seem quiet."""
        assert self.played is not None
        pulse = 0.4 * self._settings.quiet
        if self._copies >= COPIES and now - self._voice_at < pulse / 2 and now - self._sent_at < REMINDER_GAP:
            self.due = round(self._voice_at + pulse, 6)
            return
        self._send_taken(Claim(self.played.urgency), UNOPPOSED)
        self._sent(now, REPEAT_GAP if self._copies + 1 < COPIES else pulse)

    def _stop(self, now: float, radio: Radio) -> None:
        """Our Taken claims more than it does, so it stands down and asks again. A Request pre-empts it instead."""
        assert self.played is not None
        claim = max(Claim(self.played.urgency), outranking(radio.claim))
        if self._action is InGroup.PREEMPT or now - self._since >= INSIST_AFTER:
            user = self.played.user or NAMELESS
            self._say(Kind.REQUEST, user=user, priority=claim.priority or None, indicator=indicator(claim.urgency))
        self._send_taken(claim, MOST_SENIOR)
        self._sent(now, REPEAT_GAP)

    def _send_taken(self, claim: Claim, seniority: int) -> None:
        assert self.played is not None
        flags = indicator(claim.urgency, broadcast=self.played.broadcast)
        ssrc, user = self.played.ssrc, self.played.user
        self._say(Kind.TAKEN, user=user, subject=ssrc, priority=claim.priority, sequence=seniority, indicator=flags)

    def _say(self, kind: Kind, **fields: Any) -> None:
        assert self.played is not None
        self._send(Message(kind, self.played.ssrc, **fields))

    def _is_due(self, now: float, doing: object) -> bool:
        if doing != self._doing:
            self._doing, self._since, self._copies, self.due = doing, now, 0, now
        return now >= self.due

    def _sent(self, now: float, gap: float) -> None:
        self._copies, self._sent_at, self.due = self._copies + 1, now, round(now + gap, 6)
