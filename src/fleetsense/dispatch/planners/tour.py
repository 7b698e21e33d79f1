"""A short open path through a few events."""

import numpy as np

from fleetsense.core.geometry import Array


def open_tour(costs: Array, first: int) -> list[int]:
    """Nearest neighbour from the first event, then reversals while one shortens the path."""
    order, left = [first], [index for index in range(len(costs)) if index != first]
    while left:
        order.append(left.pop(int(np.argmin(costs[order[-1], left]))))

    # An end that is free to reach from anywhere closes the path into a tour.
    padded = np.pad(costs, (0, 1))
    tour = np.array([*order, len(costs)])
    improved = True
    while improved:
        improved = False
        for start in range(1, len(tour) - 2):
            before, head, tails, afters = (
                tour[start - 1],
                tour[start],
                tour[start:-1],
                tour[start + 1 :],
            )
            gains = padded[before, head] + padded[tails, afters]
            gains -= padded[before, tails] + padded[head, afters]
            if gains.max() > 1e-9 * costs.max():
                stop = start + int(gains.argmax()) + 1
                tour[start:stop] = tour[start:stop][::-1]
                improved = True
    return [int(index) for index in tour[:-1]]
