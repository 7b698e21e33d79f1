"""Groups events when they outnumber the robots (Chang 2006, section 3.1.2)."""

import numpy as np
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from fleetsense.core.geometry import Array, Indices, norms

_MOST_SWEEPS = 100


def cluster_events(xy: Array, costs: Array, count: int, rng: np.random.Generator) -> list[Indices]:
    """K-means on the places, then split and merge on the travel costs."""
    labels = split_and_merge(k_means(xy, count, rng), costs)
    return [np.flatnonzero(labels == label) for label in range(count)]


def k_means(xy: Array, count: int, rng: np.random.Generator) -> Indices:
    """Starts from a random partition, as the thesis does, and leaves no cluster empty."""
    labels: Indices = rng.permutation(len(xy)) % count
    for _ in range(_MOST_SWEEPS):
        means = np.array([xy[labels == label].mean(axis=0) for label in range(count)])
        gaps = norms(xy[:, None] - means)
        moved = gaps.argmin(axis=1)
        for empty in np.setdiff1d(np.arange(count), moved):
            spare = np.bincount(moved, minlength=count)[moved] > 1
            moved[np.argmax(np.where(spare, gaps.min(axis=1), -1.0))] = empty
        if np.array_equal(moved, labels):
            break
        labels = moved
    return labels


def split_and_merge(labels: Indices, costs: Array) -> Indices:
    """Splits the widest cluster and merges the two nearest, for as long as that lowers the cost."""
    weights = _positive_and_finite(costs)
    forest = minimum_spanning_tree(np.where(labels[:, None] == labels, weights, 0)).toarray()
    while True:
        between = np.where(labels[:, None] != labels, weights, np.inf)
        longest, shortest = forest.argmax(), between.argmin()
        if forest.flat[longest] <= between.flat[shortest]:
            return labels
        forest.flat[longest], forest.flat[shortest] = 0.0, between.flat[shortest]
        labels = connected_components(forest, directed=False)[1]


def spanning_cost(costs: Array) -> float:
    """The thesis' estimate of what it costs to visit a whole cluster."""
    if not np.isfinite(costs).all():
        return np.inf
    return float(minimum_spanning_tree(_positive_and_finite(costs)).sum())


def _positive_and_finite(costs: Array) -> Array:
    # SciPy reads both a weight near zero and an infinite one as a missing edge.
    ceiling = 2 * costs[np.isfinite(costs)].max() + 1
    weights: Array = np.clip(np.minimum(costs, costs.T), 1e-6, ceiling)
    return weights
