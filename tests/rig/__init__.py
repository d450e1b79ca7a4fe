"""Real parts for the tests and the benchmarks: processes, networks, a sound card, a terminal, a browser."""

import asyncio
import shutil
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
PATIENCE = 20.0  # never part of what a test measures: only how long it waits before it fails

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared recordings are not here")


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"{', '.join(missing)} not installed")


def until(condition, what="", patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"never happened: {what() if callable(what) else what}"
        time.sleep(0.01)
    return result


async def soon(condition):
    """`until`, for an `async def` test, which has a time limit of its own."""
    while not condition():
        await asyncio.sleep(0.005)
    return True
