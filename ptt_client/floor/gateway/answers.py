"""Towards the group: tells the radios their places and the server's refusals.

While the gateway has the group's floor it answers as any talker does. While a radio has it, that radio gives the
places, and the gateway has only refusals to add. It cannot send those in the talker's name, since a radio that hears
its own SSRC takes a new one. So they come in the gateway's own name, marked as the server's word. Released radios
believe only the talker, or one who has just granted the floor to a higher claim. So if a radio does not answer the Deny
with a Release, as today's do, the gateway grants the floor to the talker that already has it, which changes nothing
else, and denies the radio again.
"""

import math
from collections.abc import Callable

from ptt_client.floor.gateway.floors import Activity, InGroup, Plan, Waiter
from ptt_client.floor.gateway.group import Group
from ptt_client.floor.gateway.local_user import LocalUser
from ptt_client.floor.gateway.remote_talker import NAMELESS, granted, outranking
from ptt_client.floor.off_network.recovery.judgement import REMINDER_GAP
from ptt_client.wire.floor import NOT_QUEUED, Cause, Kind, Message, QueueInfo, Reject, Source

LAST_POSITION = NOT_QUEUED - 1


class Answers:
    def __init__(self, ssrc: int, quiet: float, send: Callable[[Message], None]) -> None:
        self._ssrc, self._quiet, self._send = ssrc, quiet, send
        self._places: dict[int, Waiter] = {}  # as last told
        self._refusals: dict[int, Reject] = {}
        self._insist_at: dict[int, float] = {}
        self._repeat_at = math.inf

    @property
    def due(self) -> float:
        return min([self._repeat_at, *self._insist_at.values()])

    def carry_out(self, now: float, plan: Plan, group: Group) -> bool:
        """Each is told when its answer changes, and whenever it asks. Returns whether any was denied."""
        denied = False
        for ssrc, reject in plan.refusals.items():
            radio = group.get(ssrc)
            if radio is not None and (radio.awaits_answer or self._refusals.get(ssrc) != reject):
                self._deny(now, plan, radio, reject)
                denied = True
            if radio is not None and now >= self._insist_at.get(ssrc, math.inf):
                self._insist(plan, radio, reject)
        self._insist_at = {ssrc: at for ssrc, at in self._insist_at.items() if ssrc in plan.refusals and at > now}
        self._refusals = dict(plan.refusals)
        if plan.speaker is None:
            self._places, self._repeat_at = {}, math.inf
        elif plan.in_group is not InGroup.PLAY_VOICE_ONLY:
            self._tell_places(now, plan.speaker.ssrc, plan.queue, group)
        else:
            self._repeat_at = math.inf
        for radio in group:
            radio.awaits_answer = False
        return denied

    def _tell_places(self, now: float, speaker: int, queue: tuple[Waiter, ...], group: Group) -> None:
        """Remote users' places too, since a radio shows the queue, and its own place in it, as it overhears them."""
        before, self._places = self._places, {waiter.ssrc: waiter for waiter in queue}
        for waiter in before.values():
            if waiter.remote and waiter.ssrc not in self._places:
                self._send_place(speaker, waiter, NOT_QUEUED)
        repeating = now >= self._repeat_at
        for waiter in queue:
            radio = group.get(waiter.ssrc)
            if waiter != before.get(waiter.ssrc) or (radio.awaits_answer if radio else repeating):
                self._send_place(speaker, waiter, min(waiter.position, LAST_POSITION))
                if radio is not None:
                    radio.has_place = True
        if not any(waiter.remote for waiter in queue):
            self._repeat_at = math.inf
        elif repeating or self._repeat_at == math.inf:
            self._repeat_at = round(now + REMINDER_GAP, 6)

    def _send_place(self, speaker: int, waiter: Waiter, position: int) -> None:
        user, info = waiter.user or NAMELESS, QueueInfo(position, waiter.claim.priority)
        self._send(
            Message(
                Kind.QUEUE_POSITION_INFO, speaker, user=user, subject=waiter.ssrc, queued_user=user, queue_info=info
            )
        )

    def _deny(self, now: float, plan: Plan, radio: LocalUser, reject: Reject) -> None:
        if radio.activity is Activity.HOLDS:
            radio.is_told_of_limit(now)
        elif plan.speaker is None:
            self._insist_at.setdefault(radio.ssrc, round(now + self._quiet / 2, 6))
        elif radio.states_place:
            reject = _for_the_queued(reject)
        self._send_deny(plan.speaker.ssrc if plan.speaker else self._ssrc, radio, reject)
        radio.is_denied(now)

    def _insist(self, plan: Plan, radio: LocalUser, reject: Reject) -> None:
        talker = plan.radio
        if plan.in_group is InGroup.FOLLOW and talker is not None and talker.activity is Activity.SPEAKS:
            listed = Waiter(radio.ssrc, radio.user, radio.claim, LAST_POSITION, remote=False)  # or it would not listen
            self._send(granted(self._ssrc, talker, outranking(talker.claim), (*plan.queue, listed)))
            self._send_deny(self._ssrc, radio, _for_the_queued(reject))

    def _send_deny(self, sender: int, radio: LocalUser, reject: Reject) -> None:
        source = Source.CONTROLLING_FUNCTION
        self._send(Message(Kind.DENY, sender, user=radio.user, subject=radio.ssrc, reject=reject, source=source))


def _for_the_queued(reject: Reject) -> Reject:
    """A queued radio ignores two causes, which a granter without the recovery rules gives to everyone."""
    ignored = reject.cause in (Cause.ANOTHER_HAS_PERMISSION, Cause.RECEIVE_ONLY)
    return Reject(Cause.OTHER, reject.reason()) if ignored else reject
