"""Which robots could still serve an event that has none."""

import math
from collections.abc import Iterable

import numpy as np

from fleetsense.core.geometry import XY, to_xy
from fleetsense.dispatch.crew import Abilities, Member
from fleetsense.dispatch.messages import EventStatus
from fleetsense.dispatch.planning import Dispatcher

_RECHARGE_MARGIN = 1.05
"""A robot that leaves a dock with just enough has too little by the time that it is told."""


class Prospects:
    def __init__(
        self,
        event: EventStatus,
        robots: Iterable[Member],
        dispatcher: Dispatcher,
        abilities: Abilities,
    ) -> None:
        self._event, self._dispatcher, self._abilities = event, dispatcher, abilities
        living = [robot for robot in robots if not robot.failed]
        costs = dispatcher.costs([robot.position for robot in living], [event.position])[:, 0]
        order = np.argsort(costs, kind="stable")
        self._ways = [(living[i], float(costs[i])) for i in order if costs[i] < math.inf]
        self._once_there = event.stay * abilities.idle_watts
        self._once_there += dispatcher.way_home(np.array([event.position]))[0]

    @property
    def has_a_way(self) -> bool:
        return bool(self._ways)

    def able(self) -> list[Member]:
        """Those with the energy, nearest first. One that has not yet reported may have it."""
        return [
            robot
            for robot, cost in self._ways
            if robot.energy is None or cost + self._once_there <= robot.energy
        ]

    def is_too_late(self, now: float) -> bool:
        """Whether even the nearest robot, driving there now at full speed, would be."""
        metres = self._ways[0][1] / self._dispatcher.joules_per_metre if self._ways else 0.0
        return now + metres / self._abilities.speed > self._event.due

    def after_recharging(self) -> list[tuple[Member, XY]]:
        """The robots that could serve it from the nearest dock, and that dock."""
        docks = self._dispatcher.docks
        if not len(docks):
            return []
        from_docks = self._dispatcher.costs(docks, [self._event.position])[:, 0]
        need = _RECHARGE_MARGIN * (from_docks.min() + self._once_there)
        return [
            (robot, to_xy(docks[from_docks.argmin()]))
            for robot, _ in self._ways
            if not robot.stopped and need <= self._abilities.recharged_energy * robot.efficiency
        ]
