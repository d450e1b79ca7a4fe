"""The server's half of the recovery rules of docs/on-network.md. They are tried before the standard's transitions.

A rule that sends more than the standard would does so only to a member that `recovers`. The others serve anyone.
A transition with `final=False` takes a note, and lets the next one go on.
"""

from ptt_client.floor.on_network.repeating import patience, repeat_gap
from ptt_client.floor.on_network.server import arbitration, interface, messages, policy
from ptt_client.floor.on_network.server.inputs import G, Timer, ToArbitration, ToInterface, U
from ptt_client.floor.on_network.server.interface import IN_CALL, NOT_PERMITTED, TALKING
from ptt_client.floor.on_network.server.stored import NEVER, Call, Seat
from ptt_client.floor.table import Table, nothing_more
from ptt_client.floor.vocabulary import Urgency
from ptt_client.wire.floor import Cause, Kind, Message, Purpose, RevokeCause

BUSY = arbitration.BUSY
QUESTIONS = (ToInterface.REQUEST, ToInterface.POSITION_REQUEST)
FROM_THE_MEMBER = (*QUESTIONS, ToInterface.RELEASE, ToInterface.ACK)

ANNOUNCEMENT_GAP = 1.0
QUICK_ANNOUNCEMENTS = 2  # after the first
QUEUE_NEWS_GAP = 0.1
REVOKES_BEFORE_CUTTING = 3
UNPLACED = 0.5  # for a pre-emptor, by when it normally talks
OWED = 2.0
UNHEEDED = 3.0

ARBITRATION = Table[Call, G]()
INTERFACE = Table[Seat, U]()


# Rule 1. The newest word counts.


def overtaken(seat: Seat, message: Message) -> bool:
    return seat.recovers and seat.memory.newest.overtook(seat.call.now, message.sequence)


def trailing(seat: Seat, _: None) -> bool:
    """One who has asked again since is not talking, however late the packet is."""
    return seat.call.now < seat.memory.trailing_until or (seat.recovers and seat in seat.call.queue)


INTERFACE.on("rule 1", IN_CALL, ToInterface.REQUEST, ToInterface.RELEASE, when=overtaken)(nothing_more)


@INTERFACE.on("rule 1", IN_CALL, ToInterface.REQUEST, ToInterface.RELEASE, final=False)
def note_sequence(seat: Seat, message: Message) -> None:
    seat.memory.newest.note(seat.call.now, message.sequence)


INTERFACE.on("rule 1", NOT_PERMITTED, ToInterface.VOICE, when=trailing)(nothing_more)


@INTERFACE.on("rule 1", NOT_PERMITTED, ToInterface.VOICE)
def revoke_and_stay(seat: Seat, _: None) -> None:
    """The Revokes stop when the voice does, so "not permitted but sends media" is never entered."""
    call = seat.call
    seat.memory.trailing_until = call.now + (call.settings.quiet if seat.recovers else call.settings.t8)
    seat.send(messages.revoke(seat, RevokeCause.NO_PERMISSION))


# Rule 7. Who has gone gives way.


def recovering_talker(seat: Seat, _: object) -> bool:
    return seat.recovers and seat.burst is not None


def gone(call: Call) -> Seat | None:
    return next((seat for seat, burst in call.talkers.items() if burst.gone), None)


def a_talker_has_gone(seat: Seat, _: Message) -> bool:
    return gone(seat.call) is not None


def gone_and_in_the_way(call: Call, _: None) -> bool:
    """Of one who waits, or of another talker, whom a gateway or a listener to one of two may not be playing."""
    return (bool(call.queue) or len(call.talkers) > 1) and gone(call) is not None


@INTERFACE.on("rule 7", TALKING, ToInterface.VOICE, *FROM_THE_MEMBER, when=recovering_talker, final=False)
def note_presence(seat: Seat, message: Message | None) -> None:
    call = seat.call
    burst = call.talkers[seat]
    burst.gone = False
    burst.answered |= message is None or message.acknowledges == Kind.GRANTED
    call.start(Timer.PRESENCE, seat, patience(call.settings))


@ARBITRATION.on("rule 7", BUSY, Timer.PRESENCE)
def note_gone(call: Call, seat: Seat) -> None:
    call.talkers[seat].gone = True
    call.handle(ToArbitration.SERVE)


@ARBITRATION.on("rule 7", BUSY, ToArbitration.SERVE, when=gone_and_in_the_way)
def pass_over(call: Call, _: None) -> None:
    seat = gone(call)
    assert seat is not None
    for other in crossed_with(seat):
        call.enqueue(other)  # behind its equals, or each of them would cost as long again
    arbitration.end_burst(call, seat)


@INTERFACE.on("rule 7", U.TAKEN, ToInterface.REQUEST, when=a_talker_has_gone)
def make_way(seat: Seat, request: Message) -> None:
    pass_over(seat.call, None)
    seat.memory.newest.counts_until = NEVER  # it is the same Request once more
    seat.handle(ToInterface.REQUEST, request)


# Rule 7, for a standard participant. A Taken that crosses its Request ends that request (6.2.4.4.11), and it then
# discards its Position Info and its Granted. One that knows of its grant talks, or releases, within T132.


def standard(seat: Seat, _: object) -> bool:
    return not seat.recovers


def may_ignore_its_grant(seat: Seat, _: Message) -> bool:
    return not seat.recovers and (seat.call.talkers[seat].from_queue or seat.memory.crossed is not None)


def acknowledges_its_place(seat: Seat, ack: Message) -> bool:
    return ack.acknowledges == Kind.QUEUE_POSITION_INFO


def crossed_with(grantee: Seat) -> list[Seat]:
    """Those who wait, and who may have been misled by the same Taken as this silent grantee."""
    crossed = grantee.memory.crossed
    return [seat for seat in grantee.call.queue if crossed is not None and seat.memory.crossed == crossed]


@INTERFACE.on("rule 7", NOT_PERMITTED, ToInterface.REQUEST, when=standard, final=False)
def note_crossing(seat: Seat, _: Message) -> None:
    call = seat.call
    taken_at = max((burst.granted_at for burst in call.talkers.values()), default=NEVER)
    round_trip = call.settings.quiet if seat.link is None else patience(call.settings)
    seat.memory.crossed = taken_at if call.now - taken_at < round_trip and seat not in call.queue else None


@INTERFACE.on("rule 7", NOT_PERMITTED, ToInterface.GRANTED, when=may_ignore_its_grant, final=False)
def await_use(seat: Seat, _: Message) -> None:
    seat.call.start(Timer.PRESENCE, seat, seat.call.settings.t132 + seat.call.settings.quiet)


@ARBITRATION.on("rule 7", BUSY, Timer.T20, final=False)
def ask_who_knows_its_place(call: Call, grantee: Seat) -> None:
    for seat in filter(policy.may_queue, crossed_with(grantee)):
        seat.handle(ToInterface.ANSWER, messages.position(seat, ack_required=True))


@INTERFACE.on("rule 7", U.TAKEN, ToInterface.ACK, when=acknowledges_its_place, final=False)
@INTERFACE.on("rule 7", U.TAKEN, ToInterface.POSITION_REQUEST, final=False)
@INTERFACE.on("rule 7", TALKING, ToInterface.VOICE, *QUESTIONS, when=standard, final=False)
def note_aware(seat: Seat, _: object) -> None:
    seat.memory.crossed = None
    if seat.burst is not None:
        seat.burst.gone = False
        seat.call.stop(Timer.PRESENCE, seat)


# Rule 3. A Granted and a Revoke are repeated until they are answered.


def unanswered(call: Call, seat: Seat) -> bool:
    return not call.talkers[seat].answered and call.talkers[seat].revoked_at is None


def revoked(call: Call, seat: Seat) -> bool:
    return call.talkers[seat].revoked_at is not None


def recovering(seat: Seat, _: object) -> bool:
    return seat.recovers


def cancels(seat: Seat, message: Message) -> bool:
    return seat.recovers and message.purpose == Purpose.CANCEL_NOTIFICATION


def has_not_heeded(seat: Seat, request: Message) -> bool:
    """One who is not talking and now claims more is no longer asking for what was cancelled."""
    raised = seat.burst is None and policy.request_in(seat, request).claim > seat.request.claim
    return seat.memory.unheeded is not None and seat.call.now < seat.memory.unheeded_until and not raised


def heeds(seat: Seat, message: Message) -> bool:
    return message.kind is Kind.RELEASE or message.acknowledges == Kind.QUEUED_REQUESTS


@INTERFACE.on("rule 3", NOT_PERMITTED, ToInterface.GRANTED, when=recovering, final=False)
def await_answer(seat: Seat, _: Message) -> None:
    seat.memory.first_until = seat.memory.unplaced_until = NEVER
    seat.call.start(Timer.REPEAT, seat, seat.call.settings.retry)
    seat.call.start(Timer.PRESENCE, seat, patience(seat.call.settings))


@ARBITRATION.on("rule 3", BUSY, Timer.REPEAT, when=unanswered)
def repeat_grant(call: Call, seat: Seat) -> None:
    arbitration.grant_again(call, seat)
    call.start(Timer.REPEAT, seat, repeat_gap(call.settings, call.now - call.talkers[seat].granted_at))


@ARBITRATION.on("rule 3", BUSY, Timer.REPEAT, when=revoked)
def repeat_revoke(call: Call, seat: Seat) -> None:
    assert seat.revoke is not None
    seat.send(messages.again(seat, seat.revoke))
    call.start(Timer.REPEAT, seat, repeat_gap(call.settings, call.now - (call.talkers[seat].revoked_at or 0)))


@INTERFACE.on("rule 3", U.PERMITTED, ToInterface.REVOKE, when=recovering_talker, final=False)
def await_release(seat: Seat, revoke: Message) -> None:
    seat.call.start(Timer.REPEAT, seat, seat.call.settings.retry)
    await_heed(seat, revoke)


@INTERFACE.on("rule 3", U.TAKEN, ToInterface.ANSWER, when=cancels, final=False)
def await_heed(seat: Seat, message: Message) -> None:
    seat.memory.unheeded, seat.memory.unheeded_until = message, seat.call.now + UNHEEDED


@INTERFACE.on("rule 3", IN_CALL, ToInterface.RELEASE, ToInterface.ACK, when=heeds, final=False)
def note_heed(seat: Seat, _: Message) -> None:
    seat.memory.unheeded, seat.memory.unheeded_until = None, NEVER


@INTERFACE.on("rule 3", IN_CALL, ToInterface.REQUEST, when=has_not_heeded)
def say_it_again(seat: Seat, _: Message) -> None:
    """This Request is a reminder, sent in ignorance. It must not queue again, or cut back in."""
    assert seat.memory.unheeded is not None
    seat.send(messages.again(seat, seat.memory.unheeded))


# Rule 4. Whatever a member asks is answered, in any state.

INTERFACE.on("rule 4", U.IDLE, ToInterface.POSITION_REQUEST)(interface.report_position)
INTERFACE.on("rule 4", U.PENDING_REVOKE, ToInterface.REQUEST)(interface.repeat_revoke)


def waits_without_queueing(seat: Seat, request: Message) -> bool:
    return seat.recovers and interface.queued_alike(seat, request) and not policy.may_queue(seat)


INTERFACE.on("rule 4", U.TAKEN, ToInterface.REQUEST, when=waits_without_queueing)(interface.report_position)


# Rule 8. An emergency gets through, and whoever it robs of a turn is next.


def emergency(seat: Seat, request: Message) -> bool:
    return policy.request_in(seat, request).claim.urgency is Urgency.EMERGENCY


def changes_its_claim(seat: Seat, request: Message) -> bool:
    burst = seat.burst
    asked = policy.request_in(seat, request)
    return burst is not None and (asked.claim, asked.broadcast) != (burst.request.claim, burst.request.broadcast)


def cuts_in_on_an_emergency(seat: Seat, _: Message) -> bool:
    bursts = seat.call.talkers.values()
    return seat.call.settings.cut_in and any(each.request.claim.urgency is Urgency.EMERGENCY for each in bursts)


def emergency_at_a_full_queue(seat: Seat, request: Message) -> bool:
    call = seat.call
    if interface.receive_only(seat, request):
        return False
    if not (emergency(seat, request) and policy.may_queue(seat) and interface.queue_full(seat, request)):
        return False
    must_wait = any(burst.request.claim.urgency is Urgency.EMERGENCY for burst in call.talkers.values())
    must_wait |= call.queue[0].request.claim.urgency is Urgency.EMERGENCY
    return must_wait and call.queue[-1].request.claim.urgency < Urgency.EMERGENCY


def from_a_recovering_newcomer(call: Call, seat: Seat) -> bool:
    return seat.recovers and seat not in call.queue


def not_yet_waiting(seat: Seat, message: Message) -> bool:
    return message.kind is Kind.QUEUE_POSITION_INFO and seat.call.now < seat.memory.unplaced_until


def preempted_at_once(seat: Seat, revoke: Message) -> bool:
    burst = seat.burst
    if burst is None or revoke.reject is None or revoke.reject.cause != RevokeCause.PREEMPTED:
        return False
    return burst.voice_since is None or seat.call.now - burst.voice_since < 2 * seat.call.settings.quiet


def someone_waits_for_the_revoked(call: Call, _: None) -> bool:
    return bool(call.queue)


@INTERFACE.on("rule 8", U.PERMITTED, ToInterface.REQUEST, when=changes_its_claim)
def change_claim(seat: Seat, request: Message) -> None:
    call = seat.call
    if not policy.asks_too_often(seat):
        policy.charge_turn(seat)
        call.talkers[seat].request = seat.request = policy.request_in(seat, request)
        call.note_talkers_changed()
    call.handle(ToArbitration.REQUEST, seat)
    call.handle(ToArbitration.SERVE)


INTERFACE.on("rule 8", U.TAKEN, *interface.EXPLICIT, when=cuts_in_on_an_emergency)(interface.deny_busy)


@INTERFACE.on("rule 8", U.TAKEN, *interface.EXPLICIT, when=emergency_at_a_full_queue, final=False)
def displace_the_last(seat: Seat, request: Message) -> None:
    while interface.queue_full(seat, request) and seat.call.queue[-1].request.claim.urgency < Urgency.EMERGENCY:
        interface.deny(seat.call.queue[-1], Cause.QUEUE_FULL)


@ARBITRATION.on("rule 8", BUSY, ToArbitration.PREEMPTIVE_REQUEST, when=from_a_recovering_newcomer, final=False)
def keep_it_pending(call: Call, seat: Seat) -> None:
    """A user who is told "queued" stops speaking, and this one talks in a moment."""
    seat.memory.unplaced_until = call.now + UNPLACED


INTERFACE.on("rule 8", U.TAKEN, ToInterface.ANSWER, when=not_yet_waiting)(nothing_more)


@INTERFACE.on("rule 8", U.PERMITTED, ToInterface.REVOKE, when=preempted_at_once, final=False)
def owe_a_turn(seat: Seat, _: Message) -> None:
    seat.memory.first_until = max(seat.memory.first_until, seat.call.now + OWED)


@ARBITRATION.on("rule 8", G.PENDING_REVOKE, ToArbitration.SETTLED, when=someone_waits_for_the_revoked, final=False)
def shorten_grace(call: Call, _: None) -> None:
    """A talker with these rules that has not released after a few Revokes is not hearing them."""
    urgent = call.queue[0].request.claim.urgency is Urgency.EMERGENCY
    for seat, burst in call.talkers.items():
        if burst.revoked_at is not None and (urgent or seat.recovers):
            call.timers.hasten((Timer.T3, seat), burst.revoked_at + REVOKES_BEFORE_CUTTING * call.settings.retry)


# Rule 5. Say who talks and who waits, more than once.


@ARBITRATION.on("rule 5", arbitration.IN_CALL, ToArbitration.SETTLED)
def plan_announcement(call: Call, _: None) -> None:
    if call.talkers_changed:
        call.announcements = QUICK_ANNOUNCEMENTS
        call.start(Timer.ANNOUNCE, None, call.settings.retry)
    elif call.queue_changed:
        call.timers.hasten((Timer.ANNOUNCE, None), call.now + QUEUE_NEWS_GAP)


@ARBITRATION.on("rule 5", BUSY, Timer.ANNOUNCE, final=False)
def report_new_positions(call: Call, _: None) -> None:
    """A standard participant does not read the queue in a Taken. It gets what 6.3.4.4.13 and 6.3.5.2.2 allow."""
    for seat in call.queue:
        if not seat.recovers and policy.may_queue(seat) and messages.place_of(seat).position != seat.told_position:
            interface.report_position(seat, None)


@ARBITRATION.on("rule 5", arbitration.IN_CALL, Timer.ANNOUNCE)
def announce(call: Call, _: None) -> None:
    """On an idle floor, T7 takes over after the quick repeats."""
    seats = [seat for seat in call.seats.values() if seat.recovers]
    call.announcements = max(call.announcements - 1, 0)
    if not call.talkers:
        messages.tell(seats, ToInterface.IDLE, messages.idle(call))
    else:
        sole = next(iter(call.talkers)) if len(call.talkers) == 1 else None
        messages.tell_taken(call, [seat for seat in seats if seat is not sole])
        if sole is not None and sole.recovers and call.talkers[sole].answered and not call.announcements:
            arbitration.grant_again(call, sole)  # for the queue in it
    if call.announcements or call.talkers:
        call.start(Timer.ANNOUNCE, None, call.settings.retry if call.announcements else ANNOUNCEMENT_GAP)
