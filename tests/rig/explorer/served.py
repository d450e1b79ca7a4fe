"""The states and steps of a server and its three participants, whose SSRCs are 1 to 3.

Sequence numbers would make every history a state of its own. All that a machine asks of one is whether a later
message of that link came first. So each machine's newest is always 0, and a packet's number is FRESH until the
walk lets another overtake it.
"""

import dataclasses
import math
from typing import NamedTuple

from ptt_client.floor.on_network.participant.machine import ServedFloor
from ptt_client.floor.on_network.server.machine import TABLES, Arbitrator
from ptt_client.floor.on_network.server.stored import Seat
from ptt_client.floor.serving import Send, Terms
from ptt_client.floor.vocabulary import State
from ptt_client.wire.floor import Message
from rig.explorer.radios import Facts, OnlyWhenTold, Radios, frozen

SERVER, SERVER_SSRC = 3, 99
FRESH, OVERTAKEN = 1, 65535


class Addressed(NamedTuple):
    to: int  # a seat
    packet: object


class UnhurriedParticipant(OnlyWhenTold, ServedFloor):
    pass


class UnhurriedServer(Arbitrator):
    def advance(self, now):
        self.call.now = now


class ServedRadios(Radios):
    participant = UnhurriedParticipant

    def start(self, ssrcs):
        server = UnhurriedServer(self.settings, SERVER_SSRC, 0.0)
        for ssrc in ssrcs:
            server.add(0.0, Terms(ssrc, f"sip:u{ssrc}", recovery=self.settings.recovery))
        server.outputs()
        return [*super().start(ssrcs), self._number(server, 0.0)]

    def reaches(self, packet, sender, receiver):
        return self.packets[packet].to == receiver

    def overtaken(self, packet, by):
        late, later = self.packets[packet], self.packets[by]
        if not (_numbered(late.packet) and _numbered(later.packet)):
            return packet
        return self._packet_number(late._replace(packet=dataclasses.replace(late.packet, sequence=OVERTAKEN)))

    def name(self, number):
        to, packet = self.packets[number]
        return f"{packet.kind.name if isinstance(packet, Message) else 'voice'}>{'server' if to == SERVER else to}"

    def _arriving(self, number):
        return self.packets[number].packet

    def _work_out(self, machine, now, event):
        if not isinstance(machine, Arbitrator):
            sent, told = super()._work_out(machine, now, event)
            return [Addressed(SERVER, fresh(each)) for each in sent], told
        sent = []
        if event == "timers":
            Arbitrator.advance(machine, now)
        elif isinstance(packet := self._arriving(event), Message):
            machine.receive(now, packet.ssrc, packet)
        else:
            sent = [Addressed(ssrc - 1, packet) for ssrc in machine.voice(now, packet)]
        for output in machine.outputs():
            if isinstance(output, Send):
                sent += [Addressed(ssrc - 1, fresh(output.message)) for ssrc in output.to]
        return sent, ()

    def _restore(self, machine):
        if isinstance(machine, Arbitrator):
            machine.call.settings, machine.call.tables = self.settings, TABLES[self.settings.recovery]
        else:
            super()._restore(machine)

    def _stripped(self, machine):
        if not isinstance(machine, Arbitrator):
            return super()._stripped(machine)
        machine.call.settings = machine.call.tables = None
        return machine

    def _facts(self, machine, now):
        if isinstance(machine, Arbitrator):
            return Facts(State.SILENCE, False, False, (machine.deadline or math.inf) <= now)
        return super()._facts(machine, now)

    def _key(self, machine, now):
        if isinstance(machine, Arbitrator):
            return _server_key(machine.call, now)
        p = machine.participant
        p.now, p.verdict, p.memory.sequence = now, None, 0
        reset(p.memory.newest)
        if machine.state is not State.HAS_PERMISSION:
            p.memory.began = None
        if machine.state is not State.PENDING_RELEASE:
            p.memory.release_acknowledged = p.memory.release_answered = None
        return frozen(p, now), tuple(p.talkers)


def _numbered(packet):
    return isinstance(packet, Message) and packet.sequence is not None


def fresh(packet):
    return dataclasses.replace(packet, sequence=FRESH) if _numbered(packet) else packet


def reset(newest):
    newest.sequence, newest.counts_until = 0, math.inf


def _server_key(call, now):
    call.now, call.sequence, call.forwarded = now, 0, False
    call.audiences.clear()
    seats = []
    for seat in call.seats.values():
        reset(seat.memory.newest)
        seat.told_position = None  # only a standard participant's is read
        seat.spent_until = -math.inf  # no run has turns enough to reach the limit
        seat.revoke, seat.memory.unheeded = fresh(seat.revoke), fresh(seat.memory.unheeded)
        if seat.burst is None:
            seat.revoke = seat.c8 = None
        stored = {name: value for name, value in vars(seat).items() if name != "call"}
        seats.append((tuple(frozen(value, now, name) for name, value in stored.items()), frozen(seat.burst, now)))
    timers = {
        (timer, seat.ssrc if isinstance(seat, Seat) else 0): at for (timer, seat), at in call.timers.deadlines.items()
    }
    order = tuple(seat.ssrc for seat in call.talkers), tuple(seat.ssrc for seat in call.queue)
    return call.state, tuple(seats), order, frozen(timers, now), call.c7, call.announcements
