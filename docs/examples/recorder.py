"""Saves every burst as a WAV file."""

import asyncio
import sys
from pathlib import Path

import soundfile

import ptt_client


async def main(folder: str = "bursts", profile: str = "default") -> None:
    Path(folder).mkdir(exist_ok=True)
    async with ptt_client.join(profile, user="recorder") as radio:
        async for burst in radio.bursts():
            path = Path(folder, f"{burst.time:.3f}.wav")  # a name from the network never goes into a path
            await asyncio.to_thread(soundfile.write, path, burst.audio, 48_000)
            print(f"{path}: {burst.user!r}, {burst.seconds:.1f} s", flush=True)


asyncio.run(main(*sys.argv[1:]))  # recorder.py [FOLDER [PROFILE]]
