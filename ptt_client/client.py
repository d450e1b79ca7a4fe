"""The public API: one participant, on the running asyncio loop. docs/api.md is its manual."""

import asyncio
import contextlib
import inspect
import json
import logging
import os
from collections.abc import AsyncIterator, Callable, Sequence
from pathlib import Path
from typing import Any, Self

from ptt_client.audio.clips import ClipReader, Sound, clip_of
from ptt_client.audio.endpoints import Microphone, Speaker
from ptt_client.call.burst import Burst
from ptt_client.call.buttons_and_lights import buttons_and_lights
from ptt_client.call.keyboard_controls import KeyboardControls
from ptt_client.call.status import RosterEntry, Status, roster_of, status_of
from ptt_client.call.transceiver import Transceiver
from ptt_client.call.turn_taker import TurnTaker
from ptt_client.config import schema
from ptt_client.config.floor import user_id
from ptt_client.config.profile import Profile
from ptt_client.config.unused_key import unused_key_warning
from ptt_client.errors import UsageError
from ptt_client.events import KEYS, Event
from ptt_client.floor.vocabulary import Entered, Notice, State, Urgency
from ptt_client.text import printable


@contextlib.asynccontextmanager
async def join(profile: str | os.PathLike[str] | None = None, **settings: Any) -> AsyncIterator["Client"]:
    """Join a group for the length of an `async with` block, and give up the floor on any way out of it.

    `profile` is a shipped profile's name or a file. Any profile key may be given as a keyword.
    As for a bot, `input` and `output` default to "none", and there are no tones.
    """
    loaded = Profile.load(file := None if profile is None else Path(profile), settings)
    if warning := unused_key_warning(loaded, file, settings, as_keyword=True):
        logging.getLogger("ptt_client").warning("ptt: %s", printable(warning))  # seen even if no events are read
    async with connect(loaded) as client:
        yield client


@contextlib.asynccontextmanager
async def connect(
    profile: Profile, microphone: Microphone | None = None, speaker: Speaker | None = None
) -> AsyncIterator["Client"]:
    """`join`, for the commands, which have their profile already. A microphone or speaker replaces the profile's."""
    transceiver = Transceiver(profile, microphone, speaker)
    async with transceiver.running():
        with buttons_and_lights(transceiver):
            transceiver.mixer.speaker.start()
            yield Client(transceiver)


def keyboard_of(client: "Client") -> KeyboardControls:
    """For the radio, whose keys are a person's and not a program's."""
    return KeyboardControls(client._joined)


def _is_on(value: object) -> bool:
    """Text is read as in a profile, so that "off" is not taken for true."""
    return schema.switch(value) if isinstance(value, str) else bool(value)


class Client:
    """Made by `join`. Call it only from the event loop that joined."""

    def __init__(self, transceiver: Transceiver) -> None:
        self._joined = transceiver
        self._turns = TurnTaker(transceiver)

    @property
    def _transceiver(self) -> Transceiver:
        self._joined.require_joined()
        self._joined.sleep.check()
        return self._joined

    # Talking.

    @contextlib.asynccontextmanager
    async def talk(self, *, timeout: float | None = None) -> AsyncIterator[Self]:
        """Hold the floor for the length of the block, waiting in the queue for it if need be.

        Raises Denied if it is refused, and TimeoutError after `timeout` seconds of waiting. If it is
        lost, the block is interrupted with Preempted. The input goes out, except during a `send`.
        """
        if self._turns.holder is asyncio.current_task():
            raise UsageError("this task is already inside talk()")
        async with self._turns.talk(timeout):
            yield self

    async def send(self, sound: Sound, *, rate: int = 48_000) -> None:
        """Inside `talk`, send a sound file, or numpy samples at `rate`. It takes as long as the sound does."""
        reader = self._reader_of(sound, rate)
        if self._turns.holder is None and not self._transceiver.selected.floor.may_send:
            raise UsageError("send() needs the floor: call it inside `async with client.talk():`, or use say()")
        await self._turns.send(reader)

    async def say(self, sound: Sound, *, rate: int = 48_000, timeout: float | None = None) -> None:
        """Wait for the floor, send all of a sound, and let go. At the talk limit it asks again and carries on."""
        if self._turns.holder is asyncio.current_task():
            return await self.send(sound, rate=rate)
        await self._turns.say(self._reader_of(sound, rate), timeout)

    def _reader_of(self, sound: Sound, rate: int) -> ClipReader:
        return ClipReader(clip_of(sound, self._transceiver.profile, self._transceiver.warn_of_sound, rate))

    def press(self) -> None:
        """Push the talk key, and return at once. Events tell what comes of it."""
        self._transceiver.key.press()

    def release(self) -> None:
        """Let the talk key go. A place in the queue is kept."""
        self._transceiver.key.let_go()

    def cancel(self) -> None:
        """Give up a request, or a place in the queue."""
        self._transceiver.selected.drive(self._transceiver.selected.floor.cancel)

    def give_up(self) -> None:
        """Let the key go and leave the floor or the queue, at once: the end of a word may be cut."""
        self._transceiver.key.give_up()

    def vanish(self) -> None:
        """Send nothing more on this channel, not even a goodbye, as if the battery had died. It is for drills."""
        self._transceiver.selected.link.fall_silent()
        self.give_up()

    def ask_position(self) -> None:
        """Ask the talker, or the server, for our place in the queue. The answer is a `queued` event."""
        self._transceiver.selected.drive(self._transceiver.selected.floor.ask_position)

    def dequeue(self, *users: str) -> None:
        """Have a server cancel these users' queued requests, or with no names all. The answer is a `dequeued` event."""
        names, channel = [user_id(user) for user in users], self._transceiver.selected
        channel.drive(lambda now: channel.floor.cancel_others(now, names))

    def set_call(
        self,
        *,
        priority: int | None = None,
        emergency: bool | None = None,
        peril: bool | None = None,
        broadcast: bool | None = None,
    ) -> None:
        """Change how we ask for the floor from now on. What is left out stays as it is."""
        transceiver = self._transceiver
        if priority is not None:
            transceiver.priority = schema.checked(Profile, {"priority": priority})["priority"]
        for urgency, on in ((Urgency.PERIL, peril), (Urgency.EMERGENCY, emergency)):
            if _is_on(on):
                transceiver.declared.add(urgency)
            elif on is not None:
                transceiver.declared.discard(urgency)
        if broadcast is not None:
            transceiver.broadcast = _is_on(broadcast)
        transceiver.apply_claim()

    # Listening.

    def events(self) -> AsyncIterator[Event]:
        """The opening events, `ready` first, and then all from now on. It ends when the client leaves."""
        return self._joined.hub.subscribe()

    def bursts(self) -> AsyncIterator[Burst]:
        """Each burst that ends from now on, with its talker and audio."""
        return self._joined.bursts.subscribe()

    async def wait_for(self, state: str) -> None:
        """Return when floor control is in `state`, or passes through it."""
        wanted = State(schema.choice(*State)(state))

        def reached(notices: Sequence[Notice]) -> bool:
            return self.state == wanted or Entered(wanted) in notices

        await self._turns.until(reached)

    async def wait_until(self, condition: Callable[[Status], object]) -> None:
        """Return when `condition` holds. It is tried now, and whenever the floor, the talker or the roster changes."""
        if not callable(condition) or inspect.iscoroutinefunction(condition):
            raise UsageError("wait_until takes a plain function of a Status: to wait for a state, use wait_for")
        await self._turns.until(lambda _: bool(condition(self.status())))

    def status(self) -> Status:
        """How things stand now. It never changes, so another thread may draw it."""
        return status_of(self._joined)

    def emit(self, name: str, /, **keys: Any) -> None:
        """Put an event of your own among this client's, and so in its log."""
        if not isinstance(name, str) or not name:
            raise UsageError("an event needs a name")
        if missing := set(KEYS.get(name, ())) - keys.keys():
            raise UsageError(
                f"readers expect {', '.join(sorted(missing))} in a `{name}` event: give yours another name"
            )
        if keys.keys() & {"time", "event"}:
            raise UsageError("every event has `time` and `event` already: give your keys other names")
        try:
            json.dumps(keys, allow_nan=False)
        except (TypeError, ValueError) as error:
            raise UsageError(f"an event's keys must fit in JSON: {error}") from None
        self._joined.hub.emit(name, **keys)

    def say_again(self, back: int | None = None) -> Burst | None:
        """Replay the last burst, or the one `back` from the end. None if there is none, or someone is talking."""
        burst = None if self._transceiver.selected.floor.may_send else self._transceiver.mixer.replay(back)
        if burst is not None:
            self._transceiver.hub.emit("replay", user=burst.user, ssrc=burst.ssrc, seconds=burst.seconds)
        return burst

    def set_speaker(self, *, volume: int | None = None, muted: bool | None = None) -> None:
        if volume is not None:
            self._transceiver.mixer.volume = schema.checked(Profile, {"volume": volume})["volume"]
        if muted is not None:
            self._transceiver.mixer.muted = _is_on(muted)

    def set_cards(self, *, input: str | None = None, output: str | None = None) -> None:
        """Change to another sound card, or with "next" to the next. A `card` event answers, or a `warning`."""
        for direction, spec in (("input", input), ("output", output)):
            if spec is not None:
                self._transceiver.change_card(direction, schema.text(spec))

    # Channels.

    def select(self, channel: str | int) -> None:
        """Talk on another of the profile's channels, by name or number."""
        self._transceiver.select(str(channel))

    def scan(self, on: bool = True) -> None:
        self._transceiver.scan(_is_on(on))

    def roster(self) -> Sequence[RosterEntry]:
        """Who else is on the selected channel, the last heard first."""
        return roster_of(self._transceiver)

    @property
    def user(self) -> str:
        return self._joined.user

    @property
    def channel(self) -> str:
        return self._joined.selected.name

    @property
    def state(self) -> str:
        """The floor state, named as in `state` events."""
        return self._joined.selected.floor.state.value
