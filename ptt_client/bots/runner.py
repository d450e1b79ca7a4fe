"""Runs a script's commands on a client."""

import asyncio
import itertools
import random
from collections import deque
from collections.abc import AsyncIterator, Iterable
from typing import Any

from ptt_client import Client, Status
from ptt_client.bots.script import Command, Pattern
from ptt_client.errors import PttError
from ptt_client.events import Event
from ptt_client.text import display_name

MOST_UNMATCHED = 1000


class Quit(Exception):
    pass


class Bot:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._random = random.Random(client.user)  # the same waits on every run, but not the same for every bot
        self._unmatched: deque[Event] = deque(maxlen=MOST_UNMATCHED)
        self._arrived = asyncio.Event()

    async def run(self, commands: AsyncIterator[Command]) -> None:
        collector = asyncio.create_task(self._collect(self._client.events()))
        try:
            async for command in commands:
                await self._run(command)
        except Quit:
            pass
        finally:
            collector.cancel()
        await self._release()

    async def _collect(self, events: AsyncIterator[Event]) -> None:
        async for event in events:
            self._unmatched.append(event)
            self._arrived.set()

    async def _run(self, command: Command) -> None:
        await asyncio.sleep(0)  # a loop that never waits must still let timers run
        if command.verb == "repeat":
            count, body = command.arguments
            rounds: Iterable[int] = itertools.count() if count is None else range(count)
            for _ in rounds:
                for inner in body:
                    await self._run(inner)
            return
        try:
            await self._do(command)
        except (PttError, TimeoutError) as error:
            reason = str(error) or f"timed out, in state {self._client.state}"
            self._client.emit("failed", command=command.text, reason=reason)
            if not command.may_fail:
                raise PttError(f"{command.where}: `{command.text}` failed: {reason}") from None

    async def _do(self, command: Command) -> None:
        client = self._client
        words: tuple[Any, ...] = (command.verb, *command.arguments)
        match words:
            case ("press",):
                client.press()
            case ("release",):
                await self._release()
            case ("cancel",):
                client.cancel()
            case ("position",):
                client.ask_position()
            case ("dequeue", users):
                client.dequeue(*users)
            case ("priority" | "emergency" | "peril" | "broadcast" as what, value):
                client.set_call(**{what: value})
            case ("say", sound):
                await client.say(sound)
            case ("channel", name):
                client.select(name)
            case ("scan", on):
                client.scan(on)
            case ("replay", back):
                client.say_again(back or 1)
            case ("roster",):
                client.emit("roster", members=[vars(member) for member in client.roster()])
            case ("seed", seed):
                self._random.seed(seed)
            case ("sleep", seconds):
                await asyncio.sleep(seconds)
            case ("sleep_random", least, most):
                await asyncio.sleep(self._random.uniform(least, most))
            case ("wait_state" | "expect_state", state, timeout):
                async with asyncio.timeout(timeout):
                    await client.wait_for(state)
            case ("wait_talker", user, timeout):
                await self._wait_for_talker(user, timeout)
            case ("expect_event", pattern, timeout):
                if await self._find(pattern, timeout) is None:
                    seen = [event for event in self._unmatched if event.name == pattern.name]
                    raise PttError(
                        f"no such event in {timeout:g} s" + (f"; the last was {seen[-1].to_json()}" if seen else "")
                    )
            case ("expect_none", pattern, timeout):
                self._unmatched.clear()
                if event := await self._find(pattern, timeout):
                    raise PttError(f"it happened: {event.to_json()}")
            case ("quit",):
                raise Quit

    async def _release(self) -> None:
        self._client.release()
        await self._client.wait_until(lambda status: not status.transmitting)

    async def _wait_for_talker(self, user: str, timeout: float | None) -> None:
        def talking(status: Status) -> bool:
            return any((talker.user or "").lower() == user.lower() for talker in status.talkers)

        try:
            async with asyncio.timeout(timeout):
                await self._client.wait_until(talking)
        except TimeoutError:
            raise PttError(f"{display_name(user)} did not talk within {timeout:g} s") from None

    async def _find(self, pattern: Pattern, timeout: float) -> Event | None:
        """The first match since the last one. It and all before it are used up, so expectations keep their order."""
        deadline = asyncio.get_running_loop().time() + timeout
        while True:
            for count, event in enumerate(self._unmatched, 1):
                if pattern.matches(event):
                    self._unmatched = deque(list(self._unmatched)[count:], MOST_UNMATCHED)
                    return event
            self._arrived.clear()
            try:
                async with asyncio.timeout_at(deadline):
                    await self._arrived.wait()
            except TimeoutError:
                return None
