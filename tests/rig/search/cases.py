"""A case is a scenario, as `ptt simulate` reads it, with a `[world]` table for what only whole programs can show."""

import json
from dataclasses import dataclass
from typing import NamedTuple

from ptt_client.simulator.scenario import FLOOR_KEYS, OneWay, Partition, Scenario, Site, parse_scenario

ONE_GROUP = Site("group", "multicast")


class Fault(NamedTuple):
    """`who` is a user, a site's server or gateway, or a second gateway. The kinds are:

    sleep    its host is suspended for `seconds`
    unplug   its host has no network for `seconds`
    crash    it is killed, and started again after `seconds`
    restart  it is stopped, and so says goodbye, and is started again after `seconds`
    nat      its NAT forgets its ports
    move     its host gets another address

    The other kinds are the functions of `outsiders`.
    """

    time: float
    kind: str
    who: str
    seconds: float = 0.0


def second_gateway_of(site_name):
    return f"{site_name}-2"


@dataclass(frozen=True)
class Case:
    scenario: Scenario
    policy: dict  # the scenario's floor settings as they were written, for every program's profile
    keyed: bool
    behind_nat: tuple  # users with a server, and sites
    second_gateways: tuple  # the sites that have one
    anonymous: tuple  # users with a server
    long_types: tuple  # users whose participant type is longer than a field holds
    faults: tuple
    cuts: tuple  # the scenario's partitions and one-way links, and the world's, which may name gateways too

    @classmethod
    def of(cls, table):
        world = table.get("world", {})
        scenario = parse_scenario({key: value for key, value in table.items() if key != "world"})
        cuts = [Partition(**cut) for cut in world.get("partition", ())]
        cuts += [OneWay(**cut) for cut in world.get("one_way", ())]
        return cls(
            scenario,
            {key: value for key, value in table.items() if key in FLOOR_KEYS},
            world.get("keyed", False),
            tuple(world.get("behind_nat", ())),
            tuple(world.get("second_gateways", ())),
            tuple(world.get("anonymous", ())),
            tuple(world.get("long_types", ())),
            tuple(sorted(Fault(*fault) for fault in world.get("faults", ()))),
            (*scenario.partition, *scenario.one_way, *cuts),
        )

    @property
    def sites(self):
        return {site.name: site for site in self.scenario.site or [ONE_GROUP]}

    @property
    def users(self):
        return {user.name: user for user in self.scenario.user}

    def hubs_of(self, site):
        """The names of its server, or of its gateways."""
        if site.kind == "multicast" and site.upstream is None:
            return []
        return [site.name, *([second_gateway_of(site.name)] if site.name in self.second_gateways else [])]

    def homes(self):
        """The site of each user and hub."""
        sites = self.sites
        users = {user.name: sites[user.site or ONE_GROUP.name] for user in self.scenario.user}
        return users | {hub: site for site in sites.values() for hub in self.hubs_of(site)}


def as_toml(table):
    lines = []
    for key, value in table.items():
        if value and isinstance(value, list) and isinstance(value[0], dict):
            lines += [f"{key} = [", *(f"  {_value(each)}," for each in value), "]"]
        elif key != "world":
            lines.append(f"{key} = {_value(value)}")
    if table.get("world"):
        lines += ["", "[world]", *(f"{key} = {_value(value)}" for key, value in table["world"].items())]
    return "\n".join(lines) + "\n"


def _value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
