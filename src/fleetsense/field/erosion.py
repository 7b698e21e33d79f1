"""Shrinks the free space by a robot's radius."""

import math

import numpy as np
import shapely

from fleetsense.core.geometry import Mask
from fleetsense.core.progress import with_progress
from fleetsense.field.cache import cached
from fleetsense.field.nav2_map import Nav2Map
from fleetsense.field.shapes import polygons
from fleetsense.field.tracing import runs_of, trace

_CHORD_ALLOWANCE = 1.045
"""Shapely draws an arc as chords, which cut up to this much into it."""
_SMOOTHING = 0.08
"""The share of the radius given up to smooth the staircase of a map's cells."""
_MOST_CELL_STEPS = 4e8
"""Cells times the radius in cells, beyond which opening the grid costs more than it saves."""


def erode(free: shapely.Geometry, radius: float, grid: Nav2Map | None = None) -> shapely.Geometry:
    """By at least the radius and by at most an eighth more. `grid` is where `free` came from."""
    if not radius:
        return free
    margin = radius * (_CHORD_ALLOWANCE + _SMOOTHING)
    if grid is None or not grid.is_large:
        return free.buffer(-margin, quad_segs=4).simplify(radius * _SMOOTHING)

    def compute() -> np.ndarray:
        shape = _erode_grid(grid, margin).simplify(radius * _SMOOTHING)
        return np.frombuffer(shape.wkb, np.uint8)

    inputs = f"erode {radius!r}".encode() + free.wkb
    return shapely.from_wkb(cached(inputs, np.uint8, compute).tobytes())


def dilate(area: shapely.Geometry, radius: float) -> shapely.Geometry:
    """Grows an obstacle by as much as `erode` shrinks the free space."""
    if not radius:
        return area
    margin = radius * (_CHORD_ALLOWANCE + _SMOOTHING)
    return area.buffer(margin, quad_segs=4).simplify(radius * _SMOOTHING)


def _erode_grid(grid: Nav2Map, margin: float) -> shapely.Geometry:
    """Ring by ring: GEOS slows down badly on one polygon with thousands of holes."""
    roomy = polygons(grid.in_map_frame(trace(runs_of(_opened(grid, margin)))))
    parts = []
    for polygon in roomy:
        shell, *holes = shapely.polygons(shapely.get_rings(polygon))
        steps = with_progress(holes, "Fitting the robot to the map", len(holes))
        grown = [hole.buffer(margin, quad_segs=4) for hole in steps]
        parts += polygons(shell.buffer(-margin, quad_segs=4).difference(shapely.union_all(grown)))
    return shapely.MultiPolygon(parts)


def _opened(grid: Nav2Map, margin: float) -> Mask:
    """Without the cells that no disc in free space can touch: stray rays, and most speckle.

    It errs toward keeping cells, so the eroded shape is the same as without this step.
    """
    radius = margin / grid.resolution
    if radius < 1 or grid.free.size * radius > _MOST_CELL_STEPS:
        return grid.free
    centres = ~_dilated(~grid.free, radius / _CHORD_ALLOWANCE)
    return _dilated(centres, radius + math.sqrt(2)) & grid.free


def _dilated(cells: Mask, radius: float) -> Mask:
    """By a disc, as rows of growing width. SciPy's way costs the disc's area for each cell."""
    result, widened, width = np.zeros_like(cells), cells.copy(), 0
    for rise in range(int(radius), -1, -1):
        while math.hypot(width + 1, rise) <= radius:
            width += 1
            widened[:, width:] |= cells[:, :-width]
            widened[:, :-width] |= cells[:, width:]
        result[rise:] |= widened[: max(0, len(cells) - rise)]
        result[: max(0, len(cells) - rise)] |= widened[rise:]
    return result
