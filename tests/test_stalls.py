"""The suite's own rule for a host that stalls: see rig/stalls.py."""

import os
import subprocess
import sys

import pytest
from rig import ROOT

TESTS = """
import os, subprocess, pytest
import rig.stalls
rig.stalls.STALL = 0.25  # so that the real stalls of a busy host do not count
attempts = []

def stall():
    subprocess.run(f"kill -STOP {os.getpid()}; sleep 0.3; kill -CONT {os.getpid()}", shell=True)

@pytest.mark.live
def test_fails_in_one_stall():
    attempts.append("one")
    if attempts.count("one") == 1:
        stall()
        pytest.fail("sound was lost")

@pytest.mark.live
def test_fails_in_every_stall():
    stall()
    pytest.fail("a fault")

@pytest.mark.live
def test_fails_once_by_itself():
    attempts.append("itself")
    assert attempts.count("itself") > 1

def test_is_not_live():
    stall()
    pytest.fail("a fault")
"""


@pytest.mark.live
def test_only_a_live_test_that_failed_during_a_stall_is_repeated_and_not_for_ever(tmp_path):
    (tmp_path / "test_inner.py").write_text(TESTS)
    env = os.environ | {"PYTHONPATH": str(ROOT / "tests"), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-p", "rig.stalls", "--tb=no"]
    lines = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True).stdout.splitlines()

    def named(kind):
        return [line.split("::test_")[1].split()[0].rstrip(":") for line in lines if line.startswith(kind)]

    assert named("REPEATED") == ["fails_in_one_stall", *["fails_in_every_stall"] * 3]
    assert named("FAILED") == ["fails_in_every_stall", "fails_once_by_itself", "is_not_live"]
