"""The outline of a grid's free cells, in time that grows with the outline's length."""

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from fleetsense.core.geometry import Indices, Mask

Runs = tuple[Indices, Indices, Indices]
"""The row, first column and end column of each stretch of free cells, in reading order."""

_CELLS_AT_ONCE = 2**22


def runs_of(free: Mask) -> Runs:
    width, found = free.shape[1] + 1, []
    batch = max(1, _CELLS_AT_ONCE // width)
    for first in range(0, len(free), batch):
        changes = np.diff(free[first : first + batch], axis=1, prepend=False, append=False)
        found.append(np.flatnonzero(changes) + first * width)
    rows, columns = np.divmod(np.concatenate(found), width)
    return rows[::2], columns[::2], columns[1::2]


def trace(runs: Runs) -> shapely.MultiPolygon:
    """Valid polygons, in units of cells. Cells that share only a corner are not joined."""
    rows, starts, ends = runs
    if not len(rows):
        return shapely.MultiPolygon()
    # Each stretch gives two sides, directed so that the free cell is on their left.
    x, parts = np.concatenate([starts, ends]), np.tile(_parts(runs), 2)
    from_y, to_y = np.concatenate([rows + 1, rows]), np.concatenate([rows, rows + 1])
    order, ring = _cycles(_successors(x, from_y, to_y, parts))

    x, from_y, to_y, parts = x[order], from_y[order], to_y[order], parts[order]
    firsts = np.flatnonzero(np.diff(ring, prepend=-1))
    following = np.arange(1, len(x) + 1)
    following[np.append(firsts[1:], len(x)) - 1] = firsts
    turns = x != x[following]
    corners = np.column_stack([x, to_y, x[following], to_y])[turns].reshape(-1, 2)
    outlines = shapely.linearrings(corners.astype(float), indices=ring[turns].repeat(2))
    is_hole = np.bincount(ring, x * (to_y - from_y)) < 0
    shells_first = np.lexsort((is_hole, parts[firsts]))
    return shapely.multipolygons(
        shapely.polygons(outlines[shells_first], indices=parts[firsts][shells_first])
    )


def _parts(runs: Runs) -> Indices:
    """Which connected area each stretch belongs to."""
    rows, starts, ends = runs
    width = ends.max() + 1
    first = np.searchsorted(rows * width + ends, (rows + 1) * width + starts, "right")
    counts = np.searchsorted(rows * width + starts, (rows + 1) * width + ends) - first
    below = np.repeat(np.arange(len(rows)), counts)
    above = np.arange(len(below)) + (first - counts.cumsum() + counts)[below]
    touching = coo_matrix((np.ones(len(below), bool), (below, above)), shape=(len(rows),) * 2)
    parts: Indices = connected_components(touching, directed=False)[1]
    return parts


def _successors(x: Indices, from_y: Indices, to_y: Indices, parts: Indices) -> Indices:
    """Along a grid line, the ends of the sides pair up from left to right."""
    count = len(x)
    side, arrives = np.tile(np.arange(count), 2), np.arange(2 * count) < count
    y, is_below = np.concatenate([to_y, from_y]), np.concatenate([to_y > from_y, to_y < from_y])
    # Where two free cells share only a corner, each keeps its own sides...
    goes_down = (to_y < from_y)[side]
    order = np.lexsort((goes_down, x[side], y))
    left, right = order[:-1], order[1:]
    meet = (y[left] == y[right]) & (x[side[left]] == x[side[right]])
    meet &= (goes_down[left] != goes_down[right]) & (is_below[left] != is_below[right])
    # ...unless they are of one area, whose ring would then touch itself.
    swap = np.flatnonzero(meet & (parts[side[left]] == parts[side[right]]))
    order[swap], order[swap + 1] = order[swap + 1], order[swap]
    one, other = order[::2], order[1::2]
    successors = np.empty(count, dtype=np.intp)
    successors[side[np.where(arrives[one], one, other)]] = side[np.where(arrives[one], other, one)]
    return successors


def _cycles(successors: Indices) -> tuple[Indices, Indices]:
    """All indices, cycle after cycle, and the number of the cycle at each position."""
    following, order, firsts = successors.tolist(), list[int](), []
    for at in range(len(following)):
        if following[at] >= 0:
            firsts.append(len(order))
        while (step := following[at]) >= 0:
            order.append(at)
            following[at], at = -1, step
    return np.array(order), np.repeat(np.arange(len(firsts)), np.diff([*firsts, len(order)]))
