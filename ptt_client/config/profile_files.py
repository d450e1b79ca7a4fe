"""Where a profile's file is, and where the files are that it names."""

import dataclasses
import os
import re
from pathlib import Path
from typing import Any

from ptt_client.config import remembered
from ptt_client.config.channel import ChannelSettings
from ptt_client.config.devices import SOUND_SUFFIXES
from ptt_client.config.files import path_from, user_path
from ptt_client.errors import UsageError
from ptt_client.text import suggest


def shipped_profiles() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    folder = package / "profiles" if (package / "profiles").is_dir() else package.parent / "profiles"  # a checkout
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(name_or_file: str | Path) -> Path:
    shipped, path = shipped_profiles(), user_path(name_or_file)
    name = str(name_or_file).strip().lower()
    if name == remembered.NAME and not os.path.isfile(path):
        if not remembered.exists():
            raise UsageError("you have no profile of your own yet: `ptt setup` writes it")
        path = remembered.path()
    elif re.fullmatch(r"[\w-]+", name) and not os.path.isfile(path):
        if name not in shipped:
            nearby = [f"{name_or_file}.toml"] if os.path.isfile(f"{name_or_file}.toml") else []
            raise UsageError(
                f"no profile or file is called {str(name_or_file)!r}: {suggest(name, [*shipped, *nearby])}"
            )
        path = shipped[name]
    return path


def with_paths_from(folder: Path, values: dict[str, Any]) -> dict[str, Any]:
    found = dict(values)
    for key in values.keys() & {"key_file", "server_key_file", "record", "input", "output"}:
        if key not in ("input", "output") or values[key].lower().endswith(SOUND_SUFFIXES):
            found[key] = _beside(folder, values[key])
    if "channel" in values:
        found["channel"] = tuple(with_keys_from(folder, each) for each in values["channel"])
    return found


def with_keys_from(folder: Path, channel: ChannelSettings) -> ChannelSettings:
    return dataclasses.replace(
        channel, key_file=_beside(folder, channel.key_file), server_key_file=_beside(folder, channel.server_key_file)
    )


def _beside(folder: Path, name: str | None) -> str | None:
    return str(path_from(folder, name)) if name and name.lower() != "none" else name
