"""The interface towards one participant: TS 24.380 clause 6.3.5. A row's clause is what follows "6.3.".

The standard stores whether a participant is overriding, overridden or hearing two. Here the guards ask the call.
Where the text leaves a hole, docs/on-network.md says how it is read.
"""

from ptt_client.floor.on_network.server import messages, policy
from ptt_client.floor.on_network.server.inputs import Timer, ToArbitration, ToInterface, U
from ptt_client.floor.on_network.server.stored import Seat
from ptt_client.floor.serving import Disobedient
from ptt_client.floor.table import Table, nothing_more
from ptt_client.wire.floor import CancelResult, Cause, Indicator, Message, Purpose, RevokeCause

START_STOP, IDLE, TAKEN, PERMITTED, PENDING_REVOKE, SENDS_MEDIA, RELEASING, INITIATING = U
NOT_PERMITTED = (IDLE, TAKEN)
TALKING = (PERMITTED, PENDING_REVOKE)
IN_CALL = (*NOT_PERMITTED, *TALKING, SENDS_MEDIA)
REQUESTS = (ToInterface.REQUEST, ToInterface.IMPLICIT_REQUEST, ToInterface.UPGRADE)
# An upgrade to an emergency or an imminent peril (6.3.5.3.9, 6.3.5.4.8) is ranked as a Request with that bit is.
EXPLICIT = (ToInterface.REQUEST, ToInterface.UPGRADE)

INTERFACE = Table[Seat, U]()
on = INTERFACE.on


# Guards.


def floor_busy(seat: Seat, _: object) -> bool:
    return bool(seat.call.talkers)


def still_talking(seat: Seat, _: object) -> bool:
    return seat.burst is not None


def ack_required(seat: Seat, message: Message) -> bool:
    return message.ack_required


def receive_only(seat: Seat, _: Message) -> bool:
    return seat.terms.receive_only or any(burst.request.broadcast for burst in seat.call.talkers.values())


def t9_running(seat: Seat, _: Message) -> bool:
    """It does not hold an emergency or an imminent peril back."""
    return seat.call.now < seat.rests_until and not seat.request.claim.urgency


def too_often(seat: Seat, _: Message) -> bool:
    return policy.asks_too_often(seat)


def queued_alike(seat: Seat, request: Message) -> bool:
    return seat in seat.call.queue and policy.request_in(seat, request).claim == seat.request.claim


def room_to_talk(seat: Seat, _: Message) -> bool:
    return policy.has_room(seat) and is_foremost(seat)


def preemptive(seat: Seat, _: Message) -> bool:
    return policy.gives_way_to(seat) is not None and (seat.call.settings.cut_in or is_foremost(seat))


def is_foremost(seat: Seat) -> bool:
    return all(other.request.claim < seat.request.claim for other in seat.call.queue if other is not seat)


def cannot_queue(seat: Seat, _: Message) -> bool:
    return not policy.may_queue(seat)


def queue_full(seat: Seat, _: Message) -> bool:
    call = seat.call
    has_a_place = seat in call.queue or call.now < seat.memory.first_until
    return not has_a_place and len(call.queue) >= call.settings.queue_size


def released(seat: Seat, _: None) -> bool:
    return seat.released


def multi_talker(seat: Seat, message: Message) -> bool:
    return message.flags(Indicator.MULTI_TALKER)


def below_c8(seat: Seat, _: None) -> bool:
    return seat.c8 < seat.call.settings.c8


def authorized(seat: Seat, _: Message) -> bool:
    return seat.terms.participant_type in seat.call.settings.may_cancel


# Clause 8.2.2, which every procedure below repeats as its first step.


@on("8.2.2", IN_CALL, ToInterface.RELEASE, when=ack_required, final=False)
@on("8.2.2", IN_CALL, ToInterface.CANCEL_REQUEST, ToInterface.FLOW_CONTROL, when=ack_required, final=False)
def acknowledge(seat: Seat, message: Message) -> None:
    seat.send(messages.ack(seat, message.kind))


# 6.3.5.2 Start-stop.


@on("5.2.2", START_STOP, ToInterface.JOIN, to=IDLE)
@on("5.2.2", START_STOP, ToInterface.JOIN, when=floor_busy, to=TAKEN)
@on("5.7.4", SENDS_MEDIA, ToInterface.RELEASE, to=IDLE)
@on("5.7.4", SENDS_MEDIA, ToInterface.RELEASE, when=floor_busy, to=TAKEN)
@on("5.3.7", IDLE, ToInterface.RELEASE)
@on("5.4.5", TAKEN, ToInterface.RELEASE)
def say_how_things_stand(seat: Seat, _: object) -> None:
    """A Release also gives up any place in the queue."""
    was_queued = seat in seat.call.queue
    seat.call.dequeue(seat)
    seat.send(messages.standing(seat))
    if was_queued:
        seat.call.handle(ToArbitration.SERVE)


# A Request, in 6.3.5.3 U: not permitted and Floor Idle, and in 6.3.5.4 U: not permitted and Floor Taken.


def deny(seat: Seat, cause: Cause) -> None:
    seat.call.dequeue(seat)
    seat.handle(ToInterface.ANSWER, messages.deny(seat, cause))


@on("5.4.4", TAKEN, *EXPLICIT, when=queued_alike)
def keep_place(seat: Seat, _: Message) -> None:
    if policy.may_queue(seat):
        report_position(seat, None)


@on("5.4.4", NOT_PERMITTED, *REQUESTS, final=False)
def determine_effective_priority(seat: Seat, request: Message) -> None:
    seat.request = policy.request_in(seat, request)


@on("5.4.4", NOT_PERMITTED, *REQUESTS, when=receive_only)
def deny_receive_only(seat: Seat, _: Message) -> None:
    deny(seat, Cause.RECEIVE_ONLY)


@on("8.2.6.2", NOT_PERMITTED, *REQUESTS, when=t9_running)
def deny_until_t9(seat: Seat, _: Message) -> None:
    deny(seat, Cause.RETRY_AFTER)


@on("8.2.6.2", NOT_PERMITTED, *REQUESTS, when=too_often)
def deny_no_resources(seat: Seat, _: Message) -> None:
    deny(seat, Cause.NO_RESOURCES)


@on("5.3.4", IDLE, *REQUESTS)
@on("5.4.4", TAKEN, *REQUESTS, when=room_to_talk)
@on("5.5.7", PERMITTED, ToInterface.REQUEST)
def pass_request_on(seat: Seat, _: Message) -> None:
    seat.call.handle(ToArbitration.REQUEST, seat)


@on("5.4.4", TAKEN, *EXPLICIT, when=preemptive)
def pass_preemptive_request_on(seat: Seat, _: Message) -> None:
    seat.call.handle(ToArbitration.PREEMPTIVE_REQUEST, seat)


on("5.2.2", TAKEN, ToInterface.IMPLICIT_REQUEST, when=cannot_queue)(nothing_more)  # it has had its Taken


@on("5.2.2", TAKEN, ToInterface.IMPLICIT_REQUEST, final=False)
def keep_below_preemptive(seat: Seat, _: Message) -> None:
    lowest = min(burst.request.claim for burst in seat.call.talkers.values())
    seat.request = seat.request._replace(claim=min(seat.request.claim, lowest))


@on("5.4.4", TAKEN, *EXPLICIT, when=cannot_queue)
def deny_busy(seat: Seat, _: Message) -> None:
    deny(seat, Cause.ANOTHER_HAS_PERMISSION)


@on("5.4.4", TAKEN, *REQUESTS, when=queue_full)
def deny_queue_full(seat: Seat, _: Message) -> None:
    deny(seat, Cause.QUEUE_FULL)


@on("5.4.4", TAKEN, *REQUESTS)
def enqueue(seat: Seat, _: Message) -> None:
    policy.charge_turn(seat)
    seat.call.enqueue(seat)
    report_position(seat, None)
    seat.call.handle(ToArbitration.SERVE)


@on("5.4.7", TAKEN, ToInterface.POSITION_REQUEST)
def report_position(seat: Seat, _: object) -> None:
    seat.handle(ToInterface.ANSWER, messages.position(seat))


# Voice.


@on("5.3.8", IDLE, ToInterface.VOICE, when=released, to=SENDS_MEDIA)
@on("5.4.6", TAKEN, ToInterface.VOICE, to=SENDS_MEDIA)
def revoke_unpermitted(seat: Seat, _: None) -> None:
    send_revoke(seat, messages.revoke(seat, RevokeCause.NO_PERMISSION))


@on("5.5.6", PERMITTED, ToInterface.VOICE)
@on("5.6.4", PENDING_REVOKE, ToInterface.VOICE)
def pass_voice_on(seat: Seat, _: None) -> None:
    seat.call.handle(ToArbitration.VOICE, seat)


# 6.3.5.5 U: permitted, 6.3.5.6 U: pending Floor Revoke, and 6.3.5.7 U: not permitted but sends media.


@on("5.5.3", PERMITTED, ToInterface.RELEASE)
@on("5.6.5", PENDING_REVOKE, ToInterface.RELEASE)
def pass_release_on(seat: Seat, _: Message) -> None:
    seat.released = True
    seat.call.handle(ToArbitration.RELEASE, seat)


@on("5.5.5", PERMITTED, ToInterface.REVOKE, to=PENDING_REVOKE)
def send_revoke(seat: Seat, revoke: Message) -> None:
    seat.revoke, seat.c8 = revoke, 1
    seat.send(revoke)
    seat.call.start(Timer.T8, seat)


@on("5.6.3", PENDING_REVOKE, Timer.T8)
@on("5.7.3", SENDS_MEDIA, Timer.T8, when=below_c8)
def repeat_revoke(seat: Seat, _: None) -> None:
    assert seat.revoke is not None
    seat.c8 += 1
    seat.send(messages.again(seat, seat.revoke))
    seat.call.start(Timer.T8, seat)


@on("5.7.3", SENDS_MEDIA, Timer.T8)
def give_up(seat: Seat, _: None) -> None:
    seat.call.outputs.append(Disobedient(seat.ssrc))


# Queued Floor Requests, and Unicast Media Flow Control.


@on("5.4.12", NOT_PERMITTED, ToInterface.CANCEL_REQUEST, when=authorized)
@on("5.5.11", TALKING, ToInterface.CANCEL_REQUEST, when=authorized)
def pass_cancel_request_on(seat: Seat, message: Message) -> None:
    seat.call.handle(ToArbitration.CANCEL_REQUEST, (seat, message))


@on("5.4.12", NOT_PERMITTED, ToInterface.CANCEL_REQUEST)
@on("5.5.11", TALKING, ToInterface.CANCEL_REQUEST)
def refuse_cancel_request(seat: Seat, message: Message) -> None:
    answer = {"purpose": Purpose.CANCEL_RESULT, "result": CancelResult.NOT_AUTHORIZED, "alias": message.alias}
    seat.send(messages.queued_requests(seat, user=seat.terms.user, **answer))


@on("4.3.7", IN_CALL, ToInterface.FLOW_CONTROL)
def pass_flow_control_on(seat: Seat, message: Message) -> None:
    seat.call.handle(ToArbitration.FLOW_CONTROL, (seat, message))


# What the arbitration logic sends.


def forward(seat: Seat, message: Message) -> None:
    seat.send(message)


@on("5.3.5", IDLE, ToInterface.GRANTED, to=PERMITTED)
@on("5.4.9", TAKEN, ToInterface.GRANTED, to=PERMITTED)
@on("5.4.9", SENDS_MEDIA, ToInterface.GRANTED, to=PERMITTED)
@on("4.4.8", PERMITTED, ToInterface.GRANTED)
def forward_grant(seat: Seat, granted: Message) -> None:
    seat.released = False
    seat.send(granted)


on("5.3.3", IDLE, ToInterface.TAKEN, to=TAKEN)(forward)
on("5.4.10", TAKEN, ToInterface.TAKEN)(forward)
on("5.5.9", TALKING, ToInterface.TAKEN, when=still_talking)(forward)
on("5.5.9", PERMITTED, ToInterface.TAKEN, to=TAKEN)(forward)
on("5.6.7", PENDING_REVOKE, ToInterface.TAKEN, to=TAKEN)(forward)
on("5.7.5", SENDS_MEDIA, ToInterface.TAKEN, when=multi_talker)(forward)

on("5.3.10", IDLE, ToInterface.IDLE)(forward)
on("5.4.3", TAKEN, ToInterface.IDLE, when=floor_busy)(forward)
on("5.4.3", TAKEN, ToInterface.IDLE, to=IDLE)(forward)
on("5.5.4", TALKING, ToInterface.IDLE, when=still_talking)(forward)
on("5.5.4", PERMITTED, ToInterface.IDLE, to=IDLE)(forward)
on("5.6.6", PENDING_REVOKE, ToInterface.IDLE, to=IDLE)(forward)

on("5.4.11", TAKEN, ToInterface.RELEASE_MULTI_TALKER)(forward)
on("5.5.10", PERMITTED, ToInterface.RELEASE_MULTI_TALKER, when=still_talking)(forward)
on("5.6.8", PENDING_REVOKE, ToInterface.RELEASE_MULTI_TALKER, when=still_talking)(forward)
on("5.5.10", TALKING, ToInterface.RELEASE_MULTI_TALKER, to=TAKEN)(forward)
on("5.7.6", SENDS_MEDIA, ToInterface.RELEASE_MULTI_TALKER)(forward)

on("5.3.6", IDLE, ToInterface.ANSWER)(forward)
on("5.4.13", TAKEN, ToInterface.ANSWER)(forward)
on("5.5.12", TALKING, ToInterface.ANSWER)(forward)


# 6.3.5.8 In any state, and 6.3.5.9 Releasing.


@on("5.8.2", IN_CALL, ToInterface.RELEASE_STEP_1, to=RELEASING)
def leave(seat: Seat, _: None) -> None:
    call = seat.call
    del call.seats[seat.ssrc]
    call.audiences.clear()
    call.dequeue(seat)
    call.handle(ToArbitration.CLIENT_RELEASE, seat)


on("5.9.2", RELEASING, ToInterface.RELEASE_STEP_2, to=START_STOP)(nothing_more)
