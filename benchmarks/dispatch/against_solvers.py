"""`shortest` against PyVRP, and `endurance` against SciPy's dense assignment."""

import resource
import time
import warnings

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from dispatch import workload
from fleetsense import make_dispatcher

MILLIMETRES = 1000
LARGE, LARGE_SCALE = 5000, 10


def timed(function, *arguments):
    started = time.perf_counter()
    return function(*arguments), time.perf_counter() - started


def routing_series(seeds: range, metres: float) -> list[dict[str, float]]:
    # The first round loads the compiled kernel.
    return [routing(seed, metres) for seed in (1000, *seeds)][1:]


def routing(seed: int, metres: float) -> dict[str, float]:
    """Ten robots that can each drive this far, and forty events. NaN: no complete plan."""
    rng = np.random.default_rng(seed)
    robots, events = workload.places(rng, 10), workload.places(rng, 40)
    dispatcher = make_dispatcher("shortest", workload.field(), joules_per_metre=1.0)
    plan, seconds = timed(dispatcher.plan, robots, metres, events)
    lengths = [arrivals[-1] for arrivals in _arrivals(robots, events, plan.routes)]
    assert max(lengths) <= metres
    return {
        "ours": np.nan if plan.unserved else sum(lengths),
        "seconds": seconds,
        "pyvrp": _pyvrp(robots, events, metres, seed),
    }


def large_round(seed: int, solver: str) -> dict[str, float]:
    """Run this in a process of its own, whose peak memory it reports."""
    rng = np.random.default_rng(seed)
    robots, events = (workload.places(rng, LARGE) * LARGE_SCALE for _ in range(2))
    if solver == "scipy":
        routes, seconds = timed(_dense_assignment, robots, events)
    else:
        field = workload.field(LARGE_SCALE)
        # The first large round loads the compiled kernel.
        _, first = timed(make_dispatcher(solver, field).plan, robots, workload.JOULES, events)
        plan, seconds = timed(make_dispatcher(solver, field).plan, robots, workload.JOULES, events)
        assert not plan.unserved
        routes = plan.routes
    driven = _arrivals(robots, events, routes)
    return {
        "seconds": seconds,
        "first seconds": seconds if solver == "scipy" else first,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6,
        "metres an event": sum(arrivals[-1] for arrivals in driven) / LARGE,
        "metres before an event": sum(arrivals.sum() for arrivals in driven) / LARGE,
    }


def _dense_assignment(robots, events):
    return [[event] for event in linear_sum_assignment(cdist(robots, events))[1]]


def _arrivals(robots, events, routes):
    pairs = zip(robots, routes, strict=True)
    return [workload.arrivals(start, events[route]) for start, route in pairs if route]


def _pyvrp(robots, events, metres: float, seed: int) -> float:
    """Each robot has a depot of its own, and ends at one that is free to reach from anywhere."""
    model, places = pyvrp.Model(), np.vstack([robots, events, (0, 0)])
    *stops, end = [model.add_location(x, y) for x, y in places]
    starts, finish = [model.add_depot(stop) for stop in stops[: len(robots)]], model.add_depot(end)
    for stop in stops[len(robots) :]:
        model.add_client(stop)
    for start in starts:
        limit = int(metres * MILLIMETRES)
        model.add_vehicle_type(start_depot=start, end_depot=finish, max_distance=limit)
    lengths = np.rint(cdist(places, places) * MILLIMETRES).astype(int)
    lengths[:, -1] = 0
    for origin, row in zip([*stops, end], lengths.tolist(), strict=True):
        for target, length in zip([*stops, end], row, strict=True):
            model.add_edge(origin, target, length)
    warnings.filterwarnings("ignore", module="pyvrp")
    result = model.solve(MaxRuntime(1.0), seed=seed, display=False, collect_stats=False)
    return result.best.distance() / MILLIMETRES if result.is_feasible() else np.nan
