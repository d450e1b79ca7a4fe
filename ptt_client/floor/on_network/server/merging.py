"""How a call takes in another floor's talkers and queue: clauses 6.3.4.8 and 6.3.5.10. A row's clause follows "6.3.".

It serves a site that merges into this call, and also one that has split off and begins a call of its own (6.3.2.3).
"""

from ptt_client.floor.on_network.server import arbitration, interface, messages, policy, recovery
from ptt_client.floor.on_network.server.inputs import G, Timer, ToArbitration, ToInterface, U
from ptt_client.floor.on_network.server.stored import Call, Seat
from ptt_client.floor.table import Table, nothing_more
from ptt_client.floor.vocabulary import LOST_MERGE, Claim, Urgency
from ptt_client.wire.floor import LONGEST_DURATION, Message, Reject, RevokeCause

OWED_AFTER_MERGE = 5.0  # for the loser to release and ask again: two round trips through a long chain of sites

ARBITRATION = Table[Call, G]()
INTERFACE = Table[Seat, U]()


def seconds_talked(seat: Seat) -> int:
    call, burst = seat.call, seat.burst
    if burst is None:
        return call.claimed[seat]
    return 0 if burst.voice_since is None else min(int(call.now - burst.voice_since), LONGEST_DURATION)


def rank(seat: Seat) -> tuple[bool, Claim, int]:
    """The better claim, and of equal ones the longer burst. One that is revoked, or has gone, counts for nothing."""
    return seat.burst is None or not seat.burst.is_ending, seat.request.claim, seconds_talked(seat)


def overrides(seat: Seat) -> bool:
    call = seat.call
    return call.settings.dual_floor and call.overrider is None and policy.gives_way_to(seat) is not None


def may_go_on(call: Call, seat: Seat) -> bool:
    """Whether there is room for it beside the talkers that it does not beat."""
    unbeaten = sum(rank(talker) >= rank(seat) for talker in call.talkers)
    return unbeaten < (call.settings.talkers if policy.may_talk_beside_others(seat) else 1)


def make_room(call: Call, seat: Seat) -> None:
    """Those whom it beats are revoked, and have no time of grace."""
    while not policy.has_room(seat) and not overrides(seat):
        weakest = min(reversed(call.talkers), key=rank)
        arbitration.revoke(call, weakest, *note_loser(weakest))
        arbitration.end_burst(call, weakest)


def note_loser(seat: Seat) -> Reject:
    """Returns the reason for its Revoke. With recovery the phrase tells it to ask again while its key is held.

    An emergency then goes ahead of its equals, and so does a talker that had hardly begun. An emergency is not given
    cause 4, on which a released radio ends its press whatever the phrase.
    """
    if not seat.recovers:
        return Reject(RevokeCause.PREEMPTED)
    emergency = seat.request.claim.urgency is Urgency.EMERGENCY
    if emergency or not seconds_talked(seat):
        seat.memory.first_until = seat.call.now + OWED_AFTER_MERGE
    return Reject(RevokeCause.OTHER if emergency else RevokeCause.PREEMPTED, LOST_MERGE)


def go_on_talking(call: Call, seat: Seat) -> None:
    """The talk limit counts the time that it has had."""
    talked = seconds_talked(seat)
    arbitration.grant(call, seat, overriding=not policy.has_room(seat))
    if talked:
        burst = call.talkers[seat]
        burst.voice_since = call.now - talked
        left = max(messages.talk_limit(call, burst) - talked, 0)
        call.start(Timer.T12 if burst.overriding else Timer.T2, seat, left)


# 6.3.4.8 G: Floor Initialising.


@ARBITRATION.on("4.8.2", arbitration.IN_CALL, ToArbitration.MERGE, to=G.INITIALISING)
def stop_idling(call: Call, _: None) -> None:
    call.spans_sites = True
    call.stop(Timer.T4)
    call.stop(Timer.T7)


ARBITRATION.on("4.4.11", G.INITIALISING, ToArbitration.CLIENT_RELEASE, when=arbitration.from_a_talker)(
    arbitration.end_burst
)


def already_talking(call: Call, claim: tuple[Seat, Message]) -> bool:
    return claim[0] in call.talkers


@ARBITRATION.on("4.4.8", G.INITIALISING, ToArbitration.CLAIM, when=already_talking)
def confirm(call: Call, claim: tuple[Seat, Message]) -> None:
    arbitration.grant_again(call, claim[0])


@ARBITRATION.on("4.8.3", G.INITIALISING, ToArbitration.CLAIM)
def cache_claim(call: Call, claim: tuple[Seat, Message]) -> None:
    seat, request = claim
    seat.request = policy.request_in(seat, request)
    call.dequeue(seat)
    call.claimed[seat] = request.duration or 0


@ARBITRATION.on("4.8.4", G.INITIALISING, ToArbitration.ALL_ANSWERED, final=False)
def choose_talkers(call: Call, _: None) -> None:
    """For a dual floor, the overridden must be first."""
    for seat in sorted(call.claimed, key=rank, reverse=not call.settings.dual_floor):
        if seat.terms.receive_only:
            seat.handle(ToInterface.REVOKE, messages.revoke(seat, RevokeCause.NO_PERMISSION))
        elif may_go_on(call, seat):
            make_room(call, seat)
            go_on_talking(call, seat)
        else:
            seat.handle(ToInterface.REVOKE, messages.revoke(seat, *note_loser(seat)))
    call.claimed.clear()
    if call.talkers:
        others = [seat for seat in call.seats.values() if [seat] != list(call.talkers)]
        messages.tell_taken(call, [seat for seat in others if call.talkers_changed or seat.state is U.INITIATING])


@ARBITRATION.on("4.8.4", G.INITIALISING, ToArbitration.ALL_ANSWERED, to=G.PENDING_REVOKE)
def serve(call: Call, _: None) -> None:
    """SERVE leads on from this state to the one that fits."""
    call.note_talkers_changed()
    call.handle(ToArbitration.SERVE)


# 6.3.5.10 U: not permitted and initiating.

on = INTERFACE.on


def only_listens(seat: Seat, _: Message) -> bool:
    return seat.terms.receive_only


on("5.10.2", (U.START_STOP, *interface.NOT_PERMITTED, U.SENDS_MEDIA), ToInterface.MERGE, to=U.INITIATING)(nothing_more)
on("5.10.3", U.INITIATING, ToInterface.TAKEN, to=U.TAKEN)(interface.forward)
on("5.10.4", U.INITIATING, ToInterface.IDLE, to=U.IDLE)(interface.forward)
on("5.10.5", U.INITIATING, ToInterface.REQUEST, when=interface.queued_alike)(interface.keep_place)
on("5.10.5", U.INITIATING, ToInterface.REQUEST, final=False)(interface.determine_effective_priority)
on("5.10.5", U.INITIATING, ToInterface.REQUEST, when=only_listens)(interface.deny_receive_only)
on("5.10.5", U.INITIATING, ToInterface.ANSWER)(interface.forward)
on("5.10.8", U.INITIATING, ToInterface.RELEASE_MULTI_TALKER)(interface.forward)


@on("5.10.5", U.INITIATING, ToInterface.REQUEST)
def keep_waiting(seat: Seat, _: Message) -> None:
    """Even if the queue is full: it has a place already."""
    seat.call.enqueue(seat)
    interface.report_position(seat, None)


@on("5.10.6", U.INITIATING, ToInterface.GRANTED, to=U.PERMITTED)
def forward_grant(seat: Seat, granted: Message) -> None:
    if seat.recovers:
        recovery.await_answer(seat, granted)
    interface.forward_grant(seat, granted)


@on("4.8.4", U.INITIATING, ToInterface.REVOKE)
def forward_revoke(seat: Seat, revoke: Message) -> None:
    """Its voice is still on its way, and must not draw another Revoke, with another cause, ahead of this one."""
    seat.memory.trailing_until = seat.call.now + 2 * seat.call.settings.quiet
    if seat.recovers:
        recovery.await_heed(seat, revoke)
    seat.send(revoke)
