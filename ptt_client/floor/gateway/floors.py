"""Frozen pictures of the group's floor and of the server's, and of what the gateway should be doing about them."""

from collections.abc import Mapping
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from ptt_client.floor.vocabulary import Claim, Urgency
from ptt_client.wire.floor import QueueEntry, Reject


class RemoteUser(NamedTuple):
    """One in whose name the gateway speaks to the group. It may be the gateway itself."""

    ssrc: int
    user: str | None
    urgency: Urgency = Urgency.NORMAL
    broadcast: bool = False


# The group's floor.


class Activity(IntEnum):
    LISTENS = 0
    WAITS = 1
    OFFERED = 2  # another radio has granted it the floor, and it has not taken it yet
    HOLDS = 3  # it has the floor, and sends no voice
    SPEAKS = 4


class Radio(NamedTuple):
    ssrc: int
    user: str | None
    claim: Claim
    activity: Activity
    pressed_at: float = 0.0
    overdue: bool = False  # it would have won an idle floor by now
    has_place: bool = False  # it has been told that it is queued
    leaving: bool = False  # it has been stopped or denied, and may or may not ask again
    stopped: bool = False  # by us, just now, though we may still hear it
    denied: bool = False  # while it has the floor
    ignores_deny: bool = False  # and has had time to stop
    unsent_voice: bool = False
    key_up: bool = False  # it has had its turn in this press, and left it unused
    unannounced: bool = False  # it has just been heard talking, though we never heard it ask
    carried_elsewhere: bool = False  # the server has its voice through another gateway


class GroupFloor(NamedTuple):
    radios: tuple[Radio, ...]
    gateway: RemoteUser
    played: RemoteUser | None = None  # whom the group takes for its talker, on our word
    played_was_heard: bool = False  # some of that user's voice has gone to the group
    queueing: bool = True


# The server's floor.


class Reply(Enum):
    NOT_ASKED = auto()
    PENDING = auto()
    QUEUED = auto()
    GRANTED = auto()
    PREEMPTED = auto()
    DENIED = auto()


class Request(NamedTuple):
    """What has come of asking the server for one radio."""

    reply: Reply = Reply.NOT_ASKED
    position: int | None = None
    reject: Reject | None = None
    waited: bool = False  # it has been in the server's queue
    past_limit: bool = False  # it reached the server's talk limit, and has not been granted since
    declined_beside: int = 0  # how many others had the floor when it last gave a grant back


class RemoteTalker(NamedTuple):
    who: RemoteUser
    since: float = 0.0
    speaks: bool = True
    live: bool = True  # it speaks, or has only just been granted the floor
    overriding: bool = False


class ServerFloor(NamedTuple):
    requests: Mapping[int, Request]  # for each radio, by its SSRC
    remote_talkers: tuple[RemoteTalker, ...] = ()
    remote_queue: tuple[QueueEntry, ...] = ()
    idle: bool = True  # not while a radio's Release is still on its way
    linked: bool = True  # or else the floor is that of a server of our own, which the group must not notice
    cut_in: bool = False
    multi_talker: bool = False


# What the gateway should be doing.


class InGroup(Enum):
    IDLE = auto()  # release the floor, if we have it
    FOLLOW = auto()  # leave the floor to `radio`, and ask it for those who wait elsewhere
    PLAY = auto()  # have the floor as `speaker`
    PLAY_VOICE_ONLY = auto()  # the same, without a floor message
    STOP = auto()  # take the floor from `radio` as `speaker`, so that its press stands
    PREEMPT = auto()  # the same, so that its press ends
    OFFER = auto()  # grant the floor to `radio` as `speaker`
    OFFER_AND_PLAY = auto()  # the same, while `speaker` goes on talking


class AtServer(Enum):
    NOTHING = auto()
    ASK = auto()
    ASK_FOR_PLACE = auto()  # with no claim that could pre-empt
    DECLINE = auto()  # give a grant back


class Waiter(NamedTuple):
    """One line of the queue that the group is to be shown."""

    ssrc: int
    user: str | None
    claim: Claim
    position: int
    remote: bool


class Plan(NamedTuple):
    in_group: InGroup
    speaker: RemoteUser | None
    radio: Radio | None
    at_server: Mapping[int, AtServer]
    talker_count: int  # at the server, less any radio that is to give its grant back
    queue: tuple[Waiter, ...]
    refusals: Mapping[int, Reject]
