"""Checks that what each user is shown is true. Each limit is in seconds, before the links' allowance."""

from ptt_client.floor.vocabulary import State
from ptt_client.simulator.scenario import OneWay
from ptt_client.wire.floor import Cause, Reject
from rig.search.findings import STEP
from rig.search.promises import room_on

TALKER = 1.3  # a lost Taken is repeated within a second
PLACE = 1.5  # and so is a lost request for a place
NEWCOMER = 8.0  # RTCP's longest interval
SPLIT_ROSTER = 1.5
SILENT_MEMBER = 10.0  # a server drops it after 8 s
SILENT_RADIO = 34.0  # five RTCP intervals, noticed at the next report
LOST_REPORTS = 12.0  # more for any of those, where packets are lost: a roster page is repeated only every 3 s
ONE_WAY_WARNING = 6.0
LINK_BACK = 1.0
LINK_LOST = 7.0  # where only our own packets are lost: 2.5 s to the next ping, and 4 s without an answer


def the_talker(judge):
    """Where nobody else asks, a talker that has gone is shown until its timer runs out: T1, or T203."""

    def wrong_at(moment):
        if len(moment.talkers) > room_on(judge, moment):
            return
        offered = [name for name, status in moment.statuses.items() if status.turn_offered]
        for name, status in moment.statuses.items():
            shown = [judge.named(talker) or "a nameless user" for talker in status.talkers]
            others = [each for each in moment.talkers if each != name]
            for each in shown:
                if each not in others + offered and not _gone_lately(judge, each, moment.time):
                    just_finished = each in judge.case.users and judge.seconds_talked(
                        each, moment.time - 1, moment.time
                    )
                    if _release_may_be_lost(judge, name, each, moment.time) or (status.transmitting and just_finished):
                        continue
                    yield f"{name} is shown {each} talking"
            unshown = [each for each in others if each not in shown]
            if not judge.in_a_group(name) or (unshown == others and not status.transmitting and not offered):
                yield from (f"{name} is not shown that {each} talks" for each in unshown)

    judge.limit("talker shown", TALKER, wrong_at, extra=judge.cost_of_the_gone)


def _release_may_be_lost(judge, listener, talker, time):
    """A group repeats a Release only three times. Where packets are lost in runs, a radio may miss them all."""
    scenario = judge.scenario
    in_runs = scenario.network.loss > 0 and scenario.network.loss_run > 1
    talked = (
        talker in judge.case.users and judge.seconds_talked(talker, time - scenario.t203 - judge.allowance, time) > 0
    )
    return in_runs and talked and judge.in_a_group(listener)


def _gone_lately(judge, name, time):
    if name not in judge.case.users or (left_at := judge.reach.left_at(name, time)) < 0:
        return False
    was_waiting = (status := judge.status(name, left_at - STEP)) and status.engaged and not status.transmitting
    scenario = judge.scenario
    press = judge.last_press(name, left_at)
    revoked_first = press is not None and press.start + scenario.talk_limit < left_at + scenario.t1  # and T3 follows
    return was_waiting or time - left_at < max(scenario.t1, scenario.t203) + scenario.t3 * revoked_first


def the_place(judge):
    """Places run from 1, and no two share one. A user who has gone keeps its place until it is noticed."""

    def wrong_at(moment):
        places = {name: each.position for name, each in moment.statuses.items() if each.state == State.QUEUED}
        places = {name: place for name, place in places.items() if place is not None}
        unseen = len(judge.case.users) - len(moment.statuses)
        unseen += sum(len(judge.reach.departures(name, moment.time)) for name in moment.statuses)  # earlier selves
        waiting = sum(status.engaged and not status.transmitting for status in moment.statuses.values())
        if room_on(judge, moment) > 1 or judge.scenario.cut_in:
            places = {name: place for name, place in places.items() if not judge.in_a_group(name)}
        for name, place in places.items():
            if place > waiting + unseen:
                yield f"{name} is shown place {place} of {waiting}"
            for other in places:
                across = judge.in_a_group(name) != judge.in_a_group(other)
                if name < other and places[other] == place and not (across and _waited_through_a_heal(judge, moment)):
                    yield f"{name} and {other} are both shown place {place}"

    judge.limit("place shown", PLACE, wrong_at, extra=judge.cost_of_the_gone)


def _waited_through_a_heal(judge, moment):
    """A stated limit of two gateways: a radio that waited through the one that yields has a place on each side."""
    heals = [cut.end for cut in judge.case.cuts if judge.case.second_gateways and cut.end < moment.time]
    queued = [name for name, status in moment.statuses.items() if status.state == State.QUEUED]
    return any(judge.last_press(name, moment.time).start < heal for name in queued for heal in heals)


def the_refusal(judge):
    for name in judge.case.users:
        for event in judge.events(name, "denied"):
            time = event.time
            calm = judge.reach.settled(time - 3, time) and all(judge.floor_of(name, at) for at in (time - 3, time))
            if calm and not _true(judge, name, _cause_in(event), time):
                judge.find(time, "refusal shown", f'{name} is told "{event["reason"]}", which is not so')


def _cause_in(denial):
    """A queued radio ignores two of the causes, so a gateway gives it those in words. It has words of its own too."""
    by_words = {Reject(cause).reason(): cause for cause in Cause}
    return by_words.get(denial["reason"], denial["reason"]) if denial["cause"] == Cause.OTHER else denial["cause"]


def _true(judge, name, cause, time):
    scenario, lately = judge.scenario, time - 1 - judge.allowance
    others = [press for other in judge.case.users if other != name and (press := judge.last_press(other, time))]
    at_work = [
        press
        for press in others
        if press.end > lately - 4 * (judge.reach.left_at(press.user, time) >= 0)
        or judge.reach.left_at(press.user, time) >= 0
        or any((status := judge.status(press.user, at)) and status.engaged for at in (lately, time))
    ]
    match cause:
        case Cause.ANOTHER_HAS_PERMISSION:
            return bool(at_work) and (not scenario.queue_size or scenario.cut_in or _any_broadcast(judge, lately, time))
        case Cause.ONLY_ONE_PARTICIPANT:
            return any(len(judge.floor_of(name, at)) < 2 for at in (lately - 2, time))
        case Cause.RETRY_AFTER:
            return judge.may_be_resting(name, time)
        case "time limit":
            talked = judge.seconds_talked(name, lately - scenario.talk_limit - 1, time)
            return talked > scenario.talk_limit - 1 - judge.allowance
        case Cause.RECEIVE_ONLY:
            return judge.may_not_talk(name, time) or _any_broadcast(judge, lately, time)
        case Cause.QUEUE_FULL:
            statuses = (judge.status(press.user, at) for press in at_work for at in (lately, time))
            offered = any(status and status.turn_offered for status in statuses)  # it has its place until it talks
            return len(at_work) + offered > scenario.queue_size
    return False


def _any_broadcast(judge, start, end):
    """One that was queued, or whose talker has gone, lasts beyond its key."""
    return any(press.broadcast and press.start <= end for press in judge.presses)


def the_roster(judge):
    def listed_by(status):
        return {judge.named(entry) for entry in status.roster} - {None, "guest"}

    def missing(moment):
        for name, status in moment.statuses.items():
            for other in moment.statuses.keys() - listed_by(status) - {name, *judge.case.anonymous}:
                yield f"{name} is not shown that {other} is there"

    def ghosts(limit):
        def wrong_at(moment):
            for name, status in moment.statuses.items():
                for other in listed_by(status) - moment.statuses.keys():
                    if _time_to_notice(judge, name, other, moment.time) == limit:
                        yield f"{name} is shown that {other} is there"

        return wrong_at

    repeats = LOST_REPORTS if judge.reach.lossy else 0
    judge.limit("roster shown", NEWCOMER + repeats, missing)
    for limit in (SPLIT_ROSTER, SILENT_MEMBER, SILENT_RADIO):
        judge.limit("roster shown", limit + repeats, ghosts(limit))


def _time_to_notice(judge, name, other, time):
    """A split is announced. Whoever falls silent has to be timed out, and in a group that takes longer."""
    if other not in judge.case.users:
        return SPLIT_ROSTER
    if any(judge.in_a_group(each) and not _all_there(judge, each, time) for each in (name, other)):
        return SILENT_RADIO
    served = all(judge.reach.hub_of(each, time) for each in (name, other))
    return SPLIT_ROSTER if served else SILENT_MEMBER


def _all_there(judge, name, time):
    """Whether it has been in touch with its gateways throughout."""
    hubs = judge.case.hubs_of(judge.homes[name])
    return bool(hubs) and all(judge.reach.joined(name, hub, at / 4) for hub in hubs for at in range(int(time * 4) + 1))


def whether_anyone_hears(judge):
    """The warning that nobody is there is never false. It rests on the roster, which is checked the other way too."""
    for name in judge.case.users:
        for event in judge.events(name, "warning"):
            times = (event.time - NEWCOMER, event.time)
            company = set.intersection(*(set(judge.floor_of(name, max(at, 0))) for at in times)) - {name}
            if event["code"] == "alone" and judge.reach.settled(*times) and company:
                judge.find(event.time, "alone shown", f"{name} is told that nobody else is there")


def the_link(judge):
    def wrong_at(moment):
        for name, status in moment.statuses.items():
            if status.offline and not judge.in_a_group(name):
                yield f"{name} is shown no link"

    judge.limit("link shown", LINK_BACK, wrong_at)
    for name in (name for name in judge.case.users if not judge.in_a_group(name)):
        untrue = 0.0
        for step, statuses in enumerate(judge.record.statuses):
            shown_a_link = statuses[name] is not None and not statuses[name].offline
            untrue = untrue + STEP if shown_a_link and not judge.reach.hub_of(name, step * STEP) else 0.0
            if untrue > LINK_LOST + judge.allowance:
                judge.find(step * STEP, "link shown", f"{name} is shown a link to a server that it cannot reach")


def one_way_multicast(judge):
    """Two gateways cannot settle which serves if only one hears the other. One of them must say so."""
    if not judge.reach.lossy and not any(isinstance(cut, OneWay) for cut in judge.case.cuts):
        for name in judge.homes.keys() - judge.case.users.keys():
            for event in (each for each in judge.events(name, "warning") if each["code"] == "one_way"):
                judge.find(event.time, "warning shown", f"{name} warns of one-way multicast, and there is none")
    for cut in judge.case.cuts:
        for site in judge.case.second_gateways if isinstance(cut, OneWay) else ():
            first, second = gateways = judge.case.hubs_of(judge.case.sites[site])
            end = cut.start + ONE_WAY_WARNING + judge.allowance
            lasts = cut.cuts(first, second) != cut.cuts(second, first) and end < min(cut.end, judge.scenario.duration)
            only_fault = len(judge.case.cuts) == 1 and not judge.case.faults and not judge.case.sites[site].outages
            both_serve = all(judge.events(name, "upstream", 0, end) or _serves(judge, name) for name in gateways)
            warned = any(judge.events(name, "warning", cut.start, end) for name in gateways)
            if lasts and only_fault and both_serve and judge.reach.settled(cut.start - 1) and not warned:
                judge.find(end, "warning shown", f"multicast passes one way in {site}, and neither gateway warns")


def _serves(judge, gateway):
    return any(event["up"] for event in judge.events(gateway, "upstream")[-1:])


CHECKS = (the_talker, one_way_multicast, the_place, the_refusal, the_roster, whether_anyone_hears, the_link)
