"""Who and what the logs speak of: the user of each SSRC, the site of each user, and the names of the channels."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

from ptt_client.config.channel import ChannelSettings
from ptt_client.errors import UsageError
from ptt_client.events import Event
from ptt_client.report.timeline import channel_in

MOST_NAMES = 100_000  # of users, and of channels
MOST_SSRCS = 300_000  # past that, an event that does not name its user goes by its SSRC


def require_few(names: Mapping[Any, Any] | set[str], what: str) -> None:
    if len(names) > MOST_NAMES:
        raise UsageError(f"the logs have more {what} than the limit of {MOST_NAMES:,}: report on fewer at a time")


class Directory:
    """A channel's address is its group's, or what its server calls it. Hosts may each have another name for it."""

    def __init__(self, known: Iterable[ChannelSettings] = ()) -> None:
        """The names of `known` channels count before those in the logs."""
        self._users: dict[int, str] = {}
        self._addresses: dict[str, str] = {}  # by name
        self._names: dict[str, str] = {}  # by address
        self._ports: dict[str, tuple[int, str]] = {}  # the first that was seen at each address, and its name
        self._sharing: set[str] = set()  # names whose channels differ only in their ports
        self._joined_to: dict[str, str] = {}  # by a gateway or a site's link
        self._sites: dict[str, dict[str, str]] = {"via": {}, "site": {}}
        self._linked = False
        for channel in known:
            if channel.group and channel.port and not channel.server and channel.name != channel.group:
                self._names.setdefault(channel.group, channel.name)
                self._note_port(channel.name, channel.group, channel.port)

    def learn(self, rows: Iterable[tuple[Any, ...]]) -> None:
        """From all the events of one log."""
        here: dict[str, str] = {}  # the first name for each address
        for time, name, data in rows:
            if name in ("burst", "recording", "floor", "alert"):
                if (user := data.get("sender" if name == "floor" else "user")) and len(self._users) < MOST_SSRCS:
                    self._users[data["ssrc"]] = sys.intern(user)
            elif name in ("ready", "channel") and "channel" in data:
                self._add(data["channel"], channel_in(Event(time, name, data)), here, data["group"])
                if "port" in data and not data.get("hosted_as"):
                    self._note_port(data["channel"], data["group"], data["port"])
            elif name == "log":
                for channel, address in data.get("channels", {}).items():
                    self._add(channel, address.rpartition("/")[2], here, address)
            elif name == "joined" and data.get("user"):
                for key in self._sites.keys() & data.keys():
                    self._sites[key][data["user"]] = data[key]
                    require_few(self._sites[key], "users")
            elif name in ("upstream", "site"):
                self._linked = True
                if name == "upstream" and data.get("hosted_as"):
                    self._joined_to[data.get("group") or data.get("channel", "")] = data["hosted_as"]
                    require_few(self._joined_to, "channels")

    @property
    def sites(self) -> dict[str, str]:
        """By user, if there are links at all. A site's own word counts before that of a server above it."""
        return self._sites["via"] | self._sites["site"] if self._linked else {}

    def user_in(self, data: Mapping[str, Any], key: str = "user") -> str:
        return data.get(key) or self._users.get(data["ssrc"]) or f"#{data['ssrc']:08x}"

    def channel(self, address_or_name: str, name: str) -> tuple[str, str]:
        """Its address, and the one name that it is shown by."""
        own = self._addresses.get(address_or_name, address_or_name)
        address = self._joined_to.get(address_or_name) or self._joined_to.get(own, own)
        if name in self._sharing:
            return address, name
        return address, self._names.get(address, address)

    def _note_port(self, name: str, address: str, port: int) -> None:
        first_port, first = self._ports.setdefault(address, (port, name))
        if port != first_port:
            self._sharing |= {first, name}
        require_few(self._ports, "channels")

    def _add(self, name: str, address: str, here: dict[str, str], as_given: str) -> None:
        self._addresses[name] = address
        require_few(self._addresses, "channels")
        if name not in (address, as_given):
            self._names.setdefault(address, name)
            if (first := here.setdefault(address, name)) != name:
                self._sharing |= {first, name}
            require_few(self._names, "channels")
