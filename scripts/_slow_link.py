"""A link with delay, loss and outages, in front of this host's server. Not every kernel has netem.

_slow_link.py PORT SECONDS_EACH_WAY LOSS OUTAGES      the last as JSON pairs of Unix times
"""

import asyncio
import json
import random
import sys
import time

PORT, DELAY, LOSS, OUTAGES = map(json.loads, sys.argv[1:])
SERVER = ("127.0.0.1", 24390)


class Relay(asyncio.DatagramProtocol):
    site = None

    def connection_made(self, transport):
        self.transport = transport

    def datagram_received(self, data, source):
        if source != SERVER:
            self.site = source
        if random.random() >= LOSS and not any(start <= time.time() < end for start, end in OUTAGES):
            to = self.site if source == SERVER else SERVER
            asyncio.get_running_loop().call_later(DELAY, self.transport.sendto, data, to)


async def main():
    await asyncio.get_running_loop().create_datagram_endpoint(Relay, local_addr=("0.0.0.0", PORT))
    await asyncio.Future()


asyncio.run(main())
