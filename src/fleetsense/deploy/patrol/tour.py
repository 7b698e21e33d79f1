"""A short round through all points. Every robot works out the same one by itself."""

import random

import numpy as np
from numpy.typing import NDArray

from fleetsense.core.geometry import Array

Order = NDArray[np.intp]

_MOST_KICKS, _FEWEST_KICKS = 300, 10
_EFFORT = 2_000_000
"""Kicks times pairs of points, which bounds the time that a robot takes to start."""


def shortest_round(distances: Array) -> Order:
    """Iterated local search: 2-opt, and a double bridge to leave each local optimum."""
    count = len(distances)
    # Whole centimetres, so that computers which round differently make the same choices.
    one_way = np.rint(100 * distances).astype(np.int64)
    costs = one_way + one_way.T
    best = _untangled(_nearest_neighbours(costs), costs)
    # The one generator whose sequence is the same in every version of Python and NumPy.
    draw = random.Random(count).random
    kicks = min(_MOST_KICKS, max(_FEWEST_KICKS, _EFFORT // count**2), count**2)
    for _ in range(kicks if count > 3 else 0):
        a, b, c = sorted(int(draw() * count) for _ in range(3))
        kicked = np.concatenate([best[:a], best[b:c], best[a:b], best[c:]])
        tried = _untangled(np.roll(kicked, int(draw() * count)), costs)
        if _length(tried, costs) <= _length(best, costs):
            best = tried
    best = np.roll(best, -int(best.argmin()))
    # Points that are listed in the order of the round are visited in that direction.
    ways = best, np.roll(best[::-1], 1)
    return min(ways, key=lambda order: (_length(order, one_way), order.tolist()))


def _length(order: Order, costs: NDArray[np.int64]) -> int:
    return int(costs[order, np.roll(order, -1)].sum())


def _nearest_neighbours(costs: NDArray[np.int64]) -> Order:
    order, left = [0], list(range(1, len(costs)))
    while left:
        order.append(left.pop(int(costs[order[-1], left].argmin())))
    return np.array(order)


def _untangled(order: Order, costs: NDArray[np.int64]) -> Order:
    """Reverses the stretch that saves most, while any saves something."""
    while True:
        closed = np.append(order, order[0])
        table = costs[closed][:, closed]
        legs = table.diagonal(1)
        savings = legs[:, None] + legs - table[:-1, :-1] - table[1:, 1:]
        np.fill_diagonal(savings, 0)
        first, last = sorted(divmod(int(savings.argmax()), len(order)))
        if savings[first, last] <= 0:
            return order
        order[first + 1 : last + 1] = order[first + 1 : last + 1][::-1].copy()
