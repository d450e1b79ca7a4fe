"""Transitions as data: a machine runs them, and the state diagram and the tests are drawn from them."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Generic, TypeVar

from ptt_client.floor.vocabulary import State

# What a machine stores. Guards and actions get that, and the message or voice packet in hand, or else None.
Stored = TypeVar("Stored")


@dataclass(frozen=True, slots=True)
class Transition(Generic[Stored]):
    clause: str
    state: State
    trigger: StrEnum  # an input or a timer
    when: Callable[[Stored, Any], bool] | None
    to: State | None  # None stays in the state, and leaves its timers alone
    action: Callable[[Stored, Any], None]
    final: bool  # False lets the next transition that fits run as well


class Table(list[Transition[Stored]]):
    """For one state and input, transitions are tried in the order written. With none, the input is discarded."""

    def on(
        self,
        clause: str,
        states: State | tuple[State, ...],
        *triggers: StrEnum,
        when: Callable[[Stored, Any], bool] | None = None,
        to: State | None = None,
        final: bool = True,
    ) -> Callable[[Callable[[Stored, Any], None]], Callable[[Stored, Any], None]]:
        def add(action: Callable[[Stored, Any], None]) -> Callable[[Stored, Any], None]:
            for state in states if isinstance(states, tuple) else (states,):
                self.extend(Transition(clause, state, trigger, when, to, action, final) for trigger in triggers)
            return action

        return add

    def by_input(self) -> dict[tuple[State, StrEnum], list[Transition[Stored]]]:
        index: dict[tuple[State, StrEnum], list[Transition[Stored]]] = {}
        for transition in self:
            index.setdefault((transition.state, transition.trigger), []).append(transition)
        return index
