"""The thesis' baseline, "iteratively optimised": the cheapest assignment in every round."""

import numpy as np

from fleetsense.dispatch.planners.pair_matching import exact_matching
from fleetsense.dispatch.planning import Round, Routes


def hungarian(problem: Round) -> Routes:
    """Events that are left over get further assignments, from where the robots then stand."""
    routes: Routes = [[] for _ in problem.energy]
    costs, energy = problem.to_event + problem.own_stay_cost, problem.energy.copy()
    waiting = np.ones(len(problem.event_xy), dtype=bool)
    while True:
        allowed = waiting & (costs + problem.own_way_home <= energy[:, None])
        matching = exact_matching(np.where(allowed, costs, np.inf).T)
        waiting[list(matching)] = False
        for event, robot in matching.items():
            routes[robot].append(event)
            energy[robot] -= costs[robot, event]
        if not matching or not waiting.any():
            return routes
        for event, robot in matching.items():
            costs[robot] = problem.of(robot).between[event] + problem.own_stay_cost[robot]
