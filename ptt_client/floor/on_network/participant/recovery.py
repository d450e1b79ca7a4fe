"""The participant's half of the recovery rules of docs/on-network.md. They are tried before the standard's transitions.

A transition with `final=False` takes a note, and lets the next one go on.
"""

from ptt_client.floor.control import Verdict
from ptt_client.floor.on_network.participant import standard
from ptt_client.floor.on_network.participant.inputs import IN_CALL, MESSAGES, Input, Timer, U
from ptt_client.floor.on_network.participant.stored import Participant, Wish
from ptt_client.floor.on_network.repeating import repeat_gap
from ptt_client.floor.overheard import talkers_named_by
from ptt_client.floor.table import Table, nothing_more
from ptt_client.floor.vocabulary import Loss, Refused, Revoked, Urgency
from ptt_client.wire.floor import NOT_QUEUED, Cause, Indicator, Kind, Message, Reject

START_STOP, HAS_NO_PERMISSION, PENDING_REQUEST, HAS_PERMISSION, PENDING_RELEASE, QUEUED, RELEASING = U
ASKING = (HAS_NO_PERMISSION, PENDING_REQUEST, QUEUED, HAS_PERMISSION)
ANSWERS = (Input.GRANTED, Input.POSITION_INFO, Input.DENY)

REMINDER_GAP = 1.0
PRESENCE_GAP = 0.2  # between a grantee's signs of life, while it sends no voice
UNANSWERED_GAP = 0.1  # between reminders that get no answer
PRESS_PATIENCE = 2.0
REMINDER_PATIENCE = 3.0
LIMIT_MARGIN = 0.5  # by when the server's own Revoke has come
LASTING = (Cause.ANOTHER_HAS_PERMISSION, Cause.RECEIVE_ONLY, Cause.QUEUE_FULL)

RECOVERY = Table[Participant, U]()
on = RECOVERY.on


def wishing(p: Participant, _: object) -> bool:
    return p.memory.wish is not None


# Rule 1. The newest word counts.


def overtaken(p: Participant, message: Message) -> bool:
    return p.memory.newest.overtook(p.now, message.sequence)


def trails_its_burst(p: Participant, ssrc: int) -> bool:
    return ssrc not in p.talkers and p.now < p.memory.trailing_until.get(ssrc, p.now)


@on("rule 1", IN_CALL, *MESSAGES, when=overtaken)
def only_acknowledge(p: Participant, message: Message) -> None:
    """To acknowledge a Granted would say that it has been acted on."""
    if message.kind is not Kind.GRANTED:
        p.acknowledge(message)


@on("rule 1", IN_CALL, *MESSAGES, final=False)
def note_sequence(p: Participant, message: Message) -> None:
    p.memory.newest.note(p.now, message.sequence)


@on("rule 1", IN_CALL, Input.VOICE, when=trails_its_burst)
def play_straggler(p: Participant, _: int) -> None:
    p.verdict = Verdict.STRAGGLER


# Rule 5. The queue is shown to all.


@on("rule 5", IN_CALL, Input.TAKEN, Input.GRANTED, final=False)
def note_queue(p: Participant, message: Message) -> None:
    p.queue = message.queue
    ours = next((entry for entry in message.queue if entry.ssrc == p.ssrc), None)
    if ours and p.state is QUEUED and not p.offered:
        p.place(ours.info.position)


# Rule 2. A press stands until it has had its turn: when it begins, and what ends it.


def may_ask(p: Participant, _: None) -> bool:
    return p.memory.wish is None and not p.setup.receive_only


def raised_to_emergency(p: Participant, _: None) -> bool:
    return p.key_down and p.claim.urgency is Urgency.EMERGENCY and not p.setup.receive_only


def ends_with_the_key(p: Participant, _: None) -> bool:
    return p.memory.wish is not None and not p.memory.wish.queued


def not_talking(p: Participant, _: None) -> bool:
    return not (p.state is HAS_PERMISSION and p.key_down)


def has_had_its_turn(p: Participant, revoke: Message) -> bool:
    """Not if it was pre-empted as it began, or if the server lost track of it. But two who cut in would never stop."""
    loss, wish = Loss.of(revoke), p.memory.wish
    talked = has_talked(p) if p.state is HAS_PERMISSION else None if wish is None else wish.talked
    if talked is None:
        return False
    if loss is Loss.PREEMPTED:
        return p.setup.cut_in or talked
    return loss in (Loss.TIME_LIMIT, Loss.NO_RESOURCES)


def has_talked(p: Participant) -> bool:
    return p.key_down and p.now - p.memory.began >= p.settings.quiet


@on("rule 2", IN_CALL, Input.PRESS, when=may_ask, final=False)
@on("rule 2", PENDING_RELEASE, Input.CHANGE_CLAIM, when=raised_to_emergency, final=False)
def make_wish(p: Participant, _: None) -> None:
    p.memory.wish = Wish()


@on("rule 2", IN_CALL, Input.LET_GO, when=ends_with_the_key, final=False)
@on("rule 2", IN_CALL, Input.CANCEL, when=not_talking, final=False)
@on("rule 2", (QUEUED, HAS_PERMISSION), Timer.T132, Timer.LIMIT, final=False)
@on("rule 2", (HAS_PERMISSION, PENDING_REQUEST), Input.REVOKE, when=has_had_its_turn, final=False)
@on("rule 2", (PENDING_REQUEST, QUEUED), Input.CANCEL_NOTIFICATION, final=False)
def end_wish(p: Participant, _: object) -> None:
    p.memory.wish = None


@on("rule 2", (QUEUED, HAS_PERMISSION), Input.ENTERED, when=wishing, final=False)
def note_progress(p: Participant, _: None) -> None:
    """A place is kept with the key up. A turn lasts only while it is held."""
    p.memory.wish = Wish(queued=p.state is QUEUED)


def refuse(p: Participant, reject: Reject) -> None:
    """Only a refusal that lasts ends a held key's press, and only "receive only" an emergency's."""
    wish = p.memory.wish
    outlasts = p.claim.urgency is Urgency.EMERGENCY and reject.cause != Cause.RECEIVE_ONLY
    stands = wish is not None and p.key_down and (outlasts or reject.cause not in LASTING)
    if not (stands and wish and wish.refused):
        p.tell(Refused(reject))
    p.memory.wish = Wish(refused=True) if stands else None


@on("rule 2", (PENDING_REQUEST, QUEUED), Input.DENY, to=HAS_NO_PERMISSION)
@on("rule 2", HAS_NO_PERMISSION, Input.DENY, when=wishing, to=HAS_NO_PERMISSION)
def be_denied(p: Participant, deny: Message) -> None:
    p.acknowledge(deny)
    refuse(p, Refused.of(deny).reject)


def wish_unrefused(p: Participant, _: None) -> bool:
    return p.memory.wish is not None and not p.memory.wish.refused


on("rule 2", HAS_NO_PERMISSION, Input.ENTERED, when=wish_unrefused, to=PENDING_REQUEST)(standard.request)
on("rule 2", PENDING_REQUEST, Input.LET_GO, when=wishing)(nothing_more)  # it has a place to win back


@on("rule 2", HAS_NO_PERMISSION, Input.CHANGE_CLAIM, when=raised_to_emergency, to=PENDING_REQUEST)
def press_afresh(p: Participant, _: None) -> None:
    make_wish(p, None)
    standard.request(p, None)


@on("rule 2", (PENDING_REQUEST, QUEUED), Input.CANCEL_NOTIFICATION, to=PENDING_RELEASE)
def be_cancelled(p: Participant, message: Message) -> None:
    """An Ack may be lost, and the server would then take our next press for a reminder. A Release is repeated."""
    p.acknowledge(message)
    standard.tell_denied(p, message)
    standard.release(p, None)


# Rule 3. Ask until answered, and then remind. A Request says what we want in any state, so it is the only question.


def waited(p: Participant) -> float:
    return 0.0 if p.memory.asked_at is None else round(p.now - p.memory.asked_at, 6)


def wants_the_floor(p: Participant, _: object) -> bool:
    return p.state is not HAS_NO_PERMISSION or p.memory.wish is not None


def asking(p: Participant, _: object) -> bool:
    return p.memory.asked_at is not None


def emergency_may_go_now(p: Participant, taken: Message) -> bool:
    urgent = p.memory.wish is not None and p.claim.urgency is Urgency.EMERGENCY
    return urgent and Urgency.of(taken) is not Urgency.EMERGENCY and not asking(p, None)


def asked_enough(p: Participant, _: None) -> bool:
    return not standard.below_c104(p, None)


def press_unanswered(p: Participant, _: None) -> bool:
    return waited(p) >= PRESS_PATIENCE


def reminders_unanswered(p: Participant, _: None) -> bool:
    return waited(p) >= REMINDER_PATIENCE


@on("rule 3", (PENDING_REQUEST, PENDING_RELEASE), Input.ENTERED, final=False)
def await_answer(p: Participant, _: None) -> None:
    p.memory.asked_at = p.now
    p.memory.release_acknowledged = p.memory.release_answered = False
    p.start(Timer.REPEAT, p.settings.retry)


@on("rule 3", (HAS_NO_PERMISSION, QUEUED, HAS_PERMISSION), Input.ENTERED, when=wants_the_floor, final=False)
@on("rule 3", (QUEUED, HAS_PERMISSION), *ANSWERS, when=asking, final=False)
def rest(p: Participant, cue: Message | None) -> None:
    p.memory.asked_at = None
    granted = p.offered or (cue is not None and cue.kind is Kind.GRANTED and not p.key_down)
    p.start(Timer.REPEAT, PRESENCE_GAP if granted else REMINDER_GAP)


@on("rule 3", QUEUED, Input.GRANTED, when=standard.not_offered, final=False)
def show_presence_soon(p: Participant, _: Message) -> None:
    p.start(Timer.REPEAT, PRESENCE_GAP)


@on("rule 3", PENDING_REQUEST, Timer.REPEAT, when=press_unanswered, to=HAS_NO_PERMISSION)
@on("rule 3", QUEUED, Timer.REPEAT, when=reminders_unanswered, to=HAS_NO_PERMISSION)
def tell_no_answer(p: Participant, _: None) -> None:
    refuse(p, standard.NO_ANSWER)


@on("rule 3", HAS_PERMISSION, Timer.REPEAT, when=reminders_unanswered, to=HAS_NO_PERMISSION)
def tell_no_server(p: Participant, _: None) -> None:
    p.tell(Revoked(Loss.NO_SERVER))
    if p.memory.wish is not None:
        p.memory.wish.refused = True


@on("rule 3", ASKING, Timer.REPEAT, Input.CHANGE_CLAIM, when=wants_the_floor)
@on("rule 3", HAS_NO_PERMISSION, Input.IDLE, Input.RELEASE_MULTI_TALKER, when=wishing, final=False)
@on("rule 3", HAS_NO_PERMISSION, Input.TAKEN, when=emergency_may_go_now, final=False)
def ask(p: Participant, _: object) -> None:
    gap = repeat_gap(p.settings, waited(p))
    pressing = p.state is PENDING_REQUEST or p.claim.urgency is Urgency.EMERGENCY
    if p.memory.asked_at is None:
        p.memory.asked_at = p.now
    p.send_request()
    p.start(Timer.REPEAT, gap if pressing and p.state is not HAS_PERMISSION else max(p.settings.retry, UNANSWERED_GAP))


on("rule 3", PENDING_REQUEST, Timer.T101)(nothing_more)
on("rule 3", QUEUED, Timer.T104, when=asked_enough)(nothing_more)


@on("rule 3", PENDING_RELEASE, Timer.REPEAT)
def release_again(p: Participant, _: None) -> None:
    p.send_release()
    p.start(Timer.REPEAT, repeat_gap(p.settings, waited(p)))


def release_complete(p: Participant, message: Message) -> bool:
    """A Taken may be a repeat that crossed our Release, so only an Ack shows that the server has it."""
    acknowledged = p.memory.release_acknowledged or acknowledges_release(p, message)
    return acknowledged and (p.memory.release_answered or message.kind is not Kind.ACK)


def acknowledges_release(p: Participant, message: Message) -> bool:
    return message.acknowledges == Kind.RELEASE


_NEWS = {
    Kind.IDLE: standard.note_idle,
    Kind.TAKEN: standard.note_taken,
    Kind.RELEASE_MULTI_TALKER: standard.note_talker_gone,
}
NEWS = (Input.IDLE, Input.TAKEN, Input.RELEASE_MULTI_TALKER)


@on("rule 3", PENDING_RELEASE, *NEWS)
@on("rule 3", PENDING_RELEASE, *NEWS, when=release_complete, to=HAS_NO_PERMISSION)
def take_news(p: Participant, message: Message) -> None:
    p.memory.release_answered = True
    p.acknowledge(message)
    _NEWS[message.kind](p, message)


on("rule 3", PENDING_RELEASE, Input.ACK, when=release_complete, to=HAS_NO_PERMISSION)(nothing_more)


@on("rule 3", PENDING_RELEASE, Input.ACK, when=acknowledges_release)
def note_acknowledged(p: Participant, _: Message) -> None:
    p.memory.release_acknowledged = True


on("rule 3", QUEUED, Timer.T132, to=PENDING_RELEASE)(standard.release)


# Rule 4. Whatever the server says is answered, in any state.


def not_queued(p: Participant, info: Message) -> bool:
    return standard.position_in(info) == NOT_QUEUED


def wished_with_key_up(p: Participant, _: Message) -> bool:
    return p.memory.wish is not None and not p.key_down


def numbered(p: Participant, message: Message) -> bool:
    return message.sequence is not None


def lists_us_unwilling(p: Participant, taken: Message) -> bool:
    return p.memory.wish is None and any(entry.ssrc == p.ssrc for entry in taken.queue)


def passed_over(p: Participant, info: Message) -> bool:
    return p.offered and numbered(p, info)


def floor_has_passed_on(p: Participant, message: Message) -> bool:
    """Only a message that is known to be newer than our grant can say so."""
    if not (p.state is HAS_PERMISSION or p.offered) or message.sequence is None:
        return False
    if message.kind is Kind.RELEASE_MULTI_TALKER:
        return standard.names_us(p, message)
    if message.kind is Kind.IDLE:
        return not standard.ends_dual_floor(p, message)
    if message.granted_ssrcs is None:
        return not message.flags(Indicator.DUAL_FLOOR | Indicator.MULTI_TALKER)
    return all(party.ssrc != p.ssrc for party in talkers_named_by(message))


@on("rule 4", HAS_PERMISSION, *NEWS, when=floor_has_passed_on, to=HAS_NO_PERMISSION)
def learn_of_loss(p: Participant, message: Message) -> None:
    p.tell(Revoked(Loss.NO_PERMISSION))
    if p.memory.wish is not None:
        p.memory.wish.talked = has_talked(p)
    take_news(p, message)


on("rule 4", QUEUED, *NEWS, when=floor_has_passed_on, to=HAS_NO_PERMISSION)(take_news)


@on("rule 4", HAS_PERMISSION, Input.POSITION_INFO, Input.DENY, when=numbered, to=PENDING_RELEASE)
def give_back(p: Participant, _: Message) -> None:
    """Our reminder was taken for a new request, so we had lost the floor unawares."""
    p.tell(Revoked(Loss.NO_PERMISSION))
    standard.release(p, None)


on("rule 4", PENDING_REQUEST, Input.POSITION_INFO, when=not_queued)(nothing_more)
on("rule 4", QUEUED, Input.POSITION_INFO, when=not_queued, to=HAS_NO_PERMISSION)(nothing_more)
on("rule 4", HAS_NO_PERMISSION, Input.POSITION_INFO, when=not_queued)(nothing_more)


@on("rule 4", HAS_NO_PERMISSION, Input.POSITION_INFO, when=wishing, to=QUEUED)
@on("rule 4", QUEUED, Input.POSITION_INFO, when=passed_over, to=QUEUED)
def take_place(p: Participant, info: Message) -> None:
    p.acknowledge(info)
    standard.tell_position(p, info)


@on("rule 4", PENDING_REQUEST, Input.GRANTED, when=wished_with_key_up, to=QUEUED)
def offer_turn(p: Participant, granted: Message) -> None:
    p.acknowledge(granted)
    standard.offer_turn(p, granted)


@on("rule 4", HAS_NO_PERMISSION, Input.GRANTED, when=wishing, to=HAS_PERMISSION)
def accept_grant(p: Participant, granted: Message) -> None:
    p.acknowledge(granted)
    standard.accept_grant(p, granted)


@on("rule 4", HAS_NO_PERMISSION, Input.TAKEN, when=lists_us_unwilling, final=False)
@on("rule 4", HAS_NO_PERMISSION, Input.GRANTED, Input.POSITION_INFO, Input.REVOKE)
def decline(p: Participant, _: Message) -> None:
    """A Granted is left unacknowledged, so that it comes again if this Release is lost."""
    p.send_release()


on("rule 4", (PENDING_REQUEST, QUEUED), Input.REVOKE, to=PENDING_RELEASE)(standard.release)


# Rule 6. A talker is told when it may not have been heard, and the talk limit holds without the server.


def burst_unconfirmed(p: Participant, _: None) -> bool:
    return p.memory.unconfirmed and not p.memory.release_acknowledged and not standard.below_c100(p, None)


@on("rule 6", HAS_PERMISSION, Input.LET_GO, final=False)
def await_confirmation(p: Participant, _: None) -> None:
    p.memory.unconfirmed = True


@on("rule 6", PENDING_RELEASE, Timer.T100, when=burst_unconfirmed, final=False)
def tell_unconfirmed(p: Participant, _: None) -> None:
    p.tell(Revoked(Loss.NO_SERVER))


@on("rule 6", HAS_PERMISSION, Input.ENTERED, Input.PRESS, final=False)
def start_limit(p: Participant, _: None) -> None:
    p.memory.began = p.now
    if p.duration is not None:
        p.start(Timer.LIMIT, p.duration + LIMIT_MARGIN)


@on("rule 6", HAS_PERMISSION, Timer.LIMIT, to=PENDING_RELEASE)
def stop_at_limit(p: Participant, _: None) -> None:
    p.tell(Revoked(Loss.NO_SERVER if asking(p, None) else Loss.TIME_LIMIT))
    standard.release(p, None)
