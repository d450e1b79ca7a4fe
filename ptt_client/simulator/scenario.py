"""Scenario files: who presses when, and what the network does."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ptt_client.config import schema
from ptt_client.config.channel import ChannelSettings, channel_list, channel_name
from ptt_client.config.files import MIB, path_from
from ptt_client.config.floor import priority
from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.config.profile_files import with_keys_from
from ptt_client.config.schema import (
    duration,
    integer,
    list_of,
    number,
    setting,
    share,
    switch,
    table_of,
    user_name,
    within,
)
from ptt_client.config.toml import read_toml
from ptt_client.errors import UsageError
from ptt_client.text import suggest, user_uri

LARGEST_SCENARIO = 8 * MIB
MOST_USERS = 1000
MOST_SITES = 64
VERBS = ("press", "release", "cancel", "position", "emergency", "peril", "broadcast", "die")
PRESSES = ("press", "emergency", "peril", "broadcast")
FOREVER = 86400.0
FLOOR_KEYS = frozenset(field.name for field in dataclasses.fields(OnNetworkSettings))

_time = duration(0, FOREVER)
_milliseconds = duration(0, 10, bare="ms")
_names = list_of(user_name, MOST_USERS)


class Action(NamedTuple):
    time: float
    verb: str


def _action(pair: object) -> Action:
    match pair:
        case [int(whole), int(fraction), str(verb)]:
            raise UsageError(f'a number has a point, not a comma. Write: [{whole}.{fraction}, "{verb}"]')
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise UsageError('expected a time and an action, such as [1.5, "press"]')
    return Action(_time(pair[0]), schema.choice(*VERBS)(pair[1]))


@dataclass(frozen=True)
class Network:
    """The `_ms` keys are written in milliseconds, and held in seconds like every other time."""

    delay_ms: float = setting(0.002, _milliseconds, "One-way delay")
    jitter_ms: float = setting(0.0, _milliseconds, "The most that is added to it at random, keeping the order")
    batch_ms: float = setting(0.0, _milliseconds, "Packets are held until the next multiple of this")
    loss: float = setting(0.0, share, "The chance that a receiver loses a packet")
    loss_run: float = setting(1.0, number(1, 1000), "The mean length of a run of losses; 1 makes them independent")
    duplicate: float = setting(0.0, share, "The chance that a packet arrives twice")
    reorder: float = setting(0.0, share, "The chance that a packet is held back while others pass")
    reorder_ms: float = setting(0.05, _milliseconds, "The longest that it is held back")
    until: float = setting(FOREVER, _time, "When all these faults end, leaving the delay")


@dataclass(frozen=True)
class Partition:
    start: float = setting(0.0, _time, "When it begins")
    end: float = setting(FOREVER, _time, "When it heals")
    users: tuple[str, ...] = setting((), _names, "Those who hear only each other")

    def cuts(self, sender: str, receiver: str) -> bool:
        return (sender in self.users) != (receiver in self.users)


@dataclass(frozen=True)
class OneWay(Partition):
    """`users` still hear everyone, but are not heard by `unheard_by`, or by anyone else if that is empty."""

    unheard_by: tuple[str, ...] = setting((), _names, "Those who cannot hear them")

    def cuts(self, sender: str, receiver: str) -> bool:
        return sender in self.users and (receiver in self.unheard_by if self.unheard_by else receiver not in self.users)


def _outage(pair: object) -> tuple[float, float]:
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise UsageError("expected a pair of times for each, such as outages = [[20, 30], [50, 55]]")
    start, end = map(_time, pair)
    if end <= start:
        raise UsageError("the end must come after the start")
    return start, end


@dataclass(frozen=True)
class Site:
    name: str = setting("", user_name, "What the site is called")
    kind: str = setting("served", schema.choice("served", "multicast"), "With a server, or with a gateway")
    upstream: str | None = setting(None, user_name, "The served site that its link goes to")
    link: Network = setting(Network(), table_of(Network), "That link's delay and faults, each way")
    outages: tuple[tuple[float, float], ...] = setting((), list_of(_outage, 10_000), "When it is down")


def _channel(name_or_number: object) -> str | None:
    return channel_name(str(name_or_number) if type(name_or_number) is int else name_or_number) or None


@dataclass(frozen=True)
class User:
    name: str = setting("", user_name, "The user's name")
    ssrc: int | None = setting(None, integer(0, 0xFFFFFFFF), "Else its place in the file")
    priority: int = setting(0, priority, "Floor priority")
    recovery: bool | None = setting(None, switch, "Else as the scenario")
    site: str | None = setting(None, user_name, "Where the user is; else at the first site")
    channel: str | None = setting(None, _channel, "The channel that it is on; else the one that a radio starts on")
    voice: str | None = setting(None, schema.text, "A sound file that `ptt exercise` speaks from")
    actions: tuple[Action, ...] = setting((), list_of(_action, 200_000), "Times and actions")


@dataclass(frozen=True)
class Scenario(OnNetworkSettings):
    duration: float = setting(0.0, duration(0.001, FOREVER), "How long it runs")
    seed: int = setting(0, integer(0, 1 << 53), "Seeds the network's faults")
    network: Network = setting(Network(), table_of(Network), "The network")
    partition: tuple[Partition, ...] = setting((), list_of(table_of(Partition), 10_000), "Partitions")
    one_way: tuple[OneWay, ...] = setting((), list_of(table_of(OneWay), 10_000), "One-way links")
    site: tuple[Site, ...] = setting((), list_of(table_of(Site), MOST_SITES), "The sites, if there are several")
    channel: tuple[ChannelSettings, ...] = setting((), channel_list, "Talk groups, in place of the profile's")
    user: tuple[User, ...] = setting((), list_of(table_of(User), MOST_USERS), "The participants")


def load_scenario(path: Path, base: Mapping[str, Any] | None = None) -> Scenario:
    """`base` holds a profile's settings. The scenario's own override them."""
    table = read_toml(path, "scenario", LARGEST_SCENARIO)
    with within(path):
        scenario = parse_scenario(table, base)
    users = [
        dataclasses.replace(user, voice=user.voice and str(path_from(path.parent, user.voice)))
        for user in scenario.user
    ]
    channels = [with_keys_from(path.parent, channel) for channel in scenario.channel]
    return dataclasses.replace(scenario, user=tuple(users), channel=tuple(channels))


def parse_scenario(table: Mapping[str, Any], base: Mapping[str, Any] | None = None) -> Scenario:
    inherited = {key: value for key, value in (base or {}).items() if key in FLOOR_KEYS}
    if isinstance(table.get("channel"), str):
        raise UsageError("channel goes under each [[user]]; at the top, channels are [[channel]] tables")
    scenario = Scenario(**inherited | schema.checked(Scenario, table))
    if not scenario.duration:
        raise UsageError("duration is missing: add a line such as duration = 60")
    scenario.check_policy()
    if not scenario.user:
        raise UsageError("there are no users: add a [[user]] table with a name and actions")
    users = tuple(
        dataclasses.replace(
            user,
            ssrc=place if user.ssrc is None else user.ssrc,
            actions=tuple(sorted(user.actions, key=lambda action: action.time)),
        )
        for place, user in enumerate(scenario.user, 1)
    )
    seen: set[object] = set()
    for place, user in enumerate(users, 1):
        if not user.name:
            raise UsageError(f"user {place} has no name")
        for what, value in (("name", user_uri(user.name).lower()), ("ssrc", user.ssrc)):
            if value in seen:
                raise UsageError(f"user {user.name}: another user has the same {what}")
            seen.add(value)
    scenario = _with_sites_resolved(dataclasses.replace(scenario, user=users))
    cuts = {
        key: tuple(_resolve(cut, key, scenario) for cut in getattr(scenario, key)) for key in ("partition", "one_way")
    }
    return dataclasses.replace(scenario, partition=cuts["partition"], one_way=cuts["one_way"])


def user_named(scenario: Scenario, name: str) -> User:
    for user in scenario.user:
        if user.name.lower() == name.lower():
            return user
    raise UsageError(f"no user is called {name!r}: {suggest(name, [user.name for user in scenario.user])}")


def _with_sites_resolved(scenario: Scenario) -> Scenario:
    by_name: dict[str, Site] = {}
    for place, site in enumerate(scenario.site, 1):
        if not site.name:
            raise UsageError(f"site {place} has no name")
        if by_name.setdefault(site.name.lower(), site) is not site:
            raise UsageError(f"site {site.name}: another site has the same name")

    def named(name: str) -> Site:
        if not by_name:
            raise UsageError(f'there are no sites: add a [[site]] table with name = "{name}"')
        if name.lower() not in by_name:
            raise UsageError(f"no site is called {name!r}: {suggest(name, [each.name for each in scenario.site])}")
        return by_name[name.lower()]

    sites, users = [], []
    for site in scenario.site:
        with within(f"site {site.name}"):
            chain = [site]
            while (above := chain[-1].upstream) is not None:
                if named(above) in chain:
                    raise UsageError("the links make a loop: " + " to ".join([*(each.name for each in chain), above]))
                chain.append(named(above))
            if len(chain) > 1 and chain[1].kind != "served":
                raise UsageError(f"its upstream, {chain[1].name}, has no server: a link goes to a served site")
            if len(chain) == 1 and (site.outages or site.link != Network()):
                raise UsageError('it has a link to nowhere: add a line such as upstream = "base"')
        sites.append(dataclasses.replace(site, upstream=chain[1].name if site.upstream else None))
    for user in scenario.user:
        with within(f"user {user.name}"):
            where = named(user.site).name if user.site else sites[0].name if sites else None
        users.append(dataclasses.replace(user, site=where))
    return dataclasses.replace(scenario, site=tuple(sites), user=tuple(users))


def _resolve(cut: Any, key: str, scenario: Scenario) -> Any:
    with within(f"{key} at {cut.start:g} s"):
        if cut.end <= cut.start:
            raise UsageError("end must come after start")
        if not cut.users:
            raise UsageError("users is missing")
        lists = [field for field in ("users", "unheard_by") if hasattr(cut, field)]
        named = {field: tuple(user_named(scenario, name).name for name in getattr(cut, field)) for field in lists}
        return dataclasses.replace(cut, **named)
