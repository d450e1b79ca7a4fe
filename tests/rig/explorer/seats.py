"""One participant: its machine, its user, and the packets on their way to it.

A step that sends nothing cannot be seen by the others, so it makes no difference when it is taken. The orders of
such steps are therefore gone through here, once for each seat, and only the steps that send are interleaved.
"""

import functools
from typing import NamedTuple

from ptt_client.floor.vocabulary import Refused, State, YourTurn
from rig.explorer.radios import TICK

TALK = 8  # ticks that a user talks for: longer than `quiet`
DAWDLE = 10  # before a user takes an offered turn: longer than T205 x C205


class Role(NamedTuple):
    """A user may "hold" the key, "let go" when queued, declare an "emergency", or "die" when queued or talking."""

    habit: str
    window: range  # the ticks in which it may press
    turns: int = 1


class Seat(NamedTuple):
    habit: str
    turns: int
    radio: int
    doing: str = "resting"  # "holding", "waiting" with the key up, "offered", "talking", "cut off" or "dead"
    ticks: int = 0  # of talking, or of an offer
    due: bool = False  # whether this tick's timers have yet to run
    inbox: tuple = ((),) * 5  # from each sender; the last two are servers
    late: tuple = ()  # (sender, packet), held back until the next tick
    wronged: str = ""


class Move(NamedTuple):
    seat: Seat
    sent: tuple
    faults: int
    steps: tuple


def replaced(items, index, value):
    return (*items[:index], value, *items[index + 1 :])


class Seats:
    def __init__(self, radios):
        self._radios = radios
        self.moves = functools.cache(self._moves)

    def _moves(self, seat, may_press, faults):
        """The ways to go on up to the next packet sent, and the ways to come to rest without sending."""
        sending, resting = {}, {}
        if not (any(seat.inbox) or seat.due or self._reaction(seat)):
            resting[seat, 0] = Move(seat, (), 0, ())
        for first in self._single_steps(seat, may_press, faults):
            if first.sent:
                sending[first[:3]] = first
                continue
            for found, further in zip(
                (sending, resting), self.moves(first.seat, may_press, faults - first.faults), strict=True
            ):
                for move in further:
                    whole = Move(move.seat, move.sent, first.faults + move.faults, first.steps + move.steps)
                    found.setdefault(whole[:3] if move.sent else (whole.seat, whole.faults), whole)
        return tuple(sending.values()), tuple(resting.values())

    def _single_steps(self, seat, may_press, faults):
        for sender, packets in enumerate(seat.inbox):
            if packets:
                packet, rest = packets[0], seat._replace(inbox=replaced(seat.inbox, sender, packets[1:]))
                late = tuple(
                    (other, self._radios.overtaken(each, packet) if other == sender else each)
                    for other, each in seat.late
                )
                yield self._step(rest._replace(late=late), packet)
                if faults:
                    yield Move(rest, (), 1, (("loses", packet),))
                    yield Move(rest._replace(late=(*seat.late, (sender, packet))), (), 1, (("waits for", packet),))
        if seat.due:
            yield self._step(seat._replace(due=False), "timers")
        if may_press and seat.turns and seat.doing == "resting":
            yield self.press(seat)
        if reaction := self._reaction(seat):
            event, doing = reaction
            if doing == "dead":
                yield Move(Seat(seat.habit, 0, 0, "dead"), (), 0, (("dies", None),))
            else:
                yield self._step(seat._replace(doing=doing, ticks=0), event)

    def press(self, seat):
        event = "emergency" if seat.habit == "emergency" else "press"
        return self._step(seat._replace(turns=seat.turns - 1, doing="holding"), event)

    def _reaction(self, seat):
        """What the user does within this tick, if anything."""
        queued = seat.doing == "holding" and self._radios.facts[seat.radio].state is State.QUEUED
        finished = seat.doing == "cut off" or (seat.doing == "talking" and seat.ticks >= TALK)
        if seat.habit == "die" and (queued or finished):
            return None, "dead"
        if seat.habit == "let go" and queued:
            return "let_go", "waiting"
        if seat.doing == "offered" and seat.ticks >= DAWDLE:
            return "press", "holding"
        if finished:
            return "let_go", "resting"
        return None

    def _step(self, seat, event):
        radio, sent, told = self._radios.step(seat.radio, event)
        seat, facts = seat._replace(radio=radio), self._radios.facts[radio]
        if any(isinstance(each, Refused) for each in told):
            seat = seat._replace(wronged="is refused")
        if facts.may_send and seat.doing != "talking":
            seat = seat._replace(doing="talking", ticks=0)
        elif seat.doing == "talking" and not facts.may_send:
            if seat.ticks * TICK < self._radios.settings.quiet:  # a user who has only begun holds on
                seat = seat._replace(doing="holding", ticks=0)
            else:
                seat = seat._replace(doing="cut off", ticks=0, wronged="is cut off")
        elif seat.doing == "waiting" and YourTurn() in told:
            seat = seat._replace(doing="offered", ticks=0)
        elif seat.doing == "offered" and not facts.offered and facts.state is not State.HAS_PERMISSION:
            seat = seat._replace(doing="waiting", ticks=0, wronged="loses an offered turn")
        return Move(seat, sent, 0, (("gets", event) if isinstance(event, int) else (event, None),))

    def next_tick(self, seat):
        if seat.doing == "dead":
            return seat
        radio, inbox = self._radios.step(seat.radio, "clock")[0], seat.inbox
        for sender, packet in seat.late:
            inbox = replaced(inbox, sender, (*inbox[sender], packet))
        ticks = seat.ticks + 1 if seat.doing in ("talking", "offered") else 0
        return Seat(seat.habit, seat.turns, radio, seat.doing, ticks, self._radios.facts[radio].due, inbox)
