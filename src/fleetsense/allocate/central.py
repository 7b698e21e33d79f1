"""Greedy, layering, the two baselines, and the exact optimum."""

import heapq
from collections.abc import Callable

import numpy as np

from fleetsense.allocate.cover import MET, Cover
from fleetsense.core.errors import FleetError
from fleetsense.core.geometry import Array


def greedy(cover: Cover) -> list[int]:
    return _take_the_least(cover, lambda sensor, gives: cover.costs[sensor] / gives.sum())


def max_weight(cover: Cover) -> list[int]:
    return _take_the_least(cover, lambda sensor, gives: -gives.max())


def at_random(cover: Cover, rng: np.random.Generator) -> list[int]:
    draws = rng.random(len(cover.costs))
    return _take_the_least(cover, lambda sensor, gives: draws[sensor])


def _take_the_least(cover: Cover, key: Callable[[int, Array], float]) -> list[int]:
    """Lazy greedy: a key only rises as needs are met, so only the least needs recomputing."""
    left, taken = cover.needs.copy(), []
    queue = [(-np.inf, sensor) for sensor in range(len(cover.costs))]
    while queue:
        _, sensor = heapq.heappop(queue)
        if not (gives := cover.gives(sensor, left)).any():
            continue
        entry = key(sensor, gives), sensor
        if queue and entry > queue[0]:
            heapq.heappush(queue, entry)
        else:
            taken.append(sensor)
            cover.take(sensor, left)
    return taken


def layering(cover: Cover, alpha: float) -> list[int]:
    residual, taken = cover.costs.copy(), list[int]()
    while (rest := cover.without(taken)).needs.any():
        values = np.asarray(rest.values.sum(axis=1)).ravel()
        useful = np.flatnonzero(values > 0)
        ratios = residual[useful] / values[useful]
        layer = alpha * ratios.min()
        taken += useful[ratios <= layer * (1 + 1e-12)].tolist()
        residual -= np.minimum(residual, layer * values)
    return taken


def exact(cover: Cover) -> list[int]:
    # Imported here: scipy.optimize is slow and large.
    from scipy.optimize import LinearConstraint, milp

    margin = 0.0
    while cover.needs.any():
        most = np.asarray(cover.values.sum(axis=0)).ravel()
        needs = LinearConstraint(cover.values.T, np.minimum(cover.needs - MET + margin, most))
        result = milp(
            cover.costs, constraints=needs, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
        )
        if result.x is None:
            raise FleetError(f"the MILP solver gave up: {result.message}")
        taken = np.flatnonzero((result.x > 0.5) & (np.diff(cover.values.indptr) > 0)).tolist()
        if cover.left_by(taken).max() <= MET:
            return list(taken)
        # The solver's tolerance let a point fall just short.
        margin = 10 * margin or 1e-6
    return []
