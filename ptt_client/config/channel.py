"""The settings of one talk group: a `[[channel]]` table."""

import dataclasses
import re
from dataclasses import dataclass
from typing import TypeVar

from ptt_client.config import keymap, schema
from ptt_client.config.on_network import OnNetworkSettings, talkers
from ptt_client.config.schema import address, integer, optional, setting, switch, text
from ptt_client.config.server import server_name
from ptt_client.errors import KEY_PREFIX, UsageError

MOST_CHANNELS = 256

Settings = TypeVar("Settings", bound=OnNetworkSettings)

voice_port = integer(1024, 65533)
pin_number = optional(integer(0, 27), "none")


def key_file_name(value: object) -> str:
    if re.search(rf"{KEY_PREFIX}|^\s*[0-9a-f]{{64}}\s*$", str(value), re.I):
        raise UsageError("give the name of a key file, not the key itself")
    if not text(value):  # an unset shell variable must not open a closed group
        raise UsageError('the name is empty: give a key file, or "none"')
    return text(value)


def channel_name(value: object) -> str:
    name = text(value)
    if len(name.encode()) > 255:
        raise UsageError("the name is too long: it holds at most 255 bytes")
    return name


@dataclass(frozen=True)
class ChannelSettings:
    """One `[[channel]]`. What it leaves out comes from the top of the profile."""

    name: str = setting("", channel_name, "What the channel is called")
    group: str | None = setting(None, address(multicast=True), "Its multicast address")
    peer: str | None = setting(None, address(multicast=False), "Or the other host of a private call")
    port: int | None = setting(None, voice_port, "Its voice port")
    key_file: str | None = setting(None, key_file_name, 'Its key; "none" for an open channel in a keyed profile')
    priority: bool = setting(False, switch, "Whether it cuts in on others while scanning")
    talk_key: str | None = setting(None, keymap.held_key, "A key in the radio that selects it and talks")
    global_key: str | None = setting(None, keymap.system_key, "The same, in any window")
    button_key: str | None = setting(None, text, "The same, for an evdev key")
    button_pin: int | None = setting(None, pin_number, "The same, for a button on this pin")
    server: str | None = setting(None, server_name, 'Its server; "none" for multicast in a profile that has one')
    upstream: str | None = setting(None, server_name, 'For a server: as at the top; "none" keeps it to this site')
    server_key_file: str | None = setting(None, key_file_name, "For a site or a gateway: as at the top")
    dual_floor: bool | None = setting(None, switch, "For a server: as at the top")
    cut_in: bool | None = setting(None, switch, "For a server: as at the top")
    talkers: int | None = setting(None, talkers, "For a server: as at the top")
    hosted_as: str | None = None  # the name that its server is asked for; with none, the server's first channel

    @property
    def address(self) -> str:
        if self.server:
            return f"{self.server}/{self.hosted_as}" if self.hosted_as else self.server
        return self.peer or self.group or ""


def channel_list(value: object) -> tuple[ChannelSettings, ...]:
    if isinstance(value, str):
        raise UsageError("channels are [[channel]] tables; to start on one, set `selected` or use --channel")
    return schema.list_of(schema.table_of(ChannelSettings), MOST_CHANNELS)(value)


def unless_none(value: str | None) -> str | None:
    return None if (value or "none").lower() == "none" else value


def require_apart(one: ChannelSettings, other: ChannelSettings) -> None:
    if one.name.lower() == other.name.lower():
        raise UsageError("two channels have this name or address: give each its own")
    if one.server or other.server:
        return
    if one.group == other.group and abs((one.port or 0) - (other.port or 0)) < 3:
        fix = "a port at least 3 away" if one.peer else "its own group, or a port at least 3 away, or a server"
        raise UsageError(f"it would hear channel {other.name}: give it {fix}")


def policy_of(settings: Settings, channel: ChannelSettings) -> Settings:
    """These settings, with what one channel of a server has of its own. Its policy replaces the top's whole."""
    own = {key: value for key in ("dual_floor", "cut_in", "talkers") if (value := getattr(channel, key)) is not None}
    if channel.dual_floor or channel.cut_in or (channel.talkers or 1) > 1:
        own = {"dual_floor": False, "cut_in": False, "talkers": 1} | own
    policy = dataclasses.replace(settings, **own)
    with schema.within(f"channel {channel.name}"):
        policy.check_policy()
    return policy
