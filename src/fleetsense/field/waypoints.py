"""Waypoints on the lines of a square grid, through which every long way can be led."""

import math

import numpy as np
from scipy.spatial import KDTree

from fleetsense.core.geometry import Array
from fleetsense.field.shapes import edges
from fleetsense.field.space import Space

REACH_IN_TILES = 2.6
"""Links this long span a tile's diagonal, and run in enough directions to lose under 1%."""
_CORNERS_A_TILE = 10
_LEAST_TILES, _MOST_TILES = 300, 15_000
_MOST_NEIGHBOURS = 400
_LEAST_SIDE_IN_RADII = 5
_GRID_SHIFT = 0.381966
"""Keeps the lines off walls that stand at round coordinates."""


def tile_side(space: Space, corners: Array) -> float:
    """So that a corner has about as many neighbours on any map, and the cost stays linear."""
    tiles = min(max(len(corners) / _CORNERS_A_TILE, _LEAST_TILES), _MOST_TILES)
    side, least = math.sqrt(space.shape.area / tiles), math.sqrt(space.shape.area / _MOST_TILES)
    tree, sample = KDTree(corners), corners[:: 1 + len(corners) // 500]
    while side > least:
        neighbours = tree.query_ball_point(sample, REACH_IN_TILES * side, return_length=True)
        if neighbours.mean() <= _MOST_NEIGHBOURS:
            break
        side *= 0.85
    return max(side, _LEAST_SIDE_IN_RADII * space.radius)


def waypoints(space: Space, side: float) -> Array:
    """The middle of each piece of a tile's side that lies in the space, however narrow it is."""
    origin = np.array(space.shape.bounds[:2]) - _GRID_SHIFT * side
    starts, ends = ((points - origin) / side for points in edges(space.shape))
    upright = _on_upright_lines(starts, ends)
    level = _on_upright_lines(starts[:, ::-1], ends[:, ::-1])[:, ::-1]
    places: Array = origin + side * np.vstack([upright, level])
    return places[space.contains(places)]


def _on_upright_lines(starts: Array, ends: Array) -> Array:
    first, last = np.sort(np.floor([starts[:, 0], ends[:, 0]]), axis=0)
    edge, x = _each_between(first + 1, last)
    along = (ends - starts)[edge]
    y = starts[edge, 1] + (x - starts[edge, 0]) * along[:, 1] / along[:, 0]
    # Going up a line, the crossings lead into the space and out of it by turns.
    order = np.lexsort((y, x))
    x, low, high = x[order][::2], y[order][::2], y[order][1::2]
    stretch, tile = _each_between(np.floor(low), np.floor(high))
    middles = (np.maximum(low[stretch], tile) + np.minimum(high[stretch], tile + 1)) / 2
    return np.column_stack([x[stretch], middles])


def _each_between(first: Array, last: Array) -> tuple[np.ndarray, Array]:
    """Every whole number of each range, and which range it is of."""
    counts = (last - first + 1).astype(int)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, first[owner] + np.arange(len(owner)) - (counts.cumsum() - counts)[owner]
