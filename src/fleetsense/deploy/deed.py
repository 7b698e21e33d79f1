"""DEED (Song 2014, algorithm 1) as one robot's protocol.

Rounds start at multiples of the period: two beacons, a Jacobi exchange, then the step. The
paper waits for the slowest robot before each round. Here a robot that is still driving, or is
away at an event, sits the round out, and its post stands for it.
"""

import math
from collections import defaultdict

import numpy as np

from fleetsense.core.geometry import XY, Array, norms, to_xy
from fleetsense.core.protocol import TIME_SLACK, Message, Serial, Stage, next_multiple
from fleetsense.core.state import Activity, RobotState
from fleetsense.deploy.cell import Cell, voronoi_cell
from fleetsense.deploy.deployer import Deployer, DeployOptions
from fleetsense.deploy.jacobi import JacobiSolver
from fleetsense.deploy.messages import DeployBeacon, JacobiStep, Post
from fleetsense.field.shapes import polygons
from fleetsense.field.space import Space

# Shares of the period.
_SECOND_BEACON = 0.1
_DISCOVERY = 0.2
_EXCHANGE = 0.6

_ROUNDS_REMEMBERED = 4
"""A robot that forgets a neighbour after one lost beacon never settles."""
_ROUNDS_BEFORE_RETRY = 30
_TOLERANCE_SHARE = 0.025
"""Of the cell's width: the paper stops within 1 m where cells are 40 m wide."""
_LEAST_TOLERANCE = 0.1
_GONE = (Activity.SPENT, Activity.RECHARGE)


class Deed(Deployer):
    listens = (RobotState, DeployBeacon, JacobiStep)
    sends = (Post, DeployBeacon, JacobiStep)

    def __init__(
        self, name: str, space: Space, options: DeployOptions, rng: np.random.Generator
    ) -> None:
        self._name = name
        self._space = self._whole_space = space
        self._options = options
        self._rng = rng
        self._state: RobotState | None = None
        self._site: XY | None = None
        self._post_number = 0
        self._serial = Serial()
        self._neighbours: dict[str, tuple[XY, float]] = {}
        self._steps: defaultdict[int, dict[tuple[str, int], JacobiStep]] = defaultdict(dict)
        self._round = -1
        self._may_move_from = math.inf
        self._discovering = False
        self._solver: JacobiSolver | None = None
        self._known_cell: tuple[object, Cell] | None = None

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, RobotState):
            self._on_state(message, now)
        elif isinstance(message, DeployBeacon) and self._shares_ground(message.post):
            self._neighbours[message.sender] = message.post, now
        elif isinstance(message, JacobiStep) and 0 <= message.round - self._round <= 1:
            self._steps[message.round][message.sender, message.iteration] = message
            return self._iterate(now)
        return []

    def wake(self, now: float) -> list[Message]:
        period = self._options.period
        current = math.floor((now + TIME_SLACK) / period)
        if current != self._round:
            return self._begin_round(current, now)
        if self._discovering and now + TIME_SLACK < (current + _DISCOVERY) * period:
            self.next_wake = (current + _DISCOVERY) * period
            return self._beacon()
        if self._discovering:
            return self._begin_exchange(now)
        self.next_wake = next_multiple(now, period)
        if self._solver is None:
            return []
        # A neighbour stayed silent, so the paper falls back to the Lloyd step.
        return self._move(self._solver.cell.lloyd_step, now)

    def _on_state(self, state: RobotState, now: float) -> None:
        self._state = state
        if self._site is None:
            self._space = self._own_part(state.position)
            # It listens for a round first, so as not to act on half of its neighbours.
            self._may_move_from = now + self._options.period
        elif state.post_number == self._post_number and state.post_stage is Stage.BLOCKED:
            self._post_number = 0
            self._may_move_from = now + _ROUNDS_BEFORE_RETRY * self._options.period
        if not self._post_number:
            self._site = state.position

    def _own_part(self, position: XY) -> Space:
        """Ground that this robot cannot reach must not pull at it."""
        if len(polygons(self._space.shape)) == 1:
            return self._space
        return Space(self._space.free, self._space.radius, seeds=np.array([position]))

    def _shares_ground(self, post: XY) -> bool:
        """Nor can a robot that is shut in elsewhere cover this one's ground."""
        if self._space is self._whole_space:
            return True
        return self._space.nearest(post, within=2 * self._space.radius) is not None

    def _begin_round(self, current: int, now: float) -> list[Message]:
        period = self._options.period
        self._round, self._discovering, self._solver = current, True, None
        self._steps = defaultdict(dict, {current: self._steps[current]})
        self._neighbours = {
            name: (post, heard)
            for name, (post, heard) in self._neighbours.items()
            if now - heard < _ROUNDS_REMEMBERED * period
        }
        self.next_wake = max(now, (current + _SECOND_BEACON) * period)
        return self._beacon()

    def _beacon(self) -> list[Message]:
        # A robot that is gone for long falls silent, and the others take over its ground.
        if self._site is None or self._state is None or self._state.activity in _GONE:
            return []
        return [DeployBeacon(self._name, self._site)]

    def _begin_exchange(self, now: float) -> list[Message]:
        self._discovering = False
        self.next_wake = next_multiple(now, self._options.period)
        if not self._beacon():
            return []
        cell = self._cell()
        self.settled = self._is_negligible(cell.lloyd_step, cell)
        solver = JacobiSolver(cell)
        free = self._is_free_to_move(now)
        if self.settled or not free:
            # Even a robot that need not move needs a post, to come back to after an event.
            first_post = (
                self._post(np.array(self._site), now) if free and not self._post_number else []
            )
            return [self._packet(solver, np.zeros(2), final=True), *first_post]
        self._solver = solver
        self.next_wake = min(self.next_wake, now + _EXCHANGE * self._options.period)
        return [self._packet(solver, solver.step, final=False), *self._iterate(now)]

    def _is_free_to_move(self, now: float) -> bool:
        state = self._state
        if state is None or now < self._may_move_from:
            return False
        arrived = state.post_number == self._post_number and state.post_stage is Stage.DONE
        return state.activity is Activity.IDLE and (arrived or not self._post_number)

    def _cell(self) -> Cell:
        assert self._site is not None
        others = {name: post for name, (post, _) in sorted(self._neighbours.items())}
        if any(math.dist(post, self._site) < 1e-6 for post in others.values()):
            # Two sites on one spot have no bisector.
            self._site = to_xy(self._site + self._rng.normal(scale=1e-3, size=2))
        layout = self._site, others
        if self._known_cell is None or self._known_cell[0] != layout:
            cell = voronoi_cell(*layout, self._space, self._options.radio_range)
            self._known_cell = layout, cell
        return self._known_cell[1]

    def _iterate(self, now: float) -> list[Message]:
        """Runs every iteration for which all Voronoi neighbours have been heard."""
        sent: list[Message] = []
        while (solver := self._solver) is not None:
            heard = self._heard_for(solver.iteration)
            if not solver.cell.neighbour_blocks.keys() <= heard.keys():
                break
            solver.iterate(heard)
            if solver.iteration == self._options.iterations:
                return sent + self._move(solver.step, now)
            sent.append(self._packet(solver, solver.step, final=False))
        return sent

    def _heard_for(self, iteration: int) -> dict[str, JacobiStep]:
        return {
            packet.sender: packet
            for packet in self._steps[self._round].values()
            if packet.iteration == iteration or (packet.final and packet.iteration < iteration)
        }

    def _packet(self, solver: JacobiSolver, step: Array, final: bool) -> JacobiStep:
        damping = solver.epsilon, to_xy(solver.diagonal)
        return JacobiStep(self._name, self._round, solver.iteration, final, *damping, to_xy(step))

    def _move(self, step: Array, now: float) -> list[Message]:
        assert self._solver is not None
        assert self._site is not None
        cell, self._solver = self._solver.cell, None
        target = self._space.clamp(self._site + step)
        if norms(target - self._site) < norms(step) / 2:
            # A wall swallows the damped step; the centroid may lie beyond it.
            target = self._space.clamp(self._site + cell.lloyd_step)
        return self._post(target, now)

    def _post(self, target: Array, now: float) -> list[Message]:
        self._site, self._post_number = to_xy(target), self._serial.next(now)
        return [Post(self._post_number, self._site)]

    def _is_negligible(self, step: Array, cell: Cell) -> bool:
        assert self._site is not None
        automatic = max(_LEAST_TOLERANCE, _TOLERANCE_SHARE * math.sqrt(cell.area))
        possible = self._space.clamp(self._site + step) - self._site
        return bool(norms(possible) < (self._options.tolerance or automatic))
