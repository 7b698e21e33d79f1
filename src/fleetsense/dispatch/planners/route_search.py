"""Sets a round up for the route kernel, and reads the routes back."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fleetsense.core.compiled import SMALL_JOB, can_compile, kernels
from fleetsense.core.geometry import Array, Indices
from fleetsense.dispatch.planners import route_kernel
from fleetsense.dispatch.planners.pair_matching import exact_matching
from fleetsense.dispatch.planners.route_kernel import NONE, Objective, Problem, State
from fleetsense.dispatch.planning import Round, Routes

_MOST_TABLE_NODES = 400
"""Beyond this, straight distances are computed when they are needed."""
_ROUNDING = 1 - 1e-12
"""The kernel sums costs in another order than a caller would."""
_SMALL_JOBS_WITHOUT_NUMBA = 5
_SQUEEZE = 4
"""With an event left unserved, the search runs this many times as long."""

LEAST_ENERGY = Objective(
    0.0, 0.0, 1.0, 0.0, 1.0, np.empty(0), np.empty((0, 0), np.intp), np.empty((0, 0))
)


@dataclass(frozen=True)
class Effort:
    """How long, and how hot, the route search anneals."""

    steps: int
    most_removed: int
    neighbours: int
    heat: tuple[float, float] = (0.0, 0.0)
    """The first and the last temperature, in costs from an event to its nearest node."""


def search_routes(
    problem: Round, objective: Objective, effort: Effort, rng: np.random.Generator
) -> Routes:
    """Serves as many events as it can, and of such plans seeks the least objective."""
    robots, events = len(problem.energy), len(problem.event_xy)
    nodes, usual_leg = _nodes(problem, effort.neighbours)
    state = _state(nodes, objective, min(events, effort.most_removed), rng)
    if len(nodes.table) and events > 1:
        _start_from_a_matching(nodes, state)

    insertion = 2 * nodes.near.shape[1] * (5 + 2 * objective.pull.shape[1])
    step = insertion * (1 + len(state.removed)) // 2
    steps = effort.steps if events > 1 else 0
    if not can_compile():
        steps = min(steps, _SMALL_JOBS_WITHOUT_NUMBA * SMALL_JOB // step)
    kernel = kernels(route_kernel, events * insertion + steps * step)
    hot, cold = (usual_leg * share for share in effort.heat)
    with np.errstate(invalid="ignore"):
        kernel.search(nodes, objective, state, steps, hot, cold)
        if _served(state) < _servable(nodes):
            best = state.best_after
            state = _state(nodes, LEAST_ENERGY, len(state.removed), rng)._replace(best_after=best)
            absences = np.ones(len(best), dtype=np.intp)
            kernel.squeeze(nodes, LEAST_ENERGY, state, _SQUEEZE * steps, absences)
            state = _state(nodes, objective, len(state.removed), rng)._replace(best_after=best)
            kernel.search(nodes, objective, state, steps // 4, hot / 4, cold)

    after, routes = state.best_after.tolist(), [list[int]() for _ in range(robots)]
    for robot, route in enumerate(routes):
        node = after[robot]
        while node != NONE:
            route.append(node - robots)
            node = after[node]
    return routes


def _served(state: State) -> int:
    return int((state.best_after != NONE).sum())


def _servable(nodes: Problem) -> int:
    """At most this many events can be served."""
    if not len(nodes.table):
        return len(nodes.xy) - nodes.robots
    return int(np.isfinite(_costs_alone(nodes)).any(axis=1).sum())


def _costs_alone(nodes: Problem) -> Array:
    """Events by robots; infinite where the robot cannot afford that one event."""
    rows = np.arange(nodes.robots, len(nodes.xy))[:, None] + nodes.block
    costs = nodes.table[rows, np.arange(nodes.robots)] + nodes.stay[rows]
    return np.where(costs + nodes.home[rows] <= nodes.energy, costs, np.inf)


def _nodes(problem: Round, neighbours: int) -> tuple[Problem, float]:
    robots, places = len(problem.energy), np.vstack([problem.robot_xy, problem.event_xy])
    xy = (places - places[0]) * problem.joules_per_metre
    kinds, block = list[Round](), np.zeros(robots, dtype=np.intp)
    for kind, members in problem.by_kind():
        block[members] = len(kinds) * len(places)
        kinds.append(kind)
    if kinds[0] is problem and problem.roadmap.is_convex and len(places) > _MOST_TABLE_NODES:
        table = np.empty((0, 0))
        near, legs = _nearest_straight(xy, robots, neighbours)
    else:
        tables = [_table(kind) for kind in kinds]
        table = least = tables[0]
        if len(tables) > 1:
            table, least = np.vstack(tables), np.min(tables, axis=0)
            least[robots:, :robots] = problem.to_event.T
        near, legs = _nearest_in_table(least[robots:], robots, neighbours)
    legs = legs[np.isfinite(legs)]
    usual_leg = float(legs.mean()) if len(legs) else 0.0
    stay = np.concatenate([np.pad(kind.stay_cost, (robots, 0)) for kind in kinds])
    stay[np.isinf(stay)] = 0.0
    home = np.concatenate([np.pad(kind.way_home, (robots, 0)) for kind in kinds])
    # More than any one event can cost, yet not so much that rounding drowns the rest.
    extent = table[np.isfinite(table)].max() if len(table) else np.ptp(xy, axis=0).sum()
    penalty = 1000 * float(extent + stay.max() + problem.joules_per_metre)
    energy = problem.energy * _ROUNDING
    near = np.ascontiguousarray(near)
    return Problem(robots, xy, table, block, energy, stay, home, near, penalty), usual_leg


def _table(kind: Round) -> Array:
    robots, places = len(kind.energy), np.vstack([kind.robot_xy, kind.event_xy])
    to_events = kind.costs(places, kind.event_xy)
    barred = np.flatnonzero(np.isinf(kind.stay_cost))
    to_events[:, barred] = to_events[robots + barred] = np.inf
    # No route leads from one robot to another.
    table = np.hstack([np.zeros((len(places), robots)), to_events])
    table[robots:, :robots] = to_events[:robots].T
    return table


def _nearest_straight(xy: Array, robots: int, count: int) -> tuple[Indices, Array]:
    """Half robots and half events, so that a crowd of events does not hide every robot."""
    gaps, nodes = [], []
    for first, places in ((0, xy[:robots]), (robots, xy[robots:])):
        ranks = range(1, min(len(places), (count + 1) // 2) + 1)
        found = KDTree(places, balanced_tree=False).query(xy[robots:], k=list(ranks))
        gaps.append(found[0])
        nodes.append(found[1] + first)
    costs, near = np.hstack(gaps), np.hstack(nodes)
    costs[near == np.arange(robots, len(xy))[:, None]] = np.inf
    return np.take_along_axis(near, costs.argsort(axis=1), axis=1), costs.min(axis=1)


def _nearest_in_table(rows: Array, robots: int, count: int) -> tuple[Indices, Array]:
    costs = rows.copy()
    np.fill_diagonal(costs[:, robots:], np.inf)
    order = costs.argsort(axis=1, kind="stable")
    if count < costs.shape[1]:
        is_robot = order < robots
        rank = np.where(is_robot, is_robot.cumsum(axis=1), (~is_robot).cumsum(axis=1))
        order = order[rank <= (count + 1) // 2].reshape(len(rows), -1)
    return order, costs.min(axis=1)


def _state(nodes: Problem, objective: Objective, removed: int, rng: np.random.Generator) -> State:
    robots, count, cells = nodes.robots, len(nodes.xy), len(objective.cell_weight)

    def nowhere(size: int) -> Indices:
        return np.full(size, NONE, dtype=np.intp)

    owner = nowhere(count)
    owner[:robots] = range(robots)
    # A cell that no robot pulls on must still have a finite remoteness.
    presence = np.full(cells, 1e-4 * objective.pull.max(initial=0.0))
    return State(
        after=nowhere(count),
        before=nowhere(count),
        owner=owner,
        last=owner[:robots].copy(),
        spent=np.zeros(robots),
        effort=np.zeros(robots),
        charge=np.zeros(robots),
        presence=presence,
        remoteness=presence**-0.25,
        pending=np.zeros(cells),
        removed=nowhere(removed),
        removed_after=nowhere(removed),
        rebuilt=nowhere(removed),
        best_after=nowhere(count),
        random=rng.integers(1, 2**31 - 1, size=1, dtype=np.int64),
    )


def _start_from_a_matching(nodes: Problem, state: State) -> None:
    """The search then never serves fewer events than an assignment would."""
    for event, robot in exact_matching(_costs_alone(nodes)).items():
        state.best_after[robot] = nodes.robots + event
