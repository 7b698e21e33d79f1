"""Cuts a floor into cells along a square lattice, and finds the openings between them."""

import numpy as np
import shapely
from numpy.typing import NDArray

from fleetsense.core.geometry import Array, Indices
from fleetsense.field.shapes import polygons

Shapes = NDArray[np.object_]

_HAIR = 1e-6
"""Less than this share of a square's area or side is rounding."""
_SQUARES_CUT_AT_ONCE = 12


def cut(free: shapely.Geometry, squares: Shapes) -> tuple[Shapes, Indices]:
    """The connected pieces of floor in each square, and the square of each, in order."""
    whole = shapely.covers(free, squares)
    crossed = np.flatnonzero(~whole & shapely.intersects(free, squares))
    clipped = np.full(len(squares), None, dtype=object)
    clipped[whole] = squares[whole]
    if len(crossed):
        _clip(free, squares, shapely.bounds(squares), crossed, clipped)
    pieces, owners = shapely.get_parts(clipped, return_index=True)
    real = shapely.area(pieces) > _HAIR * min(free.area, squares[0].area)
    return pieces[real], owners[real]


def _clip(
    shape: shapely.Geometry, squares: Shapes, bounds: Array, chosen: Indices, clipped: Shapes
) -> None:
    """Halves the shape first, since each intersection costs as much as the shape has corners."""
    if len(chosen) <= _SQUARES_CUT_AT_ONCE:
        clipped[chosen] = shapely.intersection(shape, squares[chosen])
        return
    corners = bounds[chosen, :2]
    along = corners[:, np.argmax(np.ptp(corners, axis=0))]
    lower = along <= (along.min() + along.max()) / 2
    for half in (chosen[lower], chosen[~lower]):
        window = shapely.box(*bounds[half, :2].min(axis=0), *bounds[half, 2:].max(axis=0))
        part = shapely.multipolygons(np.array(polygons(shape.intersection(window)), object))
        if part is not None:
            _clip(part, squares, bounds, half, clipped)


def openings(
    pieces: Shapes, squares: Indices, corners: Array, spacing: float, axis: int, stride: int
) -> tuple[Indices, Array]:
    """The pairs of pieces that touch across a side, and the share of the side that is open.

    `corners` are the lower left of each piece's square, and `stride` leads to the next square
    along the axis. The second of a pair lies beyond the first.
    """
    xy, owners = shapely.get_coordinates(shapely.get_exterior_ring(pieces), return_index=True)
    local = (xy - corners[owners]) / spacing

    def stretches(side: float) -> tuple[Indices, Array, Array]:
        on = np.abs(local[:, axis] - side) < _HAIR
        first = np.flatnonzero(on[:-1] & on[1:] & (owners[:-1] == owners[1:]))
        ends = local[first, 1 - axis], local[first + 1, 1 - axis]
        return owners[first], np.minimum(*ends), np.maximum(*ends)

    (near, near_low, near_high), (far, far_low, far_high) = stretches(1.0), stretches(0.0)
    i, j = matches(squares[near] + stride, squares[far])
    shared = np.minimum(near_high[i], far_high[j]) - np.maximum(near_low[i], far_low[j])
    apart = corners[far[j], axis] - corners[near[i], axis]
    touching = (shared > _HAIR) & (apart > 0)
    keys, pair = np.unique((near[i] * len(pieces) + far[j])[touching], return_inverse=True)
    widths = np.bincount(pair, shared[touching], len(keys)).astype(float)
    return np.column_stack(np.divmod(keys, len(pieces))), widths


def matches(wanted: Indices, ordered: Indices) -> tuple[Indices, Indices]:
    """Every pair of positions at which the two arrays are equal."""
    firsts = np.searchsorted(ordered, wanted)
    counts = np.searchsorted(ordered, wanted, side="right") - firsts
    asking = np.repeat(np.arange(len(wanted)), counts)
    return asking, np.arange(len(asking)) + np.repeat(firsts - (counts.cumsum() - counts), counts)
