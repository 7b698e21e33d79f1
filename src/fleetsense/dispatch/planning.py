"""What every dispatch algorithm is given, and what it returns."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Array, Indices, Mask, as_points
from fleetsense.dispatch.demand import Demand
from fleetsense.field import Roadmap

Routes = list[list[int]]


@dataclass(frozen=True)
class Plan:
    """The result of one round."""

    routes: Routes
    """For each robot, the indices of its events in order."""
    unserved: list[int]
    """The events that no robot has a way to, or the energy for."""


@dataclass(frozen=True)
class Round:
    """One round's problem. Every place is in the roadmap's space, and costs are in joules."""

    roadmap: Roadmap
    joules_per_metre: float
    robot_xy: Array
    energy: Array
    event_xy: Array
    stay_cost: Array
    way_home: Array
    """What a robot must have left if its route ends at this event."""
    demand: Demand | None
    """Where events have come so far; None if robots do not wait where their routes end."""

    def costs(self, origins: Array, targets: Array) -> Array:
        return self.roadmap.distances(origins, targets) * self.joules_per_metre

    def of(self, robot: int) -> "Round":
        """As this robot sees it: in a mixed fleet, with its own roadmap and its own costs."""
        return self

    def by_kind(self) -> Iterator[tuple["Round", Indices]]:
        """The round as each kind of robot sees it, and the robots of that kind."""
        yield self, np.arange(len(self.energy))

    @cached_property
    def own_stay_cost(self) -> Array:
        """Robots by events."""
        return np.broadcast_to(self.stay_cost, (len(self.energy), len(self.event_xy)))

    @cached_property
    def own_way_home(self) -> Array:
        """Robots by events."""
        return np.broadcast_to(self.way_home, (len(self.energy), len(self.event_xy)))

    @cached_property
    def to_event(self) -> Array:
        """Robots by events."""
        return self.costs(self.robot_xy, self.event_xy)

    @cached_property
    def between(self) -> Array:
        """Events by events."""
        return self.costs(self.event_xy, self.event_xy)

    @cached_property
    def affordable(self) -> Mask:
        """Robots by events: whether the robot can serve that event alone."""
        return self.to_event + self.own_stay_cost + self.own_way_home <= self.energy[:, None]

    def cost(self, robot: int, route: list[int]) -> float:
        if not route:
            return 0.0
        legs = sum(self.between[a, b] for a, b in pairwise(route))
        return float(self.to_event[robot, route[0]] + legs + self.stay_cost[route].sum())

    def affords(self, robot: int, route: list[int]) -> bool:
        if not route:
            return True
        needed = self.cost(robot, route) + self.of(robot).way_home[route[-1]]
        return bool(needed <= self.energy[robot])

    def part(self, robots: Indices, events: Indices) -> "Round":
        """The same problem with only these robots and events."""
        if np.array_equal(robots, range(len(self.energy))) and np.array_equal(
            events, range(len(self.event_xy))
        ):
            return self
        return replace(
            self,
            robot_xy=self.robot_xy[robots],
            energy=self.energy[robots],
            event_xy=self.event_xy[events],
            stay_cost=self.stay_cost[events],
            way_home=self.way_home[events],
        )

    def copy(self) -> "Round":
        """With arrays of its own."""
        return replace(
            self,
            robot_xy=self.robot_xy.copy(),
            energy=self.energy.copy(),
            event_xy=self.event_xy.copy(),
            stay_cost=self.stay_cost.copy(),
            way_home=self.way_home.copy(),
        )


Algorithm = Callable[[Round], Routes]


def solve_part(algorithm: Algorithm, problem: Round, robots: Indices, events: Indices) -> Routes:
    """Routes for the whole problem that use only these robots and events."""
    routes: Routes = [[] for _ in problem.energy]
    if len(robots) and len(events):
        numbers = events.tolist()
        for robot, route in zip(robots, algorithm(problem.part(robots, events)), strict=True):
            routes[robot] = [numbers[event] for event in route]
    return routes


def plan_of(algorithm: Algorithm, problem: Round, reachable: Indices) -> Plan:
    routes = solve_part(algorithm, problem, np.flatnonzero(problem.energy >= 0), reachable)
    served = {event for route in routes for event in route}
    return Plan(routes, [event for event in range(len(problem.event_xy)) if event not in served])


class Dispatcher:
    """Plans one round at a time. No route costs more than its robot has."""

    def __init__(
        self,
        algorithm: Algorithm,
        roadmap: Roadmap,
        joules_per_metre: float,
        docks: ArrayLike = (),
        robots_return: bool = False,
        asks_the_busy: bool = False,
    ) -> None:
        """With docks, every route leaves enough to reach one."""
        if not 0 < joules_per_metre < math.inf:
            raise InputError(f"joules_per_metre must be positive, not {joules_per_metre}")
        self.algorithm = algorithm
        self.asks_the_busy = asks_the_busy
        """Whether a busy robot takes an event that it would reach before the idle one does."""
        self.roadmap = roadmap
        self.joules_per_metre = joules_per_metre
        self.docks = as_points(docks, "docks")
        for dock in self.docks[np.isinf(roadmap.enter(self.docks)[1])][:1]:
            raise InputError(f"docks: no robot can stand at {dock.tolist()}")
        self._demand = None if robots_return else Demand(roadmap.space)

    def on(
        self, roadmap: Roadmap, joules_per_metre: float = 0.0, docks: ArrayLike | None = None
    ) -> "Dispatcher":
        """The same planner, with what it has learnt, on other ways or for another kind of robot."""
        planner = copy.copy(self)
        planner.roadmap = roadmap
        planner.joules_per_metre = joules_per_metre or self.joules_per_metre
        planner.docks = self.docks if docks is None else as_points(docks, "docks")
        return planner

    def costs(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        """The joules from each origin (rows) to each target; infinite where no way leads."""
        return self.roadmap.distances(origins, targets) * self.joules_per_metre

    def way_home(self, places: Array) -> Array:
        """The joules to the nearest dock; zero where no way leads to any."""
        if not len(self.docks):
            return np.zeros(len(places))
        nearest = self.costs(self.docks, places).min(axis=0)
        return np.where(np.isfinite(nearest), nearest, 0.0)

    def observe(self, event_xy: Array) -> None:
        """Learns where events come."""
        if self._demand is not None:
            self._demand.add(event_xy)

    def plan(
        self,
        robot_xy: ArrayLike,
        energy: ArrayLike,
        event_xy: ArrayLike,
        stay_cost: ArrayLike = 0.0,
        *,
        learn: bool = True,
    ) -> Plan:
        """`stay_cost` is the joules spent at each event. Plan an event again with `learn` off."""
        robots, events = as_points(robot_xy, "robot_xy"), as_points(event_xy, "event_xy")
        joules = _one_each(energy, "energy", len(robots), "robots")
        stays = _one_each(stay_cost, "stay_cost", len(events), "events")
        if (stays < 0).any():
            raise InputError("stay_cost must be 0 or more")
        robots, robot_gaps = self.roadmap.enter(robots)
        events, event_gaps = self.roadmap.enter(events)
        joules = joules - robot_gaps * self.joules_per_metre
        reachable = np.flatnonzero(np.isfinite(event_gaps))
        if learn:
            self.observe(events[reachable])
        return plan_of(self.algorithm, self.round(robots, joules, events, stays), reachable)

    def round(self, robots: Array, joules: Array, events: Array, stays: Array) -> Round:
        return Round(
            roadmap=self.roadmap,
            joules_per_metre=self.joules_per_metre,
            robot_xy=robots,
            energy=joules,
            event_xy=events,
            stay_cost=stays,
            way_home=self.way_home(events),
            demand=self._demand,
        )


def _one_each(values: ArrayLike, name: str, count: int, things: str) -> Array:
    numbers = np.asarray(values, dtype=float)
    if numbers.shape not in ((), (count,)) or not np.isfinite(numbers).all():
        raise InputError(f"{name} must hold a finite number for each of {count} {things}")
    return np.broadcast_to(numbers, count).copy()
