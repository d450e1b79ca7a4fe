"""Compares the group's floor with the server's, and says what the gateway should be doing on each side.

The two floors decide separately. A radio wins an idle group in 120 ms, and hands over to whom it likes, without asking
the gateway. The server grants, queues and denies a round trip later. The gateway therefore does not translate messages.
After every input it takes a picture of both floors, and `compare` turns the two into a plan. The plan is a state to be
in, not a step to take: the proxies send and repeat whatever it needs, so a lost packet needs no rule here.

Three users matter. The *talker* is the radio that has the group's floor. The *remote talker* is the one of the server's
talkers that the group should hear, since a group has room for only one. The *chosen* radio is one that the server has
granted, and that does not have the group's floor yet. `IN_GROUP` says what follows for the group, and `AT_SERVER` what
to ask for each radio. In both tables the first row that fits decides.

What must stay true:

- The server decides who talks. A radio that talks without its grant is stopped, once that is certain.
- A grant is not kept for a radio that the group makes wait, and such a radio never pre-empts or cuts in on anyone.
- Whenever no radio talks, the group hears a remote talker who is speaking, if there is one.
- Every radio that waits has a place or a refusal to be told, unless the server's answer is on its way.
- Without a link, the gateway says nothing to the group.
"""

from collections.abc import Callable

from ptt_client.floor.gateway.floors import (
    Activity,
    AtServer,
    GroupFloor,
    InGroup,
    Plan,
    Radio,
    RemoteUser,
    Reply,
    Request,
    ServerFloor,
    Waiter,
)
from ptt_client.floor.off_network.recovery.gateways import TIME_LIMIT
from ptt_client.floor.vocabulary import Claim, Urgency
from ptt_client.wire.floor import Cause, Reject

UNANSWERED = (Reply.NOT_ASKED, Reply.PENDING)


class Floors:
    """Both pictures, and the three users that the tables speak of."""

    def __init__(self, group: GroupFloor, server: ServerFloor) -> None:
        self.group, self.server = group, server
        self.remote = max(
            server.remote_talkers,
            key=lambda each: (
                each.live,
                each.who.urgency,
                each.overriding,
                each.speaks,
                self.plays(each.who),
                -each.since,
            ),
            default=None,
        )
        self.talker = max(
            filter(self._has_group_floor, group.radios),
            key=lambda radio: (radio.activity, self.reply(radio) is Reply.GRANTED, radio.claim),
            default=None,
        )
        waiting = [radio for radio in group.radios if radio.activity and radio is not self.talker]
        self.waiting = sorted(waiting, key=lambda radio: (radio.claim, -radio.pressed_at), reverse=True)
        self.refusals = {radio.ssrc: reject for radio in group.radios if (reject := self._refusal(radio))}
        self.chosen = next(filter(self._is_chosen, self.waiting), None)
        talker_granted = self.talker is not None and self.reply(self.talker) is Reply.GRANTED
        self.talker_count = len(server.remote_talkers) + talker_granted

    def request(self, radio: Radio) -> Request:
        return self.server.requests[radio.ssrc]

    def reply(self, radio: Radio) -> Reply:
        return self.request(radio).reply

    def plays(self, user: RemoteUser) -> bool:
        return self.group.played is not None and self.group.played.ssrc == user.ssrc

    def remote_comes_before(self, radio: Radio) -> bool:
        """Where the server lets both talk, the group hears its own radio unless the other's call is more urgent."""
        remote = self.remote
        return remote is not None and remote.live and (remote.overriding or remote.who.urgency > radio.claim.urgency)

    def must_wait(self, radio: Radio) -> bool:
        """In the group, whatever the server would say."""
        ahead = self.talker or self.chosen
        behind_a_radio = ahead is not None and ahead is not radio and not radio.claim.preempts(ahead.claim)
        return behind_a_radio or self.remote_comes_before(radio)

    def keeps_remote_from_group(self, radio: Radio) -> bool:
        """If it had the group's floor, nobody would be heard there."""
        return radio.key_up and self.remote is not None and self.remote.speaks

    def _has_group_floor(self, radio: Radio) -> bool:
        """The gateway takes over another radio's offer, since only its own offers let a remote talker be heard."""
        if radio.activity is Activity.OFFERED and self.keeps_remote_from_group(radio):
            return False
        return radio.activity >= Activity.OFFERED

    def _is_chosen(self, radio: Radio) -> bool:
        return self.reply(radio) is Reply.GRANTED and not radio.leaving and not self.remote_comes_before(radio)

    def _refusal(self, radio: Radio) -> Reject | None:
        """A radio that is past the talk limit asks again, but not if it would then come before those who wait."""
        request, server = self.request(radio), self.server
        if request.reply is Reply.DENIED or not request.past_limit or radio.claim.urgency is Urgency.EMERGENCY:
            return request.reject
        comes_first = radio.claim > Claim() or server.cut_in or server.multi_talker
        others_wait = self.waiting or server.remote_queue or radio.stopped or radio.denied or radio is not self.talker
        return TIME_LIMIT if comes_first and others_wait else None


# In the group.


def unlinked(floors: Floors) -> bool:
    return not floors.server.linked


def talker_has_another_gateway(floors: Floors) -> bool:
    return floors.talker is not None and floors.talker.carried_elsewhere


def talker_may_have_another_gateway(floors: Floors) -> bool:
    """As when a partition heals: it may be the remote talker itself. That gateway's beacon will tell."""
    return floors.talker is not None and floors.talker.unannounced and floors.remote is not None


def talker_may_stop_by_itself(floors: Floors) -> bool:
    """Today's radios do when they are told of the talk limit. Their users then see the true reason, and no rival."""
    talker = floors.talker
    if talker is None or talker.stopped or talker.ignores_deny:
        return False
    return talker_refused(floors) and floors.request(talker).past_limit


def talker_lost_to_remote(floors: Floors) -> bool:
    """A request that is unanswered has lost already, unless it could pre-empt, cut in, or talk beside the other."""
    talker, remote, server = floors.talker, floors.remote, floors.server
    if talker is None or remote is None:
        return False
    if floors.remote_comes_before(talker) or floors.keeps_remote_from_group(talker):
        return True
    if floors.reply(talker) in UNANSWERED and talker.ssrc not in floors.refusals:
        return not (server.multi_talker or server.cut_in or talker.claim.preempts(Claim(remote.who.urgency)))
    return floors.reply(talker) is not Reply.GRANTED


def talker_refused(floors: Floors) -> bool:
    return floors.talker is not None and floors.talker.ssrc in floors.refusals


def talker_lost_to_chosen(floors: Floors) -> bool:
    """Where the two floors only saw a race differently, the group's choice stands, and the grant is declined.

    But not if the server has ended the talker's turn, or if the chosen radio would fall behind remote users.
    """
    talker, chosen = floors.talker, floors.chosen
    if talker is None or chosen is None or not floors.server.linked or floors.reply(talker) is Reply.GRANTED:
        return False
    turn_over = floors.reply(talker) is Reply.PREEMPTED or floors.request(talker).past_limit
    would_lose_place = floors.request(chosen).waited and bool(floors.server.remote_queue)
    return turn_over or (would_lose_place and not floors.server.multi_talker)


def radio_talks(floors: Floors) -> bool:
    return floors.talker is not None


def remote_not_heard_yet(floors: Floors) -> bool:
    """A radio goes on playing a burst through an offer, but does not begin one."""
    remote = floors.remote
    return remote is not None and remote.speaks and not (floors.plays(remote.who) and floors.group.played_was_heard)


def chosen_needs_a_place(floors: Floors) -> bool:
    """Only a radio that is queued takes a grant as an offer. Any other takes the floor, even with its key up."""
    chosen = floors.chosen
    return chosen is not None and not chosen.has_place and floors.keeps_remote_from_group(chosen)


def turn_to_offer(floors: Floors) -> bool:
    """On an idle floor a radio is left to win by itself, as long as it does so in time.

    A refused radio that could pre-empt the chosen one is told first, since only we can refuse it.
    """
    chosen = floors.chosen
    if chosen is None or not (floors.group.played or chosen.overdue):
        return False
    return not any(radio.ssrc in floors.refusals and radio.claim.preempts(chosen.claim) for radio in floors.waiting)


def turn_to_offer_beside_remote(floors: Floors) -> bool:
    return turn_to_offer(floors) and floors.remote is not None and floors.plays(floors.remote.who)


def remote_talks(floors: Floors) -> bool:
    return floors.remote is not None


def floor_not_settled(floors: Floors) -> bool:
    """The server has yet to hear that the last radio has finished, or a radio that we stopped has yet to hear why."""
    untold = floors.group.played == floors.group.gateway and any(
        each.ssrc in floors.refusals for each in floors.waiting
    )
    return floors.group.played is not None and (not floors.server.idle or untold)


def always(*_: object) -> bool:
    return True


def as_nobody(_: Floors) -> None:
    return None


def as_remote(floors: Floors) -> RemoteUser | None:
    return floors.remote.who if floors.remote else None


def as_gateway(floors: Floors) -> RemoteUser:
    return floors.group.gateway


def as_before(floors: Floors) -> RemoteUser:
    return floors.group.played or floors.group.gateway


IN_GROUP: tuple[tuple[Callable[[Floors], bool], InGroup, Callable[[Floors], RemoteUser | None]], ...] = (
    (unlinked, InGroup.IDLE, as_nobody),
    (talker_has_another_gateway, InGroup.FOLLOW, as_nobody),
    (talker_may_have_another_gateway, InGroup.PLAY_VOICE_ONLY, as_remote),
    (talker_may_stop_by_itself, InGroup.FOLLOW, as_nobody),
    (talker_lost_to_remote, InGroup.STOP, as_remote),
    (talker_refused, InGroup.STOP, as_gateway),
    (talker_lost_to_chosen, InGroup.STOP, as_gateway),
    (radio_talks, InGroup.FOLLOW, as_nobody),
    (remote_not_heard_yet, InGroup.PLAY, as_remote),
    (chosen_needs_a_place, InGroup.PLAY, as_remote),
    (turn_to_offer_beside_remote, InGroup.OFFER_AND_PLAY, as_remote),
    (turn_to_offer, InGroup.OFFER, as_before),
    (remote_talks, InGroup.PLAY, as_remote),
    (floor_not_settled, InGroup.PLAY, as_before),
    (always, InGroup.IDLE, as_nobody),
)


# At the server, for one radio.


def not_ours_to_ask_for(floors: Floors, radio: Radio) -> bool:
    return radio.carried_elsewhere or (radio.unannounced and floors.remote is not None)


def turned_away(floors: Floors, radio: Radio) -> bool:
    return radio.ssrc in floors.refusals or floors.reply(radio) is Reply.PREEMPTED


def talks(floors: Floors, radio: Radio) -> bool:
    """Or has talked so briefly that the grant has yet to come."""
    return radio is floors.talker or (radio.unsent_voice and radio.activity is Activity.LISTENS)


def listens(_: Floors, radio: Radio) -> bool:
    return radio.activity is Activity.LISTENS


def nobody_to_wait_for(floors: Floors, _: Radio) -> bool:
    """Our own server would grant it, and a merge would then count it as a talker."""
    return not floors.server.linked and floors.talker is None


def may_not_cut_in(floors: Floors, radio: Radio) -> bool:
    """Every request takes the floor, so only one radio asks: the talker, or else one whose press is the latest news."""
    if not floors.server.cut_in:
        return False
    remote = floors.remote
    asked = [each for each in floors.waiting if floors.reply(each) in (Reply.PENDING, Reply.GRANTED)]
    fresh = [
        each
        for each in floors.waiting
        if not turned_away(floors, each)
        and (remote is None or each.pressed_at >= remote.since or each.claim.urgency > remote.who.urgency)
    ]
    return floors.talker is not None or radio is not next(iter(asked or fresh), None)


def granted_too_soon(floors: Floors, radio: Radio) -> bool:
    keeps_turn = radio is floors.chosen and (talker_lost_to_chosen(floors) or talker_refused(floors))
    return floors.reply(radio) is Reply.GRANTED and floors.must_wait(radio) and not keeps_turn


def would_be_granted_too_soon(floors: Floors, radio: Radio) -> bool:
    """It asks again once the floor is as full as its own grant made it, and then keeps a place like anyone else."""
    request = floors.request(radio)
    room = request.declined_beside > 0 and floors.talker_count <= request.declined_beside
    return request.reply is Reply.NOT_ASKED and room and floors.must_wait(radio)


def could_preempt_in_vain(floors: Floors, radio: Radio) -> bool:
    return floors.server.multi_talker and floors.remote is not None and floors.must_wait(radio)


AT_SERVER: tuple[tuple[Callable[[Floors, Radio], bool], AtServer], ...] = (
    (not_ours_to_ask_for, AtServer.NOTHING),
    (turned_away, AtServer.NOTHING),
    (talks, AtServer.ASK),
    (listens, AtServer.NOTHING),
    (nobody_to_wait_for, AtServer.NOTHING),
    (may_not_cut_in, AtServer.NOTHING),
    (granted_too_soon, AtServer.DECLINE),
    (would_be_granted_too_soon, AtServer.NOTHING),
    (could_preempt_in_vain, AtServer.ASK_FOR_PLACE),
    (always, AtServer.ASK),
)


def compare(group: GroupFloor, server: ServerFloor) -> Plan:
    floors = Floors(group, server)
    in_group, speaker = next((action, name(floors)) for fits, action, name in IN_GROUP if fits(floors))
    at_server = {
        radio.ssrc: next(action for fits, action in AT_SERVER if fits(floors, radio)) for radio in group.radios
    }
    radio = floors.chosen if in_group in (InGroup.OFFER, InGroup.OFFER_AND_PLAY) else floors.talker
    if in_group is InGroup.STOP and radio is not None and speaker is not None:
        preempted = floors.reply(radio) is Reply.PREEMPTED or speaker.urgency > radio.claim.urgency
        in_group = InGroup.PREEMPT if preempted else InGroup.STOP
    if unlinked(floors) or talker_has_another_gateway(floors) or talker_may_have_another_gateway(floors):
        return Plan(in_group, speaker, radio, at_server, floors.talker_count, (), {})

    held_back = [
        each
        for each in floors.waiting
        if at_server[each.ssrc] is AtServer.NOTHING and each.ssrc not in floors.refusals and not each.leaving
    ]
    refusals = {each.ssrc: floors.refusals[each.ssrc] for each in floors.waiting if _is_told_why(floors, each)}
    if radio is not None and talker_may_stop_by_itself(floors):
        refusals[radio.ssrc] = TIME_LIMIT
    if not group.queueing and speaker is not None:
        refusals |= dict.fromkeys((each.ssrc for each in held_back), Reject(Cause.ANOTHER_HAS_PERMISSION))
    return Plan(
        in_group,
        speaker,
        radio,
        at_server,
        floors.talker_count,
        _queue(floors, held_back if group.queueing else []),
        refusals,
    )


def _is_told_why(floors: Floors, radio: Radio) -> bool:
    """An emergency that waits behind a radio is next in the group, even if the server has no place for it yet."""
    reject = floors.refusals.get(radio.ssrc)
    is_next = floors.talker is not None and radio.claim.urgency is Urgency.EMERGENCY
    return reject is not None and (reject.cause == Cause.RECEIVE_ONLY or not is_next)


def _queue(floors: Floors, held_back: list[Radio]) -> tuple[Waiter, ...]:
    """The server's queue, and after it the radios that wait in the group alone.

    A radio's place comes in its own answer, which may be newer than the list that has the remote users.
    """
    queued = [radio for radio in floors.waiting if floors.reply(radio) is Reply.QUEUED]
    waiters = [
        Waiter(entry.ssrc, entry.user or None, Claim(priority=entry.info.priority), entry.info.position, remote=True)
        for entry in floors.server.remote_queue
    ]
    for radio in sorted(queued, key=lambda each: floors.request(each).position or 0):
        position = floors.request(radio).position or len(waiters) + 1
        waiters.insert(position - 1, Waiter(radio.ssrc, radio.user, radio.claim, position, remote=False))
    if (chosen := floors.chosen) and floors.talker is None and chosen_needs_a_place(floors):
        waiters.insert(0, Waiter(chosen.ssrc, chosen.user, chosen.claim, 1, remote=False))
    waiters += [Waiter(radio.ssrc, radio.user, radio.claim, 0, remote=False) for radio in held_back]
    numbered: list[Waiter] = []
    for waiter in waiters:
        after = numbered[-1].position if numbered else 0
        numbered.append(waiter._replace(position=max(after + 1, 0 if waiter.remote else waiter.position)))
    return tuple(numbered)
