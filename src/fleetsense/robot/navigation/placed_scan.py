"""A scan placed in the map."""

import math
from functools import cached_property

import numpy as np

from fleetsense.core.geometry import Array, Mask, Pose, directions, norms
from fleetsense.robot.messages import Scan

_SAME_THING = 0.1
"""Metres within which an echo is of the thing that was there before."""
_BEAMS_BESIDE = np.arange(-2, 3)


class PlacedScan:
    """One scan, with the lidar's pose at its stamp."""

    def __init__(self, scan: Scan, robot: Pose, lidar_range: float) -> None:
        self.pose = robot.compose(scan.mount)
        self._scan = scan
        self._range = lidar_range

    def beams(self, limit: float) -> tuple[Array, Array]:
        """Each beam's angle in the map, and its range."""
        scan, ranges = self._scan, self._scan.read(limit)
        return self.pose.yaw + scan.first_angle + scan.angle_step * np.arange(len(ranges)), ranges

    def echoes(self, limit: float) -> Array:
        angles, ranges = self.beams(limit)
        near = ranges < limit
        points: Array = self.pose.xy + ranges[near, None] * directions(angles[near])
        return points

    def shows(self, points: Array) -> Mask:
        """Which points have an echo beside them."""
        gaps = norms(points[:, None] - self._all_echoes).min(axis=1, initial=math.inf)
        shown: Mask = gaps < _SAME_THING
        return shown

    def passes_through(self, points: Array) -> Mask:
        """Which points the beams towards them go well beyond."""
        angles, ranges = self.beams(math.inf)
        step = self._scan.angle_step
        if not len(ranges) or not step:
            return np.zeros(len(points), dtype=bool)
        offsets = points - self.pose.xy
        turn = round(math.tau / abs(step))
        beam = np.rint((np.arctan2(offsets[:, 1], offsets[:, 0]) - angles[0]) / step).astype(int)
        beams = (beam[:, None] + _BEAMS_BESIDE) % turn
        # A lidar that does not see all round tells nothing of the rest.
        read = np.where(beams < len(ranges), ranges[beams.clip(max=len(ranges) - 1)], np.nan)
        reach = np.minimum(np.fmin.reduce(read, axis=1), self._range)
        passed: Mask = reach > norms(offsets) + _SAME_THING
        return passed

    @cached_property
    def _all_echoes(self) -> Array:
        return self.echoes(math.inf)
