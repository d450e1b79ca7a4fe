"""The transitions of TS 24.380 clause 6.2.4. A row's clause is what follows "6.2.4.".

Where the text leaves a hole, docs/on-network.md says how it is read.
"""

from ptt_client.floor.control import Verdict
from ptt_client.floor.on_network.participant.inputs import IN_CALL, MESSAGES, Input, Timer, U
from ptt_client.floor.on_network.participant.stored import Participant
from ptt_client.floor.table import Table, nothing_more
from ptt_client.floor.vocabulary import Dequeued, Loss, Refused, Revoked, TimeWarning, YourTurn
from ptt_client.wire.floor import (
    POSITION_UNKNOWN,
    RESUME_MEDIA,
    CancelResult,
    Cause,
    Indicator,
    Kind,
    Message,
    Purpose,
    Reject,
    as_many_as_fit,
    in_words,
)

START_STOP, HAS_NO_PERMISSION, PENDING_REQUEST, HAS_PERMISSION, PENDING_RELEASE, QUEUED, RELEASING = U
NO_ANSWER = Reject(Cause.OTHER, "no answer from the server")

STANDARD = Table[Participant, U]()
on = STANDARD.on


def position_in(info: Message) -> int:
    return info.queue_info.position if info.queue_info else POSITION_UNKNOWN


# Guards.


def ack_required(p: Participant, message: Message) -> bool:
    return message.ack_required


def receive_only(p: Participant, _: None) -> bool:
    return p.setup.receive_only


def press_waiting(p: Participant, _: None) -> bool:
    return p.press_waiting


def key_up(p: Participant, _: object) -> bool:
    return not p.key_down


def below_c100(p: Participant, _: None) -> bool:
    return p.count < p.settings.c100


def below_c101(p: Participant, _: None) -> bool:
    return p.count < p.settings.c101


def below_c104(p: Participant, _: None) -> bool:
    return p.count < p.settings.c104


def offered(p: Participant, _: object) -> bool:
    return p.offered


def not_offered(p: Participant, _: object) -> bool:
    return not p.offered


def shares_the_floor(p: Participant, _: int) -> bool:
    return bool(p.talkers) or p.overriding


def adds_a_talker(p: Participant, taken: Message) -> bool:
    return taken.flags(Indicator.DUAL_FLOOR | Indicator.MULTI_TALKER)


def ends_dual_floor(p: Participant, idle: Message) -> bool:
    return p.overriding or idle.flags(Indicator.DUAL_FLOOR)


def leaves_nobody_talking(p: Participant, idle: Message) -> bool:
    return not idle.flags(Indicator.DUAL_FLOOR) and p.talkers.overrider is None


def names_us(p: Participant, message: Message) -> bool:
    return message.user == p.user if message.subject is None else message.subject == p.ssrc


def cut_in(p: Participant, _: object) -> bool:
    return p.setup.cut_in


# Clause 8.2.2, which every procedure below repeats as its first step.


@on("8.2.2", IN_CALL, *MESSAGES, when=ack_required, final=False)
def acknowledge(p: Participant, message: Message) -> None:
    p.acknowledge(message)


# 6.2.4.2 Start-stop.

on("2.3", START_STOP, Input.JOIN, to=HAS_NO_PERMISSION)(nothing_more)


@on("2.2", START_STOP, Input.ORIGINATE, to=PENDING_REQUEST)
def await_answer(p: Participant, _: None) -> None:
    p.press_waiting = False
    p.start(Timer.T101)


# 6.2.4.3 U: has no permission.


@on("3.2", HAS_NO_PERMISSION, Input.IDLE)
@on("4.1", PENDING_REQUEST, Input.IDLE)
@on("5.7", HAS_PERMISSION, Input.IDLE, when=ends_dual_floor)
@on("6.4", PENDING_RELEASE, Input.IDLE, to=HAS_NO_PERMISSION)
@on("9.8", QUEUED, Input.IDLE)
@on("9.8", QUEUED, Input.IDLE, when=leaves_nobody_talking, to=HAS_NO_PERMISSION)
def note_idle(p: Participant, idle: Message) -> None:
    p.overriding = False
    p.talkers.see_idle(idle)
    if not p.talkers and p.state is not HAS_PERMISSION:
        p.queue = ()
    p.restart_t103()


@on("3.3", HAS_NO_PERMISSION, Input.TAKEN)
@on("4.11", PENDING_REQUEST, Input.TAKEN)
@on("5.8", HAS_PERMISSION, Input.TAKEN, when=adds_a_talker)
@on("6.5", PENDING_RELEASE, Input.TAKEN, to=HAS_NO_PERMISSION)
@on("9.3", QUEUED, Input.TAKEN)
def note_taken(p: Participant, taken: Message) -> None:
    p.talkers.see_taken(taken, p.ssrc, p.now + p.settings.t103)
    p.restart_t103()


@on("3.4", HAS_NO_PERMISSION, Input.VOICE)
@on("4.7", PENDING_REQUEST, Input.VOICE)
@on("5.6", HAS_PERMISSION, Input.VOICE, when=shares_the_floor)
@on("6.6", PENDING_RELEASE, Input.VOICE)
@on("9.2", QUEUED, Input.VOICE)
def render(p: Participant, ssrc: int) -> None:
    p.verdict = Verdict.PLAY
    p.talkers.hear(ssrc, p.now + p.settings.t103)
    p.restart_t103()


@on("3.5", HAS_NO_PERMISSION, Input.PRESS, when=receive_only)
def refuse_locally(p: Participant, _: None) -> None:
    p.tell(Refused(Reject(Cause.RECEIVE_ONLY)))


@on("3.5", HAS_NO_PERMISSION, Input.PRESS, to=PENDING_REQUEST)
@on("3.5", HAS_NO_PERMISSION, Input.ENTERED, when=press_waiting, to=PENDING_REQUEST)
def request(p: Participant, _: object) -> None:
    p.press_waiting = False
    p.send_request()
    p.start(Timer.T101)


@on("3.6", IN_CALL, Timer.T103)
def forget_silent_talkers(p: Participant, _: None) -> None:
    p.talkers.keep_only([ssrc for ssrc, talker in p.talkers.items() if round(talker.ends_at, 6) > p.now])
    p.restart_t103()


@on("3.7", HAS_NO_PERMISSION, Input.RELEASE_MULTI_TALKER)
@on("4.10", PENDING_REQUEST, Input.RELEASE_MULTI_TALKER)
@on("5.9", HAS_PERMISSION, Input.RELEASE_MULTI_TALKER)
@on("6.9", PENDING_RELEASE, Input.RELEASE_MULTI_TALKER)
@on("6.9", PENDING_RELEASE, Input.RELEASE_MULTI_TALKER, when=names_us, to=HAS_NO_PERMISSION)
@on("9.14", QUEUED, Input.RELEASE_MULTI_TALKER)
def note_talker_gone(p: Participant, message: Message) -> None:
    p.talkers.pop(message.holder, None)
    p.restart_t103()


@on("3.8", HAS_NO_PERMISSION, Input.STOP_MEDIA)
def stop_media(p: Participant, _: None) -> None:
    p.send(Kind.FLOW_CONTROL, user=p.user, flow=0)


@on("3.9", HAS_NO_PERMISSION, Input.RESUME_MEDIA)
def resume_media(p: Participant, _: None) -> None:
    p.send(Kind.FLOW_CONTROL, user=p.user, flow=RESUME_MEDIA)


# 6.2.4.4 U: pending Request.


def store_grant(p: Participant, granted: Message) -> None:
    p.granted_ssrc = granted.subject
    p.duration = granted.duration or None
    p.overriding = granted.flags(Indicator.DUAL_FLOOR)
    if not adds_a_talker(p, granted):
        p.talkers.clear()
        p.restart_t103()


@on("5.1", HAS_PERMISSION, Input.PRESS)
@on("9.12", QUEUED, Input.PRESS, when=offered, to=HAS_PERMISSION)
def begin_burst(p: Participant, _: None) -> None:
    """The warning comes `t207` before the limit, as it does off-network."""
    p.timers.stop(Timer.T132)
    if p.duration is not None:
        p.limit_at = p.now + p.duration
        p.start(Timer.WARNING, max(p.duration - p.settings.t207, p.duration / 2))


@on("4.2", PENDING_REQUEST, Input.GRANTED, when=key_up, to=HAS_PERMISSION)
def hold_implicit_grant(p: Participant, granted: Message) -> None:
    store_grant(p, granted)
    p.start(Timer.T132)


@on("4.2", PENDING_REQUEST, Input.GRANTED, to=HAS_PERMISSION)
def accept_grant(p: Participant, granted: Message) -> None:
    store_grant(p, granted)
    begin_burst(p, None)


@on("4.4", PENDING_REQUEST, Input.DENY, to=HAS_NO_PERMISSION)
@on("9.5", QUEUED, Input.DENY, to=HAS_NO_PERMISSION)
def tell_denied(p: Participant, deny: Message) -> None:
    p.tell(Refused.of(deny))


@on("4.5", PENDING_REQUEST, Timer.T101, when=below_c101)
def request_again(p: Participant, _: None) -> None:
    p.count += 1
    request(p, None)


@on("4.6", PENDING_REQUEST, Timer.T101, to=HAS_NO_PERMISSION)
def tell_no_answer(p: Participant, _: None) -> None:
    p.tell(Refused(NO_ANSWER))


@on("4.8", PENDING_REQUEST, Input.LET_GO, Input.CANCEL, to=PENDING_RELEASE)
@on("5.3", HAS_PERMISSION, Input.LET_GO, Timer.T132, to=PENDING_RELEASE)
@on("5.3", HAS_PERMISSION, Input.CANCEL, when=key_up, to=PENDING_RELEASE)
@on("9.6", QUEUED, Input.CANCEL, to=PENDING_RELEASE)
def release(p: Participant, _: object) -> None:
    p.send_release()
    p.start(Timer.T100)


@on("4.9", PENDING_REQUEST, Input.POSITION_INFO, to=QUEUED)
def tell_position(p: Participant, info: Message) -> None:
    p.place(position_in(info))


# 6.2.4.5 U: has permission. 6.2.4.5.2 is `may_send`.


@on("5.4", HAS_PERMISSION, Input.REVOKE, to=PENDING_RELEASE)
def obey_revoke(p: Participant, revoke: Message) -> None:
    p.overriding = revoke.flags(Indicator.DUAL_FLOOR)
    p.tell(Revoked(Loss.of(revoke)))
    release(p, None)


on("5.5", HAS_PERMISSION, Input.GRANTED)(nothing_more)


@on("5.1", HAS_PERMISSION, Timer.WARNING)
def warn_of_limit(p: Participant, _: None) -> None:
    p.tell(TimeWarning(round((p.limit_at or p.now) - p.now, 1)))


# 6.2.4.6 U: pending Release.


@on("6.1", PENDING_RELEASE, Input.PRESS, Input.LET_GO)
def hold_press(p: Participant, _: None) -> None:
    p.press_waiting = p.key_down


@on("6.1", PENDING_RELEASE, Input.CANCEL)
def drop_press(p: Participant, _: None) -> None:
    p.press_waiting = False


@on("6.2", PENDING_RELEASE, Timer.T100, when=below_c100)
def release_again(p: Participant, _: None) -> None:
    p.count += 1
    release(p, None)


on("6.3", PENDING_RELEASE, Timer.T100, to=HAS_NO_PERMISSION)(nothing_more)
on("6.7", PENDING_RELEASE, Input.REVOKE)(nothing_more)
on("6.8", PENDING_RELEASE, Input.GRANTED)(nothing_more)


# 6.2.4.7 In any state.


@on("7.2", IN_CALL, Input.RELEASE_STEP_1, to=RELEASING)
def stop_everything(p: Participant, _: None) -> None:
    p.timers.stop_all_but(())
    p.talkers.clear()
    p.queue, p.overriding = (), False


@on("7.4", IN_CALL, Input.CANCEL_OTHERS, when=cut_in)
def tell_no_queue(p: Participant, _: tuple[str, ...]) -> None:
    p.tell(Dequeued("no queue"))


@on("7.4", IN_CALL, Input.CANCEL_OTHERS)
def cancel_others(p: Participant, users: tuple[str, ...]) -> None:
    """With no list, the whole queue is meant. A long list takes several messages."""
    while True:
        listed = as_many_as_fit(users)
        if listed or not users:
            p.send(Kind.QUEUED_REQUESTS, user=p.user, purpose=Purpose.CANCEL_REQUEST, queued_users=listed or None)
        users = users[max(len(listed), 1) :]
        if not users:
            break
    p.start(Timer.T134)


@on("7.5", IN_CALL, Timer.T134)
def tell_no_result(p: Participant, _: None) -> None:
    p.tell(Dequeued("no answer"))


@on("7.6", IN_CALL, Input.CANCEL_RESULT)
def tell_result(p: Participant, message: Message) -> None:
    p.timers.stop(Timer.T134)
    p.tell(Dequeued(in_words(CancelResult, CancelResult.UNKNOWN if message.result is None else message.result)))


# 6.2.4.8 Releasing.

on("8.2", RELEASING, Input.RELEASE_STEP_2, to=START_STOP)(nothing_more)


# 6.2.4.9 U: queued.


@on("9.4", QUEUED, Input.GRANTED, when=not_offered)
def offer_turn(p: Participant, granted: Message) -> None:
    """A key that is held is the user's indication of 6.2.4.9.12."""
    store_grant(p, granted)
    p.timers.stop(Timer.T104)
    p.start(Timer.T132)
    p.tell(YourTurn())
    if p.key_down:
        p.follow_ups.append(Input.PRESS)


@on("9.7", QUEUED, Input.POSITION_INFO)
def update_position(p: Participant, info: Message) -> None:
    p.place(position_in(info), asked_for=Timer.T104 in p.timers)
    p.timers.stop(Timer.T104)


@on("9.9", QUEUED, Input.ASK_POSITION, when=not_offered)
def ask_position(p: Participant, _: None) -> None:
    p.count = 1
    p.send(Kind.QUEUE_POSITION_REQUEST)
    p.start(Timer.T104)


@on("9.10", QUEUED, Timer.T104, when=below_c104)
def ask_position_again(p: Participant, _: None) -> None:
    p.count += 1
    p.send(Kind.QUEUE_POSITION_REQUEST)
    p.start(Timer.T104)


@on("9.11", QUEUED, Timer.T104, to=PENDING_RELEASE)
def give_up_place(p: Participant, _: None) -> None:
    tell_no_answer(p, None)
    release(p, None)


@on("9.13", QUEUED, Timer.T132, to=HAS_NO_PERMISSION)
def let_turn_pass(p: Participant, _: None) -> None:
    p.send_release()


on("9.15", QUEUED, Input.CANCEL_NOTIFICATION, to=HAS_NO_PERMISSION)(tell_denied)
