"""CentralSD (Chang 2006, algorithm 2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fleetsense.core.geometry import Array, Indices
from fleetsense.dispatch.planners.clustering import cluster_events, spanning_cost
from fleetsense.dispatch.planners.leftovers import solve_with_leftovers
from fleetsense.dispatch.planners.pair_matching import pair_matching
from fleetsense.dispatch.planners.tour import open_tour
from fleetsense.dispatch.planning import Round, Routes

OBJECTIVES = ("consumed", "remaining")
"""Eq. 2.1, the least energy consumed, and Eq. 2.2, the most energy remaining."""


@dataclass(frozen=True)
class CentralSD:
    """The planner that clusters events, and matches the clusters with robots."""

    objective: str
    delta: float
    rng: np.random.Generator
    revisit: bool = False
    cluster: Callable[[Array, Array, int, np.random.Generator], list[Indices]] = cluster_events

    def __call__(self, problem: Round) -> Routes:
        return solve_with_leftovers(self._solve, problem)

    def _solve(self, problem: Round) -> Routes:
        routes: Routes = [[] for _ in problem.energy]
        affordable = problem.affordable
        able = np.flatnonzero(affordable.any(axis=1))
        if len(able) >= len(problem.event_xy):
            costs = np.where(affordable, problem.to_event + problem.own_stay_cost, np.inf)
            for event, robot in self._match(costs, problem.energy).items():
                routes[robot] = [event]
            return routes

        clusters = self.cluster(problem.event_xy, problem.between, len(able), self.rng)
        costs = np.full((len(routes), len(clusters)), np.inf)
        tours = {}
        for kind, robots in problem.by_kind():
            crew = np.intersect1d(robots, able)
            for index, cluster in enumerate(clusters):
                for robot, (tour, estimate) in _offers(kind, cluster, crew).items():
                    tours[robot, index], costs[robot, index] = tour, estimate
        for index, robot in self._match(costs, problem.energy).items():
            routes[robot] = tours[robot, index]
        return routes

    def _match(self, costs: Array, energy: Array) -> dict[int, int]:
        if self.objective == "remaining":
            costs = energy.max() - (energy[:, None] - costs)
        return pair_matching(costs.T, self.delta, self.revisit)


def _offers(
    problem: Round, cluster: Indices, robots: Indices
) -> dict[int, tuple[list[int], float]]:
    """For each robot that can afford the cluster, its tour and the thesis' estimate of the cost."""
    inner = problem.between[np.ix_(cluster, cluster)]
    spanning = spanning_cost(inner) + problem.stay_cost[cluster].sum()
    if not np.isfinite(spanning):
        return {}
    entries = problem.to_event[np.ix_(robots, cluster)].argmin(axis=1).tolist()
    tours = {entry: cluster[open_tour(inner, entry)].tolist() for entry in set(entries)}
    return {
        robot: (tours[entry], problem.to_event[robot, cluster[entry]] + spanning)
        for robot, entry in zip(robots.tolist(), entries, strict=True)
        # The spanning tree understates the tour, so the battery is checked against the tour.
        if problem.affords(robot, tours[entry])
    }
