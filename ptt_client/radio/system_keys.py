"""What the system says of the radio's talk keys, where it can be asked.

The system may be an X server that is slow, stalled or gone, so it is asked on a thread. A working one answers in well
under a millisecond. An answer that takes longer than `ANSWER_TIMEOUT` is thrown away, and nothing more is asked or
waited for until it has come. Meanwhile the caller is told that there is no answer, and goes by key repeat.
"""

import contextlib
import functools
import time
from concurrent.futures import Future

from ptt_client.controls.keyboard import SystemKey
from ptt_client.errors import PttError
from ptt_client.runtime.worker import Worker

ANSWER_TIMEOUT = 0.02
RETRY_INTERVAL = 1.0


class SystemKeys:
    def __init__(self) -> None:
        self._worker = Worker("system keys")
        self._last_job: Future[bool | None] | None = None
        self._keys: dict[str, SystemKey] = {}
        self._retry_at: dict[str, float] = {}

    def prepare(self, character: str) -> None:
        """Connect ahead of the first question. A terminal with true key-up needs neither."""
        self._last_job = self._worker.submit(functools.partial(self._ask, character))

    def is_down(self, character: str) -> bool | None:
        """None if the system does not answer."""
        if self._last_job is not None and not self._last_job.done():
            return None
        self._last_job = self._worker.submit(functools.partial(self._ask, character))
        with contextlib.suppress(TimeoutError):
            return self._last_job.result(ANSWER_TIMEOUT)
        return None

    def _ask(self, character: str) -> bool | None:
        if time.monotonic() < self._retry_at.get(character, 0.0):
            return None
        try:
            if character not in self._keys:
                self._keys[character] = SystemKey("space" if character == " " else character)
            return self._keys[character].is_down()
        except (PttError, OSError):
            if key := self._keys.pop(character, None):
                key.close()
            self._retry_at[character] = time.monotonic() + RETRY_INTERVAL
            return None
