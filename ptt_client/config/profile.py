"""A participant's settings: the defaults, then a profile, then options."""

import dataclasses
import getpass
import re
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ptt_client.config import handset, keymap, schema
from ptt_client.config.channel import (
    ChannelSettings,
    channel_list,
    channel_name,
    key_file_name,
    pin_number,
    require_apart,
    unless_none,
    voice_port,
)
from ptt_client.config.floor import priority
from ptt_client.config.on_network import OnNetworkSettings, participant_type
from ptt_client.config.profile_files import locate, with_paths_from
from ptt_client.config.remembered import LARGEST_PROFILE, pointing_to_setup
from ptt_client.config.schema import (
    address,
    choice,
    duration,
    duration_among,
    integer,
    number,
    optional,
    setting,
    switch,
    text,
    within,
)
from ptt_client.config.server import MOST_IN_A_CHANNEL, FixedMember, fixed_member, listen_address, server_name
from ptt_client.config.toml import read_toml
from ptt_client.errors import UsageError
from ptt_client.text import suggest, user_uri

LONGEST_DEFAULT_USER = 80  # as a URI, so that a full queue of them fits in a grant

_handset_input = handset.line_among(*handset.CM108_BUTTONS, *handset.SERIAL_INPUTS)
_handset_output = handset.line_among(*handset.CM108_OUTPUTS, *handset.SERIAL_OUTPUTS)


@dataclass(frozen=True)
class Profile(OnNetworkSettings):
    user: str | None = setting(None, schema.user_name, "Your name, or a full URI; else your login and host names")
    priority: int = setting(0, priority, "Floor priority, 0 to 255; a higher one pre-empts")
    # The network.
    group: str = setting("239.255.38.1", address(multicast=True), "The multicast address, IPv4 or IPv6")
    port: int = setting(24380, voice_port, "The voice port; reports and floor control use the next two")
    interface: str | None = setting(None, optional(text, "auto"), "An interface's name or address; else the best one")
    ttl: int = setting(1, integer(0, 255), "Multicast hops: 0 stays on this host, 1 on this network")
    dscp: int = setting(46, integer(0, 63), "The DSCP mark on every packet; 46 is expedited forwarding")
    renew_membership: float = setting(60.0, duration(1, 86400), "How often to rejoin the group, for snooping switches")
    key_file: str | None = setting(None, optional(key_file_name, "none"), "The group key, from `ptt keygen`")
    server: str | None = setting(None, server_name, "A `ptt server`, as HOST or HOST:PORT, in place of multicast")
    participant_type: str = setting("", participant_type, "What you tell a server that you are, such as dispatcher")
    anonymous: bool = setting(False, switch, "Ask a server to keep your name from the others")
    # The call.
    broadcast: bool = setting(False, switch, "Your bursts are broadcasts: nobody can cut in or queue")
    peer: str | None = setting(None, optional(address(multicast=False)), "The other host of a private call")
    role: str = setting(
        "member", choice("member", "originator", "called"), "How you enter the call: see docs/floor-control.md"
    )
    listen_only: bool = setting(False, switch, "Send nothing at all; to a server, only what keeps you joined")
    channel: tuple[ChannelSettings, ...] = setting((), channel_list, "Talk groups, each a [[channel]] table")
    selected: str | None = setting(None, channel_name, "The channel to start on; else the first")
    scan: bool = setting(False, switch, "Listen to every channel")
    # Sound.
    input: str | None = setting(None, text, "default, none, part of a card's name, a sound file, - or pcm:PATH")
    output: str | None = setting(None, text, "As input, for the speaker")
    wait_for_card: bool = setting(False, switch, "Start even if no card has that name yet, and use it when it comes")
    keep_microphone_open: bool | None = setting(None, switch, "Between turns; else yes, unless its name says Bluetooth")
    speaker_block: float = setting(
        0.01, duration(0.005, 0.04), "Sound given to the card at a time: less is quicker, and costs more"
    )
    pcm_rate: int = setting(48000, integer(8000, 192000), "The sample rate of raw PCM on a pipe")
    input_channel: int | None = setting(
        None, optional(integer(1, 64), "auto"), "One of the input's channels; else a mix"
    )
    input_gain: float = setting(0.0, number(-30, 40, "dB"), "Microphone gain in dB, ahead of the limiter")
    auto_level: bool | None = setting(
        None, switch, "Bring any talker to one loudness; else on unless input_gain is set"
    )
    noise_suppression: bool = setting(False, switch, "Take steady noise out of the microphone, while there is any")
    echo_guard: float = setting(
        0.4, duration(0, 5), "The longest that the speaker's sound takes to reach the microphone"
    )
    volume: int = setting(100, integer(0, 200, "%"), "Speaker volume in percent")
    tones: bool | None = setting(None, switch, "Cue tones; else on for the radio and off for bots")
    frame: float = setting(0.02, duration_among(0.01, 0.02, 0.04, 0.06), "Sound in a packet: 10, 20, 40 or 60 ms")
    bitrate: int = setting(32, integer(8, 128), "Opus bit rate in kb/s; wideband below 48, and full band from there")
    max_bitrate: int = setting(160, integer(8, 1024), "The cap in kb/s on voice with its redundant copies")
    redundancy: int | None = setting(None, optional(integer(0, 5), "auto"), "Copies in each packet; else by loss")
    min_buffer: float = setting(0.0, duration(0, 1), "The least jitter that playout allows for")
    # Keying.
    keys: keymap.Keymap = setting({}, keymap.rebinding, "The radio's keys, where they differ: see docs/radio.md")
    global_key: str | None = setting(None, optional(keymap.system_key, "none"), "A talk key that works in any window")
    vox: bool = setting(False, switch, "Voice activation")
    vox_threshold: float = setting(-35.0, number(-80, 0, "dB(FS)?"), "The least level in dBFS that counts as speech")
    vox_hang: float = setting(0.8, duration(0.1, 10), "Silence before voice activation lets go")
    vox_preroll: float = setting(0.2, duration(0, 1), "Sound kept from before voice activation fired")
    button_pin: int | None = setting(None, pin_number, "BCM pin of a talk button, wired to ground")
    transmit_led_pin: int | None = setting(None, pin_number, "BCM pin of the transmit LED")
    receive_led_pin: int | None = setting(None, pin_number, "BCM pin of the receive LED")
    button_key: str | None = setting(None, text, "An evdev key that keys the radio, such as KEY_F13")
    button_device: str | None = setting(None, text, "Part of that device's name or path; else any with the key")
    button_toggle: bool = setting(False, switch, "One click starts and the next stops, for headset buttons")
    handset: str | None = setting(None, optional(text, "none"), 'A handset or two-way radio: "cm108", or a serial port')
    handset_button: str | None = setting(None, _handset_input, "Its line that talks: a button, or carrier detect")
    handset_keying: str | None = setting(None, _handset_output, "Its line that keys a transmitter while we play")
    handset_supply: bool | None = setting(
        None, switch, "Hold a serial port's spare output high; else only for a button, or inverted keying"
    )
    keying_lead: float = setting(0.15, duration(0, 2), "From keying a transmitter to the first sound")
    keying_tail: float = setting(0.2, duration(0, 5), "From the last sound to unkeying it")
    carrier_hang: float | None = setting(
        None,
        optional(duration(0, 5), "auto"),
        "How long carrier detect may drop out; else 500ms, or 200ms with no keying",
    )
    squelch_tail: float = setting(0.0, duration(0, 1), "How much sound before carrier detect drops is not sent")
    # Recording.
    record: str | None = setting(None, optional(text, "none"), "A folder that keeps each burst as Ogg Opus")
    record_limit: float = setting(1024.0, number(0.01, 1e6), "The size cap of that folder in MiB")
    record_when_full: str = setting("stop", choice("stop", "delete-oldest"), "What happens at the cap")
    # Being a server.
    listen: str | None = setting(None, listen_address, "The address and port to serve on; else every address")
    upstream: str | None = setting(None, server_name, "Another server, whose floor this one shares")
    site: str | None = setting(None, schema.user_name, "What a server or a gateway is called; else the host's name")
    server_key_file: str | None = setting(
        None, key_file_name, 'The key of the server above a site or a gateway, or "none"; else key_file'
    )
    most_sites: int = setting(64, integer(0, 256), "How many sites and gateways may join each channel")
    most_members: int = setting(4096, integer(1, 16384), "How many may join, over all channels")
    most_from_one_host: int = setting(256, integer(1, 16384), "How many of them may share an address, but for loopback")
    fixed: tuple[FixedMember, ...] = setting(
        (), schema.list_of(fixed_member, MOST_IN_A_CHANNEL), "Members that never join, each a [[fixed]] table"
    )

    @classmethod
    def load(cls, name_or_file: str | Path | None = None, options: Mapping[str, object] | None = None) -> Self:
        served = schema.checked(cls, options or {}).get("server")
        profile = cls(**(read_profile(name_or_file, served) if name_or_file else {}))
        return profile.override(options or {})

    def override(self, options: Mapping[str, object]) -> Self:
        values = schema.checked(type(self), options)
        if values.keys() & {"group", "peer"} and "channel" not in values:  # an address given outright wins
            keyed = next((each.key_file for each in self.channels() if each.address == values.get("group")), None)
            key_file = keyed or self.selected_channel().key_file or self.key_file  # and never opens a closed group
            values = {"channel": (), "selected": None, "peer": None, "server": None, "key_file": key_file} | values
        profile = dataclasses.replace(self, **values)
        profile.channels()
        profile.first_channel()
        profile.check_policy()
        profile.keys_in_effect()
        handset.check_lines(profile.handset, profile.handset_button, profile.handset_keying)
        given = (profile.button_pin, profile.transmit_led_pin, profile.receive_led_pin)
        pins = [pin for pin in (*given, *(each.button_pin for each in profile.channel)) if pin is not None]
        if len(set(pins)) < len(pins):
            raise UsageError("button_pin, transmit_led_pin and receive_led_pin must be different pins")
        return profile

    def keys_in_effect(self) -> keymap.Keymap:
        return keymap.in_effect(self.keys, {each.name: each.talk_key for each in self.channels() if each.talk_key})

    def with_defaults(self, **defaults: Any) -> Self:
        """Fill in the settings whose default depends on the command."""
        return dataclasses.replace(
            self, **{key: value for key, value in defaults.items() if getattr(self, key) is None}
        )

    def channels(self) -> list[ChannelSettings]:
        """Every channel, with its address, port, key and server filled in."""
        found: list[ChannelSettings] = []
        for place, given in enumerate(self.channel or [self._only_channel()], 1):
            with within(f"channel {given.name or place}"):
                channel = self._filled_in(given)
                for other in found:
                    require_apart(channel, other)
            found.append(channel)
        return found

    def _only_channel(self) -> ChannelSettings:
        """With a server and no [[channel]], `selected` names one of the server's."""
        if self.peer or unless_none(self.server) is None:
            return ChannelSettings(peer=self.peer)
        return ChannelSettings(name=self.selected or "")

    def _filled_in(self, given: ChannelSettings) -> ChannelSettings:
        if given.peer and (given.group or unless_none(given.server)):
            raise UsageError(f"give either {'group' if given.group else 'server'} or peer, not both")
        server = None if given.peer else unless_none(given.server or self.server)
        return dataclasses.replace(
            given,
            name=given.name or given.peer or given.group or server or self.group,
            group=None if given.peer else given.group or self.group,
            port=given.port or self.port,
            key_file=unless_none(given.key_file or self.key_file),
            server=server,
            upstream=unless_none(given.upstream or self.upstream),
            server_key_file=unless_none(
                given.server_key_file or self.server_key_file or given.key_file or self.key_file
            ),
            hosted_as=(given.name or given.group) if server else None,
        )

    @property
    def microphone_block(self) -> float:
        """A longer frame is put together from these, so that the talk key and voice activation stay prompt."""
        return min(self.frame, 0.02)

    @property
    def site_name(self) -> str:
        return self.site or socket.gethostname().split(".")[0][:64] or "site"

    def first_channel(self) -> str:
        with within("selected"):
            return self.channel_named(self.selected or "1")

    def selected_channel(self) -> ChannelSettings:
        name = self.first_channel()
        return next(channel for channel in self.channels() if channel.name == name)

    def channel_named(self, name: str) -> str:
        """A channel's own name, from that name in any letter case or from its number."""
        names = [channel.name for channel in self.channels()]
        known = {str(place): each for place, each in enumerate(names, 1)} | {each.lower(): each for each in names}
        if name.strip().lower() not in known:
            raise UsageError(f"no channel is called {name!r}: {suggest(name, names)}")
        return known[name.strip().lower()]


def default_user() -> str:
    try:
        login = getpass.getuser()
    except (KeyError, OSError):
        login = "user"
    host = socket.gethostname().split(".")[0]
    name = re.sub(r"[^\w.-]", "", f"{login}-{host}")
    while len(user_uri(name)) > LONGEST_DEFAULT_USER:  # hosts of one kind differ at the end of their names
        name = name[: len(name) // 2] + name[len(name) // 2 + 1 :]
    return name


def read_profile(name_or_file: str | Path, server: str | None = None) -> dict[str, Any]:
    """The checked settings that a profile gives. Paths in it count from its own folder.

    It is checked for use with `server`, if one is given: there, channels need no addresses of their own.
    """
    path = locate(name_or_file)
    with pointing_to_setup(path):
        table = read_toml(path, "profile", LARGEST_PROFILE)
        with within(path):
            values = schema.checked(Profile, table)
            Profile(**values).override({"server": server} if server else {})
    return with_paths_from(path.parent, values)
