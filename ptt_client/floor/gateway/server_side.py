"""The gateway as a site of the server: a proxy for each radio, and a listener that follows the server's floor.

With no link, the proxies go on against the site's own server, so that a merge finds them ready.
"""

import math
from collections.abc import Callable

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor import serving
from ptt_client.floor.bridging import Output, ToServer
from ptt_client.floor.control import CallSetup, Verdict
from ptt_client.floor.gateway.floors import AtServer, Plan, RemoteTalker, RemoteUser, Request, ServerFloor
from ptt_client.floor.gateway.group import Group
from ptt_client.floor.gateway.local_user import LocalUser
from ptt_client.floor.gateway.local_user_proxy import LocalUserProxy
from ptt_client.floor.on_network.participant.machine import ServedFloor
from ptt_client.floor.on_network.sites.site import Phase, Site
from ptt_client.floor.overheard import talkers_named_by
from ptt_client.floor.serving import UPSTREAM, Linked, Send, Signal, Terms, Unfit
from ptt_client.wire.floor import Indicator, Kind

MAX_ROUNDS = 32  # of question and answer for one input. Any more wait for the next
ASKING = (AtServer.ASK, AtServer.ASK_FOR_PLACE)


class ServerSide:
    def __init__(
        self, settings: OnNetworkSettings, own: RemoteUser, now: float, output: Callable[[Output], None]
    ) -> None:
        self._settings, self._ssrc, self._output = settings, own.ssrc, output
        self.site = Site(settings, own.ssrc, now, own.user or "")
        self.setup = CallSetup()
        self.linked = False
        self._proxies: dict[LocalUser, LocalUserProxy] = {}
        self._multi_talker = False
        self._since: dict[int, float] = {}  # when each of the server's talkers was first named or heard
        self._voice_at: dict[int, float] = {}
        self._names: dict[int, str | None] = {}
        self._listener = ServedFloor(settings, own.user or "", own.ssrc)
        self._listener.start(now, CallSetup(listen_only=True))
        self.site.add(now, Terms(own.ssrc, own.user or "", recovery=True))

    @property
    def deadline(self) -> float:
        floors = [self._listener, *(proxy.floor for proxy in self._proxies.values())]
        return min(self.site.deadline, *(floor.deadline or math.inf for floor in floors))

    @property
    def joining(self) -> bool:
        """Or joined. Only once it is `linked` are the site's replies the server's."""
        return self.site.phase is not Phase.ALONE

    def is_remote_talker(self, ssrc: int) -> bool:
        return ssrc in self._listener.participant.talkers and self.radio_known_as(ssrc) is None

    def radio_known_as(self, ssrc: int) -> LocalUser | None:
        return next((proxy.radio for proxy in self._proxies.values() if proxy.ssrc == ssrc), None)

    def picture(self, now: float, group: Group) -> ServerFloor:
        listener, lately = self._listener.participant, now - 2 * self._settings.quiet
        local = {radio.ssrc for radio in group} | {proxy.ssrc for proxy in self._proxies.values()}
        talkers = []
        for ssrc, talker in listener.talkers.items():
            if ssrc not in local:
                who = RemoteUser(ssrc, self._names.get(ssrc), talker.urgency, talker.broadcast)
                since, speaks = self._since.get(ssrc, now), self._voice_at.get(ssrc, lately) > lately
                talkers.append(RemoteTalker(who, since, speaks, speaks or since > lately, talker.overriding))
        requests = {
            radio.ssrc: self._proxies[radio].picture(now) if radio in self._proxies else Request() for radio in group
        }
        queue = tuple(entry for entry in listener.queue if entry.ssrc not in local)
        return ServerFloor(
            requests, tuple(talkers), queue, not listener.talkers, self.linked, self.setup.cut_in, self._multi_talker
        )

    def advance(self, now: float) -> None:
        self.site.advance(now)
        self._listener.advance(now)
        for proxy in self._proxies.values():
            proxy.floor.advance(now)
        self._exchange(now)

    def hear_voice(self, now: float, ssrc: int) -> bool:
        """Whether a packet from the server is to be played."""
        if not self.site.voice(now, UPSTREAM, ssrc) or self._listener.voice(now, ssrc) is Verdict.DISCARD:
            return False
        self._voice_at[ssrc] = now
        return True

    def carry_out(self, now: float, group: Group, plan: Plan) -> None:
        """Releases go ahead of Requests, so that a radio does not queue behind the one that it follows."""
        actions, talker_count = plan.at_server, plan.talker_count
        for radio in [each for each in self._proxies if group.get(each.ssrc) is not each]:
            self._remove(now, radio)
        for radio, proxy in self._proxies.items():
            if actions[radio.ssrc] not in ASKING:
                proxy.carry_out(now, actions[radio.ssrc], talker_count)
        self._exchange(now)
        for radio in sorted(group, key=lambda each: (-each.activity, each.pressed_at)):
            if actions[radio.ssrc] in ASKING and (asking := self._proxy_for(now, radio)):
                asking.carry_out(now, actions[radio.ssrc], talker_count)
        self._exchange(now)
        for proxy in self._proxies.values():
            self._send_voice(now, proxy)

    def abandon(self, now: float, radio: LocalUser) -> None:
        """Another gateway has taken its seat at the server, so our Release would end a burst that is not ours."""
        if radio in self._proxies:
            self._exchange(now)
            self._remove(now, radio)
            self._pass_on(now, [each for each in self.site.outputs() if not _is_for_upstream(each)])

    def _proxy_for(self, now: float, radio: LocalUser) -> LocalUserProxy | None:
        """None while the proxy of a radio that has changed its SSRC still has this one."""
        proxy = self._proxies.get(radio)
        if proxy is not None and (self._is_in_use(proxy) or (proxy.ssrc, proxy.user) == (radio.ssrc, radio.user)):
            return proxy
        if proxy is not None:
            self._remove(now, radio)
        if self.site.terms_of(radio.ssrc) is not None:
            return None
        self._proxies[radio] = LocalUserProxy(self._settings, self.setup, now, radio)
        self.site.add(now, Terms(radio.ssrc, radio.user or "", anonymous=not radio.user, recovery=True))
        self._exchange(now)
        return self._proxies[radio]

    def _is_in_use(self, proxy: LocalUserProxy) -> bool:
        return proxy.engaged or proxy.ssrc in self._listener.participant.talkers

    def _remove(self, now: float, radio: LocalUser) -> None:
        self.site.remove(now, self._proxies.pop(radio).ssrc)

    def _send_voice(self, now: float, proxy: LocalUserProxy) -> None:
        while proxy.radio.unsent and proxy.floor.may_send:
            voice = proxy.radio.unsent.popleft()
            if UPSTREAM in self.site.voice(now, proxy.ssrc):
                self._output(ToServer(voice.with_ssrc(proxy.ssrc)))

    def _exchange(self, now: float) -> None:
        """Between the proxies and the site, until neither has more to say."""
        for _ in range(MAX_ROUNDS):
            self._listener.outputs()
            for proxy in self._proxies.values():
                for message in proxy.messages(now):
                    self.site.receive(now, proxy.ssrc, message)
            self._pass_on(now, outputs := self.site.outputs())
            if not outputs and not any(proxy.floor.participant.outputs for proxy in self._proxies.values()):
                break
        self._follow_talkers(now)

    def _follow_talkers(self, now: float) -> None:
        talkers = self._listener.participant.talkers
        self._names = {ssrc: name for ssrc, name in self._names.items() if ssrc in talkers}
        self._voice_at = {ssrc: at for ssrc, at in self._voice_at.items() if ssrc in talkers}
        if talkers.keys() != self._since.keys():
            self._since = {ssrc: self._since.get(ssrc, now) for ssrc in talkers}
            for proxy in self._proxies.values():
                proxy.note_talkers_changed()

    def _pass_on(self, now: float, outputs: list[serving.Output]) -> None:
        for output in outputs:
            if isinstance(output, Send):
                self._deliver(now, output)
            elif isinstance(output, Signal):
                self._output(ToServer(output.said))
            elif isinstance(output, Linked | Unfit):
                self.linked = output.up if isinstance(output, Linked) else self.linked
                self._output(output)

    def _deliver(self, now: float, send: Send) -> None:
        message = send.message
        if UPSTREAM in send.to:
            self._output(ToServer(message))
        if self._ssrc in send.to:
            self._listener.receive(now, message)
            if message.kind in (Kind.TAKEN, Kind.IDLE):
                self._multi_talker = message.flags(Indicator.MULTI_TALKER)
            for party in talkers_named_by(message):
                self._names[party.ssrc] = party.user
        for proxy in self._proxies.values():
            if proxy.ssrc in send.to:
                proxy.floor.receive(now, message)


def _is_for_upstream(output: serving.Output) -> bool:
    return isinstance(output, Send) and UPSTREAM in output.to
