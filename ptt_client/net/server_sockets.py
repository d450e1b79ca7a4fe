"""Finding a server by name, and the sockets towards it."""

import asyncio
import contextlib
import socket
from collections.abc import Callable

from ptt_client.config.server import Endpoint
from ptt_client.net.sockets import LARGEST_DATAGRAM, mark
from ptt_client.net.stack import Address, Found, stack

MOST_ADDRESSES = 4
BATCH = 64


async def look_up(server: Endpoint) -> Found:
    """The first address of each IP version comes ahead of the rest."""
    addresses = list(dict.fromkeys(await stack().resolve(*server)))
    firsts = dict(reversed(addresses))
    return sorted(addresses, key=lambda each: each not in firsts.items())[:MOST_ADDRESSES]


class Path:
    """A socket to one address of a server. It is connected, so only that address is heard, and so is a closed port."""

    def __init__(
        self,
        family: socket.AddressFamily,
        address: Address,
        dscp: int,
        receive: Callable[["Path", bytes], None],
        failed: Callable[["Path"], None],
    ) -> None:
        self.family, self.address = family, address
        self.error: OSError | None = None  # the last, until something arrives
        self._receive, self._failed = receive, failed
        self._loop = asyncio.get_running_loop()
        self._socket = _connected(family, address)
        self.local: Address = self._socket.getsockname()
        self._socket.setblocking(False)
        mark(self._socket, dscp)
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self._reader: asyncio.Task[None] | None = None
        try:
            self._loop.add_reader(self._socket, self._read)
        except NotImplementedError:  # Windows' default event loop
            self._reader = self._loop.create_task(self._await_datagrams())

    @property
    def stale(self) -> bool:
        """Whether this host would now reach the server from another address, or not at all."""
        try:
            with _connected(self.family, self.address) as probe:
                return bool(probe.getsockname()[0] != self.local[0])
        except OSError:
            return True

    def send(self, datagram: bytes) -> None:
        try:
            self._socket.send(datagram)
        except BlockingIOError:
            pass  # a full queue is loss like any other
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        if self._reader is not None:
            self._reader.cancel()
        elif self._socket.fileno() >= 0:
            self._loop.remove_reader(self._socket)
        self._socket.close()

    def _read(self) -> None:
        for _ in range(BATCH):
            try:
                datagram = self._socket.recv(LARGEST_DATAGRAM)
            except BlockingIOError:
                return
            except OSError as error:
                return self._fail(error)
            self._arrived(datagram)

    async def _await_datagrams(self) -> None:
        while True:
            try:
                self._arrived(await self._loop.sock_recv(self._socket, LARGEST_DATAGRAM))
            except OSError as error:
                self._fail(error)
            await asyncio.sleep(0.01 if self.error else 0)

    def _arrived(self, datagram: bytes) -> None:
        self.error = None
        self._receive(self, datagram)

    def _fail(self, error: OSError) -> None:
        if self._socket.fileno() >= 0:
            self.error = error
            self._failed(self)


def _connected(family: socket.AddressFamily, address: Address) -> socket.socket:
    with contextlib.ExitStack() as opened:
        new = opened.enter_context(stack().udp_socket(family))
        new.connect(address)
        opened.pop_all()
        return new
