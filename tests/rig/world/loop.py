"""An event loop in virtual time, which runs the programs of many computers.

When nothing is ready to run, the clock jumps to the next timer. Every callback belongs to a process, which is known
from its context. That is what the libraries for virtual time lack: here each computer has a clock of its own, and one
process can be stopped while the others go on.

The order of callbacks depends on nothing but the order in which they were scheduled, so a run can be replayed exactly.
"""

import asyncio
import contextvars
import heapq
import itertools

PROCESS = contextvars.ContextVar("process")
PASS_SECONDS = 1e-6  # what one pass of the loop takes, so that code which polls the clock sees it move
MAX_PASSES_A_SECOND = 200_000


class VirtualLoop(asyncio.BaseEventLoop):
    """`now` is the world's time. `time()` is the monotonic clock of the calling process's computer."""

    def __init__(self):
        super().__init__()
        self.now = 0.0
        self._timers = []
        self._order = itertools.count()
        self._nobodys_context = contextvars.Context()
        self._passes, self._passes_since = 0, 0.0

    def time(self):
        process = PROCESS.get(None)
        return self.now if process is None else process.host.monotonic()

    def call_at(self, when, callback, *args, context=None):
        handle = asyncio.TimerHandle(when, callback, args, self, context)
        self._schedule(handle)
        return handle

    def at(self, when, callback, *args):
        """At the world's time `when`, and on behalf of no process, so that no sleep holds it up."""
        return self.call_at(when, callback, *args, context=self._nobodys_context)

    def add_reader(self, virtual_socket, callback, *args):
        virtual_socket.reader = (callback, args, contextvars.copy_context())
        virtual_socket.wake_reader()

    def remove_reader(self, virtual_socket):
        virtual_socket.reader = None

    def resume(self, process):
        """Run what fell due while it was stopped."""
        self._ready.extend(process.held_callbacks)
        process.held_callbacks.clear()

    def _due(self, handle):
        process = handle._context.get(PROCESS)
        return handle.when() if process is None else handle.when() - process.host.clock_offset

    def _schedule(self, handle):
        heapq.heappush(self._timers, (self._due(handle), next(self._order), handle))

    def _run_once(self):
        self._advance_the_clock()
        while self._timers and self._timers[0][0] <= self.now:
            self._ready.append(heapq.heappop(self._timers)[2])
        for _ in range(len(self._ready)):
            handle = self._ready.popleft()
            if handle.cancelled():
                continue
            process = handle._context.get(PROCESS)
            if process is not None and process.stopped:
                process.held_callbacks.append(handle)
            elif isinstance(handle, asyncio.TimerHandle) and self._due(handle) > self.now:
                self._schedule(handle)  # its computer's clock has stood still since it was set
            else:
                handle._run()

    def _advance_the_clock(self):
        self.now += PASS_SECONDS
        if not self._ready and not self._stopping:
            while self._timers and self._timers[0][2].cancelled():
                heapq.heappop(self._timers)
            if not self._timers:
                raise RuntimeError("everything in the world is waiting, and no timer is set")
            self.now = max(self.now, self._timers[0][0])
        self._passes += 1
        if self.now - self._passes_since >= 1:
            self._passes, self._passes_since = 0, self.now
        elif self._passes > MAX_PASSES_A_SECOND:
            self._passes = 0
            raise RuntimeError(f"something spins at {self.now:.3f} s: {[*self._ready, self._timers[0][2]][0]}")

    def _write_to_self(self):
        """There is no selector to wake."""
