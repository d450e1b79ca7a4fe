"""Taking a turn on the floor as one awaitable thing: ask, wait, talk, and always give it back."""

import asyncio
import contextlib
import math
from collections.abc import AsyncIterator, Callable, Iterator, Sequence

from ptt_client.audio.clips import MOST_REWOUND, ClipReader
from ptt_client.call.talk_key import PROGRAM
from ptt_client.call.transceiver import ASLEEP, Transceiver
from ptt_client.errors import Denied, Preempted, UsageError
from ptt_client.floor.vocabulary import Loss, Notice, Refused, Revoked, State
from ptt_client.runtime import clock
from ptt_client.text import printable
from ptt_client.wire.floor import Cause

POLL = 0.02
# The losses after which `say` asks again, and the frames that may have gone unheard before each was known.
UNHEARD: dict[str, int] = {
    Loss.TIME_LIMIT: 4,
    Loss.TWO_TALKERS: 75,
    Loss.NO_PERMISSION: MOST_REWOUND,
    Loss.NO_SERVER: MOST_REWOUND,
    Loss.OTHER: 25,
}
OUTAGE = 30.0  # how long it waits for a server that went away, and for its listeners, unless it has a timeout
RETRY_GAP = 0.25


async def _first_sound(reader: ClipReader) -> None:
    while not reader.ready:
        await asyncio.sleep(POLL)


def _require_no_sleep_since(asleep_before: float) -> None:
    """A message that has waited through a sleep is no longer meant, whatever it was waiting for."""
    if clock.seconds_asleep() > asleep_before:
        raise Denied(int(ASLEEP.cause), ASLEEP.phrase)


class TurnTaker:
    def __init__(self, transceiver: Transceiver) -> None:
        self._transceiver, self._key, self._transmitter = transceiver, transceiver.key, transceiver.transmitter
        self._lock = asyncio.Lock()  # tasks that share a client take turns too
        self.holder: asyncio.Task[object] | None = None

    @contextlib.contextmanager
    def _watching(self, watcher: Callable[[Sequence[Notice]], None]) -> Iterator[None]:
        self._transceiver.watchers.append(watcher)
        try:
            yield
        finally:
            with contextlib.suppress(ValueError):
                self._transceiver.watchers.remove(watcher)

    async def until(self, reached: Callable[[Sequence[Notice]], bool]) -> None:
        """Wait for a condition. It is tried at every change, so one that holds only for an instant is seen."""
        done: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def watch(notices: Sequence[Notice]) -> None:
            try:
                if not done.done() and (self._transceiver.closing or reached(notices)):
                    done.set_result(None)
            except Exception as error:  # the caller's own, which must not upset floor control
                done.set_exception(error)

        with self._watching(watch):
            watch(())
            await done
        self._transceiver.require_joined()

    @contextlib.asynccontextmanager
    async def talk(self, timeout: float | None) -> AsyncIterator[None]:
        asleep_before = clock.seconds_asleep()
        async with self._lock:
            _require_no_sleep_since(asleep_before)
            async with self._hold(timeout):
                yield

    async def say(self, reader: ClipReader, timeout: float | None) -> None:
        await _first_sound(reader)  # the floor is not held for a pipe that has yet to speak
        asleep_before = clock.seconds_asleep()
        async with self._lock:
            self._transmitter.clips_only = True
            interrupted_at: float | None = None
            channel = self._transceiver.selected
            try:
                while not reader.finished:
                    _require_no_sleep_since(asleep_before)
                    if self._transceiver.selected is not channel:  # the rest of a message is not for another channel
                        raise Preempted("released")
                    try:
                        async with self._hold(timeout):
                            await self.send(reader)
                        await self._see_it_confirmed()
                    except Preempted as lost:
                        if lost.reason not in UNHEARD:
                            raise
                        reader.rewind(UNHEARD[lost.reason])
                        interrupted_at = clock.monotonic()
                    except Denied as denied:
                        if interrupted_at is None:
                            raise
                        await self._outlast(denied, clock.monotonic() - interrupted_at, timeout)
            finally:
                self._transmitter.clips_only = False

    async def _see_it_confirmed(self) -> None:
        """A server that does not answer the Release may have missed the last words too."""

        def answered(notices: Sequence[Notice]) -> bool:
            if Revoked(Loss.NO_SERVER) in notices:
                raise Preempted(Loss.NO_SERVER.value)
            return self._transceiver.selected.floor.state is not State.PENDING_RELEASE

        await self.until(answered)

    async def _outlast(self, denied: Denied, waited: float, timeout: float | None) -> None:
        """Half a message is worse than a late one, so a refusal that will pass is waited out."""
        channel = self._transceiver.selected
        if denied.cause in (Cause.ANOTHER_HAS_PERMISSION, Cause.QUEUE_FULL):
            async with asyncio.timeout(timeout):
                await self.until(lambda _: self._transceiver.selected.floor.state is State.SILENCE)
            return
        longest = timeout or (math.inf if denied.cause == Cause.RETRY_AFTER else OUTAGE)
        if channel.settings.server is None or denied.cause == Cause.RECEIVE_ONLY or waited > longest:
            raise denied
        await asyncio.sleep(RETRY_GAP)

    async def send(self, reader: ClipReader) -> None:
        await _first_sound(reader)
        if self._transmitter.sending_clip:
            raise UsageError("another send() is under way")
        if not await self._transmitter.send(reader):
            await asyncio.sleep(0)  # if the floor was revoked, `_hold` now cancels us, and gives the reason
            raise Preempted("released")

    @contextlib.asynccontextmanager
    async def _hold(self, timeout: float | None) -> AsyncIterator[None]:
        """Losing the floor cancels the body, in the way that `asyncio.timeout` does, and raises Preempted."""
        task, loop = asyncio.current_task(), asyncio.get_running_loop()
        assert task is not None
        cancelling = task.cancelling()
        lost = ""  # the reason
        inside = True

        def interrupt(reason: str) -> None:
            nonlocal lost
            if inside and not lost:
                lost = reason
                task.cancel()

        def watch(notices: Sequence[Notice]) -> None:
            for notice in notices:
                if isinstance(notice, Revoked) and self.holder is task:
                    loop.call_soon(interrupt, notice.reason.value)

        try:
            with self._watching(watch):
                async with asyncio.timeout(timeout):
                    await self._win(task)
                yield
            self._key.let_go()
            await self.until(lambda _: not self._transceiver.selected.floor.may_send or self._key.down)
        except asyncio.CancelledError:
            if lost and task.uncancel() <= cancelling:
                raise Preempted(lost) from None
            raise
        finally:
            inside, self.holder = False, None
            self._key.give_up(PROGRAM)

    async def _win(self, task: asyncio.Task[object]) -> None:
        asleep_before = clock.seconds_asleep()
        while refusal := await self._request(task):
            if not self._queue_in_transit(refusal):
                raise refusal
            while self._transceiver.selected.view.handing_over:
                await asyncio.sleep(POLL)
            _require_no_sleep_since(asleep_before)

    def _queue_in_transit(self, refusal: Denied) -> bool:
        """The standard alone denies everyone during a hand-over. With recovery, floor control outlasts that itself."""
        profile, floor = self._transceiver.profile, self._transceiver.selected.view
        busy = refusal.cause == Cause.ANOTHER_HAS_PERMISSION
        return busy and floor.handing_over and profile.queue_size > 0 and not profile.recovery

    async def _request(self, task: asyncio.Task[object]) -> Denied | None:
        answer: asyncio.Future[Denied | None] = asyncio.get_running_loop().create_future()

        def watch(notices: Sequence[Notice]) -> None:
            if answer.done():
                return
            if self._transceiver.selected.floor.may_send:
                self.holder = task
                answer.set_result(None)
            elif refusals := [notice.reject for notice in notices if isinstance(notice, Refused)]:
                answer.set_result(Denied(int(refusals[0].cause), printable(refusals[0].reason())))
            elif notices and not self._key.engaged:
                answer.set_result(Denied(int(Cause.OTHER), "the request was withdrawn"))

        self._transceiver.require_joined()
        self._transceiver.sleep.check()
        if not self._key.engaged:
            self._key.let_go_now()
        with self._watching(watch):
            self._key.press()
            watch(())
            return await answer
