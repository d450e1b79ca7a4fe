"""A gateway's floor control. After each input it compares the group's floor with the server's, and acts on the gap."""

import dataclasses
import math

from ptt_client.config.floor import FloorSettings
from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.bridging import Output, StandingBy, ToGroup, ToServer, Voice
from ptt_client.floor.control import CallSetup, Verdict
from ptt_client.floor.gateway.election import BEACON_GAP, Election
from ptt_client.floor.gateway.mirror import Mirror
from ptt_client.floor.gateway.radio import Radio
from ptt_client.floor.gateway.stand_in import Part, StandIn
from ptt_client.floor.off_network.memory import remember
from ptt_client.floor.on_network.participant.machine import ServedFloor
from ptt_client.floor.on_network.sites.site import Phase, Site
from ptt_client.floor.overheard import sender_of, talkers_named_by
from ptt_client.floor.serving import UPSTREAM, Linked, Send, Signal, Terms, Unfit
from ptt_client.floor.vocabulary import Claim, Notice, Placed, Refused
from ptt_client.wire.floor import Indicator, Kind, Message
from ptt_client.wire.session import Answer, Beacon

MOST_RADIOS = 128  # at one time: those who talk, wait, or have just done so
RADIO_STAYS = 5.0
MOST_ROUNDS = 32  # of question and answer for one input. Any more wait for the next
WATCH_GAP = 0.1  # between looks at the radios' own times


def _for_proxies(settings: OnNetworkSettings) -> OnNetworkSettings:
    """The group's own settings, and none of a server's policy. An offered turn is held as long as a radio holds it."""
    group = {field.name: getattr(settings, field.name) for field in dataclasses.fields(FloorSettings)}
    offer = settings.t205 * settings.c205 + settings.t233
    plain = OnNetworkSettings(**group, t132=offer, retry=settings.retry, split_after=settings.split_after)
    return dataclasses.replace(plain, recovery=True, queue_size=MOST_RADIOS)


class Gateway:
    """A `Bridge`. With no uplink the proxies go on against a server of our own, so that a merge finds them ready."""

    def __init__(self, settings: OnNetworkSettings, ssrc: int, now: float, name: str) -> None:
        self._settings = settings = _for_proxies(settings)
        self._own = Part(ssrc, name)
        self._outputs: list[Output] = []
        self._site = Site(settings, ssrc, now, name)
        self._election = Election(ssrc, now)
        self._standing_by = False
        self._setup = CallSetup()
        self._several_may_talk = False
        self._radios: dict[int, Radio] = {}
        self._names: dict[int, str | None] = {}
        self._stand_in, self._mirror = StandIn(settings, self._tell_group), Mirror(self._tell_group)
        self._listener = ServedFloor(settings, name, ssrc)  # it follows the server's floor for us
        self._listener.start(now, CallSetup(listen_only=True))
        self._site.add(now, Terms(ssrc, name, recovery=True))
        self._watch_at = math.inf
        self.advance(now)

    @property
    def deadline(self) -> float:
        floors = [self._listener, *(radio.proxy for radio in self._radios.values())]
        beacon_at = self._election.beacon_at if self._serving else math.inf
        own = (self._site.deadline, self._stand_in.due, self._mirror.due, self._watch_at, beacon_at)
        return min(*own, *(floor.deadline or math.inf for floor in floors))

    @property
    def _serving(self) -> bool:
        return self._site.phase is not Phase.ALONE

    def outputs(self) -> list[Output]:
        outputs, self._outputs = self._outputs, []
        return outputs

    def advance(self, now: float) -> None:
        election = self._election
        self._site.standing_by = now < election.wait_until
        if self._standing_by and not self._site.standing_by:
            self._stand_by(on=False)
        self._site.advance(now)
        self._listener.advance(now)
        if self._serving and now >= election.beacon_at:
            election.beacon_at = round(now + BEACON_GAP, 6)
            self._outputs.append(ToGroup(Beacon()))
        self._settle(now)

    def close(self, now: float) -> None:
        self._mirror.withdraw()
        self._stand_in.rest(now)

    # From the group.

    def is_gateway(self, source: object) -> bool:
        return source in self._election.sources

    def learn_name(self, ssrc: int, user: str) -> None:
        remember(self._names, ssrc, user)

    def hear_beacon(self, now: float, ssrc: int, source: object) -> None:
        for radio in [each for each in self._radios.values() if each.source == source]:
            self._forget(now, radio)
        if self._election.hear(now, ssrc, source, serving=self._serving) and not self._standing_by:
            self._stand_in.rest(now, handed_over=True)  # the other one plays the same parts
            self._mirror.waiters.clear()
            self._stand_by(on=True)
            self._site.split(now)
        self.advance(now)

    def from_group(self, now: float, what: Message | Voice, source: object) -> None:
        user = None if isinstance(what, Voice) else sender_of(what).user
        radio = None if self.is_gateway(source) else self._radio(now, what.ssrc, user, source)
        if radio is None:
            return
        radio.active_at = now
        if isinstance(what, Voice):
            radio.sends(now, what)
        else:
            self._overhear(now, radio, what)
        self.advance(now)
        if isinstance(what, Message) and what.kind in (Kind.REQUEST, Kind.QUEUE_POSITION_REQUEST):
            self._stand_in.answer(radio, refused=radio.is_refused(now))

    def _overhear(self, now: float, radio: Radio, message: Message) -> None:
        match message.kind:
            case Kind.REQUEST:
                radio.states_claim(now, message)
                if self._setup.cut_in:
                    radio.waits_behind = self._talker(now)
                radio.asks(now)
            case Kind.TAKEN if now >= radio.trailing_until:
                radio.states_claim(now, message)
                radio.takes_the_air(now)
            case Kind.GRANTED if message.holder == radio.ssrc:
                radio.states_claim(now, message)
                radio.takes_the_air(now)
            case Kind.GRANTED:
                self._overhear_hand_over(now, radio, message)
            case Kind.RELEASE:
                radio.finishes(now)
            case Kind.QUEUE_POSITION_INFO | Kind.DENY:
                self._mirror.hear_answer(now, message)

    def _overhear_hand_over(self, now: float, granter: Radio, granted: Message) -> None:
        """A granter may wait in its own queue. A remote grantee's part is taken up at once, to keep the floor."""
        waits_itself = any(entry.ssrc == granter.ssrc for entry in granted.queue)
        if granter.holds_the_air(now) or not waits_itself:
            granter.finishes(now)
            granter.work_the_key(now)
            self._exchange(now)  # so that its Release is ahead of the grantee's Request
        else:
            granter.asks(now)
        grantee, remote = self._radios.get(granted.holder), self._mirror.waiters.get(granted.holder)
        if grantee is not None and now >= grantee.trailing_until:
            grantee.takes_the_air(now)
        elif remote is not None and self._stand_in.part is None:
            self._stand_in.part = Part(granted.holder, remote.entry.user or None)

    def _radio(self, now: float, ssrc: int, user: str | None, source: object) -> Radio | None:
        """None for an SSRC that we are using for another."""
        radio = self._radios.get(ssrc)
        user = user or self._names.get(ssrc)
        if radio is not None and user and radio.user != user and not radio.engaged:
            self._forget(now, radio)
        elif radio is not None:
            return radio
        elif ssrc == self._own.ssrc or ssrc in self._listener.participant.talkers or ssrc in self._mirror.waiters:
            return None
        if len(self._radios) >= MOST_RADIOS:
            return None
        radio = self._radios[ssrc] = Radio(self._settings, self._setup, now, ssrc, user, source)
        self._site.add(now, Terms(ssrc, user or "", anonymous=not user, recovery=True))
        return radio

    def _forget(self, now: float, radio: Radio) -> None:
        del self._radios[radio.ssrc]
        self._site.remove(now, radio.ssrc)

    # From the server.

    def learn_policy(self, *, cut_in: bool) -> None:
        self._setup = CallSetup(cut_in=cut_in)

    def from_server(self, now: float, what: Message | Voice | Answer) -> None:
        heard = False
        if isinstance(what, Answer):
            self._site.standing_by = now < self._election.wait_until
            self._site.hear(now, what)
        elif isinstance(what, Message):
            self._site.receive(now, UPSTREAM, what)
        elif self._site.voice(now, UPSTREAM, what.ssrc):
            heard = self._listener.voice(now, what.ssrc) is not Verdict.DISCARD
        self.advance(now)
        if heard and isinstance(what, Voice) and self._stand_in.lets_through(now, what.ssrc):
            self._outputs.append(ToGroup(what))

    # Keeping the two floors in step.

    def _settle(self, now: float) -> None:
        self._exchange(now)
        for radio in list(self._radios.values()):
            radio.work_the_key(now)
            if now - radio.active_at > RADIO_STAYS:
                self._forget(now, radio)
        self._exchange(now)
        talker = self._talker(now)
        if talker is not None and talker.speaks(now) and talker.engaged:
            self._make_way_for(now, talker)
        if self._serving:
            self._play_the_parts(now, talker)
        else:
            self._mirror.withdraw()
            self._stand_in.rest(now)
        for radio in self._radios.values():
            while radio.held and radio.proxy.may_send:
                voice = radio.held.popleft()
                if UPSTREAM in self._site.voice(now, radio.ssrc):
                    self._outputs.append(ToServer(voice))
        if now >= self._watch_at or self._watch_at == math.inf:
            self._watch_at = round(now + WATCH_GAP, 6) if self._radios else math.inf

    def _exchange(self, now: float) -> None:
        """Between the proxies and the site, until neither has more to say."""
        for _ in range(MOST_ROUNDS):
            busy = False
            self._listener.outputs()
            for radio in self._radios.values():
                for said in radio.proxy.outputs():
                    busy = True
                    if isinstance(said, Message):
                        self._site.receive(now, radio.ssrc, said)
                    else:
                        radio.is_told(now, said)
                        self._pass_on(now, radio, said)
            for output in self._site.outputs():
                busy = True
                if isinstance(output, Send):
                    self._deliver(now, output)
                elif isinstance(output, Signal):
                    self._outputs.append(ToServer(output.said))
                elif isinstance(output, Linked | Unfit):
                    self._outputs.append(output)
            if not busy:
                return

    def _pass_on(self, now: float, radio: Radio, notice: Notice) -> None:
        if isinstance(notice, Placed | Refused) and self._serving:
            self._stand_in.answer(radio, refused=isinstance(notice, Refused))

    def _deliver(self, now: float, send: Send) -> None:
        for ssrc in send.to:
            if ssrc == UPSTREAM:
                self._outputs.append(ToServer(send.message))
            elif ssrc == self._own.ssrc:
                self._listener.receive(now, send.message)
                self._several_may_talk = send.message.flags(Indicator.MULTI_TALKER)
                for party in talkers_named_by(send.message):
                    remember(self._names, party.ssrc, party.user)
            elif radio := self._radios.get(ssrc):
                radio.proxy.receive(now, send.message)

    def _talker(self, now: float) -> Radio | None:
        """Of radios that hold the group's floor together, one that speaks, and then one that the server has chosen."""
        holders = [radio for radio in self._radios.values() if radio.holds_the_air(now)]
        return max(holders, key=lambda radio: (radio.speaks(now), radio.granted), default=None)

    def _remote_talker(self) -> Part | None:
        talkers = self._listener.participant.talkers
        remote = [ssrc for ssrc in talkers if ssrc not in self._radios]
        if not remote:
            return None
        ssrc = max(remote, key=lambda each: (talkers[each].urgency, talkers[each].overriding))
        return Part(ssrc, self._names.get(ssrc), talkers[ssrc].urgency, talkers[ssrc].broadcast)

    def _make_way_for(self, now: float, talker: Radio) -> None:
        """The server has granted a radio that the group makes wait. In place of the talker, it asks again.

        Beside the talker, it leaves that room to others until the group gives it the floor.
        """
        for radio in self._radios.values():
            if radio.granted and not (radio.speaks(now) or radio.held) and radio.must_wait_for(now, talker):
                radio.waits_behind = talker if talker.granted else None
                radio.give_up(now)
                radio.asks(now)
                self._exchange(now)

    def _must_stop(self, radio: Radio, remote: Part) -> bool:
        """The group has room for one talker, even where the server has room for more."""
        if radio.granted:
            overriding = self._listener.participant.talkers[remote.ssrc].overriding
            return overriding or remote.urgency > radio.claim.urgency
        may_win = self._several_may_talk or self._setup.cut_in or radio.claim.preempts(Claim(remote.urgency))
        return not (may_win and radio.engaged and not radio.queued)

    def _play_the_parts(self, now: float, talker: Radio | None) -> None:
        stand_in, listener = self._stand_in, self._listener.participant
        remote, queue = self._remote_talker(), listener.queue
        chosen = next((each for each in self._radios.values() if each.granted and each.leaves_at == math.inf), None)
        refused = any(radio.is_refused(now) for radio in self._radios.values())
        if talker is not None and remote is not None and self._must_stop(talker, remote):
            stand_in.talk(now, remote, queue, against=talker)
        elif talker is not None and talker.is_refused(now) and talker.refusal is not None:
            stand_in.talk(now, self._own, queue, against=talker)
        elif talker is not None:
            stand_in.rest(now, handed_over=True)
            self._mirror.show(now, [entry for entry in queue if entry.ssrc not in self._radios], talker)
            return
        elif chosen is not None and stand_in.part is not None and not (remote and self._must_stop(chosen, remote)):
            stand_in.offer(now, chosen, queue)
        elif remote is not None:
            stand_in.talk(now, remote, queue)
        elif stand_in.part is not None and (listener.talkers or (refused and stand_in.part == self._own)):
            stand_in.talk(now, stand_in.part, queue)  # until the server has heard that the last radio has finished
        else:
            stand_in.rest(now)
        self._mirror.waiters.clear()

    def _stand_by(self, *, on: bool) -> None:
        self._standing_by = on
        self._outputs.append(StandingBy(on))

    def _tell_group(self, message: Message) -> None:
        self._outputs.append(ToGroup(message))
