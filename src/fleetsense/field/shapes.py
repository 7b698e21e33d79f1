"""Shapely geometry as arrays."""

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from fleetsense.core.geometry import Array


def polygons(shape: shapely.Geometry) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def rings(shape: shapely.Geometry) -> list[Array]:
    """Each ring's corners, the first not repeated, running with the inside on their left."""
    turned = [orient(polygon) for polygon in polygons(shape)]
    return [
        shapely.get_coordinates(ring)[:-1]
        for polygon in turned
        for ring in (polygon.exterior, *polygon.interiors)
    ]


def edges(shape: shapely.Geometry) -> tuple[Array, Array]:
    """The starts and ends of the boundary's segments, with the inside on their left."""
    starts = [np.empty((0, 2)), *rings(shape)]
    return np.concatenate(starts), np.concatenate([np.roll(r, -1, axis=0) for r in starts])


def segments(starts: Array, ends: Array) -> shapely.Geometry:
    return shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), axis=-2))
