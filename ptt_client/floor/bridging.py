"""What a gateway's floor control offers. `ptt gateway` and the simulator know nothing else of it."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ptt_client.floor.serving import Linked, Unfit
from ptt_client.wire.floor import Message
from ptt_client.wire.gateway_status import GatewayStatus
from ptt_client.wire.session import Answer, Linking


class Voice(NamedTuple):
    ssrc: int
    packet: bytes = b""

    def with_ssrc(self, ssrc: int) -> "Voice":
        """In the RTP header too."""
        if ssrc == self.ssrc:
            return self
        return Voice(ssrc, self.packet and self.packet[:8] + ssrc.to_bytes(4) + self.packet[12:])


@dataclass(frozen=True)
class ToGroup:
    what: Message | Voice | GatewayStatus


@dataclass(frozen=True)
class ToServer:
    what: Message | Voice | Linking


@dataclass(frozen=True)
class StandingBy:
    """Another gateway has begun to serve the group, or has stopped."""

    on: bool


@dataclass(frozen=True)
class OneWay:
    """We hear the gateway at this source, and it does not hear us. None when that is over."""

    source: object | None


Output = ToGroup | ToServer | Linked | Unfit | StandingBy | OneWay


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

    def learn_name(self, ssrc: int, user: str | None) -> None:
        """Of a radio that has joined the group, or None when it has left."""

    def hear_beacon(self, now: float, ssrc: int, source: object, status: GatewayStatus | None = None) -> None: ...

    def from_group(self, now: float, what: Message | Voice, source: object) -> None: ...

    def learn_policy(self, *, cut_in: bool) -> None: ...

    def from_server(self, now: float, what: Message | Voice | Answer) -> None: ...
