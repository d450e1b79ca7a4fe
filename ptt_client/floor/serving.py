"""What a floor control server offers. `ptt server` and the simulator know nothing else of it."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.vocabulary import Claim, Urgency
from ptt_client.text import cut_to_bytes
from ptt_client.wire.floor import LONGEST_TYPE, UNKNOWN_TYPE, Message, TrackInfo
from ptt_client.wire.session import Linking

UPSTREAM = -1  # where an SSRC names a neighbour, this is the server above
MOST_HOPS = 8  # links between a user and the top server, and so references in a site's Track Info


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
    site: bool = False  # it is a link, with users behind it
    behind: int | None = None  # the link, or the fixed member, that this user is reached through
    fixed: bool = False  # it is standard equipment, which never joins

    @property
    def public_name(self) -> str | None:
        return None if self.anonymous else self.user

    def stands_for(self, user: "Terms") -> bool:
        """Whether what this member is sent reaches that user as it is. A site adapts it for each of its own."""
        return user.ssrc == self.ssrc or (self.fixed and user.behind == self.ssrc)

    def settled_by(self, settings: OnNetworkSettings) -> "Terms":
        """The answer to these terms as an offer."""
        return self._replace(
            highest=settings.capped(self.user, self.highest),
            participant_type=settings.type_of(self.user, self.participant_type),
            receive_only=self.receive_only or self.user in settings.receive_only,
        )


def participant_type_in(track: TrackInfo) -> str:
    return "" if track.participant_type == UNKNOWN_TYPE else cut_to_bytes(track.participant_type.lower(), LONGEST_TYPE)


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


@dataclass(frozen=True)
class Signal:
    """What the standard would send by SIP."""

    said: Linking
    to: int


@dataclass(frozen=True)
class Linked:
    """We and the other end of a link now share one floor, or no longer do."""

    ssrc: int
    up: bool


@dataclass(frozen=True)
class Unfit:
    """The link upstream answers, but is refused."""

    reason: str


Output = Send | Inactive | Disobedient | Signal | Linked | Unfit


def add_send(outputs: list[Output], message: Message, ssrc: int) -> None:
    """A message that goes to many is one output, so that it is encoded once."""
    if outputs and isinstance(last := outputs[-1], Send) and last.message is message:
        last.to.append(ssrc)
    else:
        outputs.append(Send(message, [ssrc]))


class Standing(NamedTuple):
    """Who has the floor and who waits, in order, each with its claim."""

    talkers: dict[int, Claim]
    queue: dict[int, Claim]


class Serving(Protocol):
    """As for a `FloorControl`, every input takes the time, and the caller collects `outputs()` after each."""

    @property
    def deadline(self) -> float | None: ...

    def standing(self) -> Standing: ...

    def terms_of(self, ssrc: int) -> Terms | None: ...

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

    def voice(self, now: float, ssrc: int, talker: int | None = None) -> tuple[int, ...]:
        """Who is to get this packet. It is the very same tuple for as long as that does not change.

        `talker` is the packet's own SSRC, if it came by a link, or the one that `talker_of` gave it.
        """


class Arbitration(Serving, Protocol):
    """One channel's floor, with any sites below it and any server above."""

    def signal(self, now: float, ssrc: int, said: Linking) -> None: ...

    def user_in(self, neighbour: int, message: Message) -> Terms | None:
        """Whom a message to or from a neighbour is about."""

    def talker_of(self, fixed: int, stream: int) -> int:
        """The SSRC under which to pass on voice that a fixed member sends with SSRC `stream`."""
