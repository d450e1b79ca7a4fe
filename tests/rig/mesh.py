"""The floor-only simulator with what a gateway's tests need: several gateways on one group, and radios that take a
new SSRC when they hear their own, as real ones do."""

import dataclasses
import itertools
import math
from collections import defaultdict

import pytest

from ptt_client.floor.bridging import OneWay, StandingBy, ToGroup, ToServer, Voice
from ptt_client.floor.control import Verdict
from ptt_client.floor.off_network.machine import Floor
from ptt_client.floor.serving import Linked
from ptt_client.simulator.hubs import GatewayHub, ServerHub, as_sent
from ptt_client.simulator.scenario import OneWay as OneWayLink
from ptt_client.simulator.scenario import Partition, parse_scenario
from ptt_client.simulator.simulation import ACTION, ARRIVAL, VOICE_GAP, Simulation
from ptt_client.wire import gateway_status, session
from ptt_client.wire.floor import Message
from ptt_client.wire.gateway_status import GatewayStatus
from rig import released_floor
from rig.released import ReleasedFloor, needs_release
from rig.sites import Sites


def second_release(settings, user, ssrc):
    return released_floor.Released("floor_control_for", settings, user, ssrc)


RADIOS = [
    pytest.param(Floor, id="today"),
    pytest.param(second_release, id="second", marks=released_floor.needs_release),
    pytest.param(ReleasedFloor, id="first", marks=needs_release),
]


class MeshGateway(GatewayHub):
    """It is a host of the group, under its site's name, so a partition or a one-way link can name it."""

    def __init__(self, simulation, site, ssrc):
        super().__init__(simulation, site, ssrc)
        if site.name in simulation.released:
            self.gateway = released_floor.Released("bridge_for", simulation.scenario, ssrc, 0.0, site.name)
        self.dead, self.standing_by, self.warnings, self.sent = False, False, [], []

    def from_above(self, what):
        if not self.dead:
            super().from_above(what)

    def advance(self):
        if not self.dead:
            super().advance()

    def overhear(self, _, heard):
        source, packet = heard
        if self.dead:
            return
        if isinstance(packet, bytes):
            ssrc, status = gateway_status.decode(packet)
            if self.site.name not in self.simulation.released:
                self.gateway.hear_beacon(self.simulation.now, ssrc, source, status)
            elif session.is_session(packet):
                self.gateway.hear_beacon(self.simulation.now, ssrc, source)
        else:
            self.gateway.from_group(self.simulation.now, Voice(packet) if isinstance(packet, int) else packet, source)
        self._collect()

    def _collect(self):
        for output in self.gateway.outputs():
            match output:
                case ToServer(what):
                    self.send_up(what.ssrc if isinstance(what, Voice) else what)
                case ToGroup(GatewayStatus() as status):
                    self.simulation.multicast(self.site.name, gateway_status.encode(self.ssrc, status))
                case ToGroup(session.Beacon() as beacon):
                    self.simulation.multicast(self.site.name, session.encode(self.ssrc, beacon))
                case ToGroup(what):
                    self.sent.append((self.simulation.now, what))
                    self.simulation.multicast(self.site.name, what.ssrc if isinstance(what, Voice) else as_sent(what))
                case Linked(up=up):
                    self.note_link(up=up)
                case StandingBy(on):
                    self.standing_by = on
                case OneWay(source):
                    self.warnings.append((self.simulation.now, source))
        self.wake_at(self.gateway.deadline)


class Mesh(Sites):
    """Every multicast site of the scenario is a gateway to one and the same group.

    The gateways and servers that `released` names run the second release's code.
    """

    def __init__(self, scenario, *, radio=Floor, released=()):
        self._radio, self.released, self.messages = radio, released, []
        self._released = {"base"} & set(released)
        self.heard = defaultdict(list)  # by listener: when, and whom
        self.spoke = defaultdict(list)
        self._collided = set()
        self._new_ssrcs = itertools.count(1000)
        self._sites = {site.name: site for site in scenario.site}
        self._homes = {user.name: self._sites[user.site] for user in scenario.user}
        Simulation.__init__(self, scenario)
        self._talkers = {node.floor.ssrc: node for node in self.nodes}
        self.hubs = {
            name: (ServerHub if site.kind == "served" else MeshGateway)(self, site, 5000 + at)
            for at, (name, site) in enumerate(self._sites.items())
        }
        self.gateways = [hub for hub in self.hubs.values() if isinstance(hub, MeshGateway)]
        self.radios = [node for node in self.nodes if self._homes[node.user.name].kind == "multicast"]
        for node in self.nodes:
            self._admit(node, self.hubs[node.user.site])
        for hub in self.hubs.values():
            if hub.site.upstream:
                self.hubs[hub.site.upstream].adopt(hub)
        for hub in self.hubs.values():
            hub.advance()

    def multicast(self, sender, packet):
        for node in self.radios:
            if node.user.name != sender and not isinstance(packet, bytes):
                for time in self.network.arrivals(self.now, sender, node.user.name):
                    self.at(time, ARRIVAL, self._reach_radio, node, (sender, packet))
        for hub in self.gateways:
            if hub.site.name != sender:
                for time in self.network.arrivals(self.now, sender, hub.site.name):
                    self.at(time, ARRIVAL, hub.overhear, None, (sender, packet))

    def kill(self, name, at):
        self.at(at, ACTION, lambda *_: setattr(self.hubs[name], "dead", True), None, None)
        return self

    def _send(self, sender, packet):
        if isinstance(packet, int):
            self.spoke[sender.user.name].append(self.now)
        if sender in self.radios:
            self.multicast(sender.user.name, packet)
        else:
            super()._send(sender, packet)

    def _reach_radio(self, node, heard):
        source, packet = heard
        if (packet.ssrc if isinstance(packet, Message) else packet) != node.floor.ssrc:
            (self._receive if isinstance(packet, Message) else self._hear)(node, packet)
        elif (node, source) not in self._collided:
            self._collided.add((node, source))
            self._talkers[ssrc := next(self._new_ssrcs)] = node
            node.floor.change_ssrc(ssrc)

    def _hear(self, node, ssrc):
        if node.floor.voice(self.now, ssrc) is not Verdict.DISCARD:
            self.heard[node.user.name].append((self.now, self._talkers[ssrc].user.name))

    @property
    def renumbered(self):
        return sorted({node.user.name for node, _ in self._collided})

    def hears(self, listener, start, end, talker=None):
        """The share of that time in which it played a packet."""
        times = [time for time, name in self.heard[listener] if start <= time < end and talker in (None, name)]
        covered = sum(min(later - time, VOICE_GAP) for time, later in itertools.pairwise([*times, math.inf]))
        return covered / (end - start)

    def talks_for(self, name, start, end):
        return sum(start <= time < end for time in self.spoke[name]) * VOICE_GAP / (end - start)

    def events(self, name, kind, start=0, end=1e9):
        return [event for event in self[name].log if event.name == kind and start <= event.time <= end]


def mesh(users, *, gateways=("g1",), delay=0.02, radio=Floor, apart=(), one_way=(), outages=None, **settings):
    """Users whose names begin with m are radios, and the others are at the server.

    `apart` and `one_way` have a start, an end, and hosts of the group: radios and gateways.
    """
    released = settings.pop("released", ())
    link = {"delay_ms": delay * 1000} | settings.pop("link", {})
    sites = [
        {"name": name, "kind": "multicast", "upstream": "base", "link": link, "outages": (outages or {}).get(name, [])}
        for name in gateways
    ]
    listed = [
        {"name": name, "site": gateways[0] if name[0] == "m" else "base"}
        | (actions if isinstance(actions, dict) else {"actions": actions})
        for name, actions in users.items()
    ]
    scenario = parse_scenario({"duration": 20, "site": [{"name": "base"}, *sites], "user": listed, **settings})
    cuts = tuple(Partition(start, end, tuple(hosts)) for start, end, hosts in apart)
    links = tuple(OneWayLink(start, end, tuple(hosts), tuple(deaf)) for start, end, hosts, deaf in one_way)
    return Mesh(dataclasses.replace(scenario, partition=cuts, one_way=links), radio=radio, released=released)
