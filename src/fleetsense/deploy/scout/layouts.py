"""First guesses at a layout, and who is to drive where."""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from fleetsense.core.geometry import Array, Indices
from fleetsense.deploy.scout.work import Work

_MOST_AT_ONCE = 300
_BLOCK = 120
_ROW_SPACING = math.sqrt(math.sqrt(3) / 2)
"""Of a hexagonal lattice, in spacings."""


def staggered_rows(
    places: Array, weights: Array, count: int, axis: int, extra_rows: int = 0
) -> Array:
    """Sites that share the weight evenly, in rows across the axis, as in a honeycomb."""
    along, across = places[:, axis], places[:, 1 - axis]
    aspect = (along.std() + 1e-9) / (across.std() + 1e-9)
    rows = min(max(1, round(math.sqrt(count * aspect) / _ROW_SPACING) + extra_rows), count)
    ends = np.linspace(0, count, rows + 1).round().astype(int)
    order = np.argsort(along, kind="stable")
    passed = weights[order].cumsum()
    cuts = np.searchsorted(passed, passed[-1] * ends / count).clip(0, len(order) - 1)
    sites = np.empty((count, 2))
    for row in range(rows):
        band = order[cuts[row] : cuts[row + 1] + 1]
        band = band[np.argsort(across[band], kind="stable")]
        size, mass = ends[row + 1] - ends[row], weights[band].cumsum()
        shares = (np.arange(size) + (0.3 if row % 2 else 0.7)) / size
        level = np.average(along[band], weights=weights[band])
        sites[ends[row] : ends[row + 1], axis] = level
        sites[ends[row] : ends[row + 1], 1 - axis] = np.interp(
            shares * mass[-1], mass, across[band]
        )
    return sites


def cheapest_pairing(costs: Array) -> Indices:
    """The column for each row."""
    finite = np.isfinite(costs)
    scale = max(float(costs[finite].max(initial=0.0)), 1e-9)
    # Whole numbers: SciPy's solver crawls on weights that are nearly equal.
    weights = np.where(finite, 1 + np.round(1e4 * costs / scale), 1e8)
    columns: Indices = min_weight_full_bipartite_matching(csr_matrix(weights))[1]
    return columns


def assign(
    origins: Array, posts: Array, distances: Callable[[Array, Array], Array]
) -> Work[Indices]:
    """The post for each origin, with the least driving in all; nearly so for a large fleet."""
    if len(origins) <= _MOST_AT_ONCE:
        yield 3 * len(origins) ** 2
        return cheapest_pairing(distances(origins, posts))
    chosen = np.empty(len(origins), dtype=np.intp)
    for mine, theirs in zip(_blocks(origins, 0, 1), _blocks(posts, 0, 1), strict=True):
        chosen[mine] = theirs
    # Each pass solves blocks of neighbours exactly, and cuts them differently from the last.
    for axis, size in ((1, _BLOCK), (0, _BLOCK * 0.8), (1, _BLOCK * 0.6)):
        for block in _blocks((origins + posts[chosen]) / 2, axis, size):
            theirs = chosen[block]
            chosen[block] = theirs[cheapest_pairing(distances(origins[block], posts[theirs]))]
            yield 3 * len(block) ** 2
    return chosen


def _blocks(places: Array, axis: int, size: float) -> list[Indices]:
    """Squarish groups of about this size, in strips across the axis."""
    count = math.ceil(math.sqrt(len(places) / size))
    strips = np.array_split(np.argsort(places[:, axis], kind="stable"), count)
    ordered = [strip[np.argsort(places[strip, 1 - axis], kind="stable")] for strip in strips]
    return ordered if size == 1 else [b for strip in ordered for b in np.array_split(strip, count)]
