"""Options that a command cannot use. Scripts may give them, so they are accepted, but with a warning and no help."""

import argparse
import dataclasses
from collections.abc import Collection

from ptt_client.cli.telling import tell
from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.config.profile import Profile


def _keys(cls: type) -> list[str]:
    return [field.name for field in dataclasses.fields(cls)]


def _starting(*prefixes: str) -> set[str]:
    return {key for key in EVERYTHING if key.startswith(prefixes)}


# The settings, by the part of the product that reads them.
EVERYTHING = frozenset(_keys(Profile))
FLOOR = set(_keys(OnNetworkSettings))
MICROPHONE = _starting("input", "vox") | {"keep_microphone_open", "auto_level", "noise_suppression", "echo_guard"}
SPEAKER = {"output", "speaker_block", "volume", "min_buffer", "wait_for_card", "pcm_rate"}
TALKING = {"priority", "broadcast", "role", "frame", "bitrate", "max_bitrate", "redundancy", "tones"}
BUTTONS = _starting("button_", "handset", "keying_", "carrier_", "squelch_") | {
    "global_key",
    "transmit_led_pin",
    "receive_led_pin",
}
SCREEN = {"keys"}
RECORDING = _starting("record_") | {"record"}
MULTICAST = {"interface", "ttl", "renew_membership"}
OFF_NETWORK = {"t201", "c201", "t203", "t204", "c204", "t230"}
HOSTING = _starting("most_") | {"listen", "upstream", "fixed"}
SITE = {"site", "server_key_file"}
POLICY = set(_keys(OnNetworkSettings)[_keys(OnNetworkSettings).index("t1") :]) - {"ask_for_acks"}
SERVING = HOSTING | SITE | POLICY
USERS_OWN = MICROPHONE | SPEAKER | TALKING | BUTTONS | SCREEN | RECORDING | {"user", "scan"}

_FLAGS = {"selected": "--channel", "peer": "--private", "file": "FILE"}


def declare(parser: argparse.ArgumentParser, keys: Collection[str]) -> None:
    """The settings that this command never reads."""
    hide(parser, keys)
    parser.set_defaults(warn_of_unused=lambda arguments: warn(arguments, keys, f"on `{parser.prog}`"))


def hide(parser: argparse.ArgumentParser, keys: Collection[str]) -> None:
    for action in parser._actions:
        if action.dest in keys:
            action.help = argparse.SUPPRESS


def warn(arguments: argparse.Namespace, keys: Collection[str], where: str) -> None:
    given = [
        _FLAGS.get(key, f"--{key.replace('_', '-')}")
        for key, value in vars(arguments).items()
        if key in keys and value not in (None, False)
    ]
    given += [f"--set {_key_of(pair)}" for pair in arguments.set if _key_of(pair) in keys]
    if given:
        tell(f"{', '.join(dict.fromkeys(given))} {'have' if len(set(given)) > 1 else 'has'} no effect {where}")


def warn_of_mismatches(arguments: argparse.Namespace, profile: Profile) -> None:
    """Those that a participant can use, but not together with the rest."""
    channels = profile.channels()
    if all(channel.server for channel in channels):
        warn(arguments, MULTICAST | {"group"}, "with a server")
    if not any(channel.server for channel in channels):
        warn(arguments, {"anonymous", "participant_type"}, "without a server")
    if len(channels) == 1:
        warn(arguments, {"scan"}, "with one channel: give a --profile that has several")
    if profile.listen_only:
        warn(arguments, MICROPHONE | {"priority", "broadcast"}, "with --listen-only")


def _key_of(pair: str) -> str:
    return pair.partition("=")[0].partition(".")[0].strip().lower().replace("-", "_")
