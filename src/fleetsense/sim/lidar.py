"""A planar lidar among walls and round robots."""

import math
from functools import lru_cache

import numpy as np
import shapely

from fleetsense.core.geometry import Array, Pose, cross, directions, norms
from fleetsense.field.shapes import edges, segments

BEAMS = 360
ANGLE_STEP = 2 * np.pi / BEAMS
_BEAMS = directions(ANGLE_STEP * np.arange(BEAMS, dtype=float))


class Lidar:
    """Casts a scan's beams."""

    def __init__(self, free: shapely.Geometry, max_range: float) -> None:
        self._max_range = max_range
        self._starts, self._ends = edges(free)
        self._tree = shapely.STRtree(segments(self._starts, self._ends))
        self._walls = lru_cache(maxsize=256)(self._cast_at_walls)

    def scan(self, pose: Pose, centres: Array, radius: float | Array, limit: float) -> Array:
        """The range along each beam, among robots and people as discs. Beam 0 points ahead."""
        reach = min(limit, self._max_range)
        ranges = self._walls(pose, reach)
        offsets = centres - pose.xy
        distances = norms(offsets)
        # The centre at no distance is the lidar's own robot.
        seen = (distances > 0) & (distances < reach + radius)
        if seen.any():
            radii = np.broadcast_to(radius, len(centres))
            ranges = np.minimum(ranges, _cast_at_discs(offsets[seen], radii[seen], pose.yaw))
        return np.where(ranges > reach, np.inf, ranges)

    def _cast_at_walls(self, pose: Pose, reach: float) -> Array:
        ranges = np.full(BEAMS, np.inf)
        near = self._tree.query(
            shapely.box(pose.x - reach, pose.y - reach, pose.x + reach, pose.y + reach)
        )
        if not len(near):
            return ranges
        starts, ends = self._starts[near] - pose.xy, self._ends[near] - pose.xy
        facing = cross(starts, ends) > 0
        starts, ends = starts[facing], ends[facing]

        # Each wall is tried only against the beams between its two ends.
        first, last = (np.arctan2(p[:, 1], p[:, 0]) - pose.yaw for p in (starts, ends))
        last = first + (last - first) % (2 * np.pi)
        first_beam = np.ceil(first / ANGLE_STEP - 1e-9).astype(int)
        counts = np.floor(last / ANGLE_STEP + 1e-9).astype(int) - first_beam + 1
        wall = np.repeat(np.arange(len(starts)), counts)
        beam = (first_beam[wall] + np.arange(len(wall)) - (counts.cumsum() - counts)[wall]) % BEAMS

        slopes = cross(_beams(pose.yaw)[beam], (ends - starts)[wall])
        np.minimum.at(ranges, beam, cross(starts, ends)[wall] / np.maximum(slopes, 1e-12))
        return ranges


def _cast_at_discs(offsets: Array, radii: Array, yaw: float) -> Array:
    along = offsets @ _beams(yaw).T
    depth = (radii**2 - norms(offsets) ** 2)[:, None] + along**2
    hits = np.where((depth >= 0) & (along > 0), along - np.sqrt(np.abs(depth)), np.inf)
    nearest: Array = hits.min(axis=0)
    return nearest


def _beams(yaw: float) -> Array:
    cos, sin = math.cos(yaw), math.sin(yaw)
    turned: Array = _BEAMS @ np.array([[cos, sin], [-sin, cos]])
    return turned
