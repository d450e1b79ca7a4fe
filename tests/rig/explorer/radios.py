"""Gives each state of a floor machine a number, and works out each of its steps only once."""

import math
import pickle
from collections import deque
from typing import NamedTuple

from ptt_client.config.floor import FloorSettings
from ptt_client.floor.control import CallSetup
from ptt_client.floor.off_network.inputs import Timer
from ptt_client.floor.off_network.machine import Floor
from ptt_client.floor.off_network.memory import Wish
from ptt_client.floor.vocabulary import Refused, Revoked, State, Urgency, YourTurn
from ptt_client.wire.floor import Message

TICK = 0.04
FAR = 150  # ticks: a deadline further off than this is not reached in any run
LONG_AGO = 40  # times older than this count as one: the longer waits take more faults than any run has


class OnlyWhenTold:
    """A timer that is due runs out only when told to, so that a packet of the same instant can come before it."""

    def advance(self, now):
        self.participant.now = now

    def run_timers(self, now):
        super().advance(now)


class Unhurried(OnlyWhenTold, Floor):
    pass


class Facts(NamedTuple):
    state: State
    may_send: bool
    offered: bool
    due: bool  # a timer, or a voice packet


class Radios:
    """Off-network: three participants, and each packet goes to both of the others."""

    participant = Unhurried

    def __init__(self, settings):
        self.settings = settings
        self.facts, self.packets = [], []  # by number. A voice packet is its sender's SSRC
        self._numbers, self._packet_numbers, self._saved, self._steps = {}, {}, [], {}

    def start(self, ssrcs):
        """The first state of each machine."""
        floors = [self.participant(self.settings, f"sip:u{ssrc}", ssrc) for ssrc in ssrcs]
        for floor in floors:
            floor.start(0.0, CallSetup())
            floor.outputs()
        return [self._number(floor, 0.0) for floor in floors]

    def reaches(self, packet, sender, receiver):
        return receiver != sender

    def overtaken(self, packet, by):
        """What a late packet has become once a later one of the same link has arrived."""
        return packet

    def name(self, number):
        packet = self.packets[number]
        if not isinstance(packet, Message):
            return f"voice({packet})"
        subject = "" if packet.subject in (None, packet.ssrc) else f" for {packet.subject}"
        return f"{packet.kind.name}({packet.ssrc}{subject})"

    def step(self, number, event):
        """The next state, the packets sent, and what the user is told. An event is a word, or a packet's number."""
        if (number, event) not in self._steps:
            machine, now = pickle.loads(self._saved[number])
            self._restore(machine)
            if event == "clock":
                now, sent, told = round(now + TICK, 6), [], ()
            else:
                sent, told = self._work_out(machine, now, event)
            self._steps[number, event] = self._number(machine, now), tuple(map(self._packet_number, sent)), told
        return self._steps[number, event]

    def _restore(self, floor):
        floor.__dict__ = vars(type(floor)(self.settings, "", 0)) | {"participant": floor.participant}
        floor.participant.settings = self.settings

    def _work_out(self, floor, now, event):
        voice = []
        if event == "timers":
            floor.run_timers(now)
            if floor.sending_voice(now):
                voice.append(floor.participant.ssrc)
        elif event == "emergency":
            floor.set_claim(now, Urgency.EMERGENCY, 0)
            floor.press(now)
        elif isinstance(event, str):
            getattr(floor, event)(now)
        elif isinstance(packet := self._arriving(event), Message):
            floor.receive(now, packet)
        else:
            floor.voice(now, packet)
        outputs = floor.outputs()
        sent = [each for each in outputs if isinstance(each, Message)] + voice
        return sent, tuple(each for each in outputs if isinstance(each, Refused | Revoked | YourTurn))

    def _arriving(self, number):
        return self.packets[number]

    def _packet_number(self, packet):
        if packet not in self._packet_numbers:
            self._packet_numbers[packet] = len(self.packets)
            self.packets.append(packet)
        return self._packet_numbers[packet]

    def _number(self, machine, now):
        key = self._key(machine, now)
        if key not in self._numbers:
            self.facts.append(self._facts(machine, now))
            self._numbers[key] = len(self._saved)
            self._saved.append(pickle.dumps((self._stripped(machine), now)))
        return self._numbers[key]

    def _key(self, floor, now):
        floor.participant.now = now
        _forget_leftovers(floor.participant)
        return frozen(floor.participant, now)

    def _facts(self, floor, now):
        offered = floor.state is State.QUEUED and floor.view(now).turn_offered
        return Facts(floor.state, floor.may_send, offered, floor.may_send or (floor.deadline or math.inf) <= now)

    def _stripped(self, floor):
        """Less what all states share."""
        floor.__dict__ = {"participant": floor.participant}
        floor.participant.settings = None
        return floor


def _forget_leftovers(p):
    """Values that are set anew before they are next read. They are really wiped, so a rule that read one would fail."""
    memory = p.memory
    p.played = False
    if p.state is not State.PENDING_REQUEST:
        p.c201 = None
    if p.state is not State.HAS_PERMISSION:
        memory.hold = None
    if p.state is not State.PENDING_GRANTED:
        p.grantee = p.c205 = memory.grant_answered = None
    if p.candidate is None:
        memory.offer_until = None
    if p.now >= memory.rival_until:
        memory.rival = None
    if Timer.REPEAT_RELEASE not in p.timers:
        memory.releases = None
    if p.state is State.HAS_PERMISSION and memory.wish:
        memory.wish = Wish(memory.wish.place, memory.wish.queued)


def frozen(value, now, name=""):
    """All that a machine stores, with times counted from now, so that the same situation is met only once."""
    expires = name.endswith(("_until", "_after"))
    if isinstance(value, float):
        ticks = ((max(value, now) if expires else value) - now) / TICK
        return math.inf if ticks > FAR else round(max(ticks, -LONG_AGO), 2)
    if isinstance(value, dict):
        pairs = [(key, frozen(each, now, name)) for key, each in value.items()]
        return frozenset((key, each) for key, each in pairs if each or not expires)
    if isinstance(value, list | deque):
        return tuple(value)
    if isinstance(value, FloorSettings):
        return None
    if hasattr(value, "__dict__") and not isinstance(value, str | int):
        return tuple(frozen(each, now, key) for key, each in vars(value).items())
    return value
