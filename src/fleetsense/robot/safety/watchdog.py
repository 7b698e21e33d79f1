"""Whether a robot's pose and scan are fit to drive by."""

import math

from fleetsense.core.geometry import overshoot
from fleetsense.core.protocol import TIME_SLACK
from fleetsense.core.state import Trouble
from fleetsense.robot.messages import Location, Scan

_OFF_THE_MAP = 1.0

# Seconds.
STALE_POSE = 0.5
STALE_SCAN = 0.7
"""Two scans may be lost at 5 Hz, and the fastest model still stands within 0.3 m."""
_OLD_SCAN = 1.0
_MOST_SKEW = 2.0


class InputWatchdog:
    """Checks that the pose and the scan are fresh and plausible."""

    def __init__(self, bounds: tuple[float, float, float, float]) -> None:
        self.pose_time = self._scan_time = math.nan
        self._bounds = bounds
        self._located_at = self._scanned_at = -math.inf
        self._scan_age = 0.0
        self._is_on_the_map = True

    def take_pose(self, location: Location, now: float) -> bool:
        """Whether the pose is usable. A repeated stamp means that its driver has frozen."""
        self._is_on_the_map = overshoot(location.pose.xy, self._bounds) < _OFF_THE_MAP
        if location.time == self.pose_time or not self._is_on_the_map:
            return False
        self.pose_time, self._located_at = location.time, now - location.age
        return True

    def take_scan(self, scan: Scan, now: float) -> None:
        if scan.time != self._scan_time:
            self._scan_time, self._scanned_at, self._scan_age = scan.time, now, scan.age

    def leap(self, seconds: float) -> None:
        self._located_at += seconds
        self._scanned_at += seconds

    def fault(self, now: float) -> str:
        if not self._is_on_the_map:
            return Trouble.OFF_THE_MAP.value
        if now - self._located_at > STALE_POSE + TIME_SLACK:
            return Trouble.STALE_POSE.value
        if now - self._scanned_at > STALE_SCAN + TIME_SLACK:
            return Trouble.NO_FRESH_SCAN.value
        if abs(self._scan_time - self.pose_time) > _MOST_SKEW:
            return "the stamps of pose and scan differ; synchronise their clocks"
        if self._scan_age > _OLD_SCAN:
            return "its scans are old when they arrive; check the lidar's clock and the load"
        return ""
