"""Transitions as data: the machine runs them, and the state diagram and the tests are drawn from them."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from ptt_client.floor.model import Input, State, Timer
from ptt_client.floor.participant import Participant

# Guards and actions get the message or voice packet in hand, or None for any other input.
Guard = Callable[[Participant, Any], bool]
Action = Callable[[Participant, Any], None]
AnyAction = TypeVar("AnyAction", bound=Action)
Trigger = Input | Timer


class Transition(NamedTuple):
    clause: str
    state: State
    trigger: Trigger
    when: Guard | None
    to: State | None  # None stays in the state, and leaves its timers alone
    action: Action
    final: bool  # False lets the next transition that fits run as well


class Table(list[Transition]):
    """For one state and input, transitions are tried in the order written. With none, the input is discarded."""

    def on(
        self,
        clause: str,
        states: State | tuple[State, ...],
        *triggers: Trigger,
        when: Guard | None = None,
        to: State | None = None,
        final: bool = True,
    ) -> Callable[[AnyAction], AnyAction]:
        def add(action: AnyAction) -> AnyAction:
            for state in states if isinstance(states, tuple) else (states,):
                self.extend(Transition(clause, state, trigger, when, to, action, final) for trigger in triggers)
            return action

        return add

    def by_input(self) -> dict[tuple[State, Trigger], list[Transition]]:
        index: dict[tuple[State, Trigger], list[Transition]] = {}
        for transition in self:
            index.setdefault((transition.state, transition.trigger), []).append(transition)
        return index
