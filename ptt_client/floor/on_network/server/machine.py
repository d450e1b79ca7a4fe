"""One channel's floor control server: inputs in, messages out."""

from collections.abc import Sequence

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.on_network.mode import Held
from ptt_client.floor.on_network.repeating import Newest
from ptt_client.floor.on_network.server import merging, messages, policy, recovery
from ptt_client.floor.on_network.server.arbitration import ARBITRATION
from ptt_client.floor.on_network.server.inputs import Timer, ToArbitration, ToInterface
from ptt_client.floor.on_network.server.interface import INTERFACE
from ptt_client.floor.on_network.server.stored import Call, Seat, Tables
from ptt_client.floor.serving import Output, Standing, Terms
from ptt_client.floor.table import Index
from ptt_client.floor.vocabulary import Urgency
from ptt_client.wire.floor import Cause, Kind, Message, Purpose

TABLES = {
    False: Tables(Index(ARBITRATION, merging.ARBITRATION), Index(INTERFACE, merging.INTERFACE)),
    True: Tables(
        Index(recovery.ARBITRATION, ARBITRATION, merging.ARBITRATION),
        Index(recovery.INTERFACE, INTERFACE, merging.INTERFACE),
    ),
}
_INPUTS = {
    Kind.REQUEST: ToInterface.REQUEST,
    Kind.RELEASE: ToInterface.RELEASE,
    Kind.QUEUE_POSITION_REQUEST: ToInterface.POSITION_REQUEST,
    Kind.FLOW_CONTROL: ToInterface.FLOW_CONTROL,
    Kind.ACK: ToInterface.ACK,
}


class Arbitrator:
    """A `Mode`: the floor control server of the controlling MCPTT function."""

    def __init__(self, settings: OnNetworkSettings, ssrc: int, now: float, sequence: int = 0) -> None:
        self.call = Call(settings, ssrc, TABLES[settings.recovery])
        self.call.now, self.call.sequence = now, sequence
        self.call.handle(ToArbitration.START)

    @property
    def deadline(self) -> float | None:
        return self.call.timers.next_deadline()

    def standing(self) -> Standing:
        talkers = {seat.ssrc: burst.request.claim for seat, burst in self.call.talkers.items()}
        return Standing(talkers, {seat.ssrc: seat.request.claim for seat in self.call.queue})

    def terms_of(self, ssrc: int) -> Terms | None:
        seat = self.call.seats.get(ssrc)
        return None if seat is None else seat.terms

    def outputs(self) -> list[Output]:
        outputs, self.call.outputs = self.call.outputs, []
        return outputs

    def advance(self, now: float) -> None:
        call = self.call
        call.now = now
        while due := call.timers.pop_due(round(now, 6)):
            timer, seat = due
            if timer is Timer.T8 and seat is not None:
                seat.handle(timer)
            else:
                call.handle(timer, seat)
            self._note_changes()

    # From signalling.

    def add(self, now: float, terms: Terms, implicit_request: Urgency | None = None) -> None:
        self.advance(now)
        call = self.call
        seat = call.seats[terms.ssrc] = Seat(call, terms)
        call.audiences.clear()
        seat.handle(ToInterface.JOIN)
        if implicit_request is not None:
            request = Message(Kind.REQUEST, terms.ssrc, priority=0, indicator=int(implicit_request.bits))
            seat.handle(ToInterface.UPGRADE if implicit_request else ToInterface.IMPLICIT_REQUEST, request)
        self._settle()

    def remind(self, now: float, ssrc: int) -> None:
        self.advance(now)
        seat = self.call.seats[ssrc]
        if seat.burst is None:
            seat.send(messages.standing(seat))

    def remove(self, now: float, ssrc: int) -> None:
        self.advance(now)
        self._release(self.call.seats[ssrc])
        self._settle()

    def withdraw_resources(self, now: float, ssrc: int) -> None:
        self.advance(now)
        self.call.handle(ToArbitration.NO_RESOURCES, self.call.seats[ssrc])
        self._settle()

    def fail(self, now: float, ssrc: int) -> None:
        seat = self.call.seats[ssrc]
        seat.send(messages.deny(seat, Cause.INTERNAL_ERROR))

    def close(self, now: float) -> None:
        self.advance(now)
        self.call.handle(ToArbitration.RELEASE_STEP_1)
        for ssrc in list(self.call.seats):
            self.remove(now, ssrc)
        self.call.handle(ToArbitration.RELEASE_STEP_2)

    # Merging.

    def held(self) -> Held:
        call = self.call
        talkers = {seat: burst for seat, burst in call.talkers.items() if not burst.is_ending}
        return Held(
            {seat.ssrc: messages.request(seat, merging.seconds_talked(seat)) for seat in talkers},
            {seat.ssrc: messages.request(seat) for seat in call.queue},
        )

    def merge(self, now: float, joining: Sequence[Terms], leaving: Sequence[int], held: Held) -> None:
        """Every claim is in hand, so the call is initialising for no time at all, and nobody else is held up."""
        self.advance(now)
        call = self.call
        call.handle(ToArbitration.MERGE)
        for ssrc in leaving:
            self._release(call.seats[ssrc])
        for terms in joining:
            call.seats.setdefault(terms.ssrc, Seat(call, terms)).handle(ToInterface.MERGE)
        call.audiences.clear()
        afterwards = []
        for ssrc, request in (held.talkers | held.waiting).items():
            seat = call.seats[ssrc]
            seat.track = request.track_info
            if ssrc in held.talkers or seat.burst is not None:
                call.handle(ToArbitration.CLAIM, (seat, request))
            elif policy.may_queue(seat):
                seat.handle(ToInterface.REQUEST, request)
            else:
                afterwards.append((seat, request))
        call.handle(ToArbitration.ALL_ANSWERED)
        for seat, request in afterwards:  # the floor may have turned out to be free
            seat.handle(ToInterface.REQUEST, request)
        self._settle()

    def move(self, terms: Terms) -> None:
        seat = self.call.seats[terms.ssrc]
        seat.terms, seat.memory.newest = terms, Newest()

    # From the members.

    def receive(self, now: float, ssrc: int, message: Message) -> None:
        self.advance(now)
        cancels = message.kind is Kind.QUEUED_REQUESTS and message.purpose == Purpose.CANCEL_REQUEST
        if trigger := ToInterface.CANCEL_REQUEST if cancels else _INPUTS.get(message.kind):
            seat = self.call.seats[ssrc]
            seat.track = message.track_info
            seat.handle(trigger, message)
            self._settle()

    def voice(self, now: float, ssrc: int, talker: int | None = None) -> tuple[int, ...]:
        self.advance(now)
        call, seat = self.call, self.call.seats[ssrc]
        call.forwarded = False
        seat.handle(ToInterface.VOICE)
        return policy.audience_of(call, seat) if call.forwarded else ()

    # The engine.

    def _release(self, seat: Seat) -> None:
        seat.handle(ToInterface.RELEASE_STEP_1)
        seat.handle(ToInterface.RELEASE_STEP_2)

    def _settle(self) -> None:
        """An input may start a timer of no length, as T3 is for audio cut-in."""
        self._note_changes()
        self.advance(self.call.now)

    def _note_changes(self) -> None:
        call = self.call
        if call.talkers_changed or call.queue_changed:
            call.handle(ToArbitration.SETTLED)
            call.talkers_changed = call.queue_changed = False
