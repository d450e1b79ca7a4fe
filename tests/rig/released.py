"""The first release, taken from this repository's history, to show that it and today's code work together."""

import functools
import importlib
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from ptt_client.floor import vocabulary
from ptt_client.floor.control import Verdict
from ptt_client.wire import floor as wire
from rig import ROOT

RELEASE = "69e1ce1"

_present = subprocess.run(["git", "cat-file", "-e", RELEASE], cwd=ROOT, capture_output=True).returncode == 0
needs_release = pytest.mark.skipif(not _present, reason=f"commit {RELEASE} is not in this checkout's history")


@functools.cache
def _unpacked():
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.check_output(["git", "archive", RELEASE, "ptt_client", "profiles"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive, check=True)
    for path in Path(folder.name, "ptt_client").rglob("*.py"):
        copy = Path(str(path).replace("ptt_client", "ptt_released"))
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(path.read_text().replace("ptt_client", "ptt_released"))
    sys.path.append(folder.name)
    return folder


def released_tree():
    """`python -m ptt_client`, run in this folder, is the release."""
    return Path(_unpacked().name)


def _module(name):
    _unpacked()
    return importlib.import_module(f"ptt_released.{name}")


class ReleasedFloor:
    """The release's floor machine in today's simulator. Messages cross between the two as bytes."""

    def __init__(self, settings, user, ssrc):
        self._wire, self._model = _module("wire.floor"), _module("floor.model")
        self._floor = _module("floor.machine").Floor(settings, user, ssrc)

    def __getattr__(self, name):
        return getattr(self._floor, name)

    @property
    def state(self):
        return vocabulary.State(self._floor.state)

    @property
    def ssrc(self):
        return self._floor.participant.ssrc

    def start(self, now, setup):
        self._floor.start(now)

    def voice(self, now, ssrc):
        return Verdict.PLAY if self._floor.voice(now, ssrc) else Verdict.DISCARD

    def set_claim(self, now, urgency, priority, broadcast=False):
        assert not broadcast
        self._floor.set_claim(now, self._model.Urgency(urgency), priority)

    def receive(self, now, message):
        self._floor.receive(now, *self._wire.decode(wire.encode(message)))

    def outputs(self):
        return [self._translated(output) for output in self._floor.outputs()]

    def _translated(self, output):
        if isinstance(output, self._wire.Message):
            return wire.decode(self._wire.encode(output))[0]
        if isinstance(output, self._model.Refused):
            return vocabulary.Refused(wire.Reject(*output.reject))
        return getattr(vocabulary, type(output).__name__)(**vars(output))
