"""Plays a sound file at intervals, and skips a turn when the channel stays busy."""

import asyncio
import sys

import ptt_client


async def main(sound: str, seconds: str, profile: str = "default") -> None:
    async with ptt_client.join(profile, user="announcer") as radio:
        while True:
            try:
                async with radio.talk(timeout=10):
                    await radio.send(sound)
            except (ptt_client.Denied, ptt_client.Preempted, TimeoutError) as error:
                print("skipped:", repr(error))
            await asyncio.sleep(float(seconds))


if len(sys.argv) < 3:
    sys.exit("usage: announcer.py FILE SECONDS [PROFILE]")
asyncio.run(main(*sys.argv[1:]))
