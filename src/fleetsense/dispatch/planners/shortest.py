"""`shortest`: the least total distance, with events chained."""

import numpy as np

from fleetsense.dispatch.planners.route_search import LEAST_ENERGY, Effort, search_routes
from fleetsense.dispatch.planning import Round, Routes

_MOST_STEPS = 200_000


def shortest(problem: Round, rng: np.random.Generator) -> Routes:
    events = len(problem.event_xy)
    steps = min(2 * events * min(events, 30), _MOST_STEPS)
    effort = Effort(steps, most_removed=12, neighbours=64, heat=(1.0, 0.05))
    return search_routes(problem, LEAST_ENERGY, effort, rng)
