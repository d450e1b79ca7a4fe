"""The names of keys: the radio's, which a `[keys]` table rebinds, and those that the system can be asked about."""

import contextlib
import re
from collections.abc import Mapping

from ptt_client.config import schema
from ptt_client.errors import UsageError
from ptt_client.text import suggest

Keymap = Mapping[str, tuple[str, ...]]

DEFAULT_KEYS: Keymap = {
    "talk": ("space",),
    "toggle": ("t", "enter"),
    "cancel": ("c",),
    "position": ("p",),
    "dequeue": ("x",),
    "emergency": ("e",),
    "peril": ("i",),
    "broadcast": ("b",),
    "priority_down": ("[", "left"),
    "priority_up": ("]", "right"),
    "volume_down": ("-", "down"),
    "volume_up": ("+", "=", "up"),
    "mute": ("m",),
    "replay": ("r",),
    "next_channel": ("tab", "n"),
    "scan": ("s",),
    "microphone": ("d",),
    "speaker": ("o",),
    "who": ("w",),
    "acknowledge": ("a", "escape"),
    "help": ("?", "h", "f1"),
    "quit": ("q",),
}
ON_CHANNEL = "talk on "  # and its name: the job of a channel's own key
_EDITING = ("insert", "delete", "home", "end", "pageup", "pagedown")
TERMINAL_KEYS = (
    *("space", "enter", "tab", "escape", "backspace", "left", "right", "up", "down", *_EDITING),
    *(f"f{number}" for number in range(1, 13)),
)
SYSTEM_KEYS = (
    *(f"{side}_{key}" for key in ("ctrl", "shift", "alt", "super") for side in ("left", "right")),
    *("space", "caps_lock", "scroll_lock", "pause", "menu", *_EDITING),
    *(f"f{number}" for number in range(1, 21)),
)


def _key_among(names: tuple[str, ...], value: object) -> str:
    word = "space" if value == " " else schema.text(str(value) if type(value) is int else value).lower()
    if len(word) == 1:
        return word
    by_letters = {name.replace("_", ""): name for name in names}
    if (letters := re.sub(r"[-_\s]", "", word)) not in by_letters:
        raise UsageError(f"unknown key {value!r}: give one character, or a name; {suggest(word, names)}")
    return by_letters[letters]


def system_key(value: object) -> str:
    return _key_among(SYSTEM_KEYS, value)


def held_key(value: object) -> str:
    """A terminal tells of no other being held."""
    with contextlib.suppress(UsageError):
        if len(key := _key_among(("space",), value)) == 1 or key == "space":
            return key
    rule = "a key to hold in the terminal is space or one character"
    try:
        key = system_key(value)
    except UsageError:
        raise UsageError(f"{rule}, not {value!r}: global_key takes others, such as right_ctrl") from None
    raise UsageError(f'{rule}: for {key}, set global_key = "{key}"')


def rebinding(table: object) -> Keymap:
    table = schema.one_table(table)
    if not isinstance(table, Mapping):
        raise UsageError('expected a table of actions and their keys, such as emergency = "f9"')
    found: dict[str, tuple[str, ...]] = {}
    for written, value in table.items():
        action = schema.choice(*DEFAULT_KEYS)(re.sub(r"[-\s]", "_", str(written)))
        listed = value if isinstance(value, list | tuple) else [] if str(value).lower() == "none" else [value]
        with schema.within(action):
            found[action] = tuple(
                held_key(key) if action == "talk" else _key_among(TERMINAL_KEYS, key) for key in listed
            )
    return found


def in_effect(rebound: Keymap, for_channels: Mapping[str, str]) -> Keymap:
    """A key that the user has given to one job is taken from the one that had it."""
    jobs: dict[str, str] = {}
    given = [(action, key) for action, keys in rebound.items() for key in keys]
    for job, key in (*given, *((f"{ON_CHANNEL}{name}", key) for name, key in for_channels.items())):
        if jobs.setdefault(key, job) != job:
            raise UsageError(f"the key {key!r} is given to both {jobs[key]} and {job}")
    left = {action: tuple(key for key in keys if key not in jobs) for action, keys in DEFAULT_KEYS.items()}
    return left | dict(rebound) | {f"{ON_CHANNEL}{name}": (key,) for name, key in for_channels.items()}
