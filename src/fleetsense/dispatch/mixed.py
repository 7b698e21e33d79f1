"""A round of robots that differ in their ways, their costs, or the events that they can serve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.core.geometry import Array, Indices, Mask, as_points
from fleetsense.dispatch.planning import Dispatcher, Plan, Round, plan_of


@dataclass(frozen=True)
class MixedRound(Round):
    """What it says of one robot is exact. The rest holds for the dearest kind that is able."""

    kinds: tuple[Round, ...]
    """The round as each kind sees it. A stay costs infinitely much where it cannot serve."""
    kind_of: Indices

    def of(self, robot: int) -> Round:
        return self.kinds[int(self.kind_of[robot])]

    def by_kind(self) -> Iterator[tuple[Round, Indices]]:
        for number in np.unique(self.kind_of):
            yield self.kinds[number], np.flatnonzero(self.kind_of == number)

    @cached_property
    def own_stay_cost(self) -> Array:
        costs: Array = np.array([kind.stay_cost for kind in self.kinds])[self.kind_of]
        return costs

    @cached_property
    def own_way_home(self) -> Array:
        costs: Array = np.array([kind.way_home for kind in self.kinds])[self.kind_of]
        return costs

    @cached_property
    def to_event(self) -> Array:
        costs = np.empty(self.own_stay_cost.shape)
        for kind, robots in self.by_kind():
            costs[robots] = kind.costs(kind.robot_xy[robots], kind.event_xy)
        return np.where(np.isinf(self.own_stay_cost), np.inf, costs)

    @cached_property
    def between(self) -> Array:
        def among_its_own(kind: Round) -> Array:
            able: Mask = np.isfinite(kind.stay_cost)
            return np.where(able[:, None] & able, kind.between, np.inf)

        return _dearest([among_its_own(kind) for kind, _ in self.by_kind()])

    def cost(self, robot: int, route: list[int]) -> float:
        return self.of(robot).cost(robot, route)

    def part(self, robots: Indices, events: Indices) -> Round:
        part = super().part(robots, events)
        if part is self:
            return self
        kinds = tuple(kind.part(robots, events) for kind in self.kinds)
        return replace(part, kinds=kinds, kind_of=self.kind_of[robots])  # type: ignore[call-arg]

    def copy(self) -> Round:
        kinds = tuple(kind.copy() for kind in self.kinds)
        return replace(super().copy(), kinds=kinds, kind_of=self.kind_of.copy())  # type: ignore[call-arg]


def plan_mixed(
    planners: Sequence[Dispatcher],
    robot_xy: ArrayLike,
    energy: ArrayLike,
    event_xy: ArrayLike,
    stay_cost: Array,
) -> Plan:
    """Each robot has a planner, and a row of `stay_cost`: infinite where it may not serve."""
    numbers: dict[tuple[Dispatcher, bytes], int] = {}
    keys = [(planner, row.tobytes()) for planner, row in zip(planners, stay_cost, strict=True)]
    kind_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)
    if len(numbers) == 1 and np.isfinite(stay_cost).all():
        return planners[0].plan(robot_xy, energy, event_xy, stay_cost[0], learn=False)

    robots, events = as_points(robot_xy, "robot_xy").copy(), as_points(event_xy, "event_xy")
    joules, kinds = np.array(energy, dtype=float), []
    for (planner, _), number in numbers.items():
        own = np.flatnonzero(kind_of == number)
        robots[own], gaps = planner.roadmap.enter(robots[own])
        joules[own] -= gaps * planner.joules_per_metre
        entries, gaps = planner.roadmap.enter(events)
        stays = np.where(np.isinf(gaps), np.inf, stay_cost[own[0]])
        kinds.append(planner.round(robots, joules, entries, stays))

    narrowest = min(kinds, key=lambda kind: kind.roadmap.space.radius)
    stays = _dearest([kind.stay_cost for kind in kinds])
    shared: dict[str, Any] = {spec.name: getattr(narrowest, spec.name) for spec in fields(Round)}
    shared |= {"stay_cost": stays, "way_home": _dearest([kind.way_home for kind in kinds])}
    shared["joules_per_metre"] = max(kind.joules_per_metre for kind in kinds)
    problem = MixedRound(**shared, kinds=tuple(kinds), kind_of=kind_of)
    return plan_of(planners[0].algorithm, problem, np.flatnonzero(np.isfinite(stays)))


def _dearest(costs: list[Array]) -> Array:
    """The greatest of the finite ones."""
    most = np.where(np.isfinite(costs), costs, -1.0).max(axis=0)
    return np.where(most < 0, np.inf, most)
