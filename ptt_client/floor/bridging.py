"""What a gateway's floor control offers. `ptt gateway` and the simulator know nothing else of it."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ptt_client.floor.serving import Linked, Unfit
from ptt_client.wire.floor import Message
from ptt_client.wire.session import Answer, Beacon, Linking


class Voice(NamedTuple):
    ssrc: int
    packet: bytes = b""


@dataclass(frozen=True)
class ToGroup:
    what: Message | Voice | Beacon


@dataclass(frozen=True)
class ToServer:
    what: Message | Voice | Linking


@dataclass(frozen=True)
class StandingBy:
    """Another gateway has begun to serve the group, or has stopped."""

    on: bool


Output = ToGroup | ToServer | Linked | Unfit | StandingBy


class Bridge(Protocol):
    """As for a `FloorControl`, every input takes the time, and the caller collects `outputs()` after each.

    A `source` is anything that tells one sending socket from another.
    """

    @property
    def deadline(self) -> float: ...

    def outputs(self) -> list[Output]: ...

    def advance(self, now: float) -> None: ...

    def close(self, now: float) -> None: ...

    def is_gateway(self, source: object) -> bool:
        """All that comes from there is the server's already."""

    def learn_name(self, ssrc: int, user: str) -> None: ...

    def hear_beacon(self, now: float, ssrc: int, source: object) -> None: ...

    def from_group(self, now: float, what: Message | Voice, source: object) -> None: ...

    def learn_policy(self, *, cut_in: bool) -> None: ...

    def from_server(self, now: float, what: Message | Voice | Answer) -> None: ...
