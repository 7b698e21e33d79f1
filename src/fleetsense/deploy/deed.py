"""DEED (Song 2014, algorithm 1): a damped Newton step, found by a Jacobi exchange."""

import math
from collections import defaultdict

import numpy as np

from fleetsense.core.geometry import Array, norms, to_xy
from fleetsense.core.protocol import Message
from fleetsense.core.state import RobotState
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.jacobi import JacobiSolver
from fleetsense.deploy.lloyd import Lloyd
from fleetsense.deploy.messages import DeployBeacon, JacobiStep, Post

_EXCHANGE = 0.6
"""The share of the period that the exchange may take."""
_LONG_STEP = 0.5
"""Of the cell's width."""


class Deed(Lloyd):
    """One robot's side of DEED."""

    listens = (RobotState, DeployBeacon, JacobiStep)
    sends = (Post, DeployBeacon, JacobiStep)

    def __init__(self, name: str, brief: DeployContext, seed: int) -> None:
        super().__init__(name, brief, seed)
        self._steps: defaultdict[int, dict[tuple[str, int], JacobiStep]] = defaultdict(dict)
        self._solver: JacobiSolver | None = None
        self._last_step: Array = np.zeros(2)
        self._has_swung = False

    def receive(self, message: Message, now: float) -> list[Message]:
        if not isinstance(message, JacobiStep):
            return super().receive(message, now)
        if 0 <= message.round - self._round <= 1:
            self._steps[message.round][message.sender, message.iteration] = message
        # Only a Voronoi neighbour's packet can complete an iteration.
        awaited = self._solver is not None and message.sender in self._solver.cell.neighbour_blocks
        return self._iterate(now) if awaited else []

    def _begin_round(self, current: int, now: float) -> None:
        super()._begin_round(current, now)
        self._solver, self._steps = None, defaultdict(dict, {current: self._steps[current]})

    def _decide(self, free: bool, now: float) -> list[Message]:
        solver = JacobiSolver(self._look())
        self._has_swung &= not self.settled
        if self.settled or not free:
            return [self._packet(solver, np.zeros(2), final=True)]
        self._solver = solver
        self.next_wake = min(self.next_wake, now + _EXCHANGE * self._period)
        return [self._packet(solver, solver.step, final=False), *self._iterate(now)]

    def _end_round(self, now: float) -> list[Message]:
        """A neighbour stayed silent, so the paper falls back to the Lloyd step."""
        solver, self._solver = self._solver, None
        return self._step(solver.cell.lloyd_step, solver.cell, now) if solver else []

    def _iterate(self, now: float) -> list[Message]:
        """Runs every iteration for which all Voronoi neighbours have been heard."""
        sent: list[Message] = []
        while (solver := self._solver) is not None:
            if not all(
                self._word_of(name, solver.iteration) for name in solver.cell.neighbour_blocks
            ):
                break
            names = {name for name, _ in self._steps[self._round]}
            words = ((name, self._word_of(name, solver.iteration)) for name in sorted(names))
            solver.iterate({name: word for name, word in words if word})
            if solver.iteration == self._brief.settings.iterations:
                self._solver = None
                return sent + self._step(self._trusted_step(solver), solver.cell, now)
            sent.append(self._packet(solver, solver.step, final=False))
        return sent

    def _trusted_step(self, solver: JacobiSolver) -> Array:
        """Newton steps can swing across a cell without end, and Lloyd's always descends."""
        last, step = self._last_step, solver.step
        is_long = min(norms(last), norms(step)) > _LONG_STEP * math.sqrt(solver.cell.area)
        self._has_swung |= bool(is_long and step @ last < -0.9 * norms(step) * norms(last))
        self._last_step = solver.cell.lloyd_step if self._has_swung else step
        return self._last_step

    def _word_of(self, name: str, iteration: int) -> JacobiStep | None:
        steps = self._steps[self._round]
        first = steps.get((name, 0))
        return first if first and first.final else steps.get((name, iteration))

    def _packet(self, solver: JacobiSolver, step: Array, final: bool) -> JacobiStep:
        return JacobiStep(
            sender=self._name,
            round=self._round,
            iteration=solver.iteration,
            final=final,
            epsilon=solver.epsilon,
            diagonal=to_xy(solver.diagonal),
            step=to_xy(step),
        )
