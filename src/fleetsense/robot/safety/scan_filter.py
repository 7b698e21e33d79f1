"""The one place where a scan is cleaned and checked, before anything else reads it."""

import math

import numpy as np

from fleetsense.core.geometry import Array, Pose
from fleetsense.field.space import Space
from fleetsense.robot.messages import STOP, Scan, Velocity
from fleetsense.robot.model import RobotSettings
from fleetsense.robot.safety.scan_check import DEEP_INSIDE, NEAR, ScanCheck
from fleetsense.robot.safety.scan_mask import ScanMask

_CHECK_AT_REST = 5.0
"""Seconds. In the simulator each check casts beams, and most of a large fleet stands."""
_COVERED = 1 / 3


class ScanFilter:
    """Masks the robot's body in each scan, and knows whether the robot is blind."""

    def __init__(self, space: Space, settings: RobotSettings) -> None:
        self.mask = ScanMask(settings)
        self.fault = ""
        """Why the robot cannot see its way, if it cannot."""
        self._check = ScanCheck(space, settings)
        self._radius = settings.body.radius
        self._unchecked: tuple[Scan, Scan] | None = None
        self._checked_at = -math.inf

    def clean(self, scan: Scan) -> Scan:
        """Its ranges are positive, infinite for no echo, or NaN where they tell nothing."""
        masked = self.mask.apply(scan)
        self._unchecked = scan, masked
        return scan.read_by(lambda limit: self._plain(masked.read(limit)))

    def check(self, pose: Pose | None, is_driving: bool, now: float) -> str:
        """Judges the latest scan, and returns the fault."""
        is_wanted = is_driving or self.fault or self.mask.is_on_trial
        is_due = is_wanted or now - self._checked_at >= _CHECK_AT_REST
        if self._unchecked is not None and is_due:
            (scan, masked), self._unchecked, self._checked_at = self._unchecked, None, now
            self.mask.look_for_posts(scan, pose.yaw if pose else 0.0, NEAR)
            self.fault = self._check.fault(masked, pose)
        return self.fault

    def before_driving(self, pose: Pose, now: float) -> Velocity | None:
        """What the robot must do in place of following its path, if anything."""
        return STOP if self.check(pose, True, now) else self.mask.trial_turn(pose.yaw)

    def _plain(self, ranges: Array) -> Array:
        """What is too close to measure becomes an echo at the robot's rim."""
        too_close = ranges < DEEP_INSIDE * self._radius
        if not too_close.any():
            return ranges
        if np.mean(too_close & (ranges != 0)) > _COVERED:
            # The check makes the robot stand, and the cover must not be matched with the map.
            return np.full(len(ranges), np.nan)
        return np.where(np.isneginf(ranges), self._radius, np.where(ranges > 0, ranges, np.nan))
