"""What a floor control server offers. `ptt server` and the simulator know nothing else of it."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.vocabulary import Claim, Urgency
from ptt_client.wire.floor import Message


class Terms(NamedTuple):
    """What signalling has settled for one member (clause 14). Its SSRC is its name here, and is given to its voice."""

    ssrc: int
    user: str
    queueing: bool = True
    highest: int = 255  # the priority that it may ask for
    participant_type: str = ""
    receive_only: bool = False
    anonymous: bool = False
    recovery: bool = False  # it has the participant's half of the rules

    def settled_by(self, settings: OnNetworkSettings) -> "Terms":
        """The answer to these terms as an offer."""
        return self._replace(
            highest=settings.capped(self.user, self.highest),
            participant_type=settings.type_of(self.user, self.participant_type),
            receive_only=self.receive_only or self.user in settings.receive_only,
        )


@dataclass(frozen=True)
class Send:
    message: Message
    to: list[int]


@dataclass(frozen=True)
class Inactive:
    """T4 has run out."""


@dataclass(frozen=True)
class Disobedient:
    """A member has ignored every Revoke, and is best disconnected (6.3.5.7.3)."""

    ssrc: int


Output = Send | Inactive | Disobedient


class Standing(NamedTuple):
    """Who has the floor and who waits, in order, each with its claim."""

    talkers: dict[int, Claim]
    queue: dict[int, Claim]


class Arbitration(Protocol):
    """As for a `FloorControl`, every input takes the time, and the caller collects `outputs()` after each."""

    @property
    def deadline(self) -> float | None: ...

    def standing(self) -> Standing: ...

    def outputs(self) -> list[Output]: ...

    def advance(self, now: float) -> None: ...

    # From signalling.

    def add(self, now: float, terms: Terms, implicit_request: Urgency | None = None) -> None: ...

    def remind(self, now: float, ssrc: int) -> None:
        """Tell a member how things stand, since it may have missed something."""

    def remove(self, now: float, ssrc: int) -> None: ...

    def withdraw_resources(self, now: float, ssrc: int) -> None:
        """A talker is sending more than can be carried."""

    def fail(self, now: float, ssrc: int) -> None:
        """A member's request could not be handled."""

    def close(self, now: float) -> None: ...

    # From the members.

    def receive(self, now: float, ssrc: int, message: Message) -> None: ...

    def voice(self, now: float, ssrc: int) -> tuple[int, ...]:
        """Who is to get this packet. It is the very same tuple for as long as that does not change."""
