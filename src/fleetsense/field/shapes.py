"""Shapely geometry as arrays."""

from itertools import pairwise

import numpy as np
import shapely

from fleetsense.core.geometry import Array, norms

_MOST_BUFFERED_CORNERS = 3000
"""GEOS takes seconds to buffer a ragged map, so beyond this its corners are simply moved."""


def polygons(shape: shapely.Geometry) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    is_polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    return list(parts[is_polygon & ~shapely.is_empty(parts)])


def rings(shape: shapely.Geometry) -> list[Array]:
    """Each ring's corners, the first not repeated, running with the inside on their left."""
    outlines, owners = shapely.get_rings(np.array(polygons(shape), object), return_index=True)
    is_right = shapely.is_ccw(outlines) == (np.diff(owners, prepend=-1) > 0)
    corners = shapely.get_coordinates(np.where(is_right, outlines, shapely.reverse(outlines)))
    ends = shapely.get_num_coordinates(outlines).cumsum().tolist()
    return [corners[first : end - 1] for first, end in pairwise([0, *ends])]


def neighbours(outlines: list[Array]) -> tuple[Array, Array, Array]:
    """The corners of all these rings, the corner before each, and the one after it."""
    xy = np.concatenate([np.empty((0, 2)), *outlines])
    counts = np.array([len(ring) for ring in outlines], dtype=int)
    firsts, lasts = counts.cumsum() - counts, counts.cumsum() - 1
    before, after = np.arange(len(xy)) - 1, np.arange(len(xy)) + 1
    before[firsts], after[lasts] = lasts, firsts
    return xy, xy[before], xy[after]


def edges(shape: shapely.Geometry) -> tuple[Array, Array]:
    """The starts and ends of the boundary's segments, with the inside on their left."""
    starts, _, ends = neighbours(rings(shape))
    return starts, ends


def padded(shape: shapely.Geometry, margin: float) -> shapely.Geometry:
    """Wider by a hair, and prepared. A large one may overlap itself where its rings touched."""
    if shapely.get_num_coordinates(shape) <= _MOST_BUFFERED_CORNERS:
        wider = shape.buffer(margin, join_style="mitre")
    else:
        outlines = rings(shape)
        xy, before, after = neighbours(outlines)
        coming, going = unit(xy - before), unit(after - xy)
        stretch = margin / np.maximum(1 + (coming * going).sum(axis=1), 0.05)
        moved = xy + stretch[:, None] * (coming + going)[:, ::-1] * (1, -1)
        ring = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
        owners = shapely.get_rings(polygons(shape), return_index=True)[1]
        parts = shapely.polygons(shapely.linearrings(moved, indices=ring), indices=owners)
        wider = shapely.multipolygons(parts)
    shapely.prepare(wider)
    return wider


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(norms(vectors), 1e-12)[:, None]


def segments(starts: Array, ends: Array) -> shapely.Geometry:
    return shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), axis=-2))
