"""The four promises of docs/recovery.md, as checks. Each limit is in seconds, before the allowance for links."""

from ptt_client.floor.vocabulary import State
from ptt_client.runtime.sleep_meter import LONGEST_STALL
from ptt_client.voice import jitter
from ptt_client.wire.floor import Cause
from rig.search.findings import LONGEST_DELAY, STEP

CLASH = 0.6  # two may talk for this long. A burst that ends sooner than this is no turn
FIRST_SOUND = 0.6  # from having the floor to being heard
ANSWER = 0.8
DEAD_AIR = 0.6
EMERGENCY = 0.8
YIELDED = ("preempted", "two_talkers", "no_permission")  # the last where the Taken came before the Revoke
LASTING_REFUSALS = (Cause.ANOTHER_HAS_PERMISSION, Cause.RECEIVE_ONLY, Cause.QUEUE_FULL)


def room_on(judge, moment):
    """How many may talk at once."""
    if not any(judge.reach.under_a_server(name, moment.time) for name in moment.statuses):
        return 1
    return 2 if judge.scenario.dual_floor else judge.scenario.talkers


def still_wants_a_turn(judge, name, time):
    """Its held press, if that has had neither its turn nor a refusal that lasts."""
    press = judge.held(name, time)
    if press is None or judge.may_not_talk(name, time) or judge.may_be_resting(name, time):
        return None
    denials = judge.events(name, "denied", press.start, time)
    losses = judge.events(name, "revoked", press.start, time)
    if any(each["cause"] == Cause.RECEIVE_ONLY for each in denials):
        return None
    if press.emergency:
        return None if any(each["reason"] not in YIELDED for each in losses) else press
    if any(each["cause"] in LASTING_REFUSALS for each in denials) or (losses and judge.scenario.cut_in):
        return None
    return None if judge.seconds_talked(name, press.start, time) > 0.15 else press


def waiting_in(judge, moment):
    presses = (still_wants_a_turn(judge, name, moment.time) for name in moment.statuses)
    return [press for press in presses if press and not moment.statuses[press.user].transmitting]


# 1. One talker, and everyone hears it.


def one_talker(judge):
    def wrong_at(moment):
        talkers = moment.talkers
        if len(talkers) > room_on(judge, moment):
            yield f"{' and '.join(talkers)} talk at once"
        for one in talkers:
            for other in talkers:
                if one < other and judge.same_group(one, other) and judge.reach.joined(one, other, moment.time):
                    yield f"{one} and {other} talk at once"
            if judge.may_not_talk(one, moment.time):
                yield f"{one} talks, though it may only listen"

    judge.limit("one talker", CLASH, wrong_at)


def everyone_hears(judge):
    """A group has room for one voice, so where several talk its radios need hear only one of them."""

    def wrong_at(moment):
        talkers = [name for name in moment.talkers if not judge.may_not_talk(name, moment.time)]
        if len(moment.talkers) > room_on(judge, moment) or talkers != moment.talkers:
            return
        for listener in moment.statuses.keys() - talkers:
            heard = judge.record.heard[listener][moment.step]
            if any(judge.seconds_talked(name, moment.time - jitter.MOST, moment.time) for name in heard - {*talkers}):
                continue  # its speaker is still playing the end of the last burst
            unheard = [name for name in talkers if name not in heard]
            if not judge.in_a_group(listener) or unheard == talkers:
                yield from (f"{listener} does not hear {name}" for name in unheard)

    def extra(time):
        """Playout may take a radio's short sleep for jitter, and then buffers the next burst for that long."""
        slept = any(each.kind == "sleep" and each.who in judge.case.users and each.time < time for each in faults)
        return judge.cost_of_the_gone(time, talkers_only=True) + jitter.MOST * slept

    faults = [each for each in judge.case.faults if each.seconds <= LONGEST_STALL]
    judge.limit("heard", FIRST_SOUND, wrong_at, extra=extra)


def nothing_else_is_heard(judge):
    """At any time, however the network behaves: a voice is played only soon after it was spoken, or after a sleep."""
    for listener, steps in judge.record.heard.items():
        for name in judge.case.users:
            slept = sum(each.seconds for each in judge.case.faults if (each.kind, each.who) == ("sleep", listener))
            longest_delay = LONGEST_DELAY + judge.allowance + slept
            times = [step * STEP for step, heard in enumerate(steps) if name in heard]
            stale = [time for time in times if not _pressed_between(judge, name, time - longest_delay, time + STEP)]
            if len(stale) > 2 or (name == listener and len(times) > 2):
                judge.find((stale or times)[0], "stale voice", f"{listener} hears {name}, who is not talking")


def _pressed_between(judge, name, start, end):
    return any(press.user == name and press.start <= end and start <= press.end for press in judge.presses)


# 2. A held key gets its turn.


def a_press_is_answered(judge):
    def wrong_at(moment):
        for name, status in moment.statuses.items():
            press = judge.held(name, moment.time)
            if press is None or status.transmitting or judge.events(name, "denied", press.start, moment.time):
                continue
            if judge.may_not_talk(name, moment.time):
                # Under `cut_in` a gateway cannot ask for a radio that waits behind another, since that would cut in.
                unasked = judge.scenario.cut_in and any(judge.same_group(name, each) for each in moment.talkers)
                if not status.receive_only and not unasked:
                    yield f"{name} may only listen, and is not told"
            elif status.state != State.QUEUED and still_wants_a_turn(judge, name, moment.time):
                yield f"{name} holds the key, and is neither granted, queued nor refused"

    judge.limit("answered", ANSWER, wrong_at, extra=judge.cost_of_the_gone)


def no_dead_air(judge):
    def wrong_at(moment):
        in_use = any(status.transmitting or status.turn_offered for status in moment.statuses.values())
        if not in_use and len(moment.statuses) > 1:
            yield from (f"{press.user} holds the key, and nobody talks" for press in waiting_in(judge, moment))

    judge.limit("turn", DEAD_AIR, wrong_at, extra=judge.cost_of_the_gone)


# 3. A turn is kept.


def nobody_is_overtaken(judge):
    """It is judged where the floor has been settled since the earlier press."""
    if judge.scenario.cut_in:
        return
    margin = 0.5 + judge.allowance

    def wrong_at(moment):
        for waiter in waiting_in(judge, moment):
            if moment.statuses[waiter.user].state != State.QUEUED or not judge.reach.settled(waiter.start, moment.time):
                continue
            if room_on(judge, moment) > 1 and judge.in_a_group(waiter.user):
                continue  # its group has room for one, so others may use the rest of the server's
            for name in moment.talkers:
                press = judge.last_press(name, moment.time)
                had_a_place = judge.status(name, press.start - STEP).engaged
                queued_by = _queued_at(judge, waiter)
                if press.start > queued_by + margin and press.claim <= waiter.claim and not had_a_place:
                    yield f"{name} pressed after {waiter.user}, and talks first"

    judge.limit("order", CLASH, wrong_at, extra=judge.cost_of_the_gone)


def _queued_at(judge, press):
    return next((event.time for event in judge.events(press.user, "queued", press.start)), press.start)


def an_offer_is_held(judge):
    least = min(judge.scenario.t132, judge.scenario.t233) - 0.4 - judge.allowance
    for name, user in judge.case.users.items():
        for offer in judge.events(name, "granted"):
            start, end = offer.time, offer.time + least
            acted = any(start - 0.3 <= time <= end for time, _ in user.actions) or judge.held(name, start)
            there = judge.reach.present(name, end) and judge.reach.left_at(name, end) < start - 1
            if least < 0.2 or acted or not there or end > judge.scenario.duration:
                continue
            calm = judge.reach.settled(start - 1, end) and not _outranked(judge, name, start, end)
            if calm and not judge.status(name, end).turn_offered:
                judge.find(start, "offer", f"{name} is offered a turn, and loses it at once")


def nobody_is_cut_off(judge):
    """Without a rival nobody is stopped, whatever the links do. With one, only by a higher claim or in a clash."""
    for name in judge.case.users:
        for event in judge.events(name, "revoked"):
            time, reason, press = event.time, event["reason"], judge.last_press(name, event.time)
            if press is None or judge.held(name, time) is None or _refusable(judge, press, time):
                continue
            talked = judge.seconds_talked(name, press.start, time)
            calm = judge.reach.settled(press.start - 1, time) and judge.reach.left_at(name, time) < press.start - 5
            calm |= _only_the_mesh_has_split(judge, name, time - talked, time)
            if reason == "time_limit":
                justified = judge.seconds_talked(name, time - judge.scenario.talk_limit - 1, time) > 1
            elif reason in YIELDED:
                clash = talked <= CLASH + judge.allowance + judge.cost_of_the_gone(time) or not calm
                justified = _outranked(judge, name, time, time) or (clash and _has_a_rival(judge, name, time))
                justified |= reason == "no_permission" and not calm  # its voice has stopped reaching its server
                justified |= talked > judge.scenario.talk_limit - 0.5
            elif reason == "alone":
                justified = not calm or len(judge.floor_of(name, time)) < 2
            else:
                justified = not calm or not judge.reach.present(name, time)
            if not justified:
                judge.find(time, "cut off", f"{name} is stopped ({reason}) after {talked:.1f} s, for no cause")


def _only_the_mesh_has_split(judge, name, start, end):
    """Two gateways keep one floor however their group splits and heals, so that is no cause to stop a talker."""
    undivided = judge.undivided_reach
    return (
        judge.reach.settled(start - 1, start + 1) and undivided.settled(start, end) and undivided.left_at(name, end) < 0
    )


def _refusable(judge, press, time):
    """The server may refuse a radio that its group has already let talk."""
    scenario, name = judge.scenario, press.user
    listens_only = any(judge.may_not_talk(name, at) for at in (time, judge.scenario.duration, 0))
    return listens_only or (scenario.t9 > 0 and judge.may_be_resting(name, time))


def _rivals(judge, name, start, end):
    """Others' presses that may still be at work between these times."""
    for other in judge.case.users.keys() - {name}:
        for press in (each for each in judge.presses if each.user == other and each.start <= end):
            lately = start - 1 - judge.allowance
            gone = judge.reach.left_at(other, end) >= press.start
            engaged = any((status := judge.status(other, at)) and status.engaged for at in (lately, start, end))
            recent = press.end > lately - 4 * (not judge.reach.settled(lately, end))
            if recent or (press is judge.last_press(other, end) and (engaged or gone)):
                yield press


def _has_a_rival(judge, name, time):
    return any(_rivals(judge, name, time, time))


def _outranked(judge, name, start, end):
    own = judge.last_press(name, start)
    return any(judge.scenario.cut_in or rival.claim > own.claim for rival in _rivals(judge, name, start, end))


# 4. An emergency gets the floor.


def an_emergency_gets_the_floor(judge):
    def wrong_at(moment):
        busy = [name for name, status in moment.statuses.items() if status.transmitting or status.turn_offered]
        presses = [press for name in busy if (press := judge.last_press(name, moment.time))]
        if len(moment.statuses) > 1 and not any(press.emergency or press.broadcast for press in presses):
            waiting = [press for press in waiting_in(judge, moment) if press.emergency]
            yield from (f"{press.user} has an emergency, and no other has the floor" for press in waiting)

    judge.limit("emergency", EMERGENCY, wrong_at, extra=judge.cost_of_the_gone)


CHECKS = (
    one_talker,
    everyone_hears,
    nothing_else_is_heard,
    a_press_is_answered,
    no_dead_air,
    nobody_is_overtaken,
    an_offer_is_held,
    nobody_is_cut_off,
    an_emergency_gets_the_floor,
)
