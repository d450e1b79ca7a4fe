"""The on-network floor machines of the first release that has them, to run among today's in virtual time."""

import dataclasses
import enum
import functools
import importlib
import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import pytest

from rig import ROOT

RELEASE = "13f686d"
TODAY, RELEASED = "ptt_client", "ptt_released_floor"

_present = subprocess.run(["git", "cat-file", "-e", RELEASE], cwd=ROOT, capture_output=True).returncode == 0
needs_release = pytest.mark.skipif(not _present, reason=f"commit {RELEASE} is not in this checkout's history")


@functools.cache
def _unpacked():
    folder = tempfile.TemporaryDirectory()
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(["git", "archive", RELEASE, TODAY], cwd=ROOT))) as tar:
        for entry in filter(lambda each: each.name.endswith(".py"), tar):
            path = Path(folder.name, entry.name.replace(TODAY, RELEASED))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(tar.extractfile(entry).read().decode().replace(TODAY, RELEASED))
    sys.path.append(folder.name)
    return folder


def _converted(value, package):
    """The same value in the other package's classes. Fields that those lack are left out."""
    kind = type(value)
    if kind in (list, tuple):
        return kind(_converted(each, package) for each in value)
    if kind is dict:
        return {key: _converted(each, package) for key, each in value.items()}
    home, _, module = kind.__module__.partition(".")
    if home not in (TODAY, RELEASED):
        return value
    other = getattr(importlib.import_module(f"{package}.{module}"), kind.__name__)
    if isinstance(value, enum.Enum):
        return other(value.value)
    names = getattr(other, "_fields", None) or [field.name for field in dataclasses.fields(other)]
    return other(**{name: _converted(getattr(value, name), package) for name in names if hasattr(value, name)})


class Released:
    """What a function of the release's `floor/factory.py` makes. It takes and gives today's values."""

    def __init__(self, function, settings, *arguments, **keywords):
        _unpacked()
        kind = importlib.import_module(f"{RELEASED}.config.on_network").OnNetworkSettings
        theirs = kind(**{field.name: getattr(settings, field.name) for field in dataclasses.fields(kind)})
        make = getattr(importlib.import_module(f"{RELEASED}.floor.factory"), function)
        self._machine = make(theirs, *arguments, **keywords)

    def __getattr__(self, name):
        found = getattr(self._machine, name)
        if not callable(found):
            return _converted(found, TODAY)
        return lambda *given, **named: _converted(found(*_converted(given, RELEASED), **named), TODAY)
