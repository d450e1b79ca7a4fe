"""Rule 5: the granter arbitrates until the grantee is heard, and the grantee answers."""

from ptt_client.floor.off_network import standard
from ptt_client.floor.off_network.inputs import STATES, Heard, Input, Timer
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery.following import follow, follow_grant, follow_talker
from ptt_client.floor.off_network.recovery.judgement import (
    FRAME,
    GRANTEE_GONE,
    arbitrator_live,
    offer_seconds,
    offered_to_us,
    patience,
    pulse,
)
from ptt_client.floor.off_network.recovery.standing import refuse, wish_of
from ptt_client.floor.off_network.standard import from_current, may_queue, queue_waiting
from ptt_client.floor.queue import Waiter
from ptt_client.floor.table import Table
from ptt_client.floor.vocabulary import Placed, State
from ptt_client.wire.floor import NOT_QUEUED, Cause, Message, Reject

START_STOP, SILENCE, HAS_NO_PERMISSION, PENDING_REQUEST, HAS_PERMISSION, PENDING_GRANTED, QUEUED = STATES

RULE = Table[Participant, State]()
on = RULE.on


def grantee_of(p: Participant) -> Waiter:
    assert p.grantee is not None
    return p.grantee


# Guards.


def we_wait(p: Participant, _: object) -> bool:
    return p.queue.find(p.ssrc) is not None


def grantee_gone(p: Participant, _: None) -> bool:
    silent = round(p.now - p.memory.heard_at, 6) >= patience(p, GRANTEE_GONE)
    return silent and p.current in p.memory.answering


def cut_off_as_we_began(p: Participant, _: None) -> bool:
    return p.memory.wish is not None and not we_wait(p, None)


def we_are_next(p: Participant, _: None) -> bool:
    return len(p.queue) > 0 and p.queue.waiters[0].ssrc == p.ssrc


def preempts_grantee(p: Participant, request: Message) -> bool:
    return p.claim_of(request).preempts(grantee_of(p).claim)


def we_preempt_grantee(p: Participant, _: None) -> bool:
    return p.memory.wish is not None and p.claim.preempts(grantee_of(p).claim)


def grantee_passes_on_while_we_wait(p: Participant, granted: Message) -> bool:
    return from_current(p, granted) and we_wait(p, granted)


def belongs_in_queue(p: Participant, request: Message) -> bool:
    """A broadcast refuses newcomers, but not those who were waiting before it began."""
    if p.broadcasting:
        return p.queue.find(request.ssrc) is not None
    return may_queue(p, request) and not standard.preemptive(p, request)


def preempts_our_turn(p: Participant, request: Message) -> bool:
    return offered_to_us(p) and not p.broadcasting and standard.preemptive(p, request)


def unwanted(p: Participant, _: Message) -> bool:
    return p.memory.wish is None


# The queue, for a talker and a granter alike.


def admit(p: Participant, waiter: Waiter) -> bool:
    """Whether there is room. The queue takes each waiter's word for its present claim and its former place."""
    while not p.queue.put(waiter):
        displaced = p.queue.displace_for(waiter)
        if displaced is None:
            return False
        turn_away(p, displaced, Cause.QUEUE_FULL)
    return True


def turn_away(p: Participant, waiter: Waiter, cause: Cause) -> None:
    if waiter.ssrc == p.ssrc:
        p.queue.remove(p.ssrc)
        p.show_state()
        refuse(p, Reject(cause), for_good=True)
    else:
        p.send_deny(waiter, cause)


def waiter_of(p: Participant, request: Message) -> Waiter:
    place = NOT_QUEUED if request.queue_info is None else request.queue_info.position
    return p.requester(request)._replace(place=place)


@on("rule 5", HAS_PERMISSION, Input.REQUEST, when=belongs_in_queue)
def enqueue(p: Participant, request: Message) -> None:
    if admit(p, waiter_of(p, request)):
        p.send_position(p.requester(request))
    else:
        turn_away(p, p.requester(request), Cause.QUEUE_FULL)


@on("rule 5", HAS_PERMISSION, Input.RELEASE)
def close_the_gap(p: Participant, release: Message) -> None:
    """Those who move up are told, so that the places that everyone would state stay in order."""
    behind = p.queue.waiters[p.queue.info(release.ssrc).position :]
    standard.drop_from_queue(p, release)
    for waiter in behind:
        if waiter.ssrc in p.memory.answering:
            p.send_position(waiter)


# The granter: holding the turn.


@on("rule 5", PENDING_GRANTED, Input.GRANT_SENT)
def hold_turn(p: Participant, _: None) -> None:
    follow(p, grantee_of(p).ssrc)
    p.memory.grant_answered = False
    p.queue.renumber()
    p.start(Timer.T233, offer_seconds(p))


@on("rule 5", PENDING_GRANTED, Input.POSITION_REQUEST, when=from_current)
def note_grantee_there(p: Participant, answer: Message) -> None:
    """Its time runs from when the grant reached it."""
    follow(p, answer.ssrc)
    if not p.memory.grant_answered:
        p.memory.grant_answered = True
        p.start(Timer.T233, offer_seconds(p))


@on("rule 5", PENDING_GRANTED, Timer.T205, when=grantee_gone)
@on("rule 5", PENDING_GRANTED, Timer.T233)
@on("rule 5", PENDING_GRANTED, Input.RELEASE, when=from_current)
def end_turn(p: Participant, _: object) -> None:
    p.follow_ups.append(Input.TURN_UNUSED)


@on("rule 5", PENDING_GRANTED, Timer.T205)
def repeat_grant(p: Participant, _: object) -> None:
    """For the whole of the turn, since the grant also tells everyone that the floor is not free."""
    p.send_granted(grantee_of(p))
    p.c205 = min(p.c205 + 1, p.settings.c205)
    if p.c205 < p.settings.c205 or p.current not in p.memory.answering:
        p.start(Timer.T205)
    elif arbitrator_live(p) and p.memory.grant_answered:
        p.start(Timer.T205, pulse(p))
    else:
        p.start(Timer.T205, FRAME)  # it is overdue: give it every chance before it is passed over


@on("rule 5", PENDING_GRANTED, Input.TURN_UNUSED, when=cut_off_as_we_began, final=False)
def step_forward(p: Participant, _: None) -> None:
    p.queue.put_back(Waiter(p.ssrc, p.user, p.claim))
    p.show_state()


@on("rule 5", PENDING_GRANTED, Input.TURN_UNUSED, when=we_are_next, to=HAS_PERMISSION)
def take_own_turn(p: Participant, _: None) -> None:
    p.queue.remove(p.ssrc)
    p.send_granted(Waiter(p.ssrc, p.user, p.claim))


on("rule 5", PENDING_GRANTED, Input.TURN_UNUSED, when=queue_waiting)(standard.grant_to_next)
on("rule 5", PENDING_GRANTED, Input.TURN_UNUSED, to=SILENCE)(standard.release)


# The granter: arbitrating meanwhile.


@on("rule 5", PENDING_GRANTED, Input.REQUEST, when=from_current)
def grant_again(p: Participant, request: Message) -> None:
    """The grantee has missed the grant, or has changed its claim."""
    follow(p, request.ssrc)
    p.grantee = p.requester(request)
    if len(p.queue) > 0 and p.queue.waiters[0].claim.preempts(p.grantee.claim):
        put_grantee_back(p)
        end_turn(p, None)
    else:
        repeat_grant(p, None)


@on("rule 5", PENDING_GRANTED, Input.REQUEST, when=preempts_grantee)
def grant_over_grantee(p: Participant, request: Message) -> None:
    p.queue.remove(request.ssrc)
    put_grantee_back(p)
    standard.grant_to_requester(p, request)


@on("rule 5", PENDING_GRANTED, Input.REQUEST, when=may_queue)
def enqueue_and_tell_grantee(p: Participant, request: Message) -> None:
    before = p.queue.entries()
    enqueue(p, request)
    if p.queue.entries() != before:
        p.send_granted(grantee_of(p))


on("rule 5", PENDING_GRANTED, Input.POSITION_REQUEST)(standard.tell_position)


def put_grantee_back(p: Participant) -> None:
    if p.settings.queue_size:
        p.queue.put_back(grantee_of(p))


# The granter's own user.


@on("rule 5", PENDING_GRANTED, Input.PRESS, Input.RAISE_CLAIM, when=we_preempt_grantee, to=HAS_PERMISSION)
def preempt_grantee(p: Participant, _: None) -> None:
    p.queue.remove(p.ssrc)
    put_grantee_back(p)
    take_own_turn(p, None)


@on("rule 5", PENDING_GRANTED, Input.RAISE_CLAIM, Input.LOWER_CLAIM, when=we_wait)
@on("rule 5", PENDING_GRANTED, Input.PRESS)
def queue_own_press(p: Participant, _: None) -> None:
    ourselves, already = Waiter(p.ssrc, p.user, p.claim), we_wait(p, None)
    if not p.settings.queue_size and not already:
        turn_away(p, ourselves, Cause.ANOTHER_HAS_PERMISSION)
    elif not admit(p, ourselves):
        turn_away(p, ourselves, Cause.QUEUE_FULL)
    else:
        wish_of(p).queued = True
        p.send_granted(grantee_of(p))
        if not already:
            p.show_state()
            tell_own_position(p, None)


@on("rule 5", PENDING_GRANTED, Input.ASK_POSITION, when=we_wait)
def tell_own_position(p: Participant, _: None) -> None:
    p.tell(Placed(p.queue.info(p.ssrc).position))


@on("rule 5", PENDING_GRANTED, Input.CANCEL, when=we_wait)
def leave_own_queue(p: Participant, _: None) -> None:
    p.queue.remove(p.ssrc)
    p.show_state()
    p.send_granted(grantee_of(p))


# The end of a hand-over: someone talks, or the grantee has talked unheard and passes the floor on.


@on("rule 5", PENDING_GRANTED, Input.VOICE, Input.TAKEN, Input.GRANTED_TO_OTHER, Input.GRANTED_TO_ME, final=False)
def note_own_place(p: Participant, _: Heard) -> None:
    if we_wait(p, None):
        wish_of(p).place = p.queue.info(p.ssrc).position


on("rule 5", PENDING_GRANTED, Input.VOICE, Input.TAKEN, when=we_wait, to=QUEUED)(follow_talker)
on("rule 5", PENDING_GRANTED, Input.VOICE, Input.TAKEN, to=HAS_NO_PERMISSION)(follow_talker)
on("rule 5", PENDING_GRANTED, Input.GRANTED_TO_OTHER, when=grantee_passes_on_while_we_wait, to=QUEUED)(follow_grant)
on("rule 5", PENDING_GRANTED, Input.GRANTED_TO_OTHER, when=from_current, to=HAS_NO_PERMISSION)(follow_grant)


# The grantee.


@on("rule 5", PENDING_GRANTED, Input.GRANTED_TO_ME, when=grantee_passes_on_while_we_wait, to=QUEUED)
@on("rule 5", QUEUED, Input.GRANTED_TO_ME)
def answer_grant(p: Participant, granted: Message) -> None:
    """A Position Request says that we are here. A granter without these rules ignores it."""
    follow(p, granted.ssrc)
    p.candidate = None
    wish_of(p).place = 1
    wish_of(p).confirmed_by = None
    standard.offer_turn(p, granted)
    p.start(Timer.T203, offer_seconds(p) + p.settings.t203)
    if not p.key_down:
        show_presence(p, None)


@on("rule 5", QUEUED, Timer.PRESENCE, when=offered_to_us)
def show_presence(p: Participant, _: None) -> None:
    """Unasked too, so that the turn is respected even if the granter has left."""
    p.send_position_request()
    p.start(Timer.PRESENCE, pulse(p))


@on("rule 5", QUEUED, Input.REQUEST, when=preempts_our_turn, final=False)
def step_back(p: Participant, request: Message) -> None:
    """The granter may have left, or be the one who asks. So the grantee gives way too, and is next."""
    p.queue.remove(request.ssrc)
    p.queue.put_back(Waiter(p.ssrc, p.user, p.claim))


on("rule 5", QUEUED, Input.REQUEST, when=preempts_our_turn, to=PENDING_GRANTED)(standard.grant_to_requester)


@on("rule 5", HAS_PERMISSION, Input.GRANTED_TO_ME)
def merge_queue(p: Participant, granted: Message) -> None:
    """The granter queued someone as we accepted, or we took the floor before its grant came."""
    p.queue.merge(granted.queue, p.ssrc)


on("rule 5", (START_STOP, SILENCE, HAS_NO_PERMISSION), Input.GRANTED_TO_ME, when=unwanted)(standard.release)
on("rule 5", HAS_NO_PERMISSION, Input.GRANTED_TO_ME, to=HAS_PERMISSION)(standard.adopt_queue)
on("rule 5", QUEUED, Timer.T233, to=SILENCE)(standard.release)
