"""A scenario with servers and gateways. `[network]` strikes inside each site, and each link has faults of its own."""

import functools
import itertools

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.errors import UsageError
from ptt_client.events import Event
from ptt_client.floor.control import CallSetup, FloorControl
from ptt_client.floor.factory import floor_control_for
from ptt_client.floor.serving import Terms
from ptt_client.report.splits import Split, splits_in
from ptt_client.simulator.hubs import GatewayHub, Hub, ServerHub
from ptt_client.simulator.scenario import Scenario, Site, User
from ptt_client.simulator.simulation import Node, Packet, Simulation
from ptt_client.text import user_uri

FIRST_HUB_SSRC = 0x5E4BE4
ONE_SERVER = Site("server")


def simulation_of(scenario: Scenario, *, on_network: bool = False) -> Simulation:
    if on_network and scenario.site:
        raise UsageError("the scenario has sites, each of which says whether it is served: leave --on-network out")
    return SitesSimulation(scenario) if on_network or scenario.site else Simulation(scenario)


class SitesSimulation(Simulation):
    """A scenario with no sites goes through one server."""

    def __init__(self, scenario: Scenario) -> None:
        self._sites = {site.name: site for site in scenario.site or [ONE_SERVER]}
        self._homes = {user.name: self._sites[user.site or ONE_SERVER.name] for user in scenario.user}
        super().__init__(scenario)
        self._talkers = {node.floor.ssrc: node for node in self.nodes}
        ssrcs = (ssrc for ssrc in itertools.count(FIRST_HUB_SSRC) if ssrc not in self._talkers)
        self.hubs: dict[str, Hub] = {
            name: (ServerHub if site.kind == "served" else GatewayHub)(self, site, next(ssrcs))
            for name, site in self._sites.items()
        }
        for node in self.nodes:
            self._admit(node, self.hubs[self._homes[node.user.name].name])
        for hub in self.hubs.values():
            if isinstance(above := self.hubs.get(hub.site.upstream or ""), ServerHub):
                above.adopt(hub)
        for hub in self.hubs.values():
            hub.advance()

    def make_floor(self, settings: OnNetworkSettings, user: User) -> FloorControl:
        served = self._homes[user.name].kind == "served"
        return floor_control_for(settings, user_uri(user.name), user.ssrc or 0, served=served)

    def run(self, until: float | None = None) -> Simulation:
        super().run(until)
        vars(self).pop("_parted", None)
        self._count_lost_voice()
        return self

    @property
    def edges(self) -> list[float]:
        return sorted({*super().edges, *(time for split in self._parted for time in (split.start, split.end))})

    def share_a_floor(self, time: float, talker: str, other: str) -> bool:
        """A link counts as down from when it fails until its two floors have merged again."""
        down = {split.site for split in self._parted if split.start <= time < split.end}
        tops = {self._top_of(self._homes[name], down) for name in (talker, other)}
        return len(tops) == 1 and super().share_a_floor(time, talker, other)

    @functools.cached_property
    def _parted(self) -> list[Split]:
        never_up = [Event(0.0, "upstream", {"site": name, "up": False}) for name in self._sites]
        outages = [Split(name, *outage) for name, site in self._sites.items() for outage in site.outages]
        return splits_in(never_up + self.log, self.now) + outages

    def _top_of(self, site: Site, down: set[str]) -> str:
        while site.upstream is not None and site.name not in down:
            site = self._sites[site.upstream]
        return site.name

    def _admit(self, node: Node, hub: Hub) -> None:
        scenario, user = self.scenario, user_uri(node.user.name)
        hub.nodes[node.floor.ssrc] = node
        if scenario.site:
            self.log.append(Event(0.0, "joined", {"user": user, "site": hub.site.name}))
        if isinstance(hub, ServerHub):
            recovery = scenario.recovery if node.user.recovery is None else node.user.recovery
            terms = Terms(node.floor.ssrc, user, recovery=recovery).settled_by(scenario)
            hub.server.add(0.0, terms)
            hub.server.outputs()
            node.floor.start(0.0, CallSetup(highest=terms.highest, cut_in=scenario.cut_in, recovery=scenario.recovery))

    def _send(self, sender: Node, packet: Packet) -> None:
        if isinstance(packet, int):
            sender.spoken += 1
        self.hubs[self._homes[sender.user.name].name].from_user(sender, packet)

    def deliver(self, sender: str, receiver: Node, packet: Packet) -> bool:
        arrived = super().deliver(sender, receiver, packet)
        if arrived and isinstance(packet, int):
            self._talkers[packet].count_voice(receiver, arrived=True)
        return arrived

    def _count_lost_voice(self) -> None:
        """Whatever was spoken and has not come, wherever on the way that was."""
        spoken = sum(node.spoken for node in self.nodes)
        for node in self.nodes:
            node.voice["sent_lost"] = node.spoken * (len(self.nodes) - 1) - node.voice["sent_packets"]
            node.voice["heard_lost"] = spoken - node.spoken - node.voice["heard_packets"]
