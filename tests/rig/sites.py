"""Short scenarios with sites. A user is at the site whose initial its name begins with."""

from ptt_client.floor.off_network.machine import Floor
from ptt_client.simulator.figures import figures, turns
from ptt_client.simulator.scenario import parse_scenario
from ptt_client.simulator.sites import SitesSimulation
from ptt_client.text import user_uri
from rig.released_floor import Released

ONE_WAY = 0.15


def site(name, kind="served", upstream="base", outages=(), **link):
    link = {"delay_ms": ONE_WAY * 1000} | link
    return {"name": name, "kind": kind, "upstream": upstream, "outages": list(outages), "link": link}


def talk(start, end, verb="press"):
    return [(start, verb), (end, "release")]


class Sites(SitesSimulation):
    """`base` is the top. `radio` makes the floor control of those at multicast sites.

    The users at servers, and the servers, that `released` names run the release's code.
    """

    def __init__(self, sites, users, *, radio=Floor, released=(), duration=30, **settings):
        self._radio, self._released, self.sent_up, self.messages = radio, set(released), [], []
        sites = [{"name": "base"}, *sites]
        homes = {each["name"][0]: each["name"] for each in sites}
        listed = [
            {"name": name, "site": homes[name[0]], **(actions if isinstance(actions, dict) else {"actions": actions})}
            for name, actions in users.items()
        ]
        super().__init__(parse_scenario({"duration": duration, "site": sites, "user": listed, **settings}))

    def make_floor(self, settings, user):
        if user.name in self._released:
            return Released("floor_control_for", settings, user_uri(user.name), user.ssrc, served=True)
        floor = super().make_floor(settings, user)
        return self._radio(settings, user_uri(user.name), user.ssrc) if isinstance(floor, Floor) else floor

    def _admit(self, node, hub):
        for name in self._released & self.hubs.keys():  # before anyone has joined
            self._released.remove(name)
            each = self.hubs[name]
            each.server = Released("arbitration_for", self.scenario, each.ssrc, 0.0, name, upstream=name != "base")
        super()._admit(node, hub)

    def _receive(self, node, message):
        self.messages.append((node.user.name, message))
        super()._receive(node, message)

    def __getitem__(self, name):
        return next(node for node in self.nodes if node.user.name == name)

    @property
    def talks(self):
        return sorted((turn for turn in turns(self) if turn.began is not None), key=lambda turn: turn.began)

    @property
    def order(self):
        return " ".join(turn.user for turn in self.talks)

    @property
    def splits(self):
        return figures(self)["splits"]

    def troubles(self, name=None):
        """Every refusal and revocation."""
        nodes = self.nodes if name is None else [self[name]]
        events = [(node, event) for node in nodes for event in node.log if event.name in ("denied", "revoked")]
        return [f"{node.user.name} {event['reason']}" for node, event in events]

    def talking(self, time):
        return " ".join(turn.user for turn in self.talks if turn.began <= time < turn.ended)

    def missed(self, name):
        """Voice packets of the others that did not reach this user, or were not played."""
        node = self[name]
        return node.voice["heard_lost"] + node.reached - node.played
