import time

import pytest

from ptt_client.runtime.sleep import SleepWatch
from ptt_client.runtime.sleep_meter import Clocks


@pytest.mark.parametrize(
    ("gap", "processor", "asleep"),
    [(0.25, 0, 0), (1.5, 0, 0), (2.1, 0, 2.1), (3600, 0.2, 3600), (10, 9.5, 0)],
    ids=["running", "a stall", "stopped", "suspended", "busy in a library"],
)
def test_what_counts_as_sleep(gap, processor, asleep):
    assert Clocks(gap, processor).sleep_since(Clocks(0, 0)) == asleep


@pytest.mark.live
def test_a_step_of_the_wall_clock_and_a_blocked_caller_are_not_sleep(monkeypatch):
    watch = SleepWatch()
    monkeypatch.setattr(time, "time", lambda real=time.time: real() + 3600)
    time.sleep(2.2)
    assert not watch.just_woke()
