"""The user's own profile, in the system's settings folder. `ptt setup` writes it, and the radio reads it."""

import contextlib
import itertools
import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

from ptt_client.config.files import KIB
from ptt_client.config.toml import as_strict_toml
from ptt_client.errors import PttError, UsageError

NAME = "mine"
LARGEST_PROFILE = 256 * KIB
HEADER = "# Read by `ptt` when no --profile is named.\n"
# This line stands in a mended profile until the user names a key file or says that there is none.
LOST_KEY_MARK = "# Damage may have taken a key_file from this profile. Until `ptt setup` is told, ptt warns of that.\n"


def path() -> Path:
    import platformdirs

    try:
        return platformdirs.user_config_path("ptt", appauthor=False, roaming=True) / "profile.toml"
    except RuntimeError:
        raise UsageError("you have no home folder to keep a profile in: set HOME") from None


def exists() -> bool:
    """Whether anything is in its place, even a folder or a broken link, or may be there in a folder that is closed."""
    try:
        os.lstat(path())
    except PermissionError:
        return os.path.lexists(path().parent)
    except (OSError, UsageError):
        return False
    return True


def require_file() -> None:
    """Opening a pipe would wait for ever, and the system's words for a broken link would say that nothing is there."""
    if os.path.lexists(path()) and not os.path.isfile(path()):
        kind = "a folder" if os.path.isdir(path()) else "a broken link" if not os.path.exists(path()) else "not a file"
        raise UsageError(f"the profile {path()} is {kind}")


@contextlib.contextmanager
def pointing_to_setup(file: Path) -> Iterator[None]:
    """For reading any profile. If it is the remembered one, an error says how to mend it."""
    if not exists() or file != path():
        yield
        return
    try:
        require_file()
        yield
    except UsageError as error:
        raise UsageError(f"{error} (`ptt setup` mends this profile, and keeps a copy)") from None


def with_settings(text: str, settings: Mapping[str, str | bool | None]) -> str:
    """None takes a key out. Whatever else the user has written there stays, comments too."""
    import tomlkit

    if "key_file" in settings:
        text = text.replace(LOST_KEY_MARK, "")
    document = tomlkit.parse(as_strict_toml(text or HEADER))
    # The key goes first, so that a file that is cut short loses it last.
    for key, value in sorted(settings.items(), key=lambda setting: setting[0] != "key_file"):
        for written in [
            each for each in document if each.lower().replace("-", "_") == key and (each != key or value is None)
        ]:
            del document[written]
        if value is not None:
            document[key] = value
    return tomlkit.dumps(document)


def write(text: str, *, keep_old: bool = False) -> Path | None:
    """Replaces the profile, whole or not at all. With `keep_old`, returns where the old one now is."""
    target = path().resolve() if os.path.isfile(path()) else path()
    partial = target.with_suffix(".part")
    kept = _unused_name(target) if keep_old else None
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave it empty, or full of zeros
        if os.path.isfile(target) and os.access(target, os.R_OK | os.W_OK):
            shutil.copymode(target, partial)
        if kept:
            os.rename(target, kept)  # unlike copying, this also works for a folder, or a file that cannot be read
        try:
            os.replace(partial, target)
        except OSError:
            if kept:
                os.rename(kept, target)
            raise
    except OSError as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        fix = f": make {target.parent} yours, and run this again" if isinstance(error, PermissionError) else ""
        raise PttError(f"cannot write {target}: {error.strerror}{fix}") from None
    return kept


def _unused_name(target: Path) -> Path:
    suffixes = itertools.chain([".damaged"], (f".damaged-{number}" for number in itertools.count(2)))
    return next(name for suffix in suffixes if not os.path.lexists(name := target.with_name(target.name + suffix)))
