"""A one-line display of who talks and who waits: python status_line.py [PROFILE]"""

import asyncio
import contextlib
import sys

import ptt_client


def line(status: ptt_client.Status) -> str:
    talker = status.talker
    floor = f"{talker.user or 'someone'} ({talker.kind}, {talker.seconds:.0f} s)" if talker else "idle"
    text = f"{status.channel}: {floor}; waiting: {', '.join(status.queue) or 'nobody'}; {len(status.roster)} here"
    return "".join(each if each.isprintable() else "?" for each in text)  # names come from the network


async def main(profile: str = "default") -> None:
    async with ptt_client.join(profile, user="display") as radio:
        while True:
            print(line(radio.status()), end="\x1b[K\r" if sys.stdout.isatty() else "\n", flush=True)
            await asyncio.sleep(0.2)


with contextlib.suppress(KeyboardInterrupt):
    asyncio.run(main(*sys.argv[1:]))
