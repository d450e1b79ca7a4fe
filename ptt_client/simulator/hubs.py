"""What stands at a simulated site: a server or a gateway, and its link to the site above."""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

from ptt_client.events import Event
from ptt_client.floor.bridging import ToGroup, ToServer, Voice
from ptt_client.floor.factory import arbitration_for, bridge_for
from ptt_client.floor.serving import UPSTREAM, Linked, Send, Signal, Terms
from ptt_client.simulator.network import SERVER, SimulatedNetwork
from ptt_client.simulator.scenario import Partition, Site
from ptt_client.simulator.simulation import ARRIVAL, TIMER, Node, Packet
from ptt_client.wire import floor as wire
from ptt_client.wire import session
from ptt_client.wire.floor import Message
from ptt_client.wire.gateway_status import GatewayStatus
from ptt_client.wire.session import Answer, Linking

if TYPE_CHECKING:
    from ptt_client.simulator.sites import SitesSimulation

Carried = Packet | Linking


def as_sent(what: Any) -> Any:
    """Through the wire format, and back."""
    if isinstance(what, Message):
        return wire.decode(wire.encode(what))[0]
    return what if isinstance(what, int) else session.decode(session.encode(0, what))[1]


class Hub:
    """Sessions are not simulated: everyone has joined before the start, and nobody is dropped."""

    def __init__(self, simulation: "SitesSimulation", site: Site, ssrc: int) -> None:
        self.simulation, self.site, self.ssrc = simulation, site, ssrc
        self.nodes: dict[int, Node] = {}
        self.above: ServerHub | None = None
        outages = tuple(Partition(start, end, (site.name,)) for start, end in site.outages)
        link = dataclasses.replace(simulation.scenario, network=site.link, partition=outages, one_way=())
        self.link = SimulatedNetwork(link, f"{link.seed} {site.name}")
        self._wakes_at = math.inf

    def from_user(self, sender: Node, packet: Packet) -> None:
        raise NotImplementedError

    def from_above(self, what: Carried) -> None:
        raise NotImplementedError

    def advance(self) -> None:
        raise NotImplementedError

    def send_up(self, what: Carried) -> None:
        if above := self.above:
            for time in self.link.arrivals(self.simulation.now, self.site.name, SERVER):
                self.simulation.at(time, ARRIVAL, lambda _, each: above.receive(self.ssrc, each), None, as_sent(what))

    def send_down_to_us(self, what: Carried) -> None:
        for time in self.link.arrivals(self.simulation.now, SERVER, self.site.name):
            self.simulation.at(time, ARRIVAL, lambda _, each: self.from_above(each), None, as_sent(what))

    def note_link(self, *, up: bool) -> None:
        self.simulation.log.append(Event(self.simulation.now, "upstream", {"site": self.site.name, "up": up}))

    def wake_at(self, deadline: float | None) -> None:
        if deadline is not None and deadline < self._wakes_at:
            self._wakes_at = deadline
            self.simulation.at(deadline, TIMER, self._wake, None, deadline)

    def _wake(self, _: None, deadline: float) -> None:
        if deadline == self._wakes_at:
            self._wakes_at = math.inf
            self.advance()


class ServerHub(Hub):
    def __init__(self, simulation: "SitesSimulation", site: Site, ssrc: int) -> None:
        super().__init__(simulation, site, ssrc)
        self.server = arbitration_for(simulation.scenario, ssrc, 0.0, site.name, upstream=site.upstream is not None)
        self.below: dict[int, Hub] = {}

    def adopt(self, hub: Hub) -> None:
        self.below[hub.ssrc], hub.above = hub, self
        self.server.add(0.0, Terms(hub.ssrc, hub.site.name, recovery=True, site=True))

    def from_user(self, sender: Node, packet: Packet) -> None:
        simulation = self.simulation
        for time in simulation.network.arrivals(simulation.now, sender.user.name, SERVER):
            simulation.at(time, ARRIVAL, lambda _, each: self.receive(sender.floor.ssrc, each), None, packet)

    def from_above(self, what: Carried) -> None:
        self.receive(UPSTREAM, what)

    def receive(self, sender: int, what: Carried) -> None:
        now = self.simulation.now
        if isinstance(what, Message):
            self.server.receive(now, sender, what)
        elif isinstance(what, int):
            for ssrc in self.server.voice(now, sender, None if sender in self.nodes else what):
                self._send(ssrc, what)
        else:
            self.server.signal(now, sender, what)
        self._collect()

    def advance(self) -> None:
        self.server.advance(self.simulation.now)
        self._collect()

    def _collect(self) -> None:
        for output in self.server.outputs():
            if isinstance(output, Send):
                message = as_sent(output.message)
                for ssrc in output.to:
                    self._send(ssrc, message)
            elif isinstance(output, Signal):
                self._send(output.to, output.said)
            elif isinstance(output, Linked) and output.ssrc == UPSTREAM:
                self.note_link(up=output.up)
        self.wake_at(self.server.deadline)

    def _send(self, ssrc: int, what: Carried) -> None:
        if ssrc == UPSTREAM:
            self.send_up(what)
        elif ssrc in self.below:
            self.below[ssrc].send_down_to_us(what)
        elif isinstance(what, Message | int):
            self.simulation.deliver(SERVER, self.nodes[ssrc], what)


class GatewayHub(Hub):
    """A multicast site with no upstream has one too, which never finds a server and so never says anything."""

    def __init__(self, simulation: "SitesSimulation", site: Site, ssrc: int) -> None:
        super().__init__(simulation, site, ssrc)
        self.gateway = bridge_for(simulation.scenario, ssrc, 0.0, site.name)
        self.gateway.learn_policy(cut_in=simulation.scenario.cut_in)

    def from_user(self, sender: Node, packet: Packet) -> None:
        simulation = self.simulation
        for receiver in self.nodes.values():
            if receiver is not sender:
                simulation.deliver(sender.user.name, receiver, packet)
        for time in simulation.network.arrivals(simulation.now, sender.user.name, SERVER):
            simulation.at(time, ARRIVAL, self._overhear, None, packet)

    def from_above(self, what: Carried) -> None:
        if isinstance(what, Message | int | Answer):
            self.gateway.from_server(self.simulation.now, Voice(what) if isinstance(what, int) else what)
            self._collect()

    def advance(self) -> None:
        self.gateway.advance(self.simulation.now)
        self._collect()

    def _overhear(self, _: None, packet: Packet) -> None:
        self.gateway.from_group(self.simulation.now, Voice(packet) if isinstance(packet, int) else packet, None)
        self._collect()

    def _collect(self) -> None:
        for output in self.gateway.outputs():
            if isinstance(output, ToServer):
                self.send_up(output.what.ssrc if isinstance(output.what, Voice) else output.what)
            elif isinstance(output, ToGroup) and not isinstance(output.what, GatewayStatus):
                packet = output.what.ssrc if isinstance(output.what, Voice) else as_sent(output.what)
                for receiver in self.nodes.values():
                    self.simulation.deliver(SERVER, receiver, packet)
            elif isinstance(output, Linked):
                self.note_link(up=output.up)
        self.wake_at(self.gateway.deadline)
