"""All that the server's logic knows of the network."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

Address = tuple[Any, ...]  # as the socket gives it: host and port first


class Route(Protocol):
    """The way to one address, from the address of ours that it wrote to."""

    address: Address

    def send(self, datagram: bytes) -> None:
        """Never blocks and never raises: a packet that cannot go is lost."""


class Network(Protocol):
    def route(self, address: Address, via: Any = None) -> Route:
        """`via` came with a datagram from there. Without it, raises UsageError if the address cannot be reached."""

    def to_all(self, routes: Sequence[Route]) -> Callable[[bytes], None]:
        """Sends the same bytes by each. It is worth keeping for as long as the routes stay the same."""

    def shun(self, address: Address) -> None:
        """Drop all from this address for a while, before it can crowd out the others, where the system can."""
