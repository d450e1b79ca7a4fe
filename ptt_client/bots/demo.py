"""Company for one person alone: a parrot, and a beacon that keeps the floor busy now and then."""

import asyncio
import contextlib
import dataclasses
from collections.abc import Callable

import numpy as np

from ptt_client.client import Client, connect
from ptt_client.config.profile import Profile
from ptt_client.errors import Denied, Preempted
from ptt_client.voice.pcm import RATE, Floats

FIRST_BEACON = 12.0
BEACON_GAP = 20.0
BEACON_SECONDS = 8


def tune(seconds: int, key: int = 0) -> Floats:
    """Soft chimes on a pentatonic scale, `key` semitones up."""
    time = np.arange(RATE // 2) / RATE
    steps = np.resize([0, 4, 7, 9, 12, 9, 7, 4], seconds * 2)
    notes = [
        np.sin(2 * np.pi * 392 * 2 ** ((step + key) / 12) * time) * np.exp(-7 * time) * np.minimum(time * 200, 1)
        for step in steps
    ]
    return np.asarray(0.2 * np.concatenate(notes), np.float32)


async def keep_company(own: Profile, user: Client, hint: Callable[[str], None]) -> None:
    """`own` is the profile of `user`, the person's radio."""
    keys = ("group", "port", "interface", "ttl", "key_file", "queue_size", "recovery", "server", "selected")
    base = Profile(**{key: getattr(own, key) for key in keys})
    async with (
        connect(dataclasses.replace(base, user="parrot")) as parrot,
        connect(dataclasses.replace(base, user="beacon")) as beacon,
        asyncio.TaskGroup() as tasks,
    ):
        hint("Demo: hold SPACE, speak, and let go. The parrot says it back.")
        tasks.create_task(_parrot(parrot, user.user))
        await asyncio.sleep(FIRST_BEACON)
        while True:
            with contextlib.suppress(Denied, Preempted):
                async with beacon.talk():
                    hint("Demo: the floor is busy. Press SPACE to queue, or E then SPACE to cut in.")
                    await beacon.send(tune(BEACON_SECONDS))
            await asyncio.sleep(BEACON_GAP)


async def _parrot(parrot: Client, user: str) -> None:
    async for burst in parrot.bursts():
        if burst.user == user:
            await asyncio.sleep(0.3)
            with contextlib.suppress(Denied, Preempted):
                await parrot.say(burst.audio)
