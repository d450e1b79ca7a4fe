"""Has Linux drop a flooder's packets before they reach the socket, where they would crowd out everyone else's."""

import asyncio
import contextlib
import socket
import sys

from ptt_client.net.sockets import drop_in_kernel
from ptt_client.server.routes import Address

SECONDS = 5.0
MOST = 32


class Shunned:
    def __init__(self, receiver: socket.socket) -> None:
        self._socket = receiver
        self._until: dict[tuple[str, int], asyncio.TimerHandle] = {}

    def add(self, address: Address) -> None:
        source = (address[0].partition("%")[0], address[1])
        if sys.platform == "linux" and source not in self._until and len(self._until) < MOST:
            self._until[source] = asyncio.get_running_loop().call_later(SECONDS, self._forgive, source)
            self._apply()

    def close(self) -> None:
        for pending in self._until.values():
            pending.cancel()

    def _forgive(self, source: tuple[str, int]) -> None:
        del self._until[source]
        self._apply()

    def _apply(self) -> None:
        with contextlib.suppress(OSError):
            drop_in_kernel(self._socket, list(self._until))
