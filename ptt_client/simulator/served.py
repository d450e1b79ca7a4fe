"""A scenario through one server. The network's faults strike each user's link, each way."""

import math
from typing import Any

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.control import CallSetup, FloorControl
from ptt_client.floor.factory import arbitration_for, floor_control_for
from ptt_client.floor.serving import Send, Terms
from ptt_client.simulator.network import SERVER
from ptt_client.simulator.scenario import Scenario
from ptt_client.simulator.simulation import ARRIVAL, TIMER, Node, Packet, Simulation
from ptt_client.text import user_uri
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Message

SERVER_SSRC = 0x5E4BE4


class ServedSimulation(Simulation):
    """Everyone has joined before it begins, and nobody is dropped: sessions are not simulated."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.server = arbitration_for(scenario, SERVER_SSRC, 0.0)
        self._members = {node.floor.ssrc: node for node in self.nodes}
        self._server_wakes_at = math.inf
        for ssrc, node in self._members.items():
            recovery = scenario.recovery if node.user.recovery is None else node.user.recovery
            terms = Terms(ssrc, user_uri(node.user.name), recovery=recovery).settled_by(scenario)
            self.server.add(0.0, terms)
            node.floor.start(0.0, CallSetup(highest=terms.highest, cut_in=scenario.cut_in))
        self.server.outputs()

    def make_floor(self, settings: OnNetworkSettings, user: str, ssrc: int) -> FloorControl:
        return floor_control_for(settings, user, ssrc, served=True)

    def _send(self, sender: Node, packet: Packet) -> None:
        arrivals = self.network.arrivals(self.now, sender.user.name, SERVER)
        for time in arrivals:
            self._at(time, ARRIVAL, self._reach_server, None, (sender, packet))
        if not arrivals and not isinstance(packet, Message):
            for listener in self.nodes:
                if listener is not sender:
                    sender.count_voice(listener, arrived=False)

    def _reach_server(self, _: None, arrival: tuple[Node, Packet]) -> None:
        sender, packet = arrival
        if isinstance(packet, Message):
            self.server.receive(self.now, sender.floor.ssrc, packet)
        else:
            for ssrc in self.server.voice(self.now, packet):
                listener = self._members[ssrc]
                sender.count_voice(listener, arrived=self._deliver(SERVER, listener, packet))
        self._collect_from_server()

    def _wake_server(self, _: None, deadline: Any) -> None:
        if deadline == self._server_wakes_at:
            self._server_wakes_at = math.inf
            self.server.advance(self.now)
            self._collect_from_server()

    def _collect_from_server(self) -> None:
        for output in self.server.outputs():
            if isinstance(output, Send):
                (message,) = wire.decode(wire.encode(output.message))
                for ssrc in output.to:
                    self._deliver(SERVER, self._members[ssrc], message)
        if (deadline := self.server.deadline) is not None and deadline < self._server_wakes_at:
            self._server_wakes_at = deadline
            self._at(deadline, TIMER, self._wake_server, None, deadline)
