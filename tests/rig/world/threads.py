"""Threads that run in step with the world, for product code that is written to block.

Such a thread and the event loop never run at the same time. The loop hands over to the thread, and gets its turn back
when the thread waits or ends. No virtual time passes in between, so a run can still be replayed exactly.
"""

import asyncio
import contextlib
import contextvars
import threading
import types
from unittest import mock

from ptt_client.controls import polling
from rig.world.loop import PROCESS

_CURRENT = contextvars.ContextVar("thread in step")


class SteppedThread:
    """As much of `threading.Thread` as the product uses. It belongs to the process that starts it."""

    def __init__(self, target, name=None, daemon=True):
        self._target, self._ended = target, False
        self._its_turn, self._our_turn = threading.Semaphore(0), threading.Semaphore(0)
        self._timer = None

    def start(self):
        self._loop, self._context = PROCESS.get().host.world.loop, contextvars.copy_context()
        threading.Thread(target=self._context.copy().run, args=[self._run], daemon=True).start()
        self._timer = self._loop.call_soon(self._step, context=self._context)

    def join(self, timeout=None):
        """It must have been told to end, and must not wait again."""
        self._step()
        assert self._ended

    def _run(self):
        _CURRENT.set(self)
        self._its_turn.acquire()
        try:
            self._target()
        except BaseException as error:
            self._loop.call_exception_handler({"message": "a thread failed", "exception": error})
        finally:
            self._ended = True
            self._our_turn.release()

    def _step(self, _=None):
        self._timer.cancel()
        if not self._ended:
            self._its_turn.release()
            self._our_turn.acquire()

    def _hand_back(self):
        self._our_turn.release()
        self._its_turn.acquire()


def sleep(seconds):
    """On a stepped thread."""
    thread = _CURRENT.get()
    thread._timer = thread._loop.call_later(seconds, thread._step, context=thread._context)
    thread._hand_back()


def wait_for(future: asyncio.Future):
    """On a stepped thread."""
    thread = _CURRENT.get()
    future.add_done_callback(thread._step, context=thread._context)
    thread._hand_back()


class SteppedEvent(threading.Event):
    """Setting it wakes nobody: whoever sets it goes on to join the thread."""

    def wait(self, timeout):
        if not self.is_set():
            sleep(timeout)
        return self.is_set()


@contextlib.contextmanager
def polling_in_step():
    """A handset's lines are then polled in virtual time."""
    with mock.patch.object(polling, "threading", types.SimpleNamespace(Thread=SteppedThread, Event=SteppedEvent)):
        yield
