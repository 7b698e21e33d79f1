"""Whether a scan shows the way ahead.

An RPLIDAR and Gazebo give infinity for a beam that meets nothing. The LDS-01 gives 0, the LDS-02
gives 0 or NaN, and the LDS-03 gives NaN, and they give the same for a beam that fails. So a
silent beam is judged by what else this lidar has given, and by the walls that it should show.
"""

import math

import numpy as np

from fleetsense.core.geometry import Array, Mask, Pose, directions
from fleetsense.field.space import Space
from fleetsense.robot.messages import Scan
from fleetsense.robot.model import RobotSettings
from fleetsense.robot.safety.scan_mask import bearings, from_centre
from fleetsense.robot.sectors import AHEAD, WIDEST_GAP

EMPTY = "blind: its scan is empty"
ONLY_NAN = "blind: its scan is all NaN"
TOO_CLOSE = "blind: something is too close to its lidar"
NO_ECHO = "blind: its scan has no echo where there should be some"
BLIND_AHEAD = "blind: its scan shows nothing ahead"

NEAR = 0.8
"""Metres. The usual look goes no farther than the robot's guard against collisions does."""
_SURE_RANGE = 2.5
"""Every TurtleBot's lidar shows some wall this near, even from a pose that is a little off."""
_SURE_AHEAD = 1.2
"""The same for one stretch of wall, which may be dark."""
DEEP_INSIDE = 0.6
"""The share of its radius within which nothing can be without touching the lidar's robot."""

# Beams, and shares of the beams.
_FEWEST_TOO_CLOSE = 3
_LEAST_SHARE_AHEAD = 1 / 3
_MANY = 0.15
_MOST = 0.5


class ScanCheck:
    """Finds the reason, if there is one, why a robot must not drive by a masked scan."""

    def __init__(self, space: Space, settings: RobotSettings) -> None:
        self._space = space
        self._radius = settings.body.radius
        self._walls_echo = settings.walls_echo
        self._last_good: Scan | None = None
        self._gives_echoes = self._gives_infinity = self._gives_zero = False

    def fault(self, scan: Scan, pose: Pose | None) -> str:
        """Without a pose, the map is not asked."""
        # The lidar's place with the robot's heading, from which the beams' bearings count.
        lidar = Pose(*pose.compose(scan.mount).xy, pose.yaw) if pose and self._walls_echo else None
        fault = self._fault(scan, lidar)
        if not fault:
            if self._last_good is None:
                self._learn(scan)
            self._last_good = scan
        return fault

    def _fault(self, scan: Scan, lidar: Pose | None) -> str:
        ranges = scan.read(NEAR)
        if not len(ranges):
            return EMPTY
        angles = bearings(scan, len(ranges))
        if np.isnan(ranges).all():
            return ONLY_NAN
        ahead, told = np.abs(angles) <= AHEAD, ranges > 0
        if not ranges.min() > self._radius:
            too_close = from_centre(scan, ranges) < DEEP_INSIDE * self._radius
            if np.count_nonzero(too_close & ahead) >= _FEWEST_TOO_CLOSE:
                return TOO_CLOSE
        # A covered RPLIDAR gives what an open hall does.
        if not scan.has_echo and self._gives_echoes and self._walled(lidar, angles, _SURE_RANGE):
            return NO_ECHO
        if not self._gives_echoes:
            self._gives_echoes = bool(np.mean(told & (ranges < NEAR)) > _MANY)
        if _widest_gap(angles[ahead]) > WIDEST_GAP:
            return BLIND_AHEAD
        if told.all():
            return ""
        if _widest_gap(angles[ahead & told]) <= WIDEST_GAP and (
            np.count_nonzero(ahead & told) >= _LEAST_SHARE_AHEAD * np.count_nonzero(ahead)
        ):
            return ""
        return self._judge_silence(angles, ahead, told, lidar)

    def _judge_silence(self, angles: Array, ahead: Mask, told: Mask, lidar: Pose | None) -> str:
        """Tells open floor from a failure, where many beams ahead are 0 or NaN."""
        echoes_before = self._learn(self._last_good) if self._last_good else 0.0
        fault = BLIND_AHEAD if told.any() else NO_ECHO
        if self._gives_infinity and not self._gives_zero:
            return fault
        # Walls leave the lidar's range little by little.
        if not told.any() and (echoes_before > _MANY or self._walled(lidar, angles, _SURE_RANGE)):
            return fault
        silent = angles[ahead & ~told]
        return fault if self._walled(lidar, silent, _SURE_AHEAD, _MOST) else ""

    def _learn(self, good: Scan) -> float:
        """Notes how this lidar reports no echo, and returns the share of beams that have one."""
        ranges = good.read(math.inf)
        share = float(np.mean(np.isfinite(ranges) & (ranges > 0)))
        self._gives_echoes |= share > _MANY
        self._gives_infinity |= bool(np.isposinf(ranges).any())
        self._gives_zero |= bool((ranges == 0).any())
        return share

    def _walled(
        self, lidar: Pose | None, angles: Array, reach: float, share: float = _MANY
    ) -> bool:
        """Whether the map has a wall this near in so many of these directions."""
        if lidar is None or not len(angles):
            return False
        ways = directions(angles[:: max(1, len(angles) // 36)] + lidar.yaw)
        return bool(np.mean(~self._space.in_sight(lidar.xy, lidar.xy + reach * ways)) > share)


def _widest_gap(angles: Array) -> float:
    return float(np.diff(np.sort(np.concatenate([[-AHEAD, AHEAD], angles]))).max())
