"""What only the recovery rules remember."""

import math
from dataclasses import dataclass, field
from typing import TypeVar

from ptt_client.floor.vocabulary import Claim
from ptt_client.wire.floor import NOT_QUEUED

MOST_REMEMBERED = 128
NEVER = -math.inf

T = TypeVar("T")


@dataclass
class HeardTalker:
    """Another participant that talks, or has been granted the floor."""

    claim: Claim | None = None  # until it is announced
    seized: bool = False  # whether it took the floor unanswered, and so may be talking over someone
    states_seniority: bool = False
    interrupted: bool = False  # whether we took the floor when it fell quiet
    since: float = NEVER
    heard_at: float = NEVER


@dataclass
class Wish:
    """Our user's claim to a turn, from the press until it has been used, withdrawn or refused."""

    place: int = NOT_QUEUED  # the last that we held
    queued: bool = False  # once it has been, it outlives the key
    unanswered_since: float | None = None
    denied_at: float = math.inf  # by a Deny that may have been a hand-over's
    refused_under: tuple[int | None, bool] | None = None  # which talker, and whether we seemed to pre-empt it
    confirmed_by: int | None = None  # the arbitrator that last gave us our place
    doubts: int = 0  # how many more answers it takes to believe that we do not pre-empt
    ask_after: float = NEVER


@dataclass
class Hold:
    """Our own time with the floor."""

    granted: bool = False
    began: float = NEVER  # when the key went down with it
    announcements: int = 0
    silent_until: float = NEVER  # before another Taken may answer a clash
    clash_began: float = NEVER
    clash_until: float = NEVER
    give_up_after: float = NEVER  # if the other goes on until then
    hushed: bool = False  # we are about to
    rival_announced_at: float = NEVER


@dataclass
class Memory:
    talkers: dict[int, HeardTalker] = field(default_factory=dict)
    trailing_until: dict[int, float] = field(default_factory=dict)  # for each who has given up the floor
    answering: dict[int, None] = field(default_factory=dict)  # those known to answer a grant
    heard_at: float = NEVER  # the current arbitrator
    offer_until: float = NEVER  # the candidate's turn
    talks_on: int | None = None  # the one that offers us our turn, if it goes on talking meanwhile
    rival: int | None = None  # who outranks our request
    rival_until: float = NEVER
    wish: Wish | None = None
    seizing: bool = False  # we are about to take the floor with no grant
    hold: Hold = field(default_factory=Hold)
    grant_answered: bool = False
    releases: int = 0


def remember(table: dict[int, T], ssrc: int, value: T) -> T:
    """The table keeps the newest entries, however many SSRCs the network shows it."""
    table.pop(ssrc, None)
    table[ssrc] = value
    if len(table) > MOST_REMEMBERED:
        del table[next(iter(table))]
    return value
