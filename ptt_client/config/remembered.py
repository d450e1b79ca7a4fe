"""The user's own profile, in the system's settings folder. `ptt setup` writes it, and the radio reads it."""

import os
from collections.abc import Mapping
from pathlib import Path

from ptt_client.config.files import KIB, read_text
from ptt_client.config.toml import as_strict_toml
from ptt_client.errors import PttError

NAME = "mine"
LARGEST_PROFILE = 256 * KIB


def path() -> Path:
    import platformdirs

    return platformdirs.user_config_path("ptt", appauthor=False, roaming=True) / "profile.toml"


def remember(settings: Mapping[str, str | bool | None]) -> None:
    """None takes a key out. Whatever else the user has written there stays, comments too."""
    import tomlkit

    target = path().resolve()
    text = (
        read_text(target, "profile", LARGEST_PROFILE)
        if target.exists()
        else "# Read by `ptt` when no --profile is named.\n"
    )
    document = tomlkit.parse(as_strict_toml(text))
    for key, value in settings.items():
        for written in [
            each for each in document if each.lower().replace("-", "_") == key and (each != key or value is None)
        ]:
            del document[written]
        if value is not None:
            document[key] = value
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        (partial := target.with_suffix(".part")).write_text(tomlkit.dumps(document), "utf-8")
        os.replace(partial, target)
    except OSError as error:
        raise PttError(f"cannot write {target}: {error.strerror}") from None
