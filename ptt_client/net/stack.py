"""All that links and servers ask of the computer's network: UDP sockets, its adapters, and the addresses of a name.

The tests' simulated world gives each of its computers another `NetworkStack`, by setting `STACK` in the context of
its tasks. Everything above this module runs there unchanged.
"""

import socket
from contextvars import ContextVar
from typing import Any

from ptt_client.net import adapters
from ptt_client.runtime.worker import Worker

Address = tuple[Any, ...]
Found = list[tuple[socket.AddressFamily, Address]]


class NetworkStack:
    """The operating system's."""

    def udp_socket(self, family: socket.AddressFamily) -> socket.socket:
        return socket.socket(family, socket.SOCK_DGRAM)

    def list_adapters(self) -> list[adapters.Adapter]:
        return adapters.listed()

    def index_of(self, adapter_name: str) -> int:
        return adapters.index_of(adapter_name)

    async def resolve(self, name: str, port: int) -> Found:
        """On a thread of its own, which a hung resolver cannot make the process wait for."""
        worker = Worker("name lookup")
        try:
            found = await worker.run(lambda: socket.getaddrinfo(name, port, type=socket.SOCK_DGRAM))
        finally:
            await worker.close(0)
        return [(family, address) for family, _, _, _, address in found]


_REAL = NetworkStack()
STACK: ContextVar[NetworkStack] = ContextVar("network stack", default=_REAL)


def stack() -> NetworkStack:
    return STACK.get()
