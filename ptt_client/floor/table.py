"""Transitions as data: a machine runs them, and the state diagram and the tests are drawn from them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Generic, TypeVar

# What a machine stores. Guards and actions get that, and what came with the input: a message, a voice packet, or None.
Stored = TypeVar("Stored")
States = TypeVar("States", bound=StrEnum)


@dataclass(frozen=True, slots=True)
class Transition(Generic[Stored, States]):
    clause: str
    state: States
    trigger: StrEnum  # an input or a timer
    when: Callable[[Stored, Any], bool] | None
    to: States | None  # None stays in the state, and leaves its timers alone
    action: Callable[[Stored, Any], None]
    final: bool  # False lets the next transition that fits run as well


class Table(list[Transition[Stored, States]]):
    """For one state and input, transitions are tried in the order written. With none, the input is discarded."""

    def on(
        self,
        clause: str,
        states: States | tuple[States, ...],
        *triggers: StrEnum,
        when: Callable[[Stored, Any], bool] | None = None,
        to: States | None = None,
        final: bool = True,
    ) -> Callable[[Callable[[Stored, Any], None]], Callable[[Stored, Any], None]]:
        def add(action: Callable[[Stored, Any], None]) -> Callable[[Stored, Any], None]:
            for state in states if isinstance(states, tuple) else (states,):
                self.extend(Transition(clause, state, trigger, when, to, action, final) for trigger in triggers)
            return action

        return add


class Index(Generic[Stored, States]):
    """Tables made ready to run, each tried before the next."""

    def __init__(self, *tables: Table[Stored, States]) -> None:
        self._by_input: dict[tuple[States, StrEnum], list[Transition[Stored, States]]] = {}
        for table in tables:
            for transition in table:
                self._by_input.setdefault((transition.state, transition.trigger), []).append(transition)

    def fitting(
        self, state: States, trigger: StrEnum, stored: Stored, cue: object
    ) -> Iterator[Transition[Stored, States]]:
        """The transitions to take. Take each before asking for the next, since that one's guard sees its work."""
        for transition in self._by_input.get((state, trigger), ()):
            if transition.when is None or transition.when(stored, cue):
                yield transition
                if transition.final:
                    return


def nothing_more(_: object, __: object) -> None:
    """The action of a transition that only changes state, or only keeps a later one from being taken."""
