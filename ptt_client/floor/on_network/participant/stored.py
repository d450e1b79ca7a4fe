"""What the on-network participant stores, and the steps that its transitions are made of."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.control import CallSetup, Verdict
from ptt_client.floor.on_network.participant.inputs import CARRIED, Input, Timer, U
from ptt_client.floor.on_network.participant.talkers import Talkers
from ptt_client.floor.on_network.repeating import Newest, next_sequence
from ptt_client.floor.timers import Timers
from ptt_client.floor.vocabulary import Claim, Notice, Placed
from ptt_client.wire.floor import Indicator, Kind, Location, Message, QueueEntry, Source


@dataclass
class Wish:
    """Our user's claim to a turn, from the press until it has been used, withdrawn or refused."""

    queued: bool = False  # once it has been, it outlives the key
    refused: bool = False  # the user has been told so, and it goes on quietly
    talked: bool | None = None  # in a burst that was lost with no Revoke seen. One may yet come, and end the press


@dataclass
class Memory:
    """What only the recovery rules keep."""

    wish: Wish | None = None
    asked_at: float | None = None  # the first of the questions that are still unanswered
    began: float = -math.inf  # our burst
    unconfirmed: bool = False  # the server has not acknowledged its end, and so may have missed its last words
    release_acknowledged: bool = False
    release_answered: bool = False
    sequence: int = 0  # of our last Request or Release
    newest: Newest = field(default_factory=Newest)
    trailing_until: dict[int, float] = field(default_factory=dict)  # for each who has just finished


class Participant:
    def __init__(self, settings: OnNetworkSettings, user: str, ssrc: int) -> None:
        self.settings = settings
        self.user = user
        self.session_ssrc = ssrc
        self.granted_ssrc: int | None = None  # a server may lend another, until the floor is released (6.2.4.4.2)
        self.setup = CallSetup()
        self.asked = Claim()  # as the user set it
        self.broadcasting = False
        self.key_down = False
        self.press_waiting = False  # for our Release to be answered, or for the call to be joined

        self.now = 0.0
        self.state = U.START_STOP
        self.timers: Timers[Timer] = Timers()
        self.count = 1  # C100, C101 or C104: only one of them is ever in use
        self.talkers = Talkers()
        self.overriding = False
        self.duration: int | None = None  # of our grant
        self.limit_at: float | None = None
        self.position: int | None = None
        self.queue: tuple[QueueEntry, ...] = ()
        self.memory = Memory()

        self.outputs: list[Message | Notice] = []
        self.follow_ups: deque[Input] = deque()
        self.verdict = Verdict.DISCARD  # on the voice packet in hand

    @property
    def ssrc(self) -> int:
        """The one by which the server's messages name us. The header of our own always has `session_ssrc`."""
        return self.session_ssrc if self.granted_ssrc is None else self.granted_ssrc

    @property
    def recovers(self) -> bool:
        """Both ends have the recovery rules, so we may send more than the standard would."""
        return self.settings.recovery and self.setup.recovery

    @property
    def claim(self) -> Claim:
        """No higher than was negotiated (6.2.4.3.5)."""
        return Claim(self.asked.urgency, min(self.asked.priority, self.setup.highest))

    @property
    def offered(self) -> bool:
        """The floor is ours if the key goes down in time."""
        return Timer.T132 in self.timers

    # States and timers.

    def enter(self, state: U) -> None:
        self.state, self.count = state, 1
        self.timers.stop_all_but(CARRIED)
        self.limit_at = self.position = None
        self.memory.unconfirmed &= state is U.PENDING_RELEASE
        if state not in (U.HAS_PERMISSION, U.PENDING_RELEASE):
            self.granted_ssrc = None
        self.follow_ups.append(Input.ENTERED)

    def start(self, timer: Timer, seconds: float | None = None) -> None:
        self.timers.start(timer, self.now + (getattr(self.settings, timer) if seconds is None else seconds))

    def restart_t103(self) -> None:
        """One timer stands for every talker's."""
        if self.talkers:
            self.timers.start(Timer.T103, min(talker.ends_at for talker in self.talkers.values()))
        else:
            self.timers.stop(Timer.T103)

    def note_finished(self, ssrc: int) -> None:
        """Its last packets may still be on their way."""
        self.memory.trailing_until[ssrc] = self.now + self.settings.quiet

    def forget_finished(self) -> None:
        if trailing := self.memory.trailing_until:
            self.memory.trailing_until = {ssrc: until for ssrc, until in trailing.items() if until > self.now}

    # Towards the user.

    def tell(self, notice: Notice) -> None:
        self.outputs.append(notice)

    def place(self, position: int, *, asked_for: bool = False) -> None:
        if asked_for or position != self.position:
            self.position = position
            self.tell(Placed(position))

    # Towards the server.

    def send(self, kind: Kind, **fields: Any) -> None:
        self.outputs.append(Message(kind, self.session_ssrc, **fields))

    def send_request(self) -> None:
        urgency, priority = self.claim
        indicator = urgency.bits | (Indicator.BROADCAST if self.broadcasting else 0)
        self.send(
            Kind.REQUEST,
            priority=priority or None,
            indicator=int(indicator) or None,
            location=Location(),
            sequence=self._number(),
        )

    def send_release(self) -> None:
        self.send(
            Kind.RELEASE,
            ack_required=self.recovers or self.settings.ask_for_acks,
            indicator=int(Indicator.DUAL_FLOOR) if self.overriding else None,
            sequence=self._number(),
        )

    def acknowledge(self, message: Message) -> None:
        if message.ack_required:
            self.send(Kind.ACK, source=Source.PARTICIPANT, acknowledges=message.kind)

    def _number(self) -> int | None:
        """With recovery, the server can tell a Request or a Release that the other has overtaken."""
        if not self.recovers:
            return None
        self.memory.sequence = next_sequence(self.memory.sequence)
        return self.memory.sequence
