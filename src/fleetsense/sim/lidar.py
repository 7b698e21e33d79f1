"""A planar lidar among walls and round robots."""

import numpy as np
import shapely

from fleetsense.core.geometry import Array, Pose, cross, directions, norms
from fleetsense.field.shapes import edges, segments

BEAMS = 360
ANGLE_STEP = 2 * np.pi / BEAMS
_ANGLES = ANGLE_STEP * np.arange(BEAMS)


class Lidar:
    def __init__(self, free: shapely.Geometry, max_range: float) -> None:
        self.max_range = max_range
        self._starts, self._ends = edges(free)
        self._tree = shapely.STRtree(segments(self._starts, self._ends))

    def walls(self, pose: Pose) -> Array:
        """The range to the walls along each beam; beam 0 points ahead."""
        reach = self.max_range
        near = self._tree.query(
            shapely.box(pose.x - reach, pose.y - reach, pose.x + reach, pose.y + reach)
        )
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

        slopes = cross(directions(pose.yaw + _ANGLES)[beam], (ends - starts)[wall])
        ranges = np.full(BEAMS, np.inf)
        np.minimum.at(ranges, beam, cross(starts, ends)[wall] / np.maximum(slopes, 1e-12))
        ranges[ranges > reach] = np.inf
        return ranges

    def with_robots(self, ranges: Array, pose: Pose, centres: Array, radius: float) -> Array:
        offsets = centres - pose.xy
        offsets = offsets[norms(offsets) < self.max_range]
        if not len(offsets):
            return ranges
        along = offsets @ directions(pose.yaw + _ANGLES).T
        depth = radius**2 - (norms(offsets) ** 2)[:, None] + along**2
        hits = np.where((depth >= 0) & (along > 0), along - np.sqrt(np.abs(depth)), np.inf)
        nearest: Array = np.minimum(ranges, hits.min(axis=0))
        return nearest
