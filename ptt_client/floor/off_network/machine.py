"""One participant's floor control: inputs in, messages and notices out."""

from collections.abc import Sequence

from ptt_client.config.floor import FloorSettings
from ptt_client.floor.control import CallSetup, FloorView, Verdict
from ptt_client.floor.off_network.inputs import LISTENING, Heard, Input, Timer, Trigger, Voice
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery import RECOVERY
from ptt_client.floor.off_network.standard import STANDARD
from ptt_client.floor.overheard import OverheardFloor, sender_of
from ptt_client.floor.table import Index, Transition
from ptt_client.floor.vocabulary import IDLE, UNDER_WAY, Claim, Dequeued, Entered, Notice, Party, State, Urgency
from ptt_client.wire.floor import Kind, Message

_TABLES = {False: Index(STANDARD), True: Index(RECOVERY, STANDARD)}
_PLAIN_INPUTS = {
    Kind.REQUEST: Input.REQUEST,
    Kind.TAKEN: Input.TAKEN,
    Kind.RELEASE: Input.RELEASE,
    Kind.QUEUE_POSITION_REQUEST: Input.POSITION_REQUEST,
}


class Floor:
    """A `FloorControl` for a group with no server."""

    def __init__(self, settings: FloorSettings, user: str, ssrc: int) -> None:
        self.participant = Participant(settings, user, ssrc)
        self._table = _TABLES[settings.recovery]
        self._overheard = OverheardFloor()

    @property
    def ssrc(self) -> int:
        return self.participant.ssrc

    @property
    def voice_ssrc(self) -> int:
        return self.ssrc

    @property
    def state(self) -> State:
        return self.participant.shown

    @property
    def may_send(self) -> bool:
        return self.participant.key_down and self.participant.state is State.HAS_PERMISSION

    @property
    def deadline(self) -> float | None:
        return self.participant.timers.next_deadline()

    def view(self, now: float) -> FloorView:
        p, overheard = self.participant, self._overheard
        granting = p.state is State.PENDING_GRANTED
        offered = Timer.T233 in p.timers and not granting
        awaiting_grantee = (offered or p.candidate is not None) and p.rendering is None
        announced = overheard.holder == p.current or awaiting_grantee  # voice may overtake its Taken
        return FloorView(
            key_down=p.key_down,
            engaged=p.shown in UNDER_WAY or p.memory.wish is not None,
            priority=p.claim.priority,
            receive_only=p.receive_only,
            talker=p.current if p.state in LISTENING and not awaiting_grantee else None,
            talker_urgency=overheard.urgency if announced else Urgency.NORMAL,
            talker_broadcasts=overheard.broadcast and announced,
            handing_over=granting or p.candidate is not None,
            queue=tuple(overheard.queue),
            position=overheard.position_of(p.user, p.ssrc),
            turn_offered=offered,
            time_left=None if granting else self._time_left(now),
            time_short=Timer.T207 in p.timers,
            saying_goodbye=Timer.REPEAT_RELEASE in p.timers or Timer.T205 in p.timers,
        )

    def _time_left(self, now: float) -> float | None:
        deadlines = self.participant.timers.deadlines
        if Timer.T206 in deadlines:
            return deadlines[Timer.T206] + self.participant.settings.t207 - now
        ends = deadlines.get(Timer.T207, deadlines.get(Timer.T233))
        return None if ends is None else max(ends - now, 0.0)

    def outputs(self) -> list[Message | Notice]:
        outputs, self.participant.outputs = self.participant.outputs, []
        for output in outputs:
            if isinstance(output, Message):
                self._overheard.see(output)
        if self.state in IDLE and any(isinstance(output, Entered) for output in outputs):
            self._overheard.clear()
        return outputs

    def advance(self, now: float) -> None:
        self.participant.now = now
        while timer := self.participant.timers.pop_due(now):
            self._handle(timer, None)

    # From call control.

    def start(self, now: float, setup: CallSetup) -> None:
        """A call already under way is joined as a group call is (7.2.1)."""
        if setup.role == "originator" and not setup.listen_only:
            how = Input.ORIGINATE
        elif setup.role == "called" and setup.private:
            how = Input.JOIN_PRIVATE
        elif setup.role == "called" and setup.broadcast:
            how = Input.JOIN_BROADCAST
        else:
            how = Input.JOIN
        self.participant.private = setup.private and not setup.listen_only
        self.participant.receive_only = setup.receive_only
        self._input(now, how)

    def end(self, now: float) -> None:
        self._input(now, Input.END_CALL)

    def change_ssrc(self, ssrc: int) -> None:
        p = self.participant
        if p.current == p.ssrc:
            p.current = ssrc
        if waiting := p.queue.find(p.ssrc):
            p.queue.replace(waiting, waiting._replace(ssrc=ssrc))
        p.ssrc = ssrc

    # From the user.

    def press(self, now: float) -> None:
        self._move_key(now, Input.PRESS)

    def let_go(self, now: float) -> None:
        self._move_key(now, Input.LET_GO)

    def cancel(self, now: float) -> None:
        self._input(now, Input.CANCEL)

    def ask_position(self, now: float) -> None:
        self._input(now, Input.ASK_POSITION)

    def cancel_others(self, now: float, users: Sequence[str]) -> None:
        self.participant.tell(Dequeued("no server"))

    def set_claim(self, now: float, urgency: Urgency, priority: int, *, broadcast: bool = False) -> None:
        self.advance(now)
        p = self.participant
        before, p.claim = p.claim, Claim(urgency, p.settings.capped(p.user, priority))
        p.broadcasting = broadcast
        if p.claim > before:
            self._input(now, Input.RAISE_CLAIM)
        elif p.claim < before:
            self._input(now, Input.LOWER_CLAIM)

    def sending_voice(self, now: float) -> bool:
        self.advance(now)
        if self.may_send:
            self._handle(Input.SEND_VOICE, None)
        return self.may_send

    # From the group.

    def voice(self, now: float, ssrc: int) -> Verdict:
        p = self.participant
        p.played = False
        self._input(now, Input.VOICE, Voice(ssrc))
        if not p.played:
            return Verdict.DISCARD
        return Verdict.PLAY if p.rendering == ssrc else Verdict.STRAGGLER

    def receive(self, now: float, message: Message) -> None:
        self._overheard.see(message)
        if message.kind in (Kind.TAKEN, Kind.GRANTED):
            self.participant.broadcaster = message.holder if message.announces_broadcast else None
        elif message.kind is Kind.REQUEST and message.user:
            self.participant.queue.overhear(message.ssrc, Urgency.of(message))
        if message.kind in (Kind.TAKEN, Kind.RELEASE):  # its request is over, and the next may be missed
            self.participant.queue.overhear(message.ssrc, Urgency.NORMAL)
        if trigger := self._classify(message):
            self._input(now, trigger, message)

    def parties(self, message: Message) -> list[Party]:
        return [sender_of(message)]

    def _classify(self, message: Message) -> Input | None:
        """None for an answer to someone else, a request without its User ID, and the on-network messages."""
        p = self.participant
        # Two devices may share a name, so the SSRC must fit too where the message gives one.
        our_ssrc = message.subject in (None, p.ssrc)
        match message.kind:
            case Kind.GRANTED:
                return Input.GRANTED_TO_ME if message.user == p.user and our_ssrc else Input.GRANTED_TO_OTHER
            case Kind.DENY:
                return Input.DENY if message.user == p.user and our_ssrc else None
            case Kind.QUEUE_POSITION_INFO:
                return Input.POSITION_INFO if (message.queued_user or message.user) == p.user and our_ssrc else None
            case Kind.REQUEST | Kind.QUEUE_POSITION_REQUEST if not message.user:
                return None
        return _PLAIN_INPUTS.get(message.kind)

    # The engine.

    def _move_key(self, now: float, move: Input) -> None:
        self.advance(now)
        if self.participant.key_down != (move is Input.PRESS):
            self.participant.key_down = move is Input.PRESS
            self._handle(move, None)

    def _input(self, now: float, trigger: Input, heard: Heard | None = None) -> None:
        self.advance(now)
        self._handle(trigger, heard)

    def _handle(self, trigger: Trigger, heard: Heard | None) -> None:
        p = self.participant
        for transition in self._table.fitting(p.state, trigger, p, heard):
            self._take(transition, heard)
        while p.follow_ups:
            self._handle(p.follow_ups.popleft(), None)

    def _take(self, transition: Transition[Participant, State], heard: Heard | None) -> None:
        if transition.to is not None:
            self.participant.enter(transition.to)
        transition.action(self.participant, heard)
