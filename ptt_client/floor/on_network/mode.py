"""A server is in one of two modes: it controls the floor, or passes everything on to one that does."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ptt_client.floor.serving import Serving, Terms
from ptt_client.wire.floor import Message


class Held(NamedTuple):
    """One floor as it is handed to another: Requests by SSRC, in order. A talker's Duration is the time it has had."""

    talkers: dict[int, Message]
    waiting: dict[int, Message]


class Mode(Serving, Protocol):
    """A user behind a link is a member like any other here. What is sent to it alone has its Track Info."""

    def merge(self, now: float, joining: Sequence[Terms], leaving: Sequence[int], held: Held) -> None:
        """Take in another floor. Some of `joining` may be members already."""

    def move(self, terms: Terms) -> None:
        """A user is now behind another link. It keeps its burst or its place, and numbers its messages anew."""
