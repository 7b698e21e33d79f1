"""What every dispatch algorithm is given, and what it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Array, as_points
from fleetsense.field import Roadmap

Routes = list[list[int]]


@dataclass(frozen=True)
class Plan:
    routes: Routes
    """For each robot, the indices of its events in order."""
    unserved: list[int]
    """The events that no robot has a way to, or the energy for."""


@dataclass(frozen=True)
class Round:
    """One round's problem. Costs are in joules, and some robot can afford each event alone."""

    event_xy: Array
    energy: Array
    to_event: Array
    """Robots by events."""
    measure_between: Callable[[], Array]

    @cached_property
    def between(self) -> Array:
        """Events by events; measured only for an algorithm that chains them."""
        return self.measure_between()

    def cost(self, robot: int, route: list[int]) -> float:
        if not route:
            return 0.0
        legs = sum(self.between[a, b] for a, b in pairwise(route))
        return float(self.to_event[robot, route[0]] + legs)


class Dispatcher:
    """Plans one round at a time. No route costs more than its robot has."""

    def __init__(
        self, algorithm: Callable[[Round], Routes], roadmap: Roadmap, joules_per_metre: float
    ) -> None:
        if not 0 < joules_per_metre < math.inf:
            raise InputError(f"joules_per_metre must be positive, not {joules_per_metre}")
        self._algorithm = algorithm
        self._roadmap = roadmap
        self._joules_per_metre = joules_per_metre

    def costs(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        """The joules from each origin (rows) to each target; infinite where no way leads."""
        return self._roadmap.distances(origins, targets) * self._joules_per_metre

    def plan(self, robot_xy: ArrayLike, energy: ArrayLike, event_xy: ArrayLike) -> Plan:
        robots, events = as_points(robot_xy, "robot_xy"), as_points(event_xy, "event_xy")
        joules = np.asarray(energy, dtype=float)
        if joules.shape not in ((), (len(robots),)) or not np.isfinite(joules).all():
            raise InputError(f"energy must hold a finite number for each of {len(robots)} robots")
        joules = np.broadcast_to(joules, len(robots))

        to_event = self.costs(robots, events)
        feasible = np.flatnonzero((to_event <= joules[:, None]).any(axis=0))
        routes: Routes = [[] for _ in robots]
        if len(feasible):
            xy = events[feasible]
            problem = Round(xy, joules, to_event[:, feasible], lambda: self.costs(xy, xy))
            found = self._algorithm(problem)
            _insert_leftovers(problem, found)
            routes = [feasible[route].tolist() for route in found]
        served = {event for route in routes for event in route}
        return Plan(routes, [event for event in range(len(events)) if event not in served])


def _insert_leftovers(problem: Round, routes: Routes) -> None:
    """Puts each event that the algorithm left out where it adds least, if it fits anywhere."""
    placed = {event for route in routes for event in route}
    for event in sorted(set(range(len(problem.event_xy))) - placed):
        options = []
        for robot, route in enumerate(routes):
            before = problem.cost(robot, route)
            for slot in range(len(route) + 1):
                after = problem.cost(robot, [*route[:slot], event, *route[slot:]])
                if after <= problem.energy[robot]:
                    options.append((after - before, robot, slot))
        if options:
            _, robot, slot = min(options)
            routes[robot].insert(slot, event)
