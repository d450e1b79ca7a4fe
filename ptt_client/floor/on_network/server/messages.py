"""The server's messages, with the fields that clause 6.3 gives them.

A member that `recovers` gets more: a sequence number on every message, and the queue in Granted and Taken.
"""

import math
from collections.abc import Iterable
from typing import Any

from ptt_client.floor.on_network.repeating import next_sequence
from ptt_client.floor.on_network.server import policy
from ptt_client.floor.on_network.server.inputs import Timer, ToInterface
from ptt_client.floor.on_network.server.stored import Burst, Call, Seat
from ptt_client.wire.floor import (
    MAY_ASK_FOR_ACK,
    NOT_QUEUED,
    POSITION_UNKNOWN,
    Cause,
    Indicator,
    Kind,
    Message,
    QueueEntry,
    QueueInfo,
    Reject,
    Source,
    as_many_as_fit,
)

ROOM_FOR_QUEUE = 400  # bytes, so that a Taken with every other field at its longest stays within 1,400


def _message(call: Call, kind: Kind, *, numbered: bool, ack_required: bool = False, **fields: Any) -> Message:
    if numbered:
        call.sequence = fields["sequence"] = next_sequence(call.sequence)
    ack_required = kind in MAY_ASK_FOR_ACK and (ack_required or call.settings.ask_for_acks)
    return Message(kind, call.ssrc, ack_required, **fields)


def _personal(seat: Seat, kind: Kind, **fields: Any) -> Message:
    return _message(seat.call, kind, numbered=seat.recovers, track_info=seat.track, **fields)


def _indicator(call: Call, burst: Burst | None = None, *, dual: bool = False) -> int | None:
    """Of one talker's call, or of the foremost's. An ordinary call has none."""
    burst = burst or max(call.talkers.values(), key=lambda each: each.request.claim, default=None)
    bits: int = Indicator.DUAL_FLOOR if dual else 0
    if call.settings.talkers > 1:
        bits |= Indicator.MULTI_TALKER
    if burst is not None:
        bits |= burst.request.bits
    return int(bits) or None


def _queue(call: Call) -> dict[str, Any]:
    entries, room = [], ROOM_FOR_QUEUE
    for seat in call.queue:
        entry = QueueEntry(seat.ssrc, seat.terms.public_name or "", place_of(seat))
        if (room := room - 17 - len(entry.user.encode())) < 0:
            break
        entries.append(entry)
    return {"queue": tuple(entries), "queue_size": len(call.queue) or None}


def place_of(seat: Seat) -> QueueInfo:
    queue = seat.call.queue
    if seat not in queue:
        return QueueInfo(NOT_QUEUED, 0)
    position = queue.index(seat) + 1  # merges can make the queue longer than the field counts
    return QueueInfo(position if position < NOT_QUEUED else POSITION_UNKNOWN, seat.request.claim.priority)


def talk_limit(call: Call, burst: Burst) -> float:
    return (call.settings.t12 if burst.overriding else None) or call.settings.talk_limit


# To one member.


def granted(seat: Seat) -> Message:
    """A repeat is the whole message again, with the time that is left."""
    call, burst = seat.call, seat.call.talkers[seat]
    ends = call.timers.deadlines.get((Timer.T12 if burst.overriding else Timer.T2, seat))
    return _personal(
        seat,
        Kind.GRANTED,
        ack_required=seat.recovers and not burst.answered,
        duration=max(math.ceil(round(talk_limit(call, burst) if ends is None else ends - call.now, 3)), 1),
        priority=burst.request.claim.priority,
        subject=seat.ssrc,
        indicator=_indicator(call, burst, dual=burst.overriding),
        **(_queue(call) if seat.recovers else {}),
    )


def deny(seat: Seat, cause: Cause, phrase: str = "") -> Message:
    return _personal(seat, Kind.DENY, reject=Reject(cause, phrase), indicator=_indicator(seat.call))


def revoke(seat: Seat, cause: int, phrase: str = "") -> Message:
    dual = seat.burst is not None and seat.burst.overriding
    return _personal(seat, Kind.REVOKE, reject=Reject(cause, phrase), indicator=_indicator(seat.call, dual=dual))


def again(seat: Seat, message: Message) -> Message:
    """With a new sequence number, if it had one."""
    names = ("ack_required", "reject", "indicator", "purpose", "user")
    return _personal(seat, message.kind, **{name: getattr(message, name) for name in names})


def position(seat: Seat, *, ack_required: bool = False) -> Message:
    fields: dict[str, Any] = {"queue_info": place_of(seat), "indicator": _indicator(seat.call)}
    return _personal(seat, Kind.QUEUE_POSITION_INFO, ack_required=ack_required, **fields)


def queued_requests(seat: Seat, **fields: Any) -> Message:
    return _personal(seat, Kind.QUEUED_REQUESTS, **fields)


def ack(seat: Seat, kind: Kind) -> Message:
    source = Source.CONTROLLING_FUNCTION
    return Message(Kind.ACK, seat.call.ssrc, source=source, acknowledges=kind, track_info=seat.track)


def standing(seat: Seat) -> Message:
    """Idle, or Taken for those whom this member hears."""
    call = seat.call
    if not call.talkers:
        return idle(call, track_info=seat.track)
    return taken(call, heard_by(seat), recovering=seat.recovers, track_info=seat.track)


def heard_by(seat: Seat) -> tuple[Seat, ...]:
    """The foremost last."""
    talkers = seat.call.talkers
    heard = [talker for talker in talkers if policy.hears(seat, talker)]
    return tuple(sorted(heard, key=lambda talker: (talkers[talker].overriding, talkers[talker].request.claim.urgency)))


# In a member's name.


def request(seat: Seat, talked: int | None = None) -> Message:
    """What it last asked for, for another floor to rank."""
    asked = seat.request
    return Message(
        Kind.REQUEST,
        seat.ssrc,
        priority=asked.claim.priority or None,
        duration=talked,
        sequence=seat.memory.newest.sequence if seat.recovers else None,
        track_info=seat.track,
        indicator=asked.bits or None,
        alias=asked.alias,
        location=asked.location,
    )


# To many.


def idle(call: Call, *, dual: bool = False, **fields: Any) -> Message:
    return _message(call, Kind.IDLE, numbered=True, indicator=_indicator(call, dual=dual), **fields)


def taken(call: Call, talkers: tuple[Seat, ...], *, recovering: bool, **fields: Any) -> Message:
    """It names the last of `talkers`, and lists them all where several may talk."""
    named, burst = talkers[-1], call.talkers[talkers[-1]]
    private = named.terms.anonymous
    if call.settings.talkers > 1 or (recovering and burst.overriding):
        fields["granted_users"] = as_many_as_fit(seat.terms.public_name or "" for seat in talkers)
        fields["granted_ssrcs"] = tuple(seat.ssrc for seat in talkers)
    if call.settings.talkers > 1 and len(talkers) > 1:
        fields["locations"] = tuple(call.talkers[seat].request.location for seat in talkers)
    else:
        fields["location"] = burst.request.location
    return _message(
        call,
        Kind.TAKEN,
        numbered=True,
        granted_party=named.terms.public_name,
        alias=None if private else burst.request.alias,
        may_request=int(not any(each.request.broadcast for each in call.talkers.values())),
        subject=named.ssrc,
        indicator=_indicator(call, burst, dual=burst.overriding),
        **fields,
        **(_queue(call) if recovering else {}),
    )


def release_multi_talker(seat: Seat) -> Message:
    call = seat.call
    fields: dict[str, Any] = {"user": seat.terms.public_name, "subject": seat.ssrc, "indicator": _indicator(call)}
    return _message(call, Kind.RELEASE_MULTI_TALKER, numbered=call.settings.recovery, **fields)


def tell(seats: Iterable[Seat], trigger: ToInterface, message: Message) -> None:
    for seat in seats:
        seat.handle(trigger, message)


def tell_taken(call: Call, seats: Iterable[Seat], newcomer: Seat | None = None) -> None:
    """One message for each kind of listener. It names `newcomer`, or else the foremost talker."""
    everyone = None if call.overrider else heard_by(next(iter(call.talkers)))
    groups: dict[tuple[tuple[Seat, ...], bool], list[Seat]] = {}
    for seat in seats:
        groups.setdefault((everyone or heard_by(seat), seat.recovers), []).append(seat)
    for (talkers, recovering), group in groups.items():
        talkers = tuple(sorted(talkers, key=lambda talker: talker is newcomer))
        tell(group, ToInterface.TAKEN, taken(call, talkers, recovering=recovering))
