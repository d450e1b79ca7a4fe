"""The arbitration logic of TS 24.380 clause 6.3.4, with the dual floor of 6.3.6. A row's clause follows "6.3.".

The standard tells the single, the dual and the multi-talker case apart at every step. Here there is one set of
talkers. Whatever changes it or the queue ends with the input SERVE, whose rows then fill the floor again.
Where the text leaves a hole, docs/on-network.md says how it is read.
"""

from ptt_client.floor.on_network.server import messages, policy
from ptt_client.floor.on_network.server.inputs import OF_A_BURST, G, Timer, ToArbitration, ToInterface
from ptt_client.floor.on_network.server.stored import Burst, Call, Seat
from ptt_client.floor.serving import Inactive
from ptt_client.floor.table import Table, nothing_more
from ptt_client.wire.floor import RESUME_MEDIA, CancelResult, Cause, Message, Purpose, RevokeCause

START_STOP, IDLE, TAKEN, PENDING_REVOKE, RELEASING, INITIALISING = G
BUSY = (TAKEN, PENDING_REVOKE)
IN_CALL = (IDLE, *BUSY)
SERVE = ToArbitration.SERVE
STOPPING = "the server is stopping"

ARBITRATION = Table[Call, G]()
on = ARBITRATION.on


# Guards.


def alone(call: Call, _: object) -> bool:
    return len(call.seats) == 1 and not call.settings.talk_alone and not call.spans_sites


def below_c7(call: Call, _: None) -> bool:
    return call.c7 < call.settings.c7


def below_c20(call: Call, seat: Seat) -> bool:
    return call.talkers[seat].c20 < call.settings.c20


def from_a_talker(call: Call, seat: Seat) -> bool:
    return seat in call.talkers


def from_the_unrevoked(call: Call, seat: Seat) -> bool:
    return seat in call.talkers and call.talkers[seat].revoked_at is None


def nobody_revoked(call: Call, _: None) -> bool:
    return all(burst.revoked_at is None for burst in call.talkers.values())


def nobody_talks(call: Call, _: None) -> bool:
    return not call.talkers


def room_for_the_head(call: Call, _: None) -> bool:
    return bool(call.queue) and policy.has_room(call.queue[0]) and not alone(call, None)


def head_preempts(call: Call, _: None) -> bool:
    return bool(call.queue) and policy.gives_way_to(call.queue[0]) is not None


def head_overrides(call: Call, _: None) -> bool:
    return call.settings.dual_floor and call.overrider is None and head_preempts(call, None)


# Steps.


def grant(call: Call, seat: Seat, *, overriding: bool = False) -> None:
    """6.3.4.4.2, and 6.3.6.3.2 if `overriding`."""
    queued = seat in call.queue and not overriding
    call.dequeue(seat)
    call.talkers[seat] = Burst(seat.request, call.now, overriding, queued)
    call.note_talkers_changed()
    seat.handle(ToInterface.GRANTED, messages.granted(seat))
    others = [each for each in call.seats.values() if each is not seat]
    if call.state is INITIALISING:  # they are told once all the talkers are known
        others = []
    if overriding:
        overridden = next(iter(call.talkers))
        if turned_away := [each for each in others if not policy.hears(each, overridden) and not _is_misled(each)]:
            messages.tell(turned_away, ToInterface.IDLE, messages.idle(call))
    messages.tell_taken(call, [each for each in others if policy.hears(each, seat)], seat)
    call.start(Timer.T11 if overriding else Timer.T1, seat)
    if queued:
        call.start(Timer.T20, seat)


def revoke(call: Call, seat: Seat, cause: int, phrase: str = "") -> None:
    """6.3.4.5.2."""
    call.talkers[seat].revoked_at = call.now
    for timer in (Timer.T1, Timer.T2, Timer.T11, Timer.T12, Timer.T20):
        call.stop(timer, seat)
    call.start(Timer.T3, seat, 0 if call.settings.cut_in else call.settings.t3)
    seat.handle(ToInterface.REVOKE, messages.revoke(seat, cause, phrase))


def remove_talker(call: Call, seat: Seat) -> None:
    del call.talkers[seat]
    call.note_talkers_changed()
    for timer in OF_A_BURST:
        call.stop(timer, seat)
    seat.memory.trailing_until = call.now + 2 * call.settings.quiet


def end_dual_floor(call: Call, seat: Seat) -> None:
    """6.3.6.3.6 if the overrider has finished. If the overridden has: the second half of 6.3.4.3.2, and 6.3.6.3.9."""
    was_overriding = seat is call.overrider
    other = next(talker for talker in call.talkers if talker is not seat)
    heard_it = [each for each in call.seats.values() if each is not seat and policy.hears(each, seat)]
    not_told_of_other = [each for each in call.seats.values() if each is seat or not policy.hears(each, other)]
    remove_talker(call, seat)
    call.talkers[other].overriding = False
    for dual, ordinary in ((Timer.T11, Timer.T1), (Timer.T12, Timer.T2)):
        if (deadline := call.timers.deadlines.pop((dual, other), None)) is not None:
            call.timers.start((ordinary, other), deadline)
    told = [each for each in heard_it if not _is_misled(each)]
    messages.tell(told, ToInterface.IDLE, messages.idle(call, dual=was_overriding))
    messages.tell_taken(call, dict.fromkeys([*not_told_of_other, *(each for each in heard_it if _is_misled(each))]))


def _is_misled(seat: Seat) -> bool:
    """By an Idle while someone still talks. Any Idle takes a standard participant out of the queue (6.2.4.9.8)."""
    return not seat.recovers and any(seat.terms.stands_for(each.terms) for each in seat.call.queue)


# 6.3.4.2 Start-stop.


@on("4.2.2", START_STOP, ToArbitration.START, to=IDLE)
def await_activity(call: Call, _: None) -> None:
    call.start(Timer.T4)


# 6.3.4.3 G: Floor Idle.


@on("4.3.3", IDLE, ToArbitration.REQUEST, when=alone)
def deny_alone(call: Call, seat: Seat) -> None:
    seat.handle(ToInterface.ANSWER, messages.deny(seat, Cause.ONLY_ONE_PARTICIPANT))


@on("4.3.3", IDLE, ToArbitration.REQUEST, to=TAKEN)
def grant_idle_floor(call: Call, seat: Seat) -> None:
    call.stop(Timer.T4)
    call.stop(Timer.T7)
    policy.charge_turn(seat)
    grant(call, seat)


@on("4.3.4", IDLE, Timer.T7, when=below_c7)
def repeat_idle(call: Call, _: None) -> None:
    call.c7 += 1
    messages.tell(call.seats.values(), ToInterface.IDLE, messages.idle(call))
    call.start(Timer.T7)


@on("4.3.5", IDLE, Timer.T4)
def report_inactive(call: Call, _: None) -> None:
    """A channel is never released for it."""
    call.outputs.append(Inactive())
    call.start(Timer.T4)


@on("4.3.7", IDLE, ToArbitration.FLOW_CONTROL)
@on("4.4.14", TAKEN, ToArbitration.FLOW_CONTROL)
@on("4.5.8", PENDING_REVOKE, ToArbitration.FLOW_CONTROL)
def control_flow(call: Call, asked: tuple[Seat, Message]) -> None:
    seat, message = asked
    listening = message.flow is None or bool(message.flow & RESUME_MEDIA)
    if listening != seat.listening:
        seat.listening = listening
        call.audiences.clear()


# 6.3.4.4 G: Floor Taken, and 6.3.4.5 G: pending Floor Revoke.


@on("4.4.3", BUSY, Timer.T1)
@on("4.4.6", BUSY, ToArbitration.RELEASE, when=from_a_talker)
@on("4.4.11", BUSY, ToArbitration.CLIENT_RELEASE, when=from_a_talker)
@on("4.5.5", PENDING_REVOKE, Timer.T3)
@on("6.3.3", BUSY, Timer.T11)
def end_burst(call: Call, seat: Seat) -> None:
    """Also 6.3.4.5.4 and 6.3.4.5.6 for a revoked talker, and 6.3.6.3.6 and 6.3.6.3.8 for an overriding one."""
    if call.overrider is not None:
        end_dual_floor(call, seat)
    else:
        remove_talker(call, seat)
    if call.settings.talkers > 1:
        messages.tell(call.seats.values(), ToInterface.RELEASE_MULTI_TALKER, messages.release_multi_talker(seat))
    call.handle(SERVE)


@on("4.4.4", BUSY, Timer.T2, to=PENDING_REVOKE)
def revoke_at_limit(call: Call, seat: Seat) -> None:
    seat.rests_until = call.now + call.settings.t9
    revoke(call, seat, RevokeCause.BURST_TOO_LONG)


@on("6.3.4", BUSY, Timer.T12)
def end_override_at_limit(call: Call, seat: Seat) -> None:
    revoke_at_limit(call, seat)
    end_burst(call, seat)


@on("4.4.5", BUSY, ToArbitration.VOICE, when=from_a_talker)
def forward(call: Call, seat: Seat) -> None:
    """Also 6.3.4.5.3 for a revoked talker, and 6.3.6.3.5 for an overriding one."""
    burst = call.talkers[seat]
    call.forwarded = True
    call.start(Timer.T11 if burst.overriding else Timer.T1, seat)
    if burst.voice_since is None:
        burst.voice_since = call.now
        call.stop(Timer.T20, seat)
        if burst.revoked_at is None:
            call.start(Timer.T12 if burst.overriding else Timer.T2, seat, messages.talk_limit(call, burst))


@on("4.4.7", BUSY, ToArbitration.PREEMPTIVE_REQUEST)
def put_first(call: Call, seat: Seat) -> None:
    """One that pre-empted before it, and cannot queue, has lost its chance."""
    for other in [each for each in call.queue if each is not seat and not policy.may_queue(each)]:
        call.dequeue(other)
        other.handle(ToInterface.ANSWER, messages.deny(other, Cause.ANOTHER_HAS_PERMISSION))
    policy.charge_turn(seat)
    call.enqueue(seat, at_head=True)
    call.handle(SERVE)
    if seat in call.queue and policy.may_queue(seat):
        seat.handle(ToInterface.ANSWER, messages.position(seat))


@on("4.4.8", BUSY, ToArbitration.REQUEST, when=from_a_talker)
def grant_again(call: Call, seat: Seat) -> None:
    """Also 6.3.6.3.7 for an overriding talker."""
    seat.handle(ToInterface.GRANTED, messages.granted(seat))


@on("4.4.7a", BUSY, ToArbitration.REQUEST)
def grant_beside_others(call: Call, seat: Seat) -> None:
    policy.charge_turn(seat)
    grant(call, seat)


@on("4.4.9", BUSY, Timer.T20, when=below_c20)
def repeat_grant(call: Call, seat: Seat) -> None:
    call.talkers[seat].c20 += 1
    grant_again(call, seat)
    call.start(Timer.T20, seat)


on("4.4.10", BUSY, Timer.T20)(nothing_more)


@on("4.4.11", BUSY, ToArbitration.CLIENT_RELEASE)
def serve(call: Call, _: object) -> None:
    call.handle(SERVE)


@on("4.4.13", IN_CALL, ToArbitration.CANCEL_REQUEST)
def cancel_requests(call: Call, asked: tuple[Seat, Message]) -> None:
    """An anonymous member cannot be named, or the result would confirm a guess."""
    asker, message = asked
    named = message.queued_users
    removed = [seat for seat in call.queue if named is None or seat.terms.public_name in named]
    if not call.queue:
        result = CancelResult.QUEUE_EMPTY
    elif not removed:
        result = CancelResult.NONE_QUEUED
    elif set(named or ()) - {seat.terms.public_name for seat in removed}:
        result = CancelResult.SOME_NOT_QUEUED
    else:
        result = CancelResult.REMOVED
    by = asker.terms.public_name
    for seat in removed:
        call.dequeue(seat)
        notification = {"purpose": Purpose.CANCEL_NOTIFICATION, "user": by, "ack_required": seat.recovers}
        seat.handle(ToInterface.ANSWER, messages.queued_requests(seat, **notification))
    answer = {"purpose": Purpose.CANCEL_RESULT, "result": result, "user": asker.terms.user, "alias": message.alias}
    asker.handle(ToInterface.ANSWER, messages.queued_requests(asker, **answer))
    call.handle(SERVE)


@on("8.2.10.2", BUSY, ToArbitration.NO_RESOURCES, when=from_the_unrevoked, to=PENDING_REVOKE)
def revoke_for_resources(call: Call, seat: Seat) -> None:
    revoke(call, seat, RevokeCause.NO_RESOURCES)


# After any change of the talkers or the queue.

on("4.5.4", PENDING_REVOKE, SERVE, when=nobody_revoked, to=TAKEN)(serve)


@on("4.3.2", BUSY, SERVE, when=room_for_the_head)
def grant_the_head(call: Call, _: None) -> None:
    grant(call, call.queue[0])
    call.handle(SERVE)


@on("4.3.2", TAKEN, SERVE, when=nobody_talks, to=IDLE)
def announce_idle(call: Call, _: None) -> None:
    for seat in list(call.queue):  # the last member
        call.dequeue(seat)
        deny_alone(call, seat)
    messages.tell(call.seats.values(), ToInterface.IDLE, messages.idle(call))
    call.c7 = 1
    call.start(Timer.T7)
    call.start(Timer.T4)


@on("6.2.2", TAKEN, SERVE, when=head_overrides)
def override(call: Call, _: None) -> None:
    grant(call, call.queue[0], overriding=True)


@on("4.4.7", TAKEN, SERVE, when=head_preempts, to=PENDING_REVOKE)
def preempt(call: Call, _: None) -> None:
    talker = policy.gives_way_to(call.queue[0])
    assert talker is not None
    revoke(call, talker, RevokeCause.PREEMPTED)


@on("8.2.10.2", TAKEN, SERVE, when=alone, to=PENDING_REVOKE)
def revoke_the_last_member(call: Call, _: None) -> None:
    revoke(call, next(iter(call.talkers)), RevokeCause.ONLY_ONE_CLIENT)


# 6.3.4.6 In any state, and 6.3.4.7 Releasing.


@on("4.6.2", IN_CALL, ToArbitration.RELEASE_STEP_1, to=RELEASING)
def stop_everyone(call: Call, _: None) -> None:
    """Those under way are told why."""
    for seat in call.talkers:
        seat.handle(ToInterface.REVOKE, messages.revoke(seat, RevokeCause.OTHER, STOPPING))
    for seat in call.queue:
        seat.handle(ToInterface.ANSWER, messages.deny(seat, Cause.OTHER, STOPPING))
    call.talkers.clear()
    call.queue.clear()


@on("4.7.2", RELEASING, ToArbitration.RELEASE_STEP_2, to=START_STOP)
def release_resources(call: Call, _: None) -> None:
    call.timers.stop_all_but(())
