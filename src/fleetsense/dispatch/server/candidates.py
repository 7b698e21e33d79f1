"""Which robots could still serve an event that has none."""

import math
from collections.abc import Iterable

import numpy as np

from fleetsense.core.geometry import XY, to_xy
from fleetsense.dispatch.messages import EventStatus
from fleetsense.dispatch.planning import Dispatcher
from fleetsense.dispatch.server.roster import RobotRecord, RobotSpecs

_RECHARGE_MARGIN = 1.05
"""A margin for the energy that a robot uses between leaving its dock and getting its order."""


class Candidates:
    """The living robots that have a way to one event, nearest first."""

    def __init__(
        self,
        event: EventStatus,
        robots: Iterable[RobotRecord],
        dispatcher: Dispatcher,
        specs: RobotSpecs,
    ) -> None:
        self._event, self._dispatcher, self._specs = event, dispatcher, specs
        living = [robot for robot in robots if not robot.failed]
        costs = dispatcher.costs([robot.position for robot in living], [event.position])[:, 0]
        order = np.argsort(costs, kind="stable")
        self._by_cost = [(living[i], float(costs[i])) for i in order if costs[i] < math.inf]
        self._once_there = event.stay * specs.idle_watts
        self._once_there += dispatcher.way_home(np.array([event.position]))[0]

    @property
    def has_a_way(self) -> bool:
        return bool(self._by_cost)

    def able(self) -> list[RobotRecord]:
        """Those with the energy, nearest first. One that has not yet reported may have it."""
        return [
            robot
            for robot, cost in self._by_cost
            if robot.energy is None or cost + self._once_there <= robot.energy
        ]

    def is_too_late(self, now: float) -> bool:
        """Whether even the nearest robot, at full speed, would miss the deadline."""
        metres = self._by_cost[0][1] / self._dispatcher.joules_per_metre if self._by_cost else 0.0
        return now + metres / self._specs.speed > self._event.due

    def after_recharging(self) -> list[tuple[RobotRecord, XY]]:
        """The robots that could serve it from the nearest dock, and that dock."""
        docks = self._dispatcher.docks
        if not len(docks):
            return []
        from_docks = self._dispatcher.costs(docks, [self._event.position])[:, 0]
        need = _RECHARGE_MARGIN * (from_docks.min() + self._once_there)
        return [
            (robot, to_xy(docks[from_docks.argmin()]))
            for robot, _ in self._by_cost
            if not robot.stopped and need <= self._specs.recharged_energy * robot.efficiency
        ]
