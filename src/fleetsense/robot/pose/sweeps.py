"""Which of a robot's scans are matched."""

import math

from fleetsense.core.geometry import Pose
from fleetsense.core.protocol import TIME_SLACK
from fleetsense.robot.messages import Scan
from fleetsense.robot.pose.odometry import DeadReckoning
from fleetsense.robot.pose.scan_matcher import NO_SWEEP, Sweep

_PERIOD = 0.5
_STALE = 0.7
_MOST_TURN = 0.3
"""Radians. A lidar takes time for a sweep, so a fast turn bends the walls."""


class Sweeps:
    """Picks two scans a second, each of which odometry can place."""

    def __init__(self, track: DeadReckoning, are_of_use: bool) -> None:
        self.due_at = self._heard_at = -math.inf
        self._track, self._are_of_use = track, are_of_use
        self._scans: list[Scan] = []

    def add(self, scan: Scan, now: float) -> None:
        # The odometry that belongs to the latest may not have arrived yet.
        before = self._scans[:1] if now - self._heard_at < _STALE else []
        self._scans, self._heard_at = [scan, *before], now

    def take(self, now: float) -> tuple[Sweep, Pose] | None:
        """A new scan, if one is due, and where on the track it was taken."""
        if now + TIME_SLACK < self.due_at or now - self._heard_at > _STALE:
            return None
        track = self._track
        for scan in self._scans:
            if track.is_at_rest(now):
                on_track = track.pose
            elif track.covers(scan.time) and track.sweep_turn(scan.time) < _MOST_TURN:
                on_track = track.at(scan.time)
            else:
                continue
            self._scans, self.due_at = [], now + _PERIOD
            return Sweep.of(scan) if self._are_of_use else NO_SWEEP, on_track
        return None
