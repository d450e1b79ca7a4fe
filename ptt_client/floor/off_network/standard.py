"""The transitions of TS 24.380 V18.4.0 clause 7.2.3. "5.7" below is clause 7.2.3.5.7.

The new state is entered before the action runs. `Participant.enter` stops the old state's timers,
starts T230 in silence and T203 in has no permission, and clears or sets the stored SSRCs, so the
actions leave those steps out. "reading" marks a case on which the standard is silent.
"""

from ptt_client.floor.off_network.inputs import STATES, Heard, Input, Timer, Voice
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.queue import Waiter
from ptt_client.floor.table import Table, nothing_more
from ptt_client.floor.vocabulary import Loss, Placed, Refused, Revoked, State, TimeWarning, YourTurn
from ptt_client.wire.floor import NOT_QUEUED, POSITION_UNKNOWN, Cause, Indicator, Message, Reject

START_STOP, SILENCE, HAS_NO_PERMISSION, PENDING_REQUEST, HAS_PERMISSION, PENDING_GRANTED, QUEUED = STATES

STANDARD = Table[Participant, State]()
on = STANDARD.on


# Guards.


def from_current(p: Participant, heard: Heard) -> bool:
    return heard.ssrc == p.current


def from_known(p: Participant, heard: Heard) -> bool:
    return p.knows(heard.ssrc)


def from_known_or_first(p: Participant, heard: Heard) -> bool:
    return p.current is None or p.knows(heard.ssrc)


def in_private_call(p: Participant, _: object) -> bool:
    return p.private


def hearing_broadcast(p: Participant, _: None) -> bool:
    return p.receive_only or (p.broadcaster is not None and p.knows(p.broadcaster))


def broadcasting(p: Participant, _: Message) -> bool:
    return p.broadcasting


def preemptive(p: Participant, request: Message) -> bool:
    return p.claim_of(request).preempts(p.claim)


def may_queue(p: Participant, request: Message) -> bool:
    return p.settings.queue_size > 0 and request.flags(Indicator.QUEUEING)


def stronger(p: Participant, request: Message) -> bool:
    return (p.claim_of(request).priority, request.ssrc) > (p.claim.priority, p.ssrc)


def queue_waiting(p: Participant, _: object) -> bool:
    return len(p.queue) > 0


def key_up(p: Participant, _: None) -> bool:
    return not p.key_down


def turn_offered(p: Participant, _: None) -> bool:
    return Timer.T233 in p.timers


def not_queued(p: Participant, info: Message) -> bool:
    return p.knows(info.ssrc) and position_in(info) == NOT_QUEUED


def below_c201(p: Participant, _: None) -> bool:
    return p.c201 < p.settings.c201


def below_c204(p: Participant, _: None) -> bool:
    return p.c204 < p.settings.c204


def below_c205(p: Participant, _: None) -> bool:
    return p.c205 < p.settings.c205


def position_in(info: Message) -> int:
    return info.queue_info.position if info.queue_info else POSITION_UNKNOWN


# 7.2.3.2 Start-stop, 7.2.3.3 O: silence, and 7.2.3.4 O: has no permission.


@on("2.2", START_STOP, Input.ORIGINATE, to=HAS_PERMISSION)
def originate(p: Participant, _: None) -> None:
    p.send_granted(Waiter(p.ssrc, p.user, p.claim))


on("2.3", START_STOP, Input.JOIN, to=SILENCE)(nothing_more)
on("2.4", START_STOP, Input.JOIN_PRIVATE, to=HAS_NO_PERMISSION)(nothing_more)
on("2.9", START_STOP, Input.JOIN_BROADCAST, to=HAS_NO_PERMISSION)(nothing_more)
on("3.7", SILENCE, Timer.T230, to=START_STOP)(nothing_more)
on("4.3", HAS_NO_PERMISSION, Input.RELEASE, when=from_known, to=SILENCE)(nothing_more)
on("4.4", HAS_NO_PERMISSION, Timer.T203, to=SILENCE)(nothing_more)


@on("2.9", (START_STOP, SILENCE, HAS_NO_PERMISSION), Input.PRESS, when=hearing_broadcast)
def refuse_in_broadcast(p: Participant, _: None) -> None:
    p.tell(Refused(Reject(Cause.RECEIVE_ONLY)))


@on("2.5", START_STOP, Input.PRESS, to=PENDING_REQUEST)
@on("3.2", SILENCE, Input.PRESS, to=PENDING_REQUEST)
@on("4.2", HAS_NO_PERMISSION, Input.PRESS, to=PENDING_REQUEST)
@on("reading", QUEUED, Input.RAISE_CLAIM, to=PENDING_REQUEST)
def request_floor(p: Participant, _: object) -> None:
    p.send_request()
    p.c201 = 1
    p.start(Timer.T201)


@on("2.6", START_STOP, Input.TAKEN, to=HAS_NO_PERMISSION)
@on("3.6", SILENCE, Input.TAKEN, to=HAS_NO_PERMISSION)
def follow_taker(p: Participant, taken: Message) -> None:
    p.follow(taken.holder)


@on("2.7", START_STOP, Input.GRANTED_TO_OTHER, to=HAS_NO_PERMISSION)
@on("3.4", SILENCE, Input.GRANTED_TO_OTHER, to=HAS_NO_PERMISSION)
@on("4.5", HAS_NO_PERMISSION, Input.GRANTED_TO_OTHER, when=from_current)
@on("8.9", QUEUED, Input.GRANTED_TO_OTHER, when=from_known)
def expect_grantee(p: Participant, granted: Message) -> None:
    p.stop_rendering()
    p.candidate = granted.holder
    p.start(Timer.T203)
    p.timers.stop(Timer.T233)  # reading: a turn that has passed to another cannot be accepted


@on("2.8", START_STOP, Input.VOICE, to=HAS_NO_PERMISSION)
@on("3.3", SILENCE, Input.VOICE, to=HAS_NO_PERMISSION)
@on("7.2", PENDING_GRANTED, Input.VOICE, when=from_current, to=HAS_NO_PERMISSION)
@on("8.2", QUEUED, Input.VOICE, when=from_known)
def play(p: Participant, voice: Voice) -> None:
    p.follow(voice.ssrc)
    p.render(voice.ssrc)
    p.start(Timer.T203)


@on("3.5", SILENCE, Input.REQUEST, when=in_private_call, to=PENDING_GRANTED)
def grant_to_requester(p: Participant, request: Message) -> None:
    p.queue.remove(request.ssrc)
    grant(p, p.requester(request))


def grant(p: Participant, grantee: Waiter) -> None:
    p.grantee = grantee
    p.follow(grantee.ssrc)
    p.send_granted(grantee)
    p.c205 = 1
    p.timers.stop(Timer.T233)
    p.start(Timer.T205)
    p.follow_ups.append(Input.GRANT_SENT)


@on("4.6", HAS_NO_PERMISSION, Input.VOICE, when=from_known_or_first)
def play_and_forget_candidate(p: Participant, voice: Voice) -> None:
    play(p, voice)
    p.candidate = None


# 7.2.3.5 O: has permission.


@on("reading", HAS_PERMISSION, Input.ENTERED, when=key_up)
def wait_for_press(p: Participant, _: None) -> None:
    p.start(Timer.T233)
    p.tell(YourTurn())


@on("reading", HAS_PERMISSION, Input.PRESS)
def stop_waiting(p: Participant, _: None) -> None:
    p.timers.stop(Timer.T233)


@on("5.2", HAS_PERMISSION, Input.SEND_VOICE)
def time_the_burst(p: Participant, _: None) -> None:
    if Timer.T206 not in p.timers and Timer.T207 not in p.timers:
        p.start(Timer.T206)


@on("5.3", HAS_PERMISSION, Input.RELEASE)
@on("7.9", PENDING_GRANTED, Input.RELEASE)
def drop_from_queue(p: Participant, release: Message) -> None:
    p.queue.remove(release.ssrc)


@on("2.9", HAS_PERMISSION, Input.REQUEST, when=broadcasting)
def deny_in_broadcast(p: Participant, request: Message) -> None:
    p.send_deny(p.requester(request), Cause.RECEIVE_ONLY)


@on("5.7", HAS_PERMISSION, Input.REQUEST, when=preemptive, to=PENDING_GRANTED)
def give_way(p: Participant, request: Message) -> None:
    p.tell(Revoked(Loss.PREEMPTED))
    p.follow_ups.append(Input.PREEMPTED)
    grant_to_requester(p, request)


@on("5.4", HAS_PERMISSION, Input.REQUEST, when=may_queue)
def enqueue(p: Participant, request: Message) -> None:
    if p.queue.add(p.requester(request)):
        p.send_position(p.requester(request))
    else:
        p.send_deny(p.requester(request), Cause.QUEUE_FULL)


@on("5.4", HAS_PERMISSION, Input.REQUEST)
def deny(p: Participant, request: Message) -> None:
    p.send_deny(p.requester(request), Cause.ANOTHER_HAS_PERMISSION)


@on("5.6", HAS_PERMISSION, Input.LET_GO, when=queue_waiting, to=PENDING_GRANTED)
@on("reading", HAS_PERMISSION, Timer.T233, when=queue_waiting, to=PENDING_GRANTED)
@on("7.7", PENDING_GRANTED, Timer.T233, when=queue_waiting)
def grant_to_next(p: Participant, _: object) -> None:
    grant(p, p.queue.pop())


@on("5.5", HAS_PERMISSION, Input.LET_GO, to=SILENCE)
@on("reading", HAS_PERMISSION, Timer.T233, to=SILENCE)
@on("6.5", PENDING_REQUEST, Input.LET_GO, Input.CANCEL, to=SILENCE)
@on("7.6", PENDING_GRANTED, Timer.T233, to=SILENCE)
@on("8.5", QUEUED, Input.CANCEL, to=HAS_NO_PERMISSION)
def release(p: Participant, _: object) -> None:
    p.send_release()
    p.follow_ups.append(Input.RELEASE_SENT)


@on("reading", HAS_PERMISSION, Input.CANCEL, when=key_up)
def decline_floor(p: Participant, _: None) -> None:
    p.follow_ups.append(Input.LET_GO)


@on("5.8", HAS_PERMISSION, Input.POSITION_REQUEST)
def tell_position(p: Participant, asker: Message) -> None:
    p.send_position(p.requester(asker), asked_for_it=True)


@on("5.9", HAS_PERMISSION, Timer.T206)
def warn_of_limit(p: Participant, _: None) -> None:
    p.tell(TimeWarning(p.settings.t207))
    p.start(Timer.T207)


@on("5.10", HAS_PERMISSION, Timer.T207, when=queue_waiting, to=PENDING_GRANTED)
def grant_at_limit(p: Participant, _: None) -> None:
    p.tell(Revoked(Loss.TIME_LIMIT))
    grant_to_next(p, None)


@on("5.11", HAS_PERMISSION, Timer.T207, to=SILENCE)
def release_at_limit(p: Participant, _: None) -> None:
    p.tell(Revoked(Loss.TIME_LIMIT))
    release(p, None)


# 7.2.3.6 O: pending request.


@on("6.2", PENDING_REQUEST, Input.VOICE, when=from_known_or_first)
def play_and_keep_asking(p: Participant, voice: Voice) -> None:
    play(p, voice)
    p.c201 = 1


@on("6.3", PENDING_REQUEST, Input.POSITION_INFO, when=from_known_or_first, to=QUEUED)
def note_position(p: Participant, info: Message) -> None:
    p.follow(info.ssrc)
    p.timers.stop(Timer.T204)
    p.tell(Placed(position_in(info)))


@on("6.4", PENDING_REQUEST, Input.DENY, when=from_known_or_first, to=HAS_NO_PERMISSION)
@on("8.4", QUEUED, Input.DENY, when=from_known, to=HAS_NO_PERMISSION)
def accept_denial(p: Participant, denial: Message) -> None:
    p.follow(denial.ssrc)
    p.tell(Refused(denial.reject or Reject(Cause.OTHER)))


@on("6.9", PENDING_REQUEST, Timer.T201, when=below_c201)
def request_again(p: Participant, _: None) -> None:
    p.send_request()
    p.c201 += 1
    p.start(Timer.T201)


@on("6.6", PENDING_REQUEST, Timer.T201, to=HAS_PERMISSION)
def take_floor(p: Participant, _: None) -> None:
    p.send_taken()


@on("6.7", PENDING_REQUEST, Input.GRANTED_TO_ME, when=from_known_or_first, to=HAS_PERMISSION)
def adopt_queue(p: Participant, granted: Message) -> None:
    p.queue.adopt(granted.queue, p.ssrc)


@on("6.8", PENDING_REQUEST, Input.GRANTED_TO_OTHER, when=from_known_or_first)
def wait_for_grantee(p: Participant, granted: Message) -> None:
    expect_grantee(p, granted)
    count_afresh(p, granted)


@on("6.10", PENDING_REQUEST, Input.REQUEST, when=stronger)
def count_afresh(p: Participant, _: object) -> None:
    p.c201 = 1
    p.start(Timer.T201)


@on("6.11", PENDING_REQUEST, Input.TAKEN)
def wait_for_taker(p: Participant, taken: Message) -> None:
    p.follow(taken.holder)
    count_afresh(p, taken)


# 7.2.3.7 O: pending granted.


@on("7.3", PENDING_GRANTED, Timer.T205, when=below_c205)
@on("7.10", PENDING_GRANTED, Input.REQUEST, when=from_current)
def grant_again(p: Participant, _: object) -> None:
    assert p.grantee is not None
    p.send_granted(p.grantee)
    p.c205 += 1
    p.start(Timer.T205)


@on("7.4", PENDING_GRANTED, Timer.T205, when=queue_waiting)
def wait_for_user(p: Participant, _: None) -> None:
    p.c205 = 1
    p.start(Timer.T233)


on("7.5", PENDING_GRANTED, Timer.T205, to=SILENCE)(nothing_more)


@on("7.8", PENDING_GRANTED, Input.PRESS)
def refuse_in_hand_over(p: Participant, _: None) -> None:
    p.tell(Refused(Reject(Cause.ANOTHER_HAS_PERMISSION)))


on("7.10", PENDING_GRANTED, Input.REQUEST)(deny)


# 7.2.3.8 O: queued.

on("reading", QUEUED, Input.POSITION_INFO, when=not_queued, to=PENDING_REQUEST)(request_floor)
on("8.3", QUEUED, Input.POSITION_INFO, when=from_known)(note_position)


@on("8.6", QUEUED, Input.GRANTED_TO_ME, when=from_known)
def offer_turn(p: Participant, granted: Message) -> None:
    p.stop_rendering()
    p.follow(granted.ssrc)
    p.queue.adopt(granted.queue, p.ssrc)
    if Timer.T233 not in p.timers:
        p.start(Timer.T233)
        p.tell(YourTurn())
    if p.key_down:  # reading: a key still held accepts at once
        p.follow_ups.append(Input.PRESS)


on("8.7", QUEUED, Timer.T233, to=SILENCE)(nothing_more)
on("8.8", QUEUED, Input.PRESS, when=turn_offered, to=HAS_PERMISSION)(nothing_more)


@on("8.10", QUEUED, Timer.T203, to=PENDING_REQUEST)
def request_anew(p: Participant, _: object) -> None:
    p.stop_rendering()
    p.current = None
    request_floor(p, None)


@on("8.11", QUEUED, Input.ASK_POSITION)
def ask_position(p: Participant, _: None) -> None:
    p.send_position_request()
    p.c204 = 1
    p.start(Timer.T204)


@on("8.12", QUEUED, Timer.T204, when=below_c204)
def ask_position_again(p: Participant, _: None) -> None:
    p.send_position_request()
    p.c204 += 1
    p.start(Timer.T204)


on("8.13", QUEUED, Timer.T204, to=SILENCE)(nothing_more)


# 7.2.3.9 In any state.

on("9.2", tuple(state for state in STATES if state is not START_STOP), Input.END_CALL, to=START_STOP)(nothing_more)
