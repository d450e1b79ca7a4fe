"""A gateway's floor control. Each input updates what is known of one floor, and then the two are compared."""

import dataclasses
import math

from ptt_client.config.floor import FloorSettings
from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.bridging import OneWay, Output, StandingBy, ToGroup, Voice
from ptt_client.floor.control import CallSetup
from ptt_client.floor.gateway.answers import Answers
from ptt_client.floor.gateway.comparison import compare
from ptt_client.floor.gateway.election import Election
from ptt_client.floor.gateway.floors import Activity, GroupFloor, InGroup, Plan, RemoteUser, Reply, ServerFloor
from ptt_client.floor.gateway.group import MAX_LOCAL_USERS, Group
from ptt_client.floor.gateway.local_user import LocalUser
from ptt_client.floor.gateway.remote_queue import RemoteQueueProxy
from ptt_client.floor.gateway.remote_talker import OFFERING, STOPPING, RemoteTalkerProxy
from ptt_client.floor.gateway.server_side import ServerSide
from ptt_client.floor.overheard import sender_of
from ptt_client.floor.serving import UPSTREAM
from ptt_client.wire.floor import Kind, Message
from ptt_client.wire.gateway_status import GatewayStatus
from ptt_client.wire.session import Answer

WATCH_GAP = 0.05  # between comparisons, while the mere passing of time can change a picture
FRESH_ANSWER = 0.5


def _for_proxies(settings: OnNetworkSettings) -> OnNetworkSettings:
    """The group's own settings, and none of a server's policy. An offered turn is held as long as a radio holds it."""
    group = {field.name: getattr(settings, field.name) for field in dataclasses.fields(FloorSettings)}
    offer = settings.t205 * settings.c205 + settings.t233
    plain = OnNetworkSettings(**group, t132=offer, retry=settings.retry, split_after=settings.split_after)
    return dataclasses.replace(plain, recovery=True, queue_size=MAX_LOCAL_USERS)


class Gateway:
    """A `Bridge`."""

    def __init__(self, settings: OnNetworkSettings, ssrc: int, now: float, name: str) -> None:
        self._queueing = settings.queue_size > 0
        self._settings = settings = _for_proxies(settings)
        self._own = RemoteUser(ssrc, name)
        self._outputs: list[Output] = []
        self._names: dict[int, str] = {}  # from the roster, for a radio whose voice is the first that we hear of it
        self._group = Group(settings)
        self._server = ServerSide(settings, self._own, now, self._output)
        self._remote_talker = RemoteTalkerProxy(settings, self._tell_group)
        self._remote_queue = RemoteQueueProxy(self._tell_group)
        self._answers = Answers(ssrc, settings.quiet, self._tell_group)
        self._election = Election(ssrc, now, settings.quiet)
        self._standing_by = False
        self._deaf_to_us: object | None = None
        self._last_answer: tuple[float, Answer] | None = None
        self._watch_at = math.inf
        self.advance(now)

    @property
    def deadline(self) -> float:
        take_over_at = self._election.wait_until if self._standing_by else math.inf
        in_group = (self._remote_talker.due, self._remote_queue.due, self._answers.due, self._election.due)
        return min(self._server.deadline, self._watch_at, take_over_at, *in_group)

    def outputs(self) -> list[Output]:
        outputs, self._outputs = self._outputs, []
        return outputs

    def advance(self, now: float) -> None:
        self._follow_election(now)
        self._group.advance(now)
        self._server.advance(now)
        self._ask_server(now)
        group, server = self._pictures(now)
        plan = compare(group, server)
        self._announce(now, plan, server)
        self._carry_out_in_group(now, plan)
        if now >= self._watch_at or self._watch_at == math.inf:
            self._watch_at = round(now + WATCH_GAP, 6) if self._group or not server.idle else math.inf

    def close(self, now: float) -> None:
        """A standby is told to take over, and will speak for the same users."""
        if self._election.has_standby(now):
            self._remote_talker.step_aside(None)
            self._remote_queue.forget()
        self._remote_queue.withdraw()
        self._remote_talker.release(now)
        if status := self._election.announce(now, serving=False, carrying=False, busy=False):
            self._output(ToGroup(status))

    # From the group.

    def is_gateway(self, source: object) -> bool:
        return self._election.is_gateway(source)

    def learn_name(self, ssrc: int, user: str | None) -> None:
        if user is None:
            self._names.pop(ssrc, None)
        else:
            self._names[ssrc] = user

    def hear_beacon(self, now: float, ssrc: int, source: object, status: GatewayStatus | None = None) -> None:
        self._forget(now, [radio for radio in self._group if radio.source == source])
        if self._election.hear(now, ssrc, source, status) and not self._standing_by:
            speaking = [each for each in self._pictures(now)[0].radios if each.activity is Activity.SPEAKS]
            self._remote_talker.step_aside(next(iter(speaking), None))
            self._remote_queue.forget()
            self._stand_by(on=True)
            self._server.site.split(now)
        self.advance(now)

    def from_group(self, now: float, what: Message | Voice, source: object) -> None:
        if self.is_gateway(source):
            if isinstance(what, Message) and self._standing_by:
                self._group.hear_arbitrator(now, what)
            return
        if what.ssrc == self._own.ssrc:
            return
        name = None if isinstance(what, Voice) else sender_of(what).user
        new = self._group.get(what.ssrc) is None
        radio = self._group.sender(now, what.ssrc, name or self._names.get(what.ssrc), source)
        if radio is None:
            return
        if new and self._server.is_remote_talker(what.ssrc):  # a partition has healed
            radio.carried_elsewhere_until = now + 2 * self._settings.quiet
            self._election.announce_soon(now)
        self._remote_queue.forget(what.ssrc)
        self._group.hear(now, radio, what)
        if isinstance(what, Message) and what.kind in (Kind.QUEUE_POSITION_INFO, Kind.DENY):
            self._remote_queue.hear_answer(now, what)
        elif isinstance(what, Message) and what.kind is Kind.GRANTED and (to := self._remote_queue.user(what.holder)):
            self._remote_talker.accept_grant(to)
        self.advance(now)

    # From the server.

    def learn_policy(self, *, cut_in: bool) -> None:
        self._server.setup = CallSetup(cut_in=cut_in)

    def from_server(self, now: float, what: Message | Voice | Answer) -> None:
        heard = False
        if isinstance(what, Answer):
            self._follow_election(now)
            self._last_answer = (now, what)
            self._server.site.hear(now, what)
        elif isinstance(what, Message):
            self._server.site.receive(now, UPSTREAM, what)
        elif self._server.linked:
            self._note_carried_elsewhere(now, what.ssrc)
            heard = self._server.hear_voice(now, what.ssrc) and self._group.get(what.ssrc) is None
        self.advance(now)
        if heard and isinstance(what, Voice) and self._remote_talker.lets_through(now, what.ssrc):
            self._output(ToGroup(what))

    def _note_carried_elsewhere(self, now: float, ssrc: int) -> None:
        """The server never sends our own voice back. So a radio whose voice it sends has another gateway now."""
        if radio := self._group.get(ssrc) or self._server.radio_known_as(ssrc):
            self._server.abandon(now, radio)
            radio.carried_elsewhere_until = now + 2 * self._settings.quiet
            radio.unsent.clear()
            if now - radio.heard_at >= 2 * self._settings.quiet and self._group.get(radio.ssrc) is radio:
                self._group.forget(radio)

    # The steps of a comparison.

    def _pictures(self, now: float) -> tuple[GroupFloor, ServerFloor]:
        radios, talker = tuple(radio.picture(now) for radio in self._group), self._remote_talker
        group = GroupFloor(radios, self._own, talker.played, talker.was_heard, self._queueing)
        return group, self._server.picture(now, self._group)

    def _ask_server(self, now: float) -> None:
        self._server.carry_out(now, self._group, compare(*self._pictures(now)))

    def _carry_out_in_group(self, now: float, plan: Plan) -> None:
        self._remote_talker.carry_out(now, plan)
        if plan.in_group is InGroup.FOLLOW and plan.radio is not None:
            self._remote_queue.ask(now, plan.queue, plan.radio)
        elif plan.speaker is None:
            self._remote_queue.pause(plan.queue)
        else:
            self._remote_queue.forget()
        radio = self._group.get(plan.radio.ssrc) if plan.radio else None
        if radio is not None and plan.in_group in STOPPING:
            radio.is_stopped(now)
        if radio is not None and plan.in_group in OFFERING:
            radio.is_offered(now, by_us=True)
            self._group.end_offers(but=radio.ssrc)
        elif plan.in_group in (InGroup.PLAY, *STOPPING):
            self._group.end_offers()
        if self._answers.carry_out(now, plan, self._group) and plan.in_group is InGroup.IDLE:
            self._remote_talker.release_soon(now, self._own)

    # The other gateways.

    def _follow_election(self, now: float) -> None:
        """A standby that takes over merges at once, on the server's last answer, and not at its next probe.

        It claims only radios that it is sure to have on its side of a partition. Any other will ask again.
        """
        site = self._server.site
        site.standing_by = now < self._election.wait_until
        if self._standing_by and not site.standing_by:
            self._stand_by(on=False)
            self._forget(now, [radio for radio in self._group if not radio.is_surely_here(now)])
            self._ask_server(now)
            if self._last_answer is not None and now - self._last_answer[0] < FRESH_ANSWER:
                site.hear(now, self._last_answer[1])
        if (deaf := self._election.deaf_to_us(now)) != self._deaf_to_us:
            self._deaf_to_us = deaf
            self._output(OneWay(deaf))

    def _announce(self, now: float, plan: Plan, server: ServerFloor) -> None:
        """With our link in doubt a standby is free to take over, before the server gives our radios up."""
        uplink = self._server.site.uplink
        offering = self._election.offers_the_group(now, uplink.heard_at if self._server.linked else None)
        serving = self._server.joining and now < uplink.doubtful_at and not offering
        talker = plan.radio if plan.speaker is None else None
        carrying = talker is not None and server.requests[talker.ssrc].reply is Reply.GRANTED
        busy = talker is not None or plan.speaker is not None
        if status := self._election.announce(now, serving=serving, carrying=carrying, busy=busy):
            self._output(ToGroup(status))

    def _forget(self, now: float, radios: list[LocalUser]) -> None:
        for radio in radios:
            self._server.abandon(now, radio)
            self._group.forget(radio)

    def _stand_by(self, *, on: bool) -> None:
        self._standing_by = on
        self._output(StandingBy(on))

    def _tell_group(self, message: Message) -> None:
        self._output(ToGroup(message))

    def _output(self, output: Output) -> None:
        self._outputs.append(output)
