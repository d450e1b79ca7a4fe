"""One member's floor control through a server: inputs in, messages and notices out."""

from collections.abc import Sequence

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.control import CallSetup, FloorView, Verdict
from ptt_client.floor.on_network.participant.inputs import Input, Timer, U
from ptt_client.floor.on_network.participant.recovery import RECOVERY
from ptt_client.floor.on_network.participant.standard import NO_ANSWER, STANDARD
from ptt_client.floor.on_network.participant.stored import Participant, Wish
from ptt_client.floor.on_network.repeating import Newest
from ptt_client.floor.overheard import talkers_named_by
from ptt_client.floor.table import Index, Transition
from ptt_client.floor.vocabulary import (
    UNDER_WAY,
    Claim,
    Entered,
    Loss,
    Notice,
    Party,
    Refused,
    Revoked,
    State,
    StopRendering,
    Urgency,
)
from ptt_client.wire.floor import Kind, Message, Purpose

_TABLES = {False: Index(STANDARD), True: Index(RECOVERY, STANDARD)}
_INPUTS = {
    Kind.GRANTED: Input.GRANTED,
    Kind.TAKEN: Input.TAKEN,
    Kind.IDLE: Input.IDLE,
    Kind.DENY: Input.DENY,
    Kind.REVOKE: Input.REVOKE,
    Kind.QUEUE_POSITION_INFO: Input.POSITION_INFO,
    Kind.ACK: Input.ACK,
    Kind.RELEASE_MULTI_TALKER: Input.RELEASE_MULTI_TALKER,
}
_PURPOSES: dict[int | None, Input] = {
    Purpose.CANCEL_RESULT: Input.CANCEL_RESULT,
    Purpose.CANCEL_NOTIFICATION: Input.CANCEL_NOTIFICATION,
}


class ServedFloor:
    """A `FloorControl` for a channel with a server."""

    def __init__(self, settings: OnNetworkSettings, user: str, ssrc: int) -> None:
        self.participant = Participant(settings, user, ssrc)
        self._table = _TABLES[settings.recovery]

    @property
    def ssrc(self) -> int:
        return self.participant.session_ssrc

    @property
    def voice_ssrc(self) -> int:
        return self.participant.ssrc

    @property
    def state(self) -> State:
        """As off-network, an idle floor is `silence`."""
        p = self.participant
        if p.state is U.HAS_NO_PERMISSION and not p.talkers:
            return State.SILENCE
        return State.START_STOP if p.state is U.RELEASING else State(p.state.value)

    @property
    def may_send(self) -> bool:
        return self.participant.key_down and self.participant.state is U.HAS_PERMISSION

    @property
    def deadline(self) -> float | None:
        return self.participant.timers.next_deadline()

    def view(self, now: float) -> FloorView:
        p = self.participant
        foremost = p.talkers.foremost
        talker = None if foremost is None else p.talkers[foremost]
        ends = p.timers.deadlines.get(Timer.T132, p.limit_at)
        return FloorView(
            key_down=p.key_down,
            engaged=self.state in UNDER_WAY or p.press_waiting or p.memory.wish is not None,
            priority=p.claim.priority,
            receive_only=p.setup.receive_only,
            talker=foremost,
            talker_urgency=talker.urgency if talker else Urgency.NORMAL,
            talker_broadcasts=talker.broadcast if talker else False,
            handing_over=False,
            queue=tuple(entry.user for entry in p.queue),
            position=p.position,
            turn_offered=p.offered,
            time_left=None if ends is None else max(ends - now, 0.0),
            time_short=p.limit_at is not None and Timer.WARNING not in p.timers,
            saying_goodbye=p.state is U.PENDING_RELEASE,
            other_talkers=tuple((ssrc, each.urgency) for ssrc, each in p.talkers.items() if ssrc != foremost),
        )

    def outputs(self) -> list[Message | Notice]:
        outputs, self.participant.outputs = self.participant.outputs, []
        return outputs

    def advance(self, now: float) -> None:
        self.participant.now = now
        self.participant.forget_finished()
        while timer := self.participant.timers.pop_due(now):
            self._run((timer, None))

    # From signalling.

    def start(self, now: float, setup: CallSetup) -> None:
        """Once more for each new session with the server, which then knows nothing of what went before."""
        self.advance(now)
        p = self.participant
        talking = p.state is U.HAS_PERMISSION or (p.memory.unconfirmed and not p.memory.release_acknowledged)
        recovered = p.recovers
        p.setup, p.memory.newest = setup, Newest()
        p.press_waiting |= p.state is U.PENDING_REQUEST and p.key_down
        if p.recovers != recovered:  # only the recovery rules keep a wish
            self._table = _TABLES[p.recovers]
            p.press_waiting |= p.memory.wish is not None and p.key_down
            p.memory.wish = Wish() if p.recovers and p.press_waiting else None
        loses_its_place = p.state is U.QUEUED and p.memory.wish is None and not p.press_waiting
        if p.memory.wish is not None:
            p.memory.wish.refused = False
        how = Input.ORIGINATE if setup.implicit_request else Input.JOIN
        self._run((Input.RELEASE_STEP_1, None), (Input.RELEASE_STEP_2, None), (how, None))
        if talking:
            p.tell(Revoked(Loss.NO_SERVER))
        elif loses_its_place:
            p.tell(Refused(NO_ANSWER))

    def end(self, now: float) -> None:
        self.advance(now)
        self.participant.memory.wish, self.participant.press_waiting = None, False
        self._run((Input.RELEASE_STEP_1, None), (Input.RELEASE_STEP_2, None))

    def change_ssrc(self, ssrc: int) -> None:
        self.participant.session_ssrc, self.participant.granted_ssrc = ssrc, None

    # From the user.

    def press(self, now: float) -> None:
        self._move_key(now, down=True)

    def let_go(self, now: float) -> None:
        self._move_key(now, down=False)

    def cancel(self, now: float) -> None:
        self._input(now, Input.CANCEL)

    def ask_position(self, now: float) -> None:
        self._input(now, Input.ASK_POSITION)

    def cancel_others(self, now: float, users: Sequence[str]) -> None:
        self._input(now, Input.CANCEL_OTHERS, tuple(users))

    def control_media(self, now: float, *, wanted: bool) -> None:
        self._input(now, Input.RESUME_MEDIA if wanted else Input.STOP_MEDIA)

    def set_claim(self, now: float, urgency: Urgency, priority: int, *, broadcast: bool = False) -> None:
        self.advance(now)
        p = self.participant
        before = (p.claim, p.broadcasting)
        p.asked, p.broadcasting = Claim(urgency, priority), broadcast
        if (p.claim, p.broadcasting) != before:
            self._run((Input.CHANGE_CLAIM, None))

    def sending_voice(self, now: float) -> bool:
        self.advance(now)
        return self.may_send

    # From the server.

    def voice(self, now: float, ssrc: int) -> Verdict:
        self.participant.verdict = Verdict.DISCARD
        self._input(now, Input.VOICE, ssrc)
        return self.participant.verdict

    def receive(self, now: float, message: Message) -> None:
        trigger = _PURPOSES.get(message.purpose) if message.kind is Kind.QUEUED_REQUESTS else _INPUTS.get(message.kind)
        if trigger is not None:
            self._input(now, trigger, message)

    def parties(self, message: Message) -> list[Party]:
        """The sender is the server, which is nobody."""
        return [party for party in talkers_named_by(message) if party.ssrc not in (self.ssrc, self.voice_ssrc)]

    # The engine.

    def _move_key(self, now: float, *, down: bool) -> None:
        self.advance(now)
        if self.participant.key_down != down:
            self.participant.key_down = down
            self._run((Input.PRESS if down else Input.LET_GO, None))

    def _input(self, now: float, trigger: Input, cue: object = None) -> None:
        self.advance(now)
        self._run((trigger, cue))

    def _run(self, *inputs: tuple[Input | Timer, object]) -> None:
        """The user is told of the state that the inputs end in, ahead of what else came of them."""
        p = self.participant
        shown, talkers, first = self.state, list(p.talkers), len(p.outputs)
        for trigger, cue in inputs:
            self._handle(trigger, cue)
        news: list[Notice] = []
        for ssrc in talkers:
            if ssrc not in p.talkers:
                news.append(StopRendering(ssrc))
                p.note_finished(ssrc)
        if self.state is not shown:
            news.append(Entered(self.state))
        p.outputs[first:first] = news

    def _handle(self, trigger: Input | Timer, cue: object) -> None:
        p = self.participant
        for transition in self._table.fitting(p.state, trigger, p, cue):
            self._take(transition, cue)
        while p.follow_ups:
            self._handle(p.follow_ups.popleft(), None)

    def _take(self, transition: Transition[Participant, U], cue: object) -> None:
        if transition.to is not None:
            self.participant.enter(transition.to)
        transition.action(self.participant, cue)
