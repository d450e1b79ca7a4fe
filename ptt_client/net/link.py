"""What any link offers: it carries one channel's three streams. A call knows nothing else of the network."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ptt_client.wire import Stream


class Datagram(NamedTuple):
    stream: Stream
    data: bytes
    source: tuple[str, int]


class LinkView(NamedTuple):
    """Where a link runs at one moment."""

    interface: str
    address: str  # our own
    label: str  # both of those and the kind of interface, for a person
    offline: bool  # only this host is reached
    key: str | None  # its fingerprint


class Link(Protocol):
    def view(self) -> LinkView: ...

    def send(self, stream: Stream, packet: bytes) -> None:
        """Never blocks and never raises: a packet that cannot go is lost."""

    def warn_of_faults(self) -> None:
        """Tell the owner what has been wrong from the start."""

    def fall_silent(self) -> None:
        """Send nothing more."""

    def close(self) -> None: ...


class LinkOwner(Protocol):
    @property
    def busy(self) -> bool:
        """While this is true, the link puts off any upkeep that could lose a packet."""

    def receive(self, datagrams: list[Datagram]) -> None:
        """All that is waiting, from others only, authenticated and in the clear."""

    def moved(self, where: dict[str, object]) -> None:
        """The link was made again. `where` has the keys of a `network` event."""

    def warn(self, code: str, message: str) -> None: ...


OpenLink = Callable[[LinkOwner], Link]
