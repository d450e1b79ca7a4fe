import argparse
import dataclasses
import json
import sys
from pathlib import Path

from ptt_client.cli import options, unused
from ptt_client.cli.telling import tell
from ptt_client.config import remembered
from ptt_client.config.profile import Profile
from ptt_client.config.profile_files import shipped_profiles
from ptt_client.config.schema import choice
from ptt_client.config.server import AS_SERVER
from ptt_client.errors import UsageError
from ptt_client.text import printable

_EXAMPLES = {
    "user": "alpha",
    "interface": "eth0",
    "key_file": "team.key",
    "server": "ptt.example.org",
    "listen": "0.0.0.0:24390",
    "upstream": "base.example.org",
    "site": "north",
    "server_key_file": "base.key",
    "t2": "30s",
    "t12": "30s",
    "peer": "192.168.1.20",
    "selected": "ops",
    "input": "default",
    "output": "default",
    "keep_microphone_open": True,
    "input_channel": 2,
    "auto_level": True,
    "tones": True,
    "redundancy": "auto",
    "global_key": "right_ctrl",
    "button_pin": 17,
    "transmit_led_pin": 27,
    "receive_led_pin": 22,
    "button_key": "KEY_F13",
    "button_device": "pedal",
    "handset": "cm108",
    "handset_button": "volume-down",
    "handset_keying": "gpio3",
    "handset_supply": False,
    "carrier_hang": "500ms",
    "record": "recordings",
}
_LISTS_OF_TABLES = ("channel", "fixed")
_TABLES = """
# Tables go last, after every plain key.
# [members]
# alpha = 5

# [keys]
# emergency = "f9"

# [[channel]]
# name = "ops"
# group = "239.255.38.1"
# priority = false

# These are for `ptt server`.
# [types]
# alpha = "dispatcher"

# [type_priority]
# dispatcher = 5

# [[fixed]]
# user = "console"
# address = "192.168.1.30"
# port = 5000
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", metavar="list|show|new", nargs="?", help="what to do")
    parser.add_argument("file", metavar="FILE", nargs="?", help="the profile to show, or the starter to write")
    options.add_join_options(parser)
    parser.epilog = "The options are for `show`, which prints the settings that they would give."


def run(arguments: argparse.Namespace) -> None:
    action = choice("list", "show", "new")(
        arguments.action or ("show" if arguments.profile or options.overrides(arguments) else "list")
    )
    if action != "show":
        unused.warn(
            arguments,
            unused.EVERYTHING | {"profile"} | ({"file"} if action == "list" else set()),
            f"on `ptt profile {action}`",
        )
    if action == "list":
        for name, path in shipped_profiles().items():
            print(f"{name:<16}{path.read_text('utf-8').splitlines()[0].removeprefix('# ')}")
        if remembered.exists():
            print(
                printable(
                    f"{remembered.NAME:<16}Your own, which the radio reads when none is named: {remembered.path()}"
                )
            )
        print("\nUse one with --profile NAME. `ptt profile show` prints the settings; `new FILE` starts your own.")
    elif action == "show":
        arguments.profile = arguments.file or arguments.profile
        options.default_to_remembered(arguments)
        profile = _to_show(arguments)
        tell(*profile.cautions())
        sys.stdout.buffer.write(f"{_as_toml(profile)}\n".encode())  # TOML is always UTF-8
    elif arguments.file is None:
        print(_starter(), end="")
    else:
        try:
            with Path(arguments.file).open("x", encoding="utf-8") as file:
                file.write(_starter())
        except OSError as error:
            raise UsageError(f"cannot write {arguments.file}: {error.strerror}") from None
        print(printable(f"Wrote {arguments.file}. Edit it, then start with --profile {arguments.file}"))


def _to_show(arguments: argparse.Namespace) -> Profile:
    """A server's profile needs no groups for its channels, and so is of no use by multicast."""
    try:
        return options.profile_from(arguments)
    except UsageError:
        if getattr(arguments, "server", None) or not arguments.profile:
            raise
        served = Profile.load(arguments.profile, options.overrides(arguments) | AS_SERVER)
        return dataclasses.replace(served, server=None)


def _value(value: object) -> str:
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in json.dumps(value, ensure_ascii=False))


def _plain_fields() -> list[dataclasses.Field[object]]:
    fields = [field for field in dataclasses.fields(Profile) if field.name not in (*options.TABLES, *_LISTS_OF_TABLES)]
    first = next(index for index, field in enumerate(fields) if field.name == "user")
    return fields[first:] + fields[:first]


def _as_toml(profile: Profile) -> str:
    """A profile that gives the same settings."""
    values = {field.name: getattr(profile, field.name) for field in _plain_fields()}
    lines = [f"# {key} is not set" if value is None else f"{key} = {_value(value)}" for key, value in values.items()]
    for name in options.TABLES:
        if table := getattr(profile, name):
            lines += ["", f"[{name}]", *(f"{_value(key)} = {_value(value)}" for key, value in table.items())]
    for name in _LISTS_OF_TABLES:
        for each in getattr(profile, name):
            given = {key: value for key, value in vars(each).items() if value is not None}
            lines += ["", f"[[{name}]]", *(f"{key} = {_value(value)}" for key, value in given.items())]
    return "\n".join(lines)


def _starter() -> str:
    lines = ['# A ptt profile. Take the # from a line to set it. Times are seconds, or text such as "40ms".']
    for field in _plain_fields():
        default = getattr(Profile(), field.name)
        lines += [
            "",
            f"## {field.metadata['doc']}",
            f"# {field.name} = {_value(_EXAMPLES[field.name] if default is None else default)}",
        ]
    return "\n".join(lines) + "\n" + _TABLES
