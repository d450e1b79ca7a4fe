"""Memory over a week in virtual time: the interface is checked every second, and a burst comes every five minutes.

bench_week.py [DAYS]
"""

import asyncio
import selectors
import sys

import psutil
from _rig import row
from rig.rooms import sentence

import ptt_client

BURST_GAP = 300


class Hurrying(selectors.DefaultSelector):
    """Where it would sleep, it moves the clock on. Loopback delivers at once, so no packet is overtaken."""

    now = 0.0

    def select(self, timeout=None):
        ready = super().select(0)
        if not ready and timeout:
            self.now += timeout + 1e-9
        return ready


async def week(days):
    speech, heard = sentence(1), 0
    async with ptt_client.join(user="listener", ttl=0) as listener, ptt_client.join(user="talker", ttl=0) as talker:
        bursts = listener.bursts()
        row("Day", "Bursts heard", "Memory, both ends")
        for day in range(1, days + 1):
            for _ in range(86_400 // BURST_GAP):
                await asyncio.gather(talker.say(speech), asyncio.sleep(BURST_GAP))
                heard += (await anext(bursts)).seconds >= 1
            row(day, heard, f"{psutil.Process().memory_info().rss / (1 << 20):.1f} MiB")


selector = Hurrying()
loop = asyncio.SelectorEventLoop(selector)
loop.time = lambda: selector.now
loop.run_until_complete(week(int(sys.argv[1]) if sys.argv[1:] else 7))
