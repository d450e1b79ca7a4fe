"""One channel's non-controlling function: inputs in, messages out."""

import dataclasses
from collections.abc import Sequence

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.on_network.mode import Held
from ptt_client.floor.on_network.non_controlling import downward, upward
from ptt_client.floor.on_network.non_controlling.interface import INTERFACE
from ptt_client.floor.on_network.non_controlling.recovery import RECOVERY
from ptt_client.floor.on_network.non_controlling.stored import Input, P, ServerInterface, Station
from ptt_client.floor.on_network.repeating import Newest
from ptt_client.floor.serving import UPSTREAM, Output, Send, Standing, Terms
from ptt_client.floor.table import Index
from ptt_client.floor.vocabulary import Urgency
from ptt_client.wire.floor import LONGEST_DURATION, Cause, Kind, Message, Purpose, Reject, RevokeCause

TABLES = {False: Index(INTERFACE), True: Index(RECOVERY, INTERFACE)}
_INPUTS = {
    Kind.REQUEST: Input.REQUEST,
    Kind.RELEASE: Input.RELEASE,
    Kind.QUEUE_POSITION_REQUEST: Input.QUESTION,
    Kind.FLOW_CONTROL: Input.FLOW_CONTROL,
    Kind.ACK: Input.ACK,
}


class Relay:
    """A `Mode`. It has no timers. It is made by step 1 of a merge (6.5.2.3.2), and sends nothing up until step 2."""

    deadline = None

    def __init__(self, settings: OnNetworkSettings, ssrc: int, sequence: int = 0) -> None:
        self.site = ServerInterface(settings, ssrc, TABLES[settings.recovery], sequence)

    def standing(self) -> Standing:
        """Of this site's users."""
        talkers = {station.ssrc: upward.claim_of(station) for station in self._permitted()}
        return Standing(talkers, {station.ssrc: upward.claim_of(station) for station in self.site.passive})

    def terms_of(self, ssrc: int) -> Terms | None:
        station = self.site.stations.get(ssrc)
        return None if station is None else station.terms

    def outputs(self) -> list[Output]:
        outputs, self.site.outputs = self.site.outputs, []
        return outputs

    def advance(self, now: float) -> None:
        self.site.now = now

    # From signalling.

    def add(self, now: float, terms: Terms, implicit_request: Urgency | None = None) -> None:
        self.advance(now)
        station = self._station_for(terms)
        downward.tell_standing(station)
        if implicit_request is not None:
            request = Message(Kind.REQUEST, terms.ssrc, indicator=int(implicit_request.bits) or None)
            station.handle(Input.REQUEST, dataclasses.replace(request, sequence=0 if station.recovers else None))

    def remind(self, now: float, ssrc: int) -> None:
        """During a merge, what was last announced may be about to change."""
        self.advance(now)
        if ssrc not in self.site.talkers and self.site.held_back is None:
            downward.tell_standing(self.site.stations[ssrc])

    def remove(self, now: float, ssrc: int) -> None:
        self.advance(now)
        station = self.site.stations[ssrc]
        station.handle(Input.RELEASE_STEP_1)
        station.handle(Input.RELEASE_STEP_2)

    def withdraw_resources(self, now: float, ssrc: int) -> None:
        station = self.site.stations[ssrc]
        if station.state is P.HAS_PERMISSION and not station.finishing:
            station.say(Kind.REVOKE, reject=Reject(RevokeCause.NO_RESOURCES))
            upward.forward_release(station, Message(Kind.RELEASE, ssrc))

    def fail(self, now: float, ssrc: int) -> None:
        self.site.stations[ssrc].say(Kind.DENY, reject=Reject(Cause.INTERNAL_ERROR))

    def close(self, now: float) -> None:
        """6.5.4.14 and 6.5.4.15."""
        for ssrc in list(self.site.stations):
            self.remove(now, ssrc)

    # Merging.

    def held(self) -> Held:
        """With each Request as its member sent it."""
        site, talkers = self.site, {}
        for station in self._permitted():
            if not station.finishing and site.now < station.present_until:
                talked = 0 if station.voice_since is None else int(site.now - station.voice_since)
                talkers[station.ssrc] = dataclasses.replace(station.request, duration=min(talked, LONGEST_DURATION))
        return Held(talkers, {station.ssrc: station.request for station in site.passive})

    def claims(self) -> tuple[list[Message], list[Message]]:
        """The same for the controlling function."""
        stations, held = self.site.stations, self.held()
        return (
            [upward.tracked(stations[ssrc], request) for ssrc, request in held.talkers.items()],
            [upward.tracked(stations[ssrc], request) for ssrc, request in held.waiting.items()],
        )

    def merge(self, now: float, joining: Sequence[Terms], leaving: Sequence[int], held: Held) -> None:
        self.advance(now)
        for ssrc in leaving:
            self.remove(now, ssrc)
        for terms in joining:
            self._station_for(terms)
        for ssrc, request in (held.talkers | held.waiting).items():
            station = self.site.stations[ssrc]
            station.track = request.track_info
            if ssrc in held.talkers:
                station.handle(Input.MERGE, request)
            else:
                upward.forward_request(station, request)

    def move(self, terms: Terms) -> None:
        station = self.site.stations[terms.ssrc]
        station.terms, station.newest = terms, Newest()

    def hold_back(self) -> None:
        if self.site.held_back is None:
            self.site.held_back = {}

    def finish_merging(self) -> None:
        """Step 2 (6.5.2.3.3)."""
        site = self.site
        releases, site.held_back = site.held_back or {}, None
        site.outputs += [Send(release, [UPSTREAM]) for release in releases.values()]
        self._replay()

    def doubt(self, *, on: bool) -> None:
        """A standard participant that we have told to wait will not ask again, so we do that for it."""
        before, self.site.in_doubt = self.site.in_doubt, on
        if before and not on and self.site.settings.recovery:
            self._replay()

    def _replay(self) -> None:
        for station in self.site.passive:
            upward.forward(station, station.request)

    # From the members, and from the controlling function.

    def receive(self, now: float, ssrc: int, message: Message) -> None:
        self.advance(now)
        site = self.site
        if ssrc == UPSTREAM:
            if site.held_back is None and not (site.settings.recovery and site.newest.overtook(now, message.sequence)):
                site.newest.note(now, message.sequence)
                downward.receive(site, message)
            return
        cancels = message.kind is Kind.QUEUED_REQUESTS and message.purpose == Purpose.CANCEL_REQUEST
        if trigger := Input.QUESTION if cancels else _INPUTS.get(message.kind):
            site.stations[ssrc].track = message.track_info
            site.stations[ssrc].handle(trigger, message)

    def voice(self, now: float, ssrc: int, talker: int | None = None) -> tuple[int, ...]:
        self.advance(now)
        site = self.site
        if ssrc == UPSTREAM:
            return () if talker is None or talker in site.stations else downward.audience_of(site, talker)
        site.forwarded = False
        site.stations[ssrc].handle(Input.VOICE)
        return downward.audience_of(site, ssrc) if site.forwarded else ()

    def _station_for(self, terms: Terms) -> Station:
        site = self.site
        if terms.ssrc not in site.stations:
            site.stations[terms.ssrc] = Station(site, terms)
            site.stations[terms.ssrc].handle(Input.JOIN)
            site.audiences.clear()
        return site.stations[terms.ssrc]

    def _permitted(self) -> list[Station]:
        stations = [self.site.stations.get(ssrc) for ssrc in self.site.talkers]
        return [station for station in stations if station is not None and station.state is P.HAS_PERMISSION]
