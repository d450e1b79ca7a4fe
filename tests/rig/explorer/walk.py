"""Three seats together, and a server's if there is one, through every order of what they send."""

import itertools
from collections import deque
from typing import NamedTuple

from ptt_client.config.on_network import OnNetworkSettings
from rig.explorer.promises import Broken, Record, check
from rig.explorer.radios import Radios
from rig.explorer.seats import Role, Seat, Seats, replaced
from rig.explorer.served import ServedRadios

SERVER = Role("server", range(0), 0)


class Cast(NamedTuple):
    """The first user presses at once, whatever its window."""

    roles: tuple[Role, Role, Role]
    faults: int
    ssrcs: tuple[int, int, int] = (1, 2, 3)


class World(NamedTuple):
    seats: tuple[Seat, ...]
    tick: int  # counted until the last window has closed
    faults: int
    record: Record


class Explorer:
    def __init__(self, settings=None, *, served=False, radios=None):
        self.radios = radios or (ServedRadios if served else Radios)(settings or OnNetworkSettings())
        self._seats = Seats(self.radios)

    def run(self, cast):
        """The number of situations met. Raises Broken, with the steps that lead there, if a promise fails."""
        radios = self.radios.start(cast.ssrcs)
        cast = cast._replace(roles=(*cast.roles, SERVER, SERVER)[: len(radios)])
        seats = tuple(Seat(role.habit, role.turns, radio) for role, radio in zip(cast.roles, radios, strict=True))
        first = self._sent(World(seats, 0, cast.faults, Record()), 0, self._seats.press(seats[0]))
        came_from, agenda = {first: None}, deque([first])
        while agenda:
            world = agenda.popleft()
            for moves, following in self._ways_on(world, cast):
                if isinstance(following, Broken):
                    raise Broken(f"{following}\n{self._story(came_from, (world, moves))}")
                if following not in came_from:
                    came_from[following] = (world, moves)
                    agenda.append(following)
        return len(came_from)

    def _ways_on(self, world, cast):
        closed = self._last_tick(cast)
        options = [
            self._seats.moves(seat, world.tick in role.window, world.faults)
            for seat, role in zip(world.seats, cast.roles, strict=True)
        ]
        for who, (sending, _) in enumerate(options):
            for move in sending:
                yield {who: move}, self._sent(world, who, move)
        for moves in itertools.product(*(resting for _, resting in options)):
            faults = world.faults - sum(move.faults for move in moves)
            seats = [move.seat for move in moves]
            if faults < 0 or (world.tick == closed and all(seat.doing in ("resting", "dead") for seat in seats)):
                continue
            try:
                record, seats = self._judged(world, seats, cast.faults - faults)
            except Broken as broken:
                yield dict(enumerate(moves)), broken
            later = tuple(map(self._seats.next_tick, seats))
            yield dict(enumerate(moves)), World(later, min(world.tick + 1, closed), faults, record)

    def _last_tick(self, cast):
        return max(role.window.stop for role in cast.roles)

    def _arrives(self, world, packet, sender, receiver):
        return self.radios.reaches(packet, sender, receiver)

    def _judged(self, world, seats, struck):
        users = seats[:3]
        return check(world.record, users, [self.radios.facts[seat.radio] for seat in users], struck), seats

    def _sent(self, world, sender, move):
        seats = []
        for who, seat in enumerate(world.seats):
            if who == sender:
                seat = move.seat
            elif seat.doing != "dead":
                packets = tuple(packet for packet in move.sent if self._arrives(world, packet, sender, who))
                seat = seat._replace(inbox=replaced(seat.inbox, sender, seat.inbox[sender] + packets))
            seats.append(seat)
        return World(tuple(seats), world.tick, world.faults - move.faults, world.record)

    def _story(self, came_from, last):
        lines = []
        while last is not None:
            world, moves = last
            if len(moves) > 1:
                lines.append("---- " + " ".join(self.radios.facts[move.seat.radio].state for move in moves.values()))
            for who, move in moves.items():
                steps = [f"{verb} {self._named(packet)}".strip() for verb, packet in move.steps]
                steps += [f"sends {self._named(packet)}" for packet in move.sent]
                if steps:
                    lines.append(f"user {who}: {', '.join(steps)}")
            last = came_from[world]
        return "\n".join(reversed(lines))

    def _named(self, number):
        return "" if number is None else self.radios.name(number)
