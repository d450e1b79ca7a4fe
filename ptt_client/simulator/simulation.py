"""Runs a scenario through the product's own floor code and wire format, in virtual time."""

import dataclasses
import heapq
import itertools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ptt_client import events
from ptt_client.config.floor import FloorSettings
from ptt_client.events import Event
from ptt_client.floor.off_network.machine import Floor
from ptt_client.floor.vocabulary import State, Urgency
from ptt_client.simulator.network import SimulatedNetwork
from ptt_client.simulator.scenario import PRESSES, Scenario, User
from ptt_client.text import user_uri
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Message

VOICE_GAP = 0.02
URGENCY_OF = {"press": Urgency.NORMAL, "peril": Urgency.PERIL, "emergency": Urgency.EMERGENCY}
# The order of things that happen at the same instant.
_ACTION, _TIMER, _VOICE, _ARRIVAL = range(4)


@dataclass(eq=False)
class Station:
    """One simulated participant, and what happened to it."""

    user: User
    floor: Floor
    log: list[Event] = field(default_factory=list)
    died: float | None = None
    reached: int = 0  # voice packets that came while it had no permission
    played: int = 0
    voice: Counter[str] = field(default_factory=Counter)  # sent_packets, sent_lost, heard_packets, heard_lost
    wakes_at: float = math.inf
    sending: bool = False


class Simulation:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.network = SimulatedNetwork(scenario)
        self.now = 0.0
        self._agenda: list[tuple[float, int, int, Callable[[Station, Any], None], Station, Any]] = []
        self._order = itertools.count()
        self.stations = [self._join(user) for user in scenario.user]

    def run(self, until: float | None = None) -> "Simulation":
        until = self.scenario.duration if until is None else until
        while self._agenda and self._agenda[0][0] <= until:
            self.now, _, _, step, station, argument = heapq.heappop(self._agenda)
            if station.died is None:
                step(station, argument)
                self._collect(station)
        self.now = until
        return self

    def make_floor(self, settings: FloorSettings, user: str, ssrc: int) -> Floor:
        return Floor(settings, user, ssrc)

    def later(self, seconds: float, station: Station, step: Callable[[Station, Any], None], argument: Any) -> None:
        """Add to what a user does, as the run goes on."""
        self._at(self.now + seconds, _ACTION, step, station, argument)

    def _join(self, user: User) -> Station:
        settings = (
            self.scenario if user.recovery is None else dataclasses.replace(self.scenario, recovery=user.recovery)
        )
        station = Station(user, self.make_floor(settings, user_uri(user.name), user.ssrc or 0))
        station.floor.start(0.0)
        station.floor.outputs()
        self._collect(station)
        for time, verb in user.actions:
            self._at(time, _ACTION, self.act, station, verb)
        return station

    def _at(
        self, time: float, rank: int, step: Callable[[Station, Any], None], station: Station, argument: Any
    ) -> None:
        heapq.heappush(self._agenda, (round(time, 6), rank, next(self._order), step, station, argument))

    def _collect(self, station: Station) -> None:
        floor = station.floor
        for output in floor.outputs():
            if isinstance(output, Message):
                self._multicast(station, self._receive, *wire.decode(wire.encode(output)))
            elif event := events.describe(output):
                station.log.append(Event(self.now, *event))
        if (deadline := floor.deadline) is not None and deadline < station.wakes_at:
            station.wakes_at = deadline
            self._at(deadline, _TIMER, self._wake, station, deadline)
        if floor.may_send and not station.sending:
            station.sending = True
            self._at(self.now + VOICE_GAP, _VOICE, self._speak, station, None)

    def _multicast(self, sender: Station, step: Callable[[Station, Any], None], packet: object) -> None:
        for receiver in self.stations:
            if receiver is not sender:
                arrivals = self.network.arrivals(self.now, sender.user.name, receiver.user.name)
                if not isinstance(packet, Message):
                    sender.voice["sent_packets" if arrivals else "sent_lost"] += 1
                    receiver.voice["heard_packets" if arrivals else "heard_lost"] += 1
                for time in arrivals:
                    self._at(time, _ARRIVAL, step, receiver, packet)

    def act(self, station: Station, verb: str) -> None:
        floor = station.floor
        station.log.append(Event(self.now, "action", {"action": verb}))
        if verb in PRESSES:
            floor.set_claim(self.now, URGENCY_OF[verb], station.user.priority)
            floor.press(self.now)
        elif verb == "die":
            station.died = self.now
            station.log.append(Event(self.now, "state", {"state": State.START_STOP.value}))
        else:
            {"release": floor.let_go, "cancel": floor.cancel, "position": floor.ask_position}[verb](self.now)

    def _wake(self, station: Station, deadline: float) -> None:
        if deadline == station.wakes_at:
            station.wakes_at = math.inf
            station.floor.advance(self.now)

    def _speak(self, station: Station, _: None) -> None:
        station.sending = False
        if station.floor.sending_voice(self.now):
            self._multicast(station, self._hear, station.floor.participant.ssrc)

    def _hear(self, station: Station, ssrc: int) -> None:
        played = station.floor.voice(self.now, ssrc)
        if station.floor.state is not State.HAS_PERMISSION:
            station.reached += 1
            station.played += played

    def _receive(self, station: Station, message: Message) -> None:
        station.floor.receive(self.now, message)
