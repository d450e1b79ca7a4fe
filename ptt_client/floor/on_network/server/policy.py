"""What the standard leaves to local policy: effective priority (4.1.1.4), who gives way, and who hears whom."""

from ptt_client.floor.on_network.server.stored import Call, Request, Seat
from ptt_client.floor.vocabulary import Claim, Urgency
from ptt_client.wire.floor import Indicator, Location, Message

# A turn costs every member a few packets, so nobody may ask for more of them than a person could use.
TURN_COST = 0.25  # seconds
TURNS_AT_ONCE = 20
SITE_COUNTS_AS = 5  # people, however many are behind it


def request_in(seat: Seat, message: Message) -> Request:
    """The type of call ranks first. Then comes the priority asked for, capped, or the participant type's if higher."""
    settings, terms = seat.call.settings, seat.terms
    asked = min(message.priority or 0, terms.highest)
    by_type = settings.type_priority.get(terms.participant_type, 0)
    claim = Claim(Urgency.of(message), min(max(asked, by_type), settings.priority_levels))
    location = message.location or next(iter(message.locations or ()), Location())
    return Request(claim, message.flags(Indicator.BROADCAST), location, message.alias, message.flags(Indicator.SYSTEM))


def may_queue(seat: Seat) -> bool:
    settings = seat.call.settings
    return seat.terms.queueing and settings.queue_size > 0 and not settings.cut_in


def may_talk_beside_others(seat: Seat) -> bool:
    settings = seat.call.settings
    listed = not settings.multi_talkers or seat.terms.user in settings.multi_talkers
    return settings.talkers > 1 and (listed or seat.request.claim.urgency is Urgency.EMERGENCY)


def has_room(seat: Seat) -> bool:
    call = seat.call
    return not call.talkers or (len(call.talkers) < call.settings.talkers and may_talk_beside_others(seat))


def gives_way_to(seat: Seat) -> Seat | None:
    """The talker that this request pre-empts: the lowest claim, and of equal ones the latest.

    One who cannot talk beside others must outrank them all.
    """
    call, claim = seat.call, seat.request.claim
    if not call.talkers:
        return None
    weakest = min(reversed(call.talkers), key=lambda talker: call.talkers[talker].request.claim)
    outranked = [weakest] if may_talk_beside_others(seat) else list(call.talkers)
    if call.settings.cut_in or all(claim.preempts(call.talkers[talker].request.claim) for talker in outranked):
        return weakest
    return None


def hears(listener: Seat, talker: Seat) -> bool:
    """During a dual floor, some are configured to hear only one of the two."""
    call = listener.call
    if (overrider := call.overrider) is None or listener in call.talkers:
        return True
    deaf_to_it = call.settings.hear_overridden_only if talker is overrider else call.settings.hear_overrider_only
    return listener.terms.user not in deaf_to_it


def audience_of(call: Call, talker: Seat) -> tuple[int, ...]:
    if talker not in call.audiences:
        listeners = (seat for seat in call.seats.values() if seat is not talker and seat.listening)
        call.audiences[talker] = tuple(seat.ssrc for seat in listeners if hears(seat, talker))
    return call.audiences[talker]


def asks_too_often(seat: Seat) -> bool:
    spent_until = max(seat.spent_until, (seat.link or seat).spent_until)
    return spent_until - seat.call.now >= TURNS_AT_ONCE * TURN_COST


def charge_turn(seat: Seat) -> None:
    seat.spent_until = max(seat.spent_until, seat.call.now) + TURN_COST
    if link := seat.link:
        link.spent_until = max(link.spent_until, seat.call.now) + TURN_COST / SITE_COUNTS_AS
