"""Several logs tell of the same turn. The best account of each is kept, and learns its kind of call from the others."""

import bisect
import dataclasses
import itertools
import operator
from collections.abc import Iterator
from enum import IntEnum

from ptt_client.floor.vocabulary import gravest
from ptt_client.report.spool import Scratch, Spool
from ptt_client.report.timeline import Turn

SAME_TURN = 0.25  # how far two hosts may differ on when something began
ALERT_AHEAD = 30.0  # how long before its burst an alert may have sounded
MOST_TOGETHER = 5000
MOST_HELD = 50_000

as_row = operator.attrgetter(*(field.name for field in dataclasses.fields(Turn)))


class Witness(IntEnum):
    """The best first."""

    OWN_LOG = 0
    SERVER = 1
    MONITOR = 2
    BURST = 3
    RECORDING = 4
    ALERT = 5


Rank = tuple[int, int]  # the witness, and a number for each of that kind


class Accounts:
    def __init__(self, scratch: Scratch) -> None:
        self.spool = Spool(scratch, by_time=True)

    def add(self, witness: Witness, number: int, turn: Turn) -> None:
        self.spool.add((*as_row(turn), int(witness), number))

    def merged(self) -> Iterator[Turn]:
        """In no order. Only those of one user that touch in time are compared, so few are held at once."""
        touching: dict[str, list[tuple[Rank, Turn]]] = {}
        reach: dict[str, float] = {}
        held = 0
        for row in self.spool:
            turn, rank = Turn(*row[:-2]), row[-2:]
            user = turn.user
            if user in touching and (turn.pressed > reach[user] or len(touching[user]) == MOST_TOGETHER):
                held -= len(touching[user])
                yield from _best_of(touching.pop(user))
            ends = turn.ended + (ALERT_AHEAD if rank[0] == Witness.ALERT else SAME_TURN)
            reach[user] = max(reach[user], ends) if user in touching else ends
            touching.setdefault(user, []).append((rank, turn))
            held += 1
            if held > MOST_HELD:
                over = [each for each in touching if reach[each] < turn.pressed]
                for each in over if len(over) > len(touching) // 2 else list(touching):
                    held -= len(touching[each])
                    yield from _best_of(touching.pop(each))
        for accounts in touching.values():
            yield from _best_of(accounts)


def _best_of(accounts: list[tuple[Rank, Turn]]) -> list[Turn]:
    if len(accounts) == 1:
        return [accounts[0][1]]
    lane = _Lane()
    for (witness, _), told in itertools.groupby(sorted(accounts, key=lambda each: each[0]), key=lambda each: each[0]):
        turns = [turn for _, turn in told]
        if witness < Witness.BURST:
            lane.add(turns)  # one source's turns are all different ones, however close
        else:
            for turn in turns:
                if witness == Witness.ALERT:
                    lane.add_alert(turn)
                else:
                    lane.add([turn])
    return lane.turns


class _Lane:
    """One user's turns, in order."""

    def __init__(self) -> None:
        self.turns: list[Turn] = []
        self._starts: list[float] = []

    def add(self, turns: list[Turn]) -> None:
        """A turn that another source has told already is left out."""
        new = []
        for turn in turns:
            if same := self._same_as(turn):
                _share_call(turn, same)
            else:
                new.append(turn)
        for turn in new:
            self._insert(turn)

    def add_alert(self, alert: Turn) -> None:
        """A listener's alert belongs to the turn that it sounded in, or else to the next that was only heard."""
        at, time = bisect.bisect_right(self._starts, alert.pressed + SAME_TURN), alert.pressed
        same = [turn for turn in self.turns[max(at - 3, 0) : at] if time <= turn.ended + SAME_TURN]
        same = same or [
            turn for turn in self.turns[at : at + 1] if not turn.timed and turn.pressed - time < ALERT_AHEAD
        ]
        if same:
            _share_call(alert, same[::-1])
        else:
            self._insert(alert)

    def _same_as(self, turn: Turn) -> list[Turn]:
        """The likeliest first."""

        def shared(other: Turn) -> float:
            return min(other.ended, turn.ended) - max(other.pressed, turn.pressed)

        at, half = bisect.bisect_right(self._starts, turn.ended + SAME_TURN), (turn.ended - turn.pressed) / 2
        near = self.turns[max(at - 3, 0) : at]
        return sorted(
            (each for each in near if abs(each.pressed - turn.pressed) < SAME_TURN or shared(each) > half),
            key=shared,
            reverse=True,
        )

    def _insert(self, turn: Turn) -> None:
        at = bisect.bisect_right(self._starts, turn.pressed)
        self._starts.insert(at, turn.pressed)
        self.turns.insert(at, turn)


def _share_call(turn: Turn, same: list[Turn]) -> None:
    known = gravest(*(each.call for each in same))
    if gravest(known, turn.call) != known and not same[0].call_known:
        same[0].raise_to(turn.call, turn.raised)
