"""What any link offers: it carries one channel's three streams. A call knows nothing else of the network."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ptt_client.floor.vocabulary import Party
from ptt_client.wire import Stream


class Datagram(NamedTuple):
    stream: Stream
    data: bytes
    source: tuple[str, int]


class Captured(NamedTuple):
    """A datagram as a capture file holds it."""

    time: float
    source: tuple[str, int]
    destination: tuple[str, int]
    data: bytes
    whole: bool = True  # or else `data` is only its start


class LinkView(NamedTuple):
    """Where a link runs at one moment."""

    interface: str
    address: str  # our own
    label: str  # both of those, or the server and the state of the link, for a person
    offline: bool  # only this host is reached, or the server is not
    key: str | None  # its fingerprint
    port: int
    round_trip: float | None = None  # to a server
    hosted_as: str | None = None  # the channel's name there


class Admission(NamedTuple):
    """What a server has settled for a new session."""

    ssrc: int
    highest: int  # the priority that we may ask for
    receive_only: bool
    cut_in: bool
    implicit_request: bool
    recovery: bool = True  # unless the server has said that it has none


class Link(Protocol):
    def view(self) -> LinkView: ...

    def send(self, stream: Stream, packet: bytes) -> None:
        """Never blocks and never raises: a packet that cannot go is lost."""

    def start(self) -> None:
        """The owner is ready to be told things, such as what has been wrong from the start."""

    async def settled(self) -> None:
        """Until we have joined, or know that we must keep trying. Raises UsageError if trying cannot help."""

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
        """The link was made again, or lost. `where` has the keys of a `network` event."""

    def warn(self, code: str, message: str) -> None: ...


class Joiner(LinkOwner, Protocol):
    """The owner of a link that may have to be admitted."""

    def introduce(self) -> Party: ...

    def admitted(self, admission: Admission) -> None:
        """A new session has begun. The other end knows nothing of any earlier one."""

    def trouble(self, message: str | None) -> None:
        """Why we are not joined, or None once we are."""


OpenLink = Callable[[Joiner], Link]
