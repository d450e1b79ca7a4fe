"""The options of every command that joins a group, and the profile that they make."""

import argparse
import os
from pathlib import Path

from ptt_client.cli import unused
from ptt_client.cli.telling import tell
from ptt_client.config import remembered
from ptt_client.config.profile import Profile, default_user
from ptt_client.config.unused_key import unused_key_warning
from ptt_client.errors import UsageError

_KEYS = (
    "user",
    "group",
    "server",
    "interface",
    "priority",
    "key_file",
    "input",
    "output",
    "selected",
    "peer",
    "record",
    "scan",
    "listen_only",
    "broadcast",
    "vox",
    "listen",
    "upstream",
    "site",
    "server_key_file",
)
TABLES = ("members", "types", "type_priority", "keys")  # which --set fills one entry at a time


def add_profile_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--profile", metavar="NAME_OR_FILE", help="settings; `ptt profile` lists the shipped ones")
    parser.add_argument("--set", metavar="KEY=VALUE", action="append", default=[], help="any profile key")


def add_join_options(parser: argparse.ArgumentParser, *, server: bool = True) -> None:
    add_profile_options(parser)
    add = parser.add_argument
    add("--user", metavar="NAME", help="your name, or a full URI")
    add("--group", metavar="ADDRESS", help="the multicast group (239.255.38.1)")
    if server:
        add("--server", metavar="HOST[:PORT]", help="go through this `ptt server`, in place of multicast")
    add("--interface", metavar="NAME_OR_ADDRESS", help="the network interface (the best one)")
    add("--priority", metavar="N", help="floor priority, 0 to 255")
    add("--key-file", metavar="FILE", help="the group key, from `ptt keygen`")
    add("--input", metavar="SOURCE", help="default, none, part of a card's name, a sound file, - or pcm:PATH")
    add("--output", metavar="SINK", help="where what is heard goes: default, none, a card, a sound file, - or pcm:PATH")
    add("--channel", metavar="NAME", dest="selected", help="the profile's channel to start on, or the server's")
    add("--scan", action="store_const", const=True, help="listen to all of the profile's channels")
    add("--private", metavar="ADDRESS", dest="peer", help="a private call with that host, which names yours in turn")
    add("--broadcast", action="store_const", const=True, help="originate a broadcast: nobody can cut in while you talk")
    add("--listen-only", action="store_const", const=True, help="send nothing; to a server, only what keeps you joined")
    add("--vox", action="store_const", const=True, help="key the radio by voice")
    add("--record", metavar="DIR", help="keep each burst there as an Ogg Opus file")


def add_site_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--server-key-file", metavar="FILE", help='the key of the server above, or "none" (as --key-file)')
    add("--site", metavar="NAME", help="what this place is called in logs and reports (the host's name)")


def add_log_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--log", metavar="FILE", type=Path, help="add events to this file, for `ptt report`")


def overrides(arguments: argparse.Namespace) -> dict[str, object]:
    found: dict[str, object] = {}
    tables: dict[str, dict[str, str]] = {}
    for pair in arguments.set:
        key, sign, value = (part.strip() for part in pair.partition("="))
        if not sign:
            raise UsageError("--set takes KEY=VALUE, as in --set t201=60ms")
        if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'":
            value = value[1:-1]
        table, dot, entry = key.partition(".")
        if dot and table.lower() in TABLES:
            tables.setdefault(table.lower(), {})[entry] = value
        else:
            found[key.lower().replace("-", "_")] = value
    return found | tables | {key: value for key in _KEYS if (value := getattr(arguments, key, None)) is not None}


def profile_from(arguments: argparse.Namespace) -> Profile:
    return Profile.load(arguments.profile, overrides(arguments))


def default_to_remembered(arguments: argparse.Namespace) -> None:
    if arguments.profile is None and remembered.exists():
        arguments.profile = remembered.path()


def warn_of_unused_key(arguments: argparse.Namespace, profile: Profile) -> str | None:
    """Every command that transmits calls this before it does. Returns the warning, if it gave one."""
    if warning := unused_key_warning(profile, arguments.profile, overrides(arguments)):
        tell(warning)
    return warning


def radio_profile(arguments: argparse.Namespace) -> Profile:
    default_to_remembered(arguments)
    profile = profile_from(arguments)
    unused.warn_of_mismatches(arguments, profile)
    return profile.with_defaults(user=default_user(), input="default", output="default", tones=True)


def bot_profile(arguments: argparse.Namespace) -> Profile:
    profile = profile_from(arguments)
    unused.warn_of_mismatches(arguments, profile)
    warn_of_unused_key(arguments, profile)
    return as_a_bot(profile)


def as_a_bot(profile: Profile) -> Profile:
    """Bots on one host need different names."""
    return profile.with_defaults(user=f"bot-{os.urandom(2).hex()}", input="none", output="none", tones=False)
