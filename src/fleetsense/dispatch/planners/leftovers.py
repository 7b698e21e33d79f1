"""What the algorithms built on matchings share: no event that fits anywhere is left out."""

import numpy as np

from fleetsense.dispatch.planning import Algorithm, Round, Routes, solve_part


def solve_with_leftovers(algorithm: Algorithm, problem: Round) -> Routes:
    """The algorithm is shown only the events that some robot can afford alone."""
    feasible = np.flatnonzero(problem.affordable.any(axis=0))
    routes = solve_part(algorithm, problem, np.arange(len(problem.energy)), feasible)
    placed = {event for route in routes for event in route}
    for event in sorted(set(feasible.tolist()) - placed):
        _insert_where_it_adds_least(problem, routes, event)
    return routes


def _insert_where_it_adds_least(problem: Round, routes: Routes, event: int) -> None:
    options = []
    for robot in np.flatnonzero(problem.affordable[:, event]).tolist():
        route = routes[robot]
        before = problem.cost(robot, route)
        for slot in range(len(route) + 1):
            longer = [*route[:slot], event, *route[slot:]]
            if problem.affords(robot, longer):
                options.append((problem.cost(robot, longer) - before, robot, slot))
    if options:
        _, robot, slot = min(options)
        routes[robot].insert(slot, event)
