"""A pytest plugin that repeats a live test which failed while the host stood still.

When a virtual machine is paused for a moment, a real sound card loses sound and a real key seems to be let go. The
product is right to act on that, and no test of whole words can pass. So a thread measures how late it is woken. A
failure counts unless that thread saw a stall during the same attempt, and the last attempt always counts. Each
attempt that was set aside is listed at the end of the run.
"""

import threading
import time

import pytest
from _pytest.runner import runtestprotocol

STALL = 0.05  # seconds, which is about what a sound card's buffer holds
LOOK_INTERVAL = 0.02
ATTEMPTS = 4


class StallMeter:
    """`longest` is the most by which a thread was woken late, within the `with` block."""

    def __enter__(self):
        self.longest, self._over = 0.0, threading.Event()
        self._thread = threading.Thread(target=self._look, args=[time.monotonic()], daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._over.set()
        self._thread.join()

    def _look(self, before):
        over = False
        while not over:
            over, now = self._over.wait(LOOK_INTERVAL), time.monotonic()
            self.longest, before = max(self.longest, now - before - LOOK_INTERVAL), now


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item, nextitem):
    if not item.get_closest_marker("live"):
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    for attempt in range(1, ATTEMPTS + 1):
        with StallMeter() as meter:
            reports = runtestprotocol(item, log=False, nextitem=nextitem)
        if not any(report.failed for report in reports) or meter.longest < STALL or attempt == ATTEMPTS:
            break
        item.user_properties.append(("stall", meter.longest))
    for report in reports:
        if report.failed:
            report.sections.append(("The host's longest stall", f"{meter.longest:.3f} s"))
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True


def pytest_terminal_summary(terminalreporter):
    for outcome in ("passed", "failed"):
        for report in terminalreporter.getreports(outcome):
            for seconds in (value for name, value in report.user_properties if name == "stall"):
                terminalreporter.line(f"REPEATED {report.nodeid}: it failed while the host stalled for {seconds:.2f} s")
