"""Where to tell a localiser that has just started that the robot is.

It may stand where it was last seen, have rolled on, or have been carried back to its start.
The scan decides among these, and a robot in doubt gives no answer.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from fleetsense.core.geometry import Pose, directions, wrap_angle
from fleetsense.field import Field
from fleetsense.robot.messages import Scan

_BEAMS, _FEWEST_BEAMS = 72, 8
_LEAST_FIT = 0.3
_CLEARLY_BETTER = 0.2

# Metres, and radians.
_ON_A_WALL = 0.2
_SURE_RANGE = 3.0
"""Every TurtleBot's lidar sees a wall this near."""
_ALIKE = 0.5


@dataclass(frozen=True)
class LastPose:
    """A robot's last known pose in the map."""

    pose: Pose
    odometry: Pose
    """What odometry read at that moment."""


def relocalise(
    last: LastPose, odometry: Pose, start: Pose, scan: Scan, field: Field
) -> Pose | None:
    rolled_on = last.pose.compose(last.odometry.inverse().compose(odometry))
    fits = {pose: scan_fit(pose, scan, field) for pose in (rolled_on, last.pose, start)}
    # Odometry that goes on from its last reading shows that the robot was not switched off.
    is_unbroken = _are_alike(odometry, last.odometry)
    known = {pose: fit for pose, fit in fits.items() if fit is not None and fit >= _LEAST_FIT}
    if not known:
        return rolled_on if is_unbroken and fits[rolled_on] is None else None
    best = max(known, key=known.__getitem__)
    rivals = [pose for pose, fit in known.items() if fit > known[best] - _CLEARLY_BETTER]
    if is_unbroken and rolled_on in rivals:
        return rolled_on
    return best if all(_are_alike(pose, best) for pose in rivals) else None


def scan_fit(pose: Pose, scan: Scan, field: Field) -> float | None:
    """From 1, if every echo is a wall of the map, to -1, if every beam passes through one.

    None if the scan tells too little, as in an open hall.
    """
    lidar, ranges = pose.compose(scan.mount), scan.read(math.inf)
    beams = np.flatnonzero(~np.isnan(ranges))[:: max(1, len(ranges) // _BEAMS)]
    ranges, ways = ranges[beams], directions(lidar.yaw + scan.first_angle + scan.angle_step * beams)
    echoes = np.isfinite(ranges)
    ranges = np.where(echoes, ranges, _SURE_RANGE)
    ends = lidar.xy + ranges[:, None] * ways
    short_of_it = lidar.xy + np.maximum(ranges - 2 * _ON_A_WALL, 0.01)[:, None] * ways
    lines = shapely.linestrings(np.stack([np.broadcast_to(lidar.xy, ends.shape), short_of_it], 1))
    through = ~shapely.covers(field.free, lines)
    on_a_wall = echoes & shapely.dwithin(field.free.boundary, shapely.points(ends), _ON_A_WALL)
    telling = int(np.sum(echoes | through))
    if telling < _FEWEST_BEAMS:
        return None
    return float(np.sum(on_a_wall & ~through) - np.sum(through)) / telling


def _are_alike(one: Pose, other: Pose) -> bool:
    return math.dist(one.xy, other.xy) < _ALIKE and abs(wrap_angle(one.yaw - other.yaw)) < _ALIKE
