"""What the server stores of a call and of each member's seat in it, and how an input is put through a table."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.on_network.repeating import Newest
from ptt_client.floor.on_network.server.inputs import G, Timer, ToArbitration, ToInterface, U
from ptt_client.floor.serving import Output, Terms, add_send
from ptt_client.floor.table import Index
from ptt_client.floor.timers import Timers
from ptt_client.floor.vocabulary import Claim
from ptt_client.wire.floor import Indicator, Location, Message, TrackInfo

NEVER = -math.inf


class Request(NamedTuple):
    """What a member last asked for."""

    claim: Claim = Claim()  # its effective priority
    broadcast: bool = False
    location: Location = Location()
    alias: str | None = None
    system: bool = False  # a system call, which is only informative (8.2.3.15)

    @property
    def bits(self) -> int:
        """Its part of the Floor Indicator."""
        kinds = (Indicator.BROADCAST if self.broadcast else 0) | (Indicator.SYSTEM if self.system else 0)
        return int(self.claim.urgency.bits | kinds)


@dataclass
class Burst:
    """One member's time with the floor."""

    request: Request
    granted_at: float
    overriding: bool = False
    from_queue: bool = False
    c20: int = 1
    voice_since: float | None = None
    revoked_at: float | None = None
    # For the recovery rules.
    answered: bool = False  # it is known to have had its Granted
    gone: bool = False

    @property
    def is_ending(self) -> bool:
        return self.revoked_at is not None or self.gone


@dataclass
class SeatMemory:
    """What only the recovery rules keep of a member."""

    newest: Newest = field(default_factory=Newest)
    trailing_until: float = NEVER  # its voice is from the burst that has ended, or has just been revoked
    unplaced_until: float = NEVER  # it pre-empts, and is not told that it waits
    first_until: float = NEVER  # it was robbed of its turn, and goes ahead of its equals
    unheeded: Message | None = None  # a Revoke or a cancellation that it may have missed
    unheeded_until: float = NEVER
    crossed: float | None = None  # when the Taken was sent that its Request may have crossed


class Tables(NamedTuple):
    arbitration: "Index[Call, G]"
    interface: "Index[Seat, U]"


class Seat:
    """The interface towards one participant."""

    def __init__(self, call: "Call", terms: Terms) -> None:
        self.call, self.terms, self.ssrc = call, terms, terms.ssrc
        self.state = U.START_STOP
        self.request = Request()
        self.track: TrackInfo | None = None
        self.revoke: Message | None = None  # the one that T8 repeats
        self.c8 = 1
        self.told_position: int | None = None  # in its last Position Info
        self.released = False  # whether its last burst ended with its Release
        self.listening = True
        self.rests_until = NEVER  # T9
        self.spent_until = NEVER  # grows with each turn that it asks for
        self.memory = SeatMemory()

    @property
    def burst(self) -> Burst | None:
        return self.call.talkers.get(self)

    @property
    def recovers(self) -> bool:
        """Both ends have the rules, so it may be sent more than the standard would."""
        return self.terms.recovery and self.call.settings.recovery

    @property
    def link(self) -> "Seat | None":
        return None if self.terms.behind is None else self.call.seats.get(self.terms.behind)

    def handle(self, trigger: ToInterface | Timer, message: Message | None = None) -> None:
        for transition in self.call.tables.interface.fitting(self.state, trigger, self, message):
            if transition.to is not None:
                self.state = transition.to
                self.call.stop(Timer.T8, self)
            transition.action(self, message)

    def send(self, message: Message) -> None:
        if message.queue_info is not None:
            self.told_position = message.queue_info.position
        add_send(self.call.outputs, message, self.ssrc)


class Call:
    """The arbitration logic."""

    def __init__(self, settings: OnNetworkSettings, ssrc: int, tables: Tables) -> None:
        self.settings, self.ssrc, self.tables = settings, ssrc, tables
        self.now = 0.0
        self.state = G.START_STOP
        self.seats: dict[int, Seat] = {}
        self.talkers: dict[Seat, Burst] = {}  # the earliest first
        self.queue: list[Seat] = []  # the active floor request queue
        self.spans_sites = False  # so its only member may be alone just for the length of an outage
        self.claimed: dict[Seat, int] = {}  # in a merge: the other floor's talkers, and for how many seconds
        self.timers: Timers[tuple[Timer, Seat | None]] = Timers()
        self.sequence = 0
        self.c7 = 1
        self.announcements = 0  # quick repeats still to make, with recovery

        self.outputs: list[Output] = []
        self.audiences: dict[Seat, tuple[int, ...]] = {}  # worked out when first needed
        self.talkers_changed = self.queue_changed = False  # by the input in hand
        self.forwarded = False  # whether the voice packet in hand is

    @property
    def overrider(self) -> Seat | None:
        return next((seat for seat, burst in self.talkers.items() if burst.overriding), None)

    def handle(self, trigger: ToArbitration | Timer, cue: object = None) -> None:
        for transition in self.tables.arbitration.fitting(self.state, trigger, self, cue):
            if transition.to is not None:
                self.state = transition.to
            transition.action(self, cue)

    # Timers.

    def start(self, timer: Timer, seat: Seat | None = None, seconds: float | None = None) -> None:
        self.timers.start((timer, seat), self.now + (getattr(self.settings, timer) if seconds is None else seconds))

    def stop(self, timer: Timer, seat: Seat | None = None) -> None:
        self.timers.stop((timer, seat))

    def note_talkers_changed(self) -> None:
        self.talkers_changed = True
        self.audiences.clear()

    # The queue.

    def enqueue(self, seat: Seat, *, at_head: bool = False) -> None:
        """Behind all that claim as much (6.3.5.4.4), unless it is owed a turn."""
        self.dequeue(seat)
        claim, owed = seat.request.claim, self.now < seat.memory.first_until
        ahead = [
            each for each in self.queue if each.request.claim > claim or (each.request.claim == claim and not owed)
        ]
        self.queue.insert(0 if at_head else len(ahead), seat)
        self.queue_changed = True

    def dequeue(self, seat: Seat) -> None:
        if seat in self.queue:
            self.queue.remove(seat)
            self.queue_changed = True
