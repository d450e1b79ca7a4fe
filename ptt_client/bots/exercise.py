"""Plays a scenario's users as real participants, on the real network."""

import asyncio
import contextlib
import dataclasses
import functools
import itertools
from collections.abc import AsyncIterator, Collection, Sequence
from pathlib import Path

from ptt_client.audio.endpoints import Clip, Microphone
from ptt_client.audio.files.reading import WARNING, Warn, clip_from, contents_of
from ptt_client.audio.files.writing import require_not_output
from ptt_client.bots.demo import tune
from ptt_client.bots.start_time import wait_until
from ptt_client.client import Client, connect
from ptt_client.config.devices import is_sound_file
from ptt_client.config.files import user_path
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.events import LOG_FORMAT, Event
from ptt_client.monitor.listener import is_wanted
from ptt_client.runtime import clock
from ptt_client.runtime.fanout import Fanout
from ptt_client.runtime.worker import from_any_thread
from ptt_client.simulator.scenario import PRESSES, User
from ptt_client.voice.pcm import RATE, from_floats
from ptt_client.voice.resampling import frames_of

SETTLE = 0.3  # for the last burst to play out


def check_voices(profile: Profile, users: Sequence[User]) -> None:
    if (profile.input or "none").lower() != "none" and not is_sound_file(profile.input or ""):
        raise UsageError("in an exercise, --input is a sound file for the users who have no `voice` of their own")
    for voice in {_voice_file(profile, user) for user in users}:
        if voice is not None:
            contents_of(voice)
            require_not_output(voice, profile.output)


async def play(
    profile: Profile, users: Sequence[User], duration: float, start_at: float | None, log: Fanout[Event]
) -> None:
    """Each of `users` has the name of its channel."""
    log.put(Event(clock.unix_time(), "log", {"format": LOG_FORMAT, "source": "exercise"}))
    profile, users = await _with_each_channel_once(profile, users)
    relays: list[asyncio.Task[None]] = []

    @from_any_thread
    @functools.cache  # once, however often and by however many the file is played
    def warn(message: str) -> None:
        log.put(Event(clock.unix_time(), "warning", {"code": WARNING, "message": message}))

    async with contextlib.AsyncExitStack() as joined:
        joined.push_async_callback(lambda: asyncio.gather(*relays))
        clients = []
        firsts = {user.channel: user for user in reversed(users)}
        for place, user in enumerate(users):
            own = (
                _profile_of(user, profile) if place else _for_the_listener(_profile_of(user, profile), profile, firsts)
            )
            client = await joined.enter_async_context(connect(own, Microphone(_voice(profile, user, place, warn))))
            relays.append(asyncio.create_task(_relay(client, client.events(), log, first=user is firsts[user.channel])))
            clients.append(client)
        await wait_until(start_at or 0)
        zero = clock.monotonic() + (0 if start_at is None else start_at - clock.unix_time())
        agenda = [(action, client) for user, client in zip(users, clients, strict=True) for action in user.actions]
        dead: set[Client] = set()
        for (at, verb), client in sorted(agenda, key=lambda item: item[0].time):
            if at <= duration and client not in dead:
                await asyncio.sleep(zero + at - clock.monotonic())
                log.put(Event(clock.unix_time(), "action", {"action": verb, "by": client.user}))
                _act(client, verb, profile)
                if verb == "die":
                    dead.add(client)
        await asyncio.sleep(zero + duration - clock.monotonic())
        for client in clients:
            client.give_up()
        await asyncio.sleep(SETTLE)


async def _with_each_channel_once(profile: Profile, users: Sequence[User]) -> tuple[Profile, Sequence[User]]:
    """Users who name no channel are on their server's first, which others may name. Only the server can tell."""
    channels = profile.channels()
    unnamed = next((each for each in channels if each.server and not each.hosted_as), None)
    if unnamed is None or len(channels) == 1:
        return profile, users
    asker = dataclasses.replace(_profile_of(users[0], profile), selected=unnamed.name, scan=False)
    async with connect(asker) as client:
        first = (await anext(client.events())).data.get("hosted_as") or ""
    twins = [each for each in channels if each.server == unnamed.server and each.name.lower() == first.lower()]
    if not twins:
        return profile, users
    tables = tuple(given for given, each in zip(profile.channel, channels, strict=True) if each is not unnamed)
    users = [
        dataclasses.replace(each, channel=twins[0].name) if each.channel == unnamed.name else each for each in users
    ]
    return dataclasses.replace(profile, channel=tables), users


def _profile_of(user: User, profile: Profile) -> Profile:
    recovery = profile.recovery if user.recovery is None else user.recovery
    own = dataclasses.replace(profile, user=user.name, priority=user.priority, recovery=recovery)
    own = dataclasses.replace(own, selected=user.channel) if profile.channel else own
    return dataclasses.replace(own, input="none", output="none", record=None)


def _for_the_listener(own: Profile, profile: Profile, in_use: Collection[str | None]) -> Profile:
    """The first user has the speaker and the recorder, and for those it listens to every channel of the exercise."""
    own = dataclasses.replace(own, output=profile.output, record=profile.record)
    if own.scan or len(in_use) == 1 or not is_wanted(own):
        return own
    tables = (given for given, channel in zip(own.channel, own.channels(), strict=True) if channel.name in in_use)
    return dataclasses.replace(own, channel=tuple(tables), scan=True)


def _act(client: Client, verb: str, profile: Profile) -> None:
    if verb in PRESSES:
        client.set_call(
            emergency=verb == "emergency", peril=verb == "peril", broadcast=profile.broadcast or verb == "broadcast"
        )
        client.press()
    else:
        acts = {
            "release": client.release,
            "cancel": client.cancel,
            "position": client.ask_position,
            "die": client.vanish,
        }
        acts[verb]()


async def _relay(client: Client, events: AsyncIterator[Event], log: Fanout[Event], *, first: bool) -> None:
    async for event in events:
        if first or event.name not in ("joined", "left", "warning"):
            log.put(Event(event.time, event.name, {**event.data, "by": client.user}))


def _voice_file(profile: Profile, user: User) -> Path | None:
    name = user.voice or (profile.input if is_sound_file(profile.input or "none") else None)
    return user_path(name) if name else None


def _voice(profile: Profile, user: User, place: int, warn: Warn) -> Clip:
    """Its sound file over and over, or chimes in a key of its own."""
    if path := _voice_file(profile, user):
        while True:
            yield from clip_from(path, warn)
            yield None
    yield from itertools.cycle(frames_of([from_floats(tune(4, place * 5 % 12))], RATE))
