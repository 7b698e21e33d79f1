"""What the papers' algorithms share: in each round beacon twice, look at the cell, and step.

Rounds start at multiples of the period. The papers wait for the slowest robot before each round.
Here a robot that is still driving, or is away at an event, sits the round out, and its post
stands for it.
"""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from fleetsense.core.geometry import XY, Array, norms, to_xy
from fleetsense.core.protocol import (
    TIME_SLACK,
    Message,
    Serial,
    Stage,
    next_multiple,
    random_stream,
)
from fleetsense.core.state import Activity, RobotState
from fleetsense.deploy.absence import AbsenceTimer
from fleetsense.deploy.deployer import DeployContext, Deployer
from fleetsense.deploy.messages import DeployBeacon, Post
from fleetsense.field.shapes import polygons
from fleetsense.field.space import Space

# Shares of the period.
_SECOND_BEACON = 0.1
_DISCOVERY = 0.2

_ROUNDS_REMEMBERED = 4
"""Neighbours are remembered this long, or one lost beacon would keep a robot from settling."""
_ROUNDS_BEFORE_RETRY = 30
LEAST_TOLERANCE = 0.1


class RoundDeployer(Deployer):
    """The base class of the deployers that work in synchronous rounds."""

    listens: tuple[type[Message], ...] = (RobotState, DeployBeacon)
    sends: tuple[type[Message], ...] = (Post, DeployBeacon)

    tolerance_share = 0.025
    """Of the cell's width: DEED's paper stops within 1 m where cells are 40 m wide."""

    def __init__(self, name: str, brief: DeployContext, seed: int) -> None:
        self._name, self._brief, self._seed = name, brief, seed
        self._space, self._period = brief.roadmap.space, brief.settings.period
        self._absence = AbsenceTimer(brief.settings.absence)
        self._state: RobotState | None = None
        self._site: XY = (math.nan, math.nan)
        self._post_number = 0
        self._serial = Serial()
        self._neighbours: dict[str, tuple[DeployBeacon, float]] = {}
        self._round = -1
        self._may_move_from = math.inf
        self._discovering = False

    @abstractmethod
    def _decide(self, free: bool, now: float) -> list[Message]:
        """Sets `settled`, and takes a step if the robot is free to."""

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, DeployBeacon):
            if self._space is self._brief.roadmap.space or self._shares_ground(message.post):
                self._neighbours[message.sender] = message, now
        elif isinstance(message, RobotState):
            self._on_state(message, now)
        return []

    def follow_roster(self, now: float) -> bool:
        ranks = self._brief.ranks
        self._neighbours = {name: n for name, n in self._neighbours.items() if name in ranks}
        return True

    def wake(self, now: float) -> list[Message]:
        current = math.floor((now + TIME_SLACK) / self._period)
        present = self._state is not None and not self._absence.is_away
        if current != self._round:
            self._begin_round(current, now)
            return [self._beacon()] if present else []
        if self._discovering and now + TIME_SLACK < (current + _DISCOVERY) * self._period:
            self.next_wake = (current + _DISCOVERY) * self._period
            return [self._beacon()] if present else []
        self.next_wake = next_multiple(now, self._period)
        if not self._discovering:
            return self._end_round(now)
        self._discovering = False
        if not present:
            return []
        free = self._is_free_to_move(now)
        if free and not self._post_number and (aside := self._out_of_line()) is not None:
            return self._post(self._space.clamp(self._site + aside), now)
        sent = self._decide(free, now)
        if self.settled and free and not self._post_number:
            # Even a robot that need not move needs a post, to come back to after an event.
            sent += self._post(np.array(self._site), now)
        return sent

    def _begin_round(self, current: int, now: float) -> None:
        self._round, self._discovering = current, True
        self._neighbours = {
            name: (beacon, heard)
            for name, (beacon, heard) in self._neighbours.items()
            if now - heard < _ROUNDS_REMEMBERED * self._period
        }
        self.next_wake = max(now, (current + _SECOND_BEACON) * self._period)

    def _end_round(self, now: float) -> list[Message]:
        """Called if `_decide` has asked to be woken within the round."""
        return []

    def _beacon(self) -> Message:
        return DeployBeacon(self._name, self._site, self.heading)

    def _on_state(self, state: RobotState, now: float) -> None:
        if self._state is None:
            self._space, self.heading = self._own_part(state.position), state.yaw
            # It listens for a round first, so as not to act on half of its neighbours.
            self._may_move_from = now + self._period
        elif state.post_number == self._post_number and state.post_stage is Stage.BLOCKED:
            self._post_number = 0
            self._may_move_from = now + _ROUNDS_BEFORE_RETRY * self._period
        self._state = state
        self._absence.update(state.activity, now)
        if not self._post_number:
            self._site = state.position

    def _own_part(self, position: XY) -> Space:
        """The part of the field that this robot can reach; the rest must not attract it."""
        if len(polygons(self._space.shape)) == 1:
            return self._space
        return self._space.reachable_from(np.array([position]))

    def _shares_ground(self, post: XY) -> bool:
        """Whether a neighbour is in this robot's part of the field, and so can cover any of it."""
        return self._space.nearest(post, within=2 * self._space.radius) is not None

    def _is_free_to_move(self, now: float) -> bool:
        state = self._state
        if state is None or now < self._may_move_from:
            return False
        arrived = state.post_number == self._post_number and state.post_stage is Stage.DONE
        return state.activity is Activity.IDLE and (arrived or not self._post_number)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return random_stream(self._seed, "deploy", self._name)

    def _beacons(self) -> dict[str, DeployBeacon]:
        """The neighbours' latest beacons. Coincident sites are moved apart, to give a bisector."""
        beacons = {name: self._neighbours[name][0] for name in sorted(self._neighbours)}
        if any(math.dist(beacon.post, self._site) < 1e-6 for beacon in beacons.values()):
            self._site = to_xy(self._site + self._rng.normal(scale=1e-3, size=2))
        return beacons

    def _out_of_line(self) -> Array | None:
        """A sideways step for a robot in line with its neighbours, since lines would persist."""
        offsets = [np.subtract(beacon.post, self._site) for beacon, _ in self._neighbours.values()]
        if len(offsets) < 2:
            return None
        _, (length, width), (_, across) = np.linalg.svd(offsets, full_matrices=False)
        if width > 1e-6 * length or not length:
            return None
        side = 1 if self._brief.ranks.get(self._name, 0) % 2 else -1
        aside: Array = side * across * np.sign(across.sum() or across[0]) * min(map(norms, offsets))
        return aside

    def _post(self, target: Array, now: float, turn: bool = False) -> list[Message]:
        self._site, self._post_number = to_xy(target), self._serial.next(now)
        return [Post(self._post_number, self._site, self.heading, turn)]

    def _is_negligible(self, step: Array, area: float) -> bool:
        automatic = max(LEAST_TOLERANCE, self.tolerance_share * math.sqrt(area))
        tolerance = self._brief.settings.tolerance or automatic
        if norms(step) < tolerance:
            return True
        return bool(norms(self._space.clamp(self._site + step) - self._site) < tolerance)
