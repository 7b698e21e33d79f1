"""The places where the centre of a round robot can be."""

import math
from functools import cached_property

import numpy as np
import shapely

from fleetsense.core.geometry import XY, Array, Mask, cross, nearest_on_segments, norms
from fleetsense.field.erosion import dilate, erode
from fleetsense.field.shapes import edges, padded, polygons, rings, segments

SLACK = 1e-6
"""Paths run along the boundary, so the boundary must count as inside despite rounding."""


class Space:
    """The free area, shrunk by at least the radius and by at most an eighth more."""

    def __init__(
        self, free: shapely.Geometry, radius: float, shape: shapely.Geometry | None = None
    ) -> None:
        """`shape` is the shrunk area, or a part of it, where that is already known."""
        self.free = free
        self.radius = radius
        self.shape = erode(free, radius) if shape is None else shape
        self.extent = math.dist(free.bounds[:2], free.bounds[2:])
        """No two free places are farther apart than this."""
        self._bounds = self.shape.bounds

    def reachable_from(self, seeds: Array) -> "Space":
        entries = [self.nearest(seed, within=2 * self.radius) for seed in seeds]
        found = shapely.multipoints(np.reshape([e for e in entries if e is not None], (-1, 2)))
        parts = [p for p in polygons(self.shape) if shapely.dwithin(p, found, SLACK)]
        return Space(self.free, self.radius, shapely.MultiPolygon(parts))

    def without(self, area: shapely.Geometry) -> "Space":
        """The robot keeps as far from the area as from a wall, but it can see across it."""
        parts = polygons(self.shape.difference(dilate(area, self.radius)))
        return Space(self.free, self.radius, shapely.MultiPolygon(parts))

    def around(self, centre: Array, distance: float) -> "Space":
        window = shapely.box(*(centre - distance), *(centre + distance))
        parts = polygons(self.shape.intersection(window))
        return Space(self.free, self.radius, shapely.MultiPolygon(parts))

    def contains(self, points: Array) -> Mask:
        inside: Mask = shapely.contains_xy(self._padded, points[:, 0], points[:, 1])
        return inside

    def lattice(self, spacing: float) -> Array:
        """Places inside, about this far apart, and at least one."""
        low, high = np.reshape(self.shape.bounds, (2, 2))
        counts = np.maximum(1, np.round((high - low) / spacing))
        axes = [
            first + (last - first) * (np.arange(count) + 0.5) / count
            for first, last, count in zip(low, high, counts, strict=True)
        ]
        places = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        inside: Array = places[self.contains(places)]
        return inside if len(inside) else np.array(self.shape.representative_point().coords)

    def random_places(self, count: int, rng: np.random.Generator) -> Array:
        """Uniform over the space, to the millimetre."""
        places: Array = np.empty((0, 2))
        while len(places) < count:
            drawn = rng.uniform(self.shape.bounds[:2], self.shape.bounds[2:], (count + 1000, 2))
            drawn = drawn.round(3)
            places = np.vstack([places, drawn[self.contains(drawn)]])
        return places[:count]

    def covers(self, shape: shapely.Geometry) -> bool:
        return bool(shapely.contains(self._padded, shape))

    def farthest_from(self, place: XY) -> float:
        """No part of the space is farther than this."""
        left, bottom, right, top = self._bounds
        return math.hypot(
            max(place[0] - left, right - place[0]), max(place[1] - bottom, top - place[1])
        )

    def cast(self, origin: XY, fan: Array, limits: Array) -> Array:
        """How far each ray from a place inside stays inside, up to its limit."""
        starts, along = self._edges[0] - origin, self._edges[1] - self._edges[0]
        heights = cross(starts, along)
        near = (heights >= -SLACK) & (heights < limits.max() * norms(along))
        if not near.any():
            return limits
        slopes, offsets = cross(fan[:, None], along[near]), cross(starts[near], fan[:, None])
        hits = (slopes > 0) & (offsets >= -SLACK) & (offsets <= slopes + SLACK)
        lengths = np.where(hits, heights[near] / np.maximum(slopes, 1e-18), np.inf)
        nearest: Array = lengths.min(axis=1)
        return nearest.clip(0.0, limits)

    def connects(self, starts: Array, ends: Array) -> Mask:
        """Whether each straight line between places inside stays inside."""
        crossing: Mask = shapely.intersects(self._boundary, segments(starts, ends))
        return ~crossing

    def stretches(self, start: Array, end: Array) -> tuple[Array, Array]:
        """The midpoint and the vector of each stretch of a segment that lies inside."""
        along, firsts, lasts = end - start, self._edges[0] - start, self._edges[1] - start
        first_side, last_side = cross(along, firsts), cross(along, lasts)
        crossed = (first_side > 0) != (last_side > 0)
        shares = cross(firsts[crossed], lasts[crossed]) / (last_side - first_side)[crossed]
        cuts = np.concatenate([[0.0], np.sort(shares[(shares > 0) & (shares < 1)]), [1.0]])
        middles = start + np.outer(cuts[:-1] + cuts[1:], along) / 2
        inside = self.contains(middles)
        return middles[inside], np.outer(np.diff(cuts)[inside], along)

    def in_sight(self, place: Array | XY, others: Array) -> Mask:
        """Whether no wall stands between a free place (or each of as many) and the others."""
        hidden = shapely.intersects(self._wall_lines, segments(np.asarray(place), others))
        seen: Mask = ~hidden & shapely.contains_xy(self._walls, others[..., 0], others[..., 1])
        return seen

    def near_walls(self, points: Array, distance: float) -> Mask:
        offsets = distance * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1], [0, 0]])
        probes = points[:, None] + offsets
        free: Mask = shapely.contains_xy(self._walls, probes[..., 0], probes[..., 1]).all(axis=1)
        return ~free

    def nearest(self, place: Array | XY, within: float) -> Array | None:
        """The nearest place inside that sees this one, if any is so near."""
        point = np.asarray(place, dtype=float)
        if self.contains(point[None])[0]:
            return point
        candidates = nearest_on_segments(point, *self._edges)
        gaps = norms(candidates - point)
        near = np.flatnonzero(gaps <= within)
        candidates = candidates[near[np.argsort(gaps[near], kind="stable")]]
        seen = candidates[self.in_sight(point, candidates)]
        return seen[0] if len(seen) else None

    def clamp(self, point: Array) -> Array:
        """The nearest place inside, even from within a wall."""
        if self.contains(point[None])[0]:
            return point
        candidates = nearest_on_segments(point, *self._edges)
        nearest: Array = candidates[np.argmin(norms(candidates - point))]
        return nearest

    @cached_property
    def has_walls_within(self) -> bool:
        """Whether one free place can be hidden from another."""
        return len(rings(self.free)) > 1 or not self.free.equals(self.free.convex_hull)

    @cached_property
    def _edges(self) -> tuple[Array, Array]:
        return edges(self.shape)

    @cached_property
    def _walls(self) -> shapely.Geometry:
        return padded(self.free, SLACK)

    @cached_property
    def _wall_lines(self) -> shapely.Geometry:
        return _prepared(self._walls.boundary)

    @cached_property
    def _padded(self) -> shapely.Geometry:
        return padded(self.shape, SLACK)

    @cached_property
    def _boundary(self) -> shapely.Geometry:
        return _prepared(self._padded.boundary)


def _prepared(shape: shapely.Geometry) -> shapely.Geometry:
    shapely.prepare(shape)
    return shape
