"""Real parts for the tests and the benchmarks: processes, networks, a sound card, a terminal, a browser."""

import asyncio
import contextvars
import shutil
import time
from pathlib import Path

import pytest

from ptt_client.runtime import clock

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
PATIENCE = 20.0  # never part of what a test measures: only how long it waits before it fails
PAUSE = contextvars.ContextVar("pause", default=time.sleep)

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared recordings are not here")


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"{', '.join(missing)} not installed")


def pause(seconds):
    """In the simulated world it runs the world for that long."""
    PAUSE.get()(seconds)


def until(condition, what="", patience=PATIENCE, every=0.01):
    deadline = clock.monotonic() + patience
    while not (result := condition()):
        assert clock.monotonic() < deadline, f"never happened: {what() if callable(what) else what}"
        pause(every)
    return result


async def soon(condition):
    """`until`, for an `async def` test, which has a time limit of its own."""
    while not condition():
        await asyncio.sleep(0.005)
    return True
