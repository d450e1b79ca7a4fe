"""Counts work and memory in ways that do not depend on the host's speed."""

import collections
import gc
import sys
import types

from ptt_client.wire import Stream, session
from ptt_client.wire.session import Claims, Probe, Role

PROBE_GAP = 0.2


def lines_run(step, *arguments):
    """How many lines of Python it takes, with each turn of a loop counted."""
    count, before = 0, sys.gettrace()

    def trace(frame, event, _):
        nonlocal count
        count += event == "line"
        return trace

    sys.settrace(trace)
    try:
        step(*arguments)
    finally:
        sys.settrace(before)
    return count


def entries_in(root, apart_from=()):
    """The sum of the lengths of all the tables that can be reached from `root`."""
    seen, waiting, total = {id(each) for each in apart_from}, [root], 0
    while waiting:
        each = waiting.pop()
        if id(each) not in seen and not isinstance(each, type | types.ModuleType | types.FunctionType):
            seen.add(id(each))
            total += len(each) if isinstance(each, dict | list | set | collections.deque) else 0
            waiting += gc.get_referents(each)
    return total


class ScriptedSite:
    """A merged site in an `Exchange`, which says only what a test tells it to, and probes while the test waits."""

    def __init__(self, exchange, name="north", key=None, **where):
        self.exchange, self.round = exchange, 0
        self.member = exchange.join(name, key, role=Role.SITE, **where)
        self.merge(wait=0.03)
        self._probed_at = exchange.now

    def say(self, said, wait=0.0):
        self.member.send(Stream.FLOOR, session.encode(self.member.ssrc, said), wait)

    def merge(self, talkers=b"", waiting=b"", wait=0.0):
        self.round += 1
        self.say(Claims(self.round, talkers, waiting), wait)

    def probe(self):
        if self.exchange.now - self._probed_at >= PROBE_GAP:
            self._probed_at = self.exchange.now
            self.say(Probe(self.round, True))

    def wait(self, seconds):
        end = self.exchange.now + seconds
        while self.exchange.now < end:
            self.probe()
            self.exchange.run(min(PROBE_GAP, end - self.exchange.now))
