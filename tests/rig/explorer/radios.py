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


class Unhurried(Floor):
    """A timer that is due runs out only when told to, so that a packet of the same instant can come before it."""

    def advance(self, now):
        self.participant.now = now


class Facts(NamedTuple):
    state: State
    may_send: bool
    offered: bool
    due: bool  # a timer, or a voice packet


class Radios:
    def __init__(self, settings):
        self.settings = settings
        self._floor = Unhurried(settings, "", 0)
        self.facts, self.packets = [], []  # by number. A voice packet is its sender's SSRC
        self._numbers, self._packet_numbers, self._saved, self._steps = {}, {}, [], {}

    def start(self, ssrc):
        floor = Unhurried(self.settings, f"sip:u{ssrc}", ssrc)
        floor.start(0.0, CallSetup())
        floor.outputs()
        return self._number(floor, 0.0)

    def step(self, number, event):
        """The next state, the packets sent, and what the user is told. An event is a word, or a packet's number."""
        if (number, event) not in self._steps:
            self._steps[number, event] = self._work_out(number, event)
        return self._steps[number, event]

    def _work_out(self, number, event):
        floor = self._floor
        floor.participant = pickle.loads(self._saved[number])
        floor.participant.settings, now = self.settings, floor.participant.now
        voice = []
        if event == "clock":
            now = round(now + TICK, 6)
        elif event == "timers":
            Floor.advance(floor, now)
            if floor.sending_voice(now):
                voice.append(floor.participant.ssrc)
        elif event == "emergency":
            floor.set_claim(now, Urgency.EMERGENCY, 0)
            floor.press(now)
        elif isinstance(event, str):
            getattr(floor, event)(now)
        elif isinstance(packet := self.packets[event], Message):
            floor.receive(now, packet)
        else:
            floor.voice(now, packet)
        outputs = floor.outputs()
        sent = [each for each in outputs if isinstance(each, Message)] + voice
        told = tuple(each for each in outputs if isinstance(each, Refused | Revoked | YourTurn))
        return self._number(floor, now), tuple(map(self._packet_number, sent)), told

    def _packet_number(self, packet):
        if packet not in self._packet_numbers:
            self._packet_numbers[packet] = len(self.packets)
            self.packets.append(packet)
        return self._packet_numbers[packet]

    def _number(self, floor, now):
        p = floor.participant
        p.now = now
        _forget_leftovers(p)
        key = _frozen(p, now)
        if key not in self._numbers:
            offered = floor.state is State.QUEUED and floor.view(now).turn_offered
            due = floor.may_send or (floor.deadline or math.inf) <= now
            self.facts.append(Facts(floor.state, floor.may_send, offered, due))
            self._numbers[key], p.settings = len(self._saved), None
            self._saved.append(pickle.dumps(p))
        return self._numbers[key]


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


def _frozen(value, now, name=""):
    """All that a machine stores, with times counted from now, so that the same situation is met only once."""
    expires = name.endswith(("_until", "_after"))
    if isinstance(value, float):
        ticks = ((max(value, now) if expires else value) - now) / TICK
        return math.inf if ticks > FAR else round(max(ticks, -LONG_AGO), 2)
    if isinstance(value, dict):
        pairs = [(key, _frozen(each, now, name)) for key, each in value.items()]
        return frozenset((key, each) for key, each in pairs if each or not expires)
    if isinstance(value, list | deque):
        return tuple(value)
    if isinstance(value, FloorSettings):
        return None
    if hasattr(value, "__dict__") and not isinstance(value, str | int):
        return tuple(_frozen(each, now, key) for key, each in vars(value).items())
    return value
