"""A controller with user 1, and a site with users 2 and 3, through one outage of their link.

`split_after` is cut to eight ticks, the length of a burst, so that each part of a split meets each part of a turn.
"""

import enum
import math

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.factory import arbitration_for
from ptt_client.floor.on_network.non_controlling.machine import TABLES as RELAY_TABLES
from ptt_client.floor.on_network.non_controlling.stored import Station
from ptt_client.floor.on_network.repeating import Newest
from ptt_client.floor.on_network.server.machine import TABLES
from ptt_client.floor.on_network.server.stored import Call, Seat
from ptt_client.floor.on_network.sites.downlinks import Downlinks
from ptt_client.floor.serving import UPSTREAM, Send, Signal, Terms
from ptt_client.floor.vocabulary import State
from ptt_client.wire.floor import Message
from ptt_client.wire.session import Answer
from rig.explorer.promises import Broken, Record, check
from rig.explorer.radios import TICK, Facts, Radios, frozen
from rig.explorer.served import Addressed, ServedRadios, fresh, reset
from rig.explorer.walk import Explorer

CONTROLLER, SITE = 3, 4  # seats
CONTROLLER_SSRC, SITE_SSRC = 99, 98
SPLIT_TICKS = 8
MERGE_TICKS = 3  # from the link's return until there is one floor. Each fault may add two
SETTINGS = OnNetworkSettings(split_after=SPLIT_TICKS * TICK, talk_alone=True)
# Never read again before they are next set, or not within any run.
LEFT_OUT = {"now", "settings", "_settings", "tables", "table", "audiences", "_audiences"}
LEFT_OUT |= {"forwarded", "spent_until", "_steady_since", "_failed_at", "_failed_before", "voice_since", "ends_at"}


class LinkedRadios(ServedRadios):
    def start(self, ssrcs):
        controller = arbitration_for(self.settings, CONTROLLER_SSRC, 0.0)
        site = arbitration_for(self.settings, SITE_SSRC, 0.0, upstream=True)
        controller.add(0.0, Terms(SITE_SSRC, "site", recovery=True, site=True))
        for ssrc in ssrcs:
            (controller if ssrc == 1 else site).add(0.0, Terms(ssrc, f"sip:u{ssrc}", recovery=True))
        site.advance(0.0)
        for _ in range(2):  # a probe, and then the claims
            for one, sender, other in ((site, SITE_SSRC, controller), (controller, UPSTREAM, site)):
                for output in one.outputs():
                    if isinstance(output, Signal):
                        other.signal(0.0, sender, output.said)
        site.outputs()
        return [*Radios.start(self, ssrcs), self._number(controller, 0.0), self._number(site, 0.0)]

    def name(self, number):
        to, packet = self.packets[number]
        what = (
            packet.kind.name
            if isinstance(packet, Message)
            else "voice"
            if isinstance(packet, int)
            else repr(packet)[:34]
        )
        return f"{what}>{to}"

    def _work_out(self, machine, now, event):
        if not isinstance(machine, Downlinks):
            sent, told = Radios._work_out(self, machine, now, event)
            return [Addressed(CONTROLLER if machine.ssrc == 1 else SITE, fresh(each)) for each in sent], told
        at_the_top = machine._ssrc == CONTROLLER_SSRC
        link = SITE_SSRC if at_the_top else UPSTREAM
        sent, packet = [], None if event == "timers" else self._arriving(event)
        if packet is None:
            machine.advance(now)
        elif isinstance(packet, Message):
            machine.receive(now, packet.ssrc if packet.ssrc <= 3 else link, packet)
        elif isinstance(packet, int):
            own = (packet == 1) == at_the_top
            sent = [(to, packet) for to in (machine.voice(now, packet) if own else machine.voice(now, link, packet))]
        else:
            machine.signal(now, UPSTREAM if isinstance(packet, Answer) else link, packet)
        for output in machine.outputs():
            if isinstance(output, Send):
                sent += [(to, fresh(output.message)) for to in output.to]
            elif isinstance(output, Signal):
                sent.append((output.to, output.said))
        seats = {UPSTREAM: CONTROLLER, SITE_SSRC: SITE}
        return [Addressed(seats.get(to, to - 1), each) for to, each in sent], ()

    def _restore(self, machine):
        if not isinstance(machine, Downlinks):
            return Radios._restore(self, machine)
        stored = _stored(machine)
        if isinstance(stored, Call):
            stored.tables = TABLES[True]
        else:
            stored.table = RELAY_TABLES[True]

    def _stripped(self, machine):
        if not isinstance(machine, Downlinks):
            return Radios._stripped(self, machine)
        _stored(machine).tables = _stored(machine).table = None
        return machine

    def _facts(self, machine, now):
        if not isinstance(machine, Downlinks):
            return Radios._facts(self, machine, now)
        return Facts(State.SILENCE, False, False, (machine.deadline or math.inf) <= now)

    def _key(self, machine, now):
        if not isinstance(machine, Downlinks):
            return super()._key(machine, now)
        _stored(machine).sequence = 0
        return _walked(machine, now, "", whole=True)


def _stored(machine):
    mode = getattr(machine.mode, "mode", machine.mode)
    return getattr(mode, "call", None) or mode.site


def _walked(value, now, name, *, whole=False):
    """As `frozen`, through machines that hold each other. A seat is given whole only where it is listed."""
    if isinstance(value, Seat | Station) and not whole:
        return value.ssrc
    if isinstance(value, Newest):
        return reset(value)
    if isinstance(value, Message | enum.Enum):
        return fresh(value)
    if isinstance(value, dict):
        listed = name in ("seats", "stations")
        pairs = [(_walked(key, now, ""), _walked(each, now, name, whole=listed)) for key, each in value.items()]
        return frozenset(pairs) if name == "deadlines" else tuple(pairs)
    if isinstance(value, list | tuple):
        return tuple(_walked(each, now, name) for each in value)
    if isinstance(value, set):
        return frozenset(value)
    if hasattr(value, "__dict__"):
        left_out = LEFT_OUT | {"call", "site"} if isinstance(value, Seat | Station) else LEFT_OUT
        kept = {key: each for key, each in vars(value).items() if key not in left_out}
        return tuple(_walked(each, now, key) for key, each in kept.items())
    return frozen(value, now, name)


class LinkExplorer(Explorer):
    """From the outage until the merge, each side must keep its own promises. Otherwise all of them hold."""

    def __init__(self, outage):
        super().__init__(radios=LinkedRadios(SETTINGS))
        self._outage = outage

    def _last_tick(self, cast):
        return max(super()._last_tick(cast), self._outage.stop + MERGE_TICKS + 2 * cast.faults + 1)

    def _arrives(self, world, packet, sender, receiver):
        cut = {sender, receiver} == {CONTROLLER, SITE} and world.tick in self._outage
        return not cut and super()._arrives(world, packet, sender, receiver)

    def _judged(self, world, seats, struck):
        if not self._outage.start <= world.tick <= self._outage.stop + MERGE_TICKS + 2 * struck:
            return super()._judged(world, seats, struck)
        facts = [self.radios.facts[seat.radio] for seat in seats]
        if any(seat.wronged == "is refused" for seat in seats):
            raise Broken("a user is refused")
        if world.tick >= self._outage.stop:  # the merge may stop a talker, or take back an offer
            return Record(), [seat._replace(wronged="") for seat in seats]
        if world.tick < self._outage.start + SPLIT_TICKS:  # nobody decides for the site yet
            waited = world.record._replace(dead_air=0, emergency_wait=0)
        else:
            waited = world.record
        nobody = seats[0]._replace(doing="resting", turns=0, wronged="", habit="hold")
        idle = Facts(State.SILENCE, False, False, False)
        return check(waited, [nobody, *seats[1:3]], [idle, *facts[1:3]], struck), seats
