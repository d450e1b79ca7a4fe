"""The upper end of links from sites, and of fixed members that have users behind them.

The standard has one interface for such a neighbour, and so one user's Release would end another's burst. Here each
user behind it is seated as a guest, a member like any other, for as long as it talks or waits. What is for a guest
alone has its Track Info and goes to its neighbour. What is for everyone, and voice, the neighbour gets once.
"""

import math
from dataclasses import dataclass

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.on_network.mode import Held, Mode
from ptt_client.floor.on_network.sites.fixed import MOST_USERS, FixedEquipment
from ptt_client.floor.on_network.sites.site import Site
from ptt_client.floor.on_network.sites.uplink import probe_gap
from ptt_client.floor.serving import (
    MOST_HOPS,
    UPSTREAM,
    Disobedient,
    Linked,
    Output,
    Send,
    Signal,
    Standing,
    Terms,
    participant_type_in,
)
from ptt_client.floor.vocabulary import Urgency
from ptt_client.wire import Malformed
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Cause, Kind, Message, Reject, TrackInfo
from ptt_client.wire.session import Answer, Claims, Linking, Probe

MOST_GUESTS = 256  # of one link at one time: those who talk, wait, or have just done so
GUEST_STAYS = 5.0
ANONYMOUS = "sip:anonymous@anonymous.invalid"  # RFC 3323


@dataclass
class Link:
    terms: Terms
    round: int = 0
    merged: bool = False  # and only then is it a member of the call
    by_last_reference: bool = False
    heard_at: float = -math.inf
    check_at: float = math.inf
    revokes: tuple[Send, ...] = ()  # of its last merge


@dataclass
class Guest:
    terms: Terms
    track: TrackInfo
    heard_at: float


class Downlinks:
    """An `Arbitration`. A guest is known by the SSRC of its voice, which a site gives as a reference in Track Info."""

    def __init__(self, settings: OnNetworkSettings, ssrc: int, name: str, mode: Mode) -> None:
        self._settings, self._ssrc, self._name, self.mode = settings, ssrc, name, mode
        self._links: dict[int, Link] = {}
        self._fixed: dict[int, FixedEquipment] = {}
        self._guests: dict[int, Guest] = {}
        self._check_at = math.inf  # no link needs it sooner
        self._audiences: dict[int, tuple[tuple[int, ...], tuple[int, ...]]] = {}  # the mode's, and ours
        self._outputs: list[Output] = []

    @property
    def deadline(self) -> float | None:
        deadline = self.mode.deadline
        return deadline if self._check_at == math.inf else min(self._check_at, deadline or math.inf)

    def standing(self) -> Standing:
        return self.mode.standing()

    def terms_of(self, ssrc: int) -> Terms | None:
        return self.mode.terms_of(ssrc)

    def user_in(self, neighbour: int, message: Message) -> Terms | None:
        terms = self._terms_in(neighbour, message)
        if terms is None:
            return None if neighbour in self._links else self.terms_of(neighbour)
        return self._guests[terms.ssrc].terms if self._is_behind(terms.ssrc, neighbour) else None

    def talker_of(self, fixed: int, stream: int) -> int:
        equipment = self._fixed[fixed]
        return equipment.talker_of(stream, list(self.standing().talkers)) if equipment.users else fixed

    def outputs(self) -> list[Output]:
        self._collect()
        outputs, self._outputs = self._outputs, []
        return outputs

    def advance(self, now: float) -> None:
        if now >= self._check_at:
            for link in self._links.values():
                if now >= link.check_at:
                    self._check(now, link)
            for ssrc, equipment in self._fixed.items():
                if now >= equipment.check_at:
                    self._dismiss_the_idle(now, ssrc)
                    equipment.check_at = round(now + GUEST_STAYS, 6) if equipment.users else math.inf
            checks = [each.check_at for table in (self._links, self._fixed) for each in table.values()]
            self._check_at = min(checks, default=math.inf)
        self.mode.advance(now)

    # From signalling.

    def add(self, now: float, terms: Terms, implicit_request: Urgency | None = None) -> None:
        if terms.ssrc in self._guests:
            self._dismiss(now, terms.ssrc)
        if terms.fixed:
            self._fixed[terms.ssrc] = FixedEquipment(self._settings, terms)
        if terms.site:
            self._links[terms.ssrc] = Link(terms)
        else:
            self.mode.add(now, terms, implicit_request)

    def remind(self, now: float, ssrc: int) -> None:
        if ssrc not in self._links or self._links[ssrc].merged:
            self.mode.remind(now, ssrc)

    def remove(self, now: float, ssrc: int) -> None:
        self._audiences.clear()
        if ssrc in self._links:
            self._part(now, self._links[ssrc])
            del self._links[ssrc]
        else:
            self._dismiss_all(now, ssrc)
            self.mode.remove(now, ssrc)
            self._fixed.pop(ssrc, None)

    def withdraw_resources(self, now: float, ssrc: int) -> None:
        if ssrc not in self._links:
            for each in (ssrc, *self._guests_of(ssrc)):
                self.mode.withdraw_resources(now, each)

    def fail(self, now: float, ssrc: int) -> None:
        if ssrc not in self._links and ssrc != UPSTREAM:
            self.mode.fail(now, ssrc)

    def close(self, now: float) -> None:
        for link in self._links.values():
            self._part(now, link)
        self.mode.close(now)

    def signal(self, now: float, ssrc: int, said: Linking) -> None:
        if isinstance(said, Answer):
            if ssrc == UPSTREAM and isinstance(self.mode, Site):
                self.mode.hear(now, said)
        elif (link := self._links.get(ssrc)) and said.round >= link.round:
            self._answer(now, link, said)

    # From the members.

    def receive(self, now: float, ssrc: int, message: Message) -> None:
        link = self._links.get(ssrc)
        terms = self._terms_in(ssrc, message)
        if link is None and terms is None:
            self.mode.receive(now, ssrc, message)
        elif terms is not None and (link is None or link.merged):
            if self._seat(now, terms, message):
                self.mode.receive(now, terms.ssrc, message)
            elif message.kind is Kind.REQUEST:
                reject = Reject(Cause.OTHER, "the server has no seat for this user")
                deny = Message(Kind.DENY, self._ssrc, reject=reject, track_info=message.track_info)
                self._outputs.append(Send(deny, [ssrc]))

    def voice(self, now: float, ssrc: int, talker: int | None = None) -> tuple[int, ...]:
        if not self._links and not self._guests:
            return self.mode.voice(now, ssrc, talker)
        if talker is not None and self._is_behind(talker, ssrc):
            everyone = self.mode.voice(now, talker)
        elif ssrc not in self._links:
            everyone = self.mode.voice(now, ssrc, talker)
        else:
            return ()
        speaker = ssrc if talker is None else talker
        known, reachable = self._audiences.get(speaker, (None, ()))
        if known is not everyone:  # a link gets one copy, and none of what came by it
            reachable = tuple(each for each in everyone if each != ssrc and each not in self._guests)
            self._audiences = dict(list(self._audiences.items())[-self._settings.talkers - 1 :])
            self._audiences[speaker] = (everyone, reachable)
        return reachable

    # Links.

    def _answer(self, now: float, link: Link, said: Probe | Claims) -> None:
        news, link.round = said.round > link.round, said.round
        merges = isinstance(said, Claims) and (news or not link.merged)
        if isinstance(said, Probe) and not said.merged:
            self._part(now, link)
        elif merges:
            self._tell(link, merged=True)
        chain = self.mode.uplink.chain if isinstance(self.mode, Site) else ((self._ssrc, self._name),)
        self._collect()
        self._outputs.append(Signal(Answer(link.round, link.merged, chain, by_last_reference=True), link.terms.ssrc))
        if isinstance(said, Claims) and merges:
            self._merge(now, link, said)
        elif isinstance(said, Claims):  # it has missed our answer, and so has ignored what followed
            self._outputs += link.revokes
            self.mode.remind(now, link.terms.ssrc)
        link.heard_at = now
        link.check_at = round(now + 2 * probe_gap(self._settings), 6) if link.merged else math.inf
        self._check_at = min(self._check_at, link.check_at)
        self._dismiss_the_idle(now, link.terms.ssrc)

    def _merge(self, now: float, link: Link, claims: Claims) -> None:
        """What the site says is the whole truth: any guest of it that is not named has gone."""
        link.by_last_reference = claims.by_last_reference
        joining: dict[int, Terms] = {}
        held = Held({}, {})
        for packed, requests in zip((claims.talkers, claims.waiting), held, strict=True):
            for request in _messages_in(packed):
                terms = self._terms_in(link.terms.ssrc, request)
                if terms and request.kind is Kind.REQUEST and terms.ssrc not in joining and self._make_way(now, terms):
                    assert request.track_info is not None
                    joining[terms.ssrc], requests[terms.ssrc] = terms, request
                    guest = self._guests.setdefault(terms.ssrc, Guest(terms, request.track_info, now))
                    guest.track = request.track_info
        leaving = [ssrc for ssrc in self._guests_of(link.terms.ssrc) if ssrc not in joining]
        self.mode.merge(now, [link.terms, *(self._guests[ssrc].terms for ssrc in joining)], leaving, held)
        before = len(self._outputs)
        self._collect()
        sends = [each for each in self._outputs[before:] if isinstance(each, Send) and each.to == [link.terms.ssrc]]
        link.revokes = tuple(each for each in sends if each.message.kind is Kind.REVOKE and link.terms.recovery)
        for ssrc in leaving:
            del self._guests[ssrc]

    def _check(self, now: float, link: Link) -> None:
        """A quiet link's talker is vouched for until the split, so that it is not cut off when the link comes back."""
        silent_at = round(link.heard_at + self._settings.split_after, 6)
        if now >= silent_at:
            return self._part(now, link)
        link.check_at = min(round(now + 2 * probe_gap(self._settings), 6), silent_at)
        for ssrc in self._guests_of(link.terms.ssrc):
            if ssrc in self.mode.standing().talkers:
                sign_of_life = Message(Kind.QUEUE_POSITION_REQUEST, ssrc, track_info=self._guests[ssrc].track)
                self.mode.receive(now, ssrc, sign_of_life)

    def _part(self, now: float, link: Link) -> None:
        """The link is told nothing more, since it may still hear us, and its talker is to go on."""
        if link.merged:
            self._collect()
            self._tell(link, merged=False)
            self._dismiss_all(now, link.terms.ssrc)
            self.mode.remove(now, link.terms.ssrc)
            self._collect()
        link.check_at = math.inf

    def _tell(self, link: Link, *, merged: bool) -> None:
        if merged != link.merged:
            link.merged = merged
            self._outputs.append(Linked(link.terms.ssrc, merged))

    # Guests.

    def _guests_of(self, neighbour: int) -> list[int]:
        return [ssrc for ssrc, guest in self._guests.items() if guest.terms.behind == neighbour]

    def _is_behind(self, ssrc: int, neighbour: int) -> bool:
        return ssrc in self._guests and self._guests[ssrc].terms.behind == neighbour

    def _terms_in(self, neighbour: int, message: Message) -> Terms | None:
        """Of the user behind the neighbour. One that has the recovery rules numbers its Requests and Releases."""
        if neighbour in self._fixed:
            return self._fixed[neighbour].terms_in(message)
        link, track = self._links.get(neighbour), message.track_info
        if link is None or track is None or not 0 < len(track.references) <= MOST_HOPS:
            return None
        return Terms(
            track.references[-1 if link.by_last_reference else 0],
            message.user or ANONYMOUS,
            queueing=bool(track.queueing),
            participant_type=participant_type_in(track),
            anonymous=not message.user,
            recovery=link.terms.recovery and message.sequence is not None,
            behind=link.terms.ssrc,
        ).settled_by(self._settings)

    def _seat(self, now: float, terms: Terms, message: Message) -> bool:
        """Whether the sender has a seat now. Only a Request says all that there is to know of it."""
        assert message.track_info is not None
        guest = self._guests.get(terms.ssrc)
        if guest is not None and guest.terms.behind != terms.behind and message.kind is not Kind.REQUEST:
            return False  # it has moved to another link, and this one may not know yet
        if guest is None or message.kind is Kind.REQUEST:
            if message.kind is Kind.ACK or not self._make_way(now, terms):
                return False
            if terms.ssrc not in self._guests:
                self._guests[terms.ssrc] = Guest(terms, message.track_info, now)
                self.mode.add(now, terms)
        guest = self._guests[terms.ssrc]
        guest.track, guest.heard_at = message.track_info, now
        if terms.behind in self._fixed:
            equipment = self._fixed[terms.behind]
            equipment.users[terms.ssrc] = guest.track
            equipment.check_at = min(equipment.check_at, round(now + GUEST_STAYS, 6))
            self._check_at = min(self._check_at, equipment.check_at)
        return True

    def _make_way(self, now: float, terms: Terms) -> bool:
        """Whether its SSRC is free for it. The same user may come by another link, as when a gateway takes over.

        It then keeps its burst or its place.
        """
        guest = self._guests.get(terms.ssrc)
        if guest is None:
            return self.mode.terms_of(terms.ssrc) is None and terms.ssrc not in self._links and self._has_room(terms)
        if guest.terms == terms:
            return True
        busy = any(terms.ssrc in each for each in self.mode.standing())
        if busy and guest.terms.behind == terms.behind:
            return True
        if not busy:
            self._dismiss(now, terms.ssrc)
            return self._has_room(terms)
        if guest.terms.user != terms.user or guest.terms.behind in self._fixed or not self._has_room(terms):
            return False
        self._collect()
        guest.terms = terms
        self.mode.move(terms)
        self._audiences.clear()
        return True

    def _has_room(self, terms: Terms) -> bool:
        most = MOST_USERS if terms.behind in self._fixed else MOST_GUESTS
        return sum(each.terms.behind == terms.behind for each in self._guests.values()) < most

    def _dismiss_the_idle(self, now: float, neighbour: int) -> None:
        """Not before T9 has run out, which is kept with the seat."""
        stays = GUEST_STAYS + self._settings.t9
        for ssrc in [each for each in self._guests_of(neighbour) if now - self._guests[each].heard_at > stays]:
            if any(ssrc in each for each in self.mode.standing()):
                self._guests[ssrc].heard_at = now
            else:
                self._dismiss(now, ssrc)

    def _dismiss_all(self, now: float, neighbour: int) -> None:
        """Talkers last, or those who wait would be granted."""
        if guests := self._guests_of(neighbour):
            talkers = self.mode.standing().talkers
            for ssrc in sorted(guests, key=lambda each: each in talkers):
                self._dismiss(now, ssrc)

    def _dismiss(self, now: float, ssrc: int) -> None:
        self.mode.remove(now, ssrc)
        self._collect()
        self._audiences.clear()
        if (behind := self._guests.pop(ssrc).terms.behind) in self._fixed:
            self._fixed[behind].forget(ssrc)

    def _collect(self) -> None:
        for output in self.mode.outputs():
            if isinstance(output, Send) and output.message.kind is Kind.IDLE:
                self._audiences.clear()  # a talker from above leaves without our being told
            if isinstance(output, Send) and (self._links or self._fixed):
                guest = self._guests.get(output.to[0])
                if guest and guest.terms.behind is not None and output.message.track_info is not None:
                    to = [guest.terms.behind]
                else:
                    to = [ssrc for ssrc in output.to if ssrc not in self._guests]
                self._send(output.message, to)
            elif not (isinstance(output, Disobedient) and output.ssrc in self._guests):
                self._outputs.append(output)

    def _send(self, message: Message, to: list[int]) -> None:
        joined = (ssrc for ssrc in to if ssrc not in self._fixed)
        if reachable := [ssrc for ssrc in joined if ssrc not in self._links or self._links[ssrc].merged]:
            self._outputs.append(Send(message, reachable))
        for ssrc in to:
            if ssrc in self._fixed and (version := self._fixed[ssrc].version_of(message)):
                self._outputs.append(Send(version, [ssrc]))


def _messages_in(packed: bytes) -> list[Message]:
    """A merge must not stop half done, so what cannot be read counts as nothing."""
    try:
        return wire.decode(packed)
    except Malformed:
        return []
