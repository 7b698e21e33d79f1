"""Which robots could still serve an event that has none."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from fleetsense.core.geometry import XY, to_xy
from fleetsense.dispatch.messages import EventStatus
from fleetsense.dispatch.planning import Dispatcher
from fleetsense.dispatch.server.abilities import Planners, listing
from fleetsense.dispatch.server.roster import RobotRecord

_RECHARGE_MARGIN = 1.05
"""A margin for the energy that a robot uses between leaving its dock and getting its order."""


class Candidates:
    """The living robots that have a way to one event and the sensors for it, nearest first."""

    def __init__(
        self, event: EventStatus, robots: Iterable[RobotRecord], planners: Planners
    ) -> None:
        self._event, self._planners = event, planners
        self._carriers = [robot for robot in robots if planners.may_serve(robot, event)]
        living = [robot for robot in self._carriers if not robot.failed]
        alike: defaultdict[Dispatcher, list[int]] = defaultdict(list)
        for index, robot in enumerate(living):
            alike[planners.of(robot)].append(index)
        costs, place = np.empty(len(living)), np.array([event.position])
        for planner, indices in alike.items():
            costs[indices] = planner.costs([living[i].position for i in indices], place)[:, 0]
        order = np.argsort(costs, kind="stable")
        self._by_cost = [(living[i], float(costs[i])) for i in order if costs[i] < math.inf]
        self._way_home = {planner: float(planner.way_home(place)[0]) for planner in alike}

    @property
    def has_a_way(self) -> bool:
        return bool(self._by_cost)

    def why_none(self) -> str:
        """Why no robot has a way."""
        if needs := self._planners.abilities.needs(self._event):
            return f"no robot at work both carries {listing(needs)} and has a way there"
        if self._planners.abilities.are_alike or all(robot.failed for robot in self._carriers):
            return "every robot with a way there has failed"
        return "no robot at work fits the way there"

    def able(self) -> list[RobotRecord]:
        """Those with the energy, nearest first. One that has not yet reported may have it."""
        return [
            robot
            for robot, cost in self._by_cost
            if robot.energy is None or cost + self._once_there(robot) <= robot.energy
        ]

    def is_too_late(self, now: float) -> bool:
        """Whether even the quickest robot, at full speed, would miss the deadline."""
        seconds = (
            cost / self._planners.of(robot).joules_per_metre / self._planners.specs(robot).speed
            for robot, cost in self._by_cost
        )
        return now + min(seconds, default=0.0) > self._event.due

    def after_recharging(self) -> list[tuple[RobotRecord, XY]]:
        """The robots that could serve it from the nearest of their docks, and that dock."""
        from_docks = {
            planner: planner.costs(planner.docks, [self._event.position])[:, 0]
            for planner in self._way_home
            if len(planner.docks)
        }
        options = []
        for robot, _ in self._by_cost:
            planner = self._planners.of(robot)
            if planner in from_docks and not robot.stopped:
                need = _RECHARGE_MARGIN * (from_docks[planner].min() + self._once_there(robot))
                if need <= self._planners.specs(robot).recharged_energy * robot.efficiency:
                    options.append((robot, to_xy(planner.docks[from_docks[planner].argmin()])))
        return options

    def _once_there(self, robot: RobotRecord) -> float:
        stay = self._event.stay * self._planners.specs(robot).idle_watts
        return stay + self._way_home[self._planners.of(robot)]
