"""Says back every burst that it hears."""

import asyncio
import contextlib
import sys

import ptt_client


async def main(profile: str = "default") -> None:
    async with ptt_client.join(profile, user="parrot") as radio:
        async for burst in radio.bursts():
            with contextlib.suppress(ptt_client.Denied, ptt_client.Preempted):
                await radio.say(burst.audio)


asyncio.run(main(*sys.argv[1:]))  # parrot.py [PROFILE]
