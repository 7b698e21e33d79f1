"""A field's walls as few boxes, none of which enters the free space."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from fleetsense.core.geometry import Array, Mask, Pose, to_xy
from fleetsense.field import Field
from fleetsense.field.nav2_map import Nav2Map
from fleetsense.field.shapes import edges, polygons

_THICKNESSES = (0.15, 0.1, 0.05, 0.02, 0.005, 0.001)
_Cells = tuple[slice, slice]


@dataclass(frozen=True)
class Box:
    """A rectangle of wall, seen from above."""

    centre: Pose
    length: float
    width: float

    @property
    def shape(self) -> shapely.Polygon:
        signs = ((1, 1), (-1, 1), (-1, -1), (1, -1))
        corners = (Pose(x * self.length / 2, y * self.width / 2, 0.0) for x, y in signs)
        return shapely.Polygon([self.centre.compose(corner).xy for corner in corners])


def wall_boxes(field: Field) -> list[Box]:
    return list(_of_a_map(field.source) if field.source else _of_polygons(field.free))


def _of_polygons(free: shapely.Geometry) -> Iterator[Box]:
    for part in polygons(free.simplify(0)):
        holes = []
        for ring in part.interiors:
            hole = shapely.Polygon(ring)
            is_a_box = math.isclose(hole.area, hole.minimum_rotated_rectangle.area, rel_tol=1e-9)
            if is_a_box and len(ring.coords) == 5 and not _enters(hole, free):
                first, second, third = np.array(ring.coords[:3])
                heading = math.atan2(*(second - first)[::-1])
                centre = Pose(*to_xy((first + third) / 2), heading)
                yield Box(centre, math.dist(first, second), math.dist(second, third))
            else:
                holes.append(ring)
        for start, end in zip(*edges(shapely.Polygon(part.exterior, holes)), strict=True):
            yield _behind(start, end, free)


def _behind(start: Array, end: Array, free: shapely.Geometry) -> Box:
    """The thickest that fits to the right of the edge."""
    middle = Pose(*to_xy((start + end) / 2), math.atan2(*(end - start)[::-1]))
    for thickness in _THICKNESSES:
        box = Box(middle.compose(Pose(0.0, -thickness / 2, 0.0)), math.dist(start, end), thickness)
        if not _enters(box.shape, free):
            break
    return box


def _enters(shape: shapely.Geometry, free: shapely.Geometry) -> bool:
    return bool(shape.intersection(free).area > 1e-6)


def _of_a_map(grid: Nav2Map) -> Iterator[Box]:
    """Covers the cells beside free ones greedily. Boxes may overlap, and reach behind those."""
    free = np.pad(grid.free, 2)
    beside = np.logical_or.reduce([np.roll(free, s, axis) for s in (1, -1) for axis in (0, 1)])
    solid, wanted = ~free, beside & ~free
    for row, column in np.argwhere(wanted).tolist():
        if not wanted[row, column]:
            continue
        options = _grown(solid, row, column), _grown(solid.T, column, row)[::-1]
        cells = max(options, key=lambda option: wanted[option].sum())
        rows, columns = (
            cells[axis].start + np.flatnonzero(wanted[cells].any(axis=1 - axis)) for axis in (0, 1)
        )
        wanted[cells] = False
        low, high = np.array([columns[0], rows[0]]), np.array([columns[-1], rows[-1]]) + 1
        centre = Pose(*to_xy(((low + high) / 2 - 2) * grid.resolution), 0.0)
        length, width = (high - low) * grid.resolution
        yield Box(grid.origin.compose(centre), length, width)


def _grown(solid: Mask, row: int, column: int) -> _Cells:
    """The longest run through the cell, made as thick as it can be."""
    columns = _run(solid[row], column)
    return _run(np.asarray(solid[:, columns].all(axis=1)), row), columns


def _run(line: Mask, index: int) -> slice:
    gaps = np.flatnonzero(~line)
    after = int(np.searchsorted(gaps, index))
    return slice(
        gaps[after - 1] + 1 if after else 0, gaps[after] if after < len(gaps) else len(line)
    )
