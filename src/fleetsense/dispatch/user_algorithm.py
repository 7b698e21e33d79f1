"""Runs a user's dispatch algorithm, and checks its routes."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from fleetsense.core.loader import MalformedError, UserAlgorithm, as_indices, as_list
from fleetsense.dispatch.planning import Algorithm, Round, Routes

_ROUNDING = 1e-6
"""Joules: the user may add a route's legs up in another order."""


@dataclass(frozen=True)
class UserDispatch:
    """A planner that calls the user's, and rejects malformed routes."""

    algorithm: UserAlgorithm
    rng: np.random.Generator
    default: str
    fallback: Algorithm

    def __call__(self, problem: Round) -> Routes:
        def attempt() -> Routes:
            # The user may write into its arrays.
            return _checked(self.algorithm.call(problem.copy(), rng=self.rng), problem)

        return self.algorithm.guard(attempt, self.default, lambda: self.fallback(problem))


def _checked(result: object, problem: Round) -> Routes:
    robots, events = len(problem.robot_xy), len(problem.event_xy)
    listed = as_list(result, "a list with a route for each robot")
    if len(listed) != robots:
        raise MalformedError(f"returned {len(listed)} routes for {robots} robots; give each one")
    routes = [as_indices(route, events, "event") for route in listed]
    for event, visits in Counter(event for route in routes for event in route).items():
        if visits > 1:
            raise MalformedError(f"put event {event} in its routes {visits} times")
    for robot, route in enumerate(routes):
        for event in (event for event in route if np.isinf(problem.to_event[robot, event])):
            raise MalformedError(
                f"gave robot {robot} event {event}, which it has no way to or no sensor for; "
                "test routes with Round.affords"
            )
        needed = (
            problem.cost(robot, route) + problem.of(robot).way_home[route[-1]] if route else 0.0
        )
        if needed > problem.energy[robot] + _ROUNDING:
            raise MalformedError(
                f"gave robot {robot} a route of {needed:.0f} J, but it has "
                f"{problem.energy[robot]:.0f}; test routes with Round.affords"
            )
    return routes
