"""Runs a scenario through the product's own floor code and wire format, in virtual time."""

import dataclasses
import heapq
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ptt_client import events
from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.events import Event
from ptt_client.floor.control import CallSetup, FloorControl, Verdict
from ptt_client.floor.factory import floor_control_for
from ptt_client.floor.vocabulary import State, Urgency
from ptt_client.simulator.network import SimulatedNetwork
from ptt_client.simulator.scenario import PRESSES, Scenario, User
from ptt_client.text import user_uri
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Message

VOICE_GAP = 0.02
URGENCY_OF = {"peril": Urgency.PERIL, "emergency": Urgency.EMERGENCY}
# The order of things that happen at the same instant.
ACTION, TIMER, VOICE, ARRIVAL = range(4)

Packet = Message | int  # a voice packet is its talker's SSRC
Step = Callable[[Any, Any], None]  # gets its node, or None if it is a server's, and an argument


@dataclass(eq=False)
class Node:
    """One simulated participant, and what happened to it."""

    user: User
    floor: FloorControl
    log: list[Event] = field(default_factory=list)
    died: float | None = None
    reached: int = 0  # voice packets that came while it had no permission
    played: int = 0
    spoken: int = 0
    voice: Counter[str] = field(default_factory=Counter)  # sent_packets, sent_lost, heard_packets, heard_lost
    wakes_at: float = math.inf
    sending: bool = False

    def count_voice(self, listener: "Node", *, arrived: bool) -> None:
        self.voice["sent_packets" if arrived else "sent_lost"] += 1
        listener.voice["heard_packets" if arrived else "heard_lost"] += 1


class Simulation:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.network = SimulatedNetwork(scenario)
        self.now = 0.0
        self._agenda: list[tuple[float, int, int, Step, Node | None, Any]] = []
        self._order = itertools.count()
        self.log: list[Event] = []  # of what is no user's own
        self.nodes = [self._join(user) for user in scenario.user]

    @property
    def edges(self) -> list[float]:
        """When the answer of `share_a_floor` may change."""
        return self.network.edges

    def share_a_floor(self, time: float, talker: str, other: str) -> bool:
        """Whether it is a fault for both to talk then."""
        return self.network.reaches(time, talker, other)

    def run(self, until: float | None = None) -> "Simulation":
        until = self.scenario.duration if until is None else until
        while self._agenda and self._agenda[0][0] <= until:
            self._take_step()
        self.now = until
        return self

    def _take_step(self) -> None:
        self.now, _, _, step, node, argument = heapq.heappop(self._agenda)
        if node is None:
            step(node, argument)
        elif node.died is None:
            step(node, argument)
            self._collect(node)

    def make_floor(self, settings: OnNetworkSettings, user: User) -> FloorControl:
        return floor_control_for(settings, user_uri(user.name), user.ssrc or 0)

    def later(self, seconds: float, node: Node, step: Step, argument: Any) -> None:
        """Add to what a user does, as the run goes on."""
        self.at(self.now + seconds, ACTION, step, node, argument)

    def _join(self, user: User) -> Node:
        settings = (
            self.scenario if user.recovery is None else dataclasses.replace(self.scenario, recovery=user.recovery)
        )
        node = Node(user, self.make_floor(settings, user))
        node.floor.start(0.0, CallSetup())
        node.floor.outputs()
        self._collect(node)
        for time, verb in user.actions:
            self.at(time, ACTION, self.act, node, verb)
        return node

    def at(self, time: float, rank: int, step: Step, node: Node | None, argument: Any) -> None:
        heapq.heappush(self._agenda, (round(time, 6), rank, next(self._order), step, node, argument))

    def _collect(self, node: Node) -> None:
        floor = node.floor
        for output in floor.outputs():
            if isinstance(output, Message):
                self._send(node, *wire.decode(wire.encode(output)))
            elif event := events.describe(output):
                node.log.append(Event(self.now, *event))
        if (deadline := floor.deadline) is not None and deadline < node.wakes_at:
            node.wakes_at = deadline
            self.at(deadline, TIMER, self._wake, node, deadline)
        if floor.may_send and not node.sending:
            node.sending = True
            self.at(self.now + VOICE_GAP, VOICE, self._speak, node, None)

    def _send(self, sender: Node, packet: Packet) -> None:
        """All who get it at one instant share an entry in the agenda, which in a large group is most of the work."""
        reached: defaultdict[float, list[Node]] = defaultdict(list)
        name, is_voice = sender.user.name, not isinstance(packet, Message)
        for receiver in self.nodes:
            if receiver is not sender:
                arrivals = self.network.arrivals(self.now, name, receiver.user.name)
                for time in arrivals:
                    reached[time].append(receiver)
                if is_voice:
                    sender.count_voice(receiver, arrived=bool(arrivals))
        for time, receivers in reached.items():
            self.at(time, ARRIVAL, self._arrive, None, (packet, receivers))

    def _arrive(self, _: None, delivery: tuple[Packet, list[Node]]) -> None:
        packet, receivers = delivery
        step: Step = self._receive if isinstance(packet, Message) else self._hear
        agenda, this_instant = self._agenda, (self.now, ARRIVAL)
        for node in receivers:
            while agenda and agenda[0] < this_instant:  # a timer that the last receiver set for now
                self._take_step()
            if node.died is None:
                step(node, packet)
                self._collect(node)

    def deliver(self, sender: str, receiver: Node, packet: Packet) -> bool:
        arrivals = self.network.arrivals(self.now, sender, receiver.user.name)
        for time in arrivals:
            self.at(time, ARRIVAL, self._receive if isinstance(packet, Message) else self._hear, receiver, packet)
        return bool(arrivals)

    def act(self, node: Node, verb: str) -> None:
        floor = node.floor
        node.log.append(Event(self.now, "action", {"action": verb}))
        if verb in PRESSES:
            floor.set_claim(
                self.now, URGENCY_OF.get(verb, Urgency.NORMAL), node.user.priority, broadcast=verb == "broadcast"
            )
            floor.press(self.now)
        elif verb == "die":
            node.died = self.now
            node.log.append(Event(self.now, "state", {"state": State.START_STOP.value}))
        else:
            {"release": floor.let_go, "cancel": floor.cancel, "position": floor.ask_position}[verb](self.now)

    def _wake(self, node: Node, deadline: float) -> None:
        if deadline == node.wakes_at:
            node.wakes_at = math.inf
            node.floor.advance(self.now)

    def _speak(self, node: Node, _: None) -> None:
        node.sending = False
        if node.floor.sending_voice(self.now):
            self._send(node, node.floor.ssrc)

    def _hear(self, node: Node, ssrc: int) -> None:
        verdict = node.floor.voice(self.now, ssrc)
        if node.floor.state is not State.HAS_PERMISSION:
            node.reached += 1
            if verdict is not Verdict.DISCARD:
                node.played += 1

    def _receive(self, node: Node, message: Message) -> None:
        node.floor.receive(self.now, message)
