"""Life cycles as tables: which states exist, and which trigger leads from one to the next.

The code changes a state only through its table, and the manual's diagrams are drawn from it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Generic, TypeVar

S = TypeVar("S", bound=Enum)
T = TypeVar("T", bound=Enum)


class TransitionError(RuntimeError):
    """A trigger came in a state that has no entry for it. This is a bug, never bad input."""


@dataclass(frozen=True)
class Lifecycle(Generic[S, T]):
    """A transition table. A trigger's value is its label in the diagram."""

    initial: S
    transitions: Mapping[S, Mapping[T, S]]
    """For every state: the triggers that it takes, and the state that each leads to."""

    def __post_init__(self) -> None:
        if missing := set(type(self.initial)) - set(self.transitions):
            raise ValueError(f"the table has no row for {sorted(state.name for state in missing)}")

    def allows(self, state: S, trigger: T) -> bool:
        return trigger in self.transitions[state]

    def after(self, state: S, trigger: T) -> S:
        if not self.allows(state, trigger):
            raise TransitionError(f"{trigger!r} cannot happen in {state!r}")
        return self.transitions[state][trigger]


class StateMachine(Generic[S, T]):
    """The present state of one thing that follows a life cycle."""

    def __init__(self, lifecycle: Lifecycle[S, T]) -> None:
        self._lifecycle = lifecycle
        self._state = lifecycle.initial

    @property
    def state(self) -> S:
        return self._state

    def fire(self, trigger: T) -> None:
        self._state = self._lifecycle.after(self._state, trigger)

    def offer(self, trigger: T) -> bool:
        """Fires a trigger that may rightly come in any state. Returns whether it was taken."""
        taken = self._lifecycle.allows(self._state, trigger)
        if taken:
            self.fire(trigger)
        return taken
