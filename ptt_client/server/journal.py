"""A channel's part of the server's log: the events that each member's own log would have, as the server saw them.

Each says whose it is in `by`, as an exercise's do, so `ptt report` reads them alike.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ptt_client import events
from ptt_client.floor.serving import Standing, Terms
from ptt_client.floor.vocabulary import (
    Entered,
    Loss,
    Notice,
    Placed,
    Refused,
    Revoked,
    State,
    Urgency,
    call_of,
    gravest,
)
from ptt_client.runtime import clock
from ptt_client.server.member import Member
from ptt_client.wire import rtp
from ptt_client.wire.floor import NOT_QUEUED, Kind, Message, Purpose

FRAME_SECONDS = 0.02  # taken as the length of a burst's last packet, since none is decoded
SAME_REFUSAL = 1.5  # seconds within which it is a repeat, or a held key asking again

Emit = Callable[..., None]


@dataclass
class _Voice:
    began: float
    first_timestamp: int
    first_sequence: int
    ended: float
    highest: int
    packets: int = 0


@dataclass
class _Turn:
    terms: Terms
    call: str
    state: State = State.PENDING_REQUEST
    voice: _Voice | None = None
    lost: Notice | None = None  # why it is about to end


class Journal:
    def __init__(self, channel: str, site: str, terms_of: Callable[[int], Terms | None], emit: Emit) -> None:
        self._channel, self._site, self._terms_of, self._emit = channel, site, terms_of, emit
        self._turns: dict[int, _Turn] = {}
        self._refused: dict[int, tuple[Refused, float]] = {}
        self._placed: dict[int, int] = {}  # by the messages in hand
        self._asked = (0, "normal")  # the SSRC and the kind of call of the request in hand
        self._inactive = False

    def sweep(self, now: float) -> None:
        self._refused = {ssrc: each for ssrc, each in self._refused.items() if now - each[1] <= SAME_REFUSAL}

    def member(self, name: str, member: Member, **more: Any) -> None:
        """A site is no user, so it is told of by `site`."""
        if not member.terms.site:
            who = {"user": member.terms.user, "ssrc": member.ssrc}
            self._emit(name, **who, channel=self._channel, **_address_of(member), site=self._site, **more)

    def site(self, link: Member, *, up: bool) -> None:
        self._emit("site", site=link.terms.user, up=up, channel=self._channel, **_address_of(link))

    def elsewhere(self, name: str, ssrc: int, user: str, site: str) -> None:
        self._emit(name, user=user or None, ssrc=ssrc, channel=self._channel, via=site)

    def inactive(self) -> None:
        if not self._inactive:
            self._inactive = True
            self._emit("inactive", channel=self._channel)

    def asked(self, terms: Terms, message: Message) -> None:
        """A turn may become an emergency while it waits, or talks."""
        if message.kind is Kind.REQUEST:
            self._asked = (terms.ssrc, call := call_of(message))
            if (turn := self._turns.get(terms.ssrc)) and turn.call != call:
                turn.call = call
                self._tell_press(turn)

    def told(self, now: float, terms: Terms, message: Message) -> None:
        turn = self._turns.get(terms.ssrc)
        if message.queue_info is not None and message.queue_info.position != NOT_QUEUED:
            self._placed[terms.ssrc] = message.queue_info.position
        elif message.kind is Kind.REVOKE and turn is not None:
            turn.lost = Revoked(Loss.of(message))
        elif message.kind is Kind.DENY or message.purpose == Purpose.CANCEL_NOTIFICATION:
            refusal = Refused.of(message)
            before, at = self._refused.pop(terms.ssrc, (None, -math.inf))
            self._refused[terms.ssrc] = (refusal, now)
            if turn is not None:
                turn.lost = refusal
            elif refusal != before or now - at > SAME_REFUSAL:
                self._end(self._begin(terms, Urgency.NORMAL), refusal)

    def follow(self, standing: Standing) -> None:
        for ssrc in [each for each in self._turns if each not in standing.talkers and each not in standing.queue]:
            turn = self._turns.pop(ssrc)
            self._end(turn, turn.lost)
        for ssrc, claim in (standing.talkers | standing.queue).items():
            if ssrc not in self._turns and (terms := self._terms_of(ssrc)):
                self._turns[ssrc] = self._begin(terms, claim.urgency)
        placed, self._placed = self._placed, {}
        for ssrc, position in placed.items():
            if ssrc in standing.queue and self._enter(self._turns[ssrc], State.QUEUED):
                self._tell(self._turns[ssrc], Placed(position))
        for ssrc in standing.talkers:
            if self._enter(turn := self._turns[ssrc], State.HAS_PERMISSION):
                self._emit("talker", user=turn.terms.user, ssrc=ssrc, channel=self._channel)

    def voice(self, ssrc: int, packet: bytes) -> None:
        if (turn := self._turns.get(ssrc)) is None:
            return
        sequence, now = packet[2] << 8 | packet[3], clock.unix_time()
        voice = turn.voice = turn.voice or _Voice(now, int.from_bytes(packet[4:8]), sequence, now, sequence)
        voice.highest = max(voice.highest, rtp.unwrap(sequence, voice.highest, rtp.SEQUENCE_SPAN))
        voice.packets += 1
        voice.ended = now

    def _begin(self, terms: Terms, urgency: Urgency) -> _Turn:
        self._inactive = False
        (asker, call), self._asked = self._asked, (0, "normal")
        turn = _Turn(terms, gravest(urgency.label, call if asker == terms.ssrc else "normal"))
        self._tell_press(turn)
        self._tell(turn, Entered(State.PENDING_REQUEST))
        return turn

    def _tell_press(self, turn: _Turn) -> None:
        action = turn.call if turn.call in ("emergency", "peril") else "press"
        self._emit("action", action=action, call=turn.call, **self._whose(turn))

    def _enter(self, turn: _Turn, state: State) -> bool:
        if turn.state is state:
            return False
        turn.state = state
        self._tell(turn, Entered(state))
        return True

    def _end(self, turn: _Turn, why: Notice | None) -> None:
        self._enter(turn, State.HAS_NO_PERMISSION)
        if why is not None:
            self._tell(turn, why)
        if voice := turn.voice:
            self._emit(
                "burst",
                user=turn.terms.user,
                ssrc=turn.terms.ssrc,
                id=voice.first_timestamp,
                seconds=round(voice.ended - voice.began + FRAME_SECONDS, 3),
                packets=voice.packets,
                lost=max(voice.highest - voice.first_sequence + 1 - voice.packets, 0),
                began=round(voice.began, 6),
                channel=self._channel,
            )

    def _tell(self, turn: _Turn, notice: Notice) -> None:
        if event := events.describe(notice):
            self._emit(event[0], **event[1], **self._whose(turn))

    def _whose(self, turn: _Turn) -> dict[str, str]:
        return {"by": turn.terms.user, "channel": self._channel}


def _address_of(member: Member) -> dict[str, Any]:
    return {"address": member.route.address[0], "port": member.route.address[1]}
