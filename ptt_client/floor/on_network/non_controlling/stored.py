"""What the non-controlling function stores, and the steps that its procedures are made of."""

import dataclasses
import math
from enum import StrEnum
from typing import Any

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.on_network.participant.talkers import Talkers
from ptt_client.floor.on_network.repeating import Newest, next_sequence
from ptt_client.floor.serving import Output, Terms, add_send
from ptt_client.floor.table import Index
from ptt_client.wire.floor import Kind, Message, TrackInfo


class P(StrEnum):
    """Figure 6.5.5.1-1."""

    START_STOP = "start-stop"
    HAS_NO_PERMISSION = "has no permission"
    HAS_PERMISSION = "has permission"
    RELEASING = "releasing"


class Input(StrEnum):
    # From signalling.
    JOIN = "session accepted"
    MERGE = "merge while permitted"
    RELEASE_STEP_1 = "call release 1"
    RELEASE_STEP_2 = "call release 2"
    # From the participant.
    REQUEST = "R: Request"
    RELEASE = "R: Release"
    QUESTION = "R: Position Request or Cancel Request"
    FLOW_CONTROL = "R: Flow Control"
    ACK = "R: Ack"
    VOICE = "R: media"
    # From the controlling function.
    GRANTED = "S: Granted"
    NEWS = "S: Idle, Taken or Release Multi Talker"
    REVOKE = "S: Revoke"
    ANSWER = "S: Deny, Position Info, Queued Floor Requests or Ack"


class Station:
    """The floor participant interface. Its SSRC, which is random, is its temporary identifier."""

    def __init__(self, site: "ServerInterface", terms: Terms) -> None:
        self.site, self.terms, self.ssrc = site, terms, terms.ssrc
        self.state = P.START_STOP
        self.track: TrackInfo | None = None  # as it comes from a site below
        self.request = Message(Kind.REQUEST, terms.ssrc)  # its latest
        self.asking = False  # that Request has not been granted, denied or withdrawn
        self.voice_since: float | None = None
        self.finishing = False  # it has permission, but has released it or been revoked
        self.expects_acks: set[int] = set()  # by the kind of message
        self.expects_release = False
        self.listening = True
        # For the recovery rules.
        self.newest = Newest()
        self.trailing_until = -math.inf
        self.present_until = math.inf  # after which, as a talker, it counts as gone

    @property
    def recovers(self) -> bool:
        return self.terms.recovery and self.site.settings.recovery

    def handle(self, trigger: Input, message: Message | None = None) -> None:
        for transition in self.site.table.fitting(self.state, trigger, self, message):
            if transition.to is not None:
                self.state = transition.to
            transition.action(self, message)

    def send(self, message: Message) -> None:
        add_send(self.site.outputs, message, self.ssrc)

    def say(self, kind: Kind, **fields: Any) -> None:
        """In our own name."""
        sequence = self.site.number() if self.recovers and kind is not Kind.ACK else None
        self.send(Message(kind, self.site.ssrc, sequence=sequence, track_info=self.track, **fields))


class ServerInterface:
    """The floor control server interface."""

    def __init__(self, settings: OnNetworkSettings, ssrc: int, table: Index[Station, P], sequence: int) -> None:
        self.settings, self.ssrc, self.table, self.sequence = settings, ssrc, table, sequence
        self.now = 0.0
        self.stations: dict[int, Station] = {}
        self.passive: list[Station] = []  # the passive floor request queue
        self.talkers = Talkers()  # here or elsewhere
        self.announced: Message | None = None  # the last Idle or Taken
        self.newest = Newest()
        self.held_back: dict[int, Message] | None = {}  # until a merge is complete: each one's last Release
        self.by_last_reference = False  # how the controlling function knows a user's SSRC; else by the first
        self.in_doubt = False  # the controlling function has not been heard for a while

        self.outputs: list[Output] = []
        self.audiences: dict[int, tuple[int, ...]] = {}  # by talker, worked out when first needed
        self.forwarded = False  # whether the voice packet in hand is

    def number(self) -> int:
        self.sequence = next_sequence(self.sequence)
        return self.sequence

    def as_our_own(self, message: Message, **changes: Any) -> Message:
        """With our SSRC, and our own sequence number where one belongs."""
        numbered = message.sequence is not None or message.kind in (Kind.IDLE, Kind.TAKEN)
        return dataclasses.replace(message, ssrc=self.ssrc, sequence=self.number() if numbered else None, **changes)

    def unqueue(self, station: Station) -> None:
        station.asking = False
        if station in self.passive:
            self.passive.remove(station)

    def hears(self, station: Station, talker: int) -> bool:
        """During a dual floor, by local policy."""
        if (overrider := self.talkers.overrider) is None or station.ssrc in self.talkers:
            return True
        settings = self.settings
        deaf_to_it = settings.hear_overridden_only if talker == overrider else settings.hear_overrider_only
        return station.terms.user not in deaf_to_it
