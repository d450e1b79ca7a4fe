"""One participant's floor control: inputs in, messages and notices out."""

from ptt_client.config.floor import FloorSettings
from ptt_client.floor.off_network.inputs import LISTENING, Heard, Input, Timer, Trigger, Voice
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery import RECOVERY
from ptt_client.floor.off_network.standard import STANDARD
from ptt_client.floor.table import Table, Transition
from ptt_client.floor.vocabulary import Claim, Notice, State, Urgency
from ptt_client.wire.floor import Kind, Message

_TABLES = {False: STANDARD.by_input(), True: Table(RECOVERY + STANDARD).by_input()}
_PLAIN_INPUTS = {
    Kind.REQUEST: Input.REQUEST,
    Kind.TAKEN: Input.TAKEN,
    Kind.RELEASE: Input.RELEASE,
    Kind.QUEUE_POSITION_REQUEST: Input.POSITION_REQUEST,
}


class Floor:
    """Every input takes the time, in seconds on any steady clock.

    After each, the caller collects `outputs()`, and arranges to call `advance` at `deadline`.
    """

    def __init__(self, settings: FloorSettings, user: str, ssrc: int) -> None:
        self.participant = Participant(settings, user, ssrc)
        self._table = _TABLES[settings.recovery]

    @property
    def state(self) -> State:
        return self.participant.shown

    @property
    def may_send(self) -> bool:
        """The microphone is sent only with permission, and only while the key is held."""
        return self.participant.key_down and self.participant.state is State.HAS_PERMISSION

    @property
    def engaged(self) -> bool:
        """We have the floor, or our press still stands."""
        under_way = self.state in (State.PENDING_REQUEST, State.QUEUED, State.HAS_PERMISSION)
        return under_way or self.participant.memory.wish is not None

    @property
    def talker(self) -> int | None:
        """The SSRC of the other participant who has the floor."""
        return self.participant.current if self.participant.state in LISTENING else None

    @property
    def handing_over(self) -> bool:
        """The floor has been granted, and the grantee has not been heard yet."""
        return self.participant.state is State.PENDING_GRANTED or self.participant.candidate is not None

    @property
    def deadline(self) -> float | None:
        return self.participant.timers.next_deadline()

    def time_left(self, now: float) -> float | None:
        """Until the talk limit, or until a turn that is on offer passes."""
        deadlines = self.participant.timers.deadlines
        if Timer.T206 in deadlines:
            return deadlines[Timer.T206] + self.participant.settings.t207 - now
        ends = deadlines.get(Timer.T207, deadlines.get(Timer.T233))
        return None if ends is None or self.participant.state is State.PENDING_GRANTED else max(ends - now, 0.0)

    def outputs(self) -> list[Message | Notice]:
        outputs, self.participant.outputs = self.participant.outputs, []
        return outputs

    def advance(self, now: float) -> None:
        self.participant.now = now
        while timer := self.participant.timers.pop_due(now):
            self._handle(timer, None)

    # From call control.

    def start(self, now: float, how: Input = Input.JOIN, *, private: bool = False) -> None:
        """`how` is ORIGINATE or one of the JOINs. A call already under way is joined with plain JOIN (7.2.1)."""
        self.participant.private = private or how is Input.JOIN_PRIVATE
        self.participant.receive_only = how is Input.JOIN_BROADCAST
        self._input(now, how)

    def end(self, now: float) -> None:
        self._input(now, Input.END_CALL)

    def change_ssrc(self, ssrc: int) -> None:
        if self.participant.current == self.participant.ssrc:
            self.participant.current = ssrc
        self.participant.ssrc = ssrc

    # From the user.

    def press(self, now: float) -> None:
        """A key that is already down does not request again, so after losing the floor it must be let go."""
        self._move_key(now, Input.PRESS)

    def let_go(self, now: float) -> None:
        self._move_key(now, Input.LET_GO)

    def cancel(self, now: float) -> None:
        self._input(now, Input.CANCEL)

    def ask_position(self, now: float) -> None:
        self._input(now, Input.ASK_POSITION)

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
        """Whether a voice packet may leave now."""
        self.advance(now)
        if self.may_send:
            self._handle(Input.SEND_VOICE, None)
        return self.may_send

    # From the group.

    def voice(self, now: float, ssrc: int) -> bool:
        """Whether this voice packet is to be played."""
        self.participant.played = False
        self._input(now, Input.VOICE, Voice(ssrc))
        return self.participant.played

    def receive(self, now: float, message: Message) -> None:
        if message.kind in (Kind.TAKEN, Kind.GRANTED):
            self.participant.broadcaster = message.holder if message.announces_broadcast else None
        elif message.kind is Kind.REQUEST and message.user:
            self.participant.queue.overhear(message.ssrc, Urgency.of(message))
        if trigger := self._classify(message):
            self._input(now, trigger, message)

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
        for transition in self._table.get((p.state, trigger), ()):
            if transition.when is None or transition.when(p, heard):
                self._take(transition, heard)
                if transition.final:
                    break
        while p.follow_ups:
            self._handle(p.follow_ups.popleft(), None)

    def _take(self, transition: Transition[Participant], heard: Heard | None) -> None:
        if transition.to is not None:
            self.participant.enter(transition.to)
        transition.action(self.participant, heard)
