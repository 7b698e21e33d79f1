"""Takes the robot's own body out of its scans.

The mask has three parts: the rear half of the body, what the settings name, and the posts that
carry a deck. A post looks like a chair leg beside the robot, so before its first drive a robot
that sees either turns on the spot, and masks only what has turned with it.
"""

import math
from functools import lru_cache

import numpy as np

from fleetsense.core.geometry import Array, Indices, Mask, Pose, wrap_angle
from fleetsense.robot.messages import Scan, Velocity
from fleetsense.robot.model import RobotSettings

_DEGREES = 360
_POST_WIDTH, _POST_PADDING = 20, 2
"""Degrees."""

# Metres.
_POSTS_BEYOND_THE_BODY = 0.04
_NOISE = 0.03
_STANDS_OUT = 0.05

# Radians. What is left behind moves by more than a post's width, even if scans come late.
_TURNED_WITH_IT = 0.9
_TRIAL_TURN = 1.3
_TRIAL_RATE = 0.8


class ScanMask:
    """Hides the echoes of the robot itself."""

    def __init__(self, settings: RobotSettings) -> None:
        self._radius = settings.body.radius
        self._own_radius = settings.scan_mask_radius
        self._sectors = settings.masked_sectors
        self._post_reach = self._radius + _POSTS_BEYOND_THE_BODY
        self._trial_rate = min(_TRIAL_RATE, settings.body.max_turn_rate)
        # By the degree: whether it is taken for a post, and the robot's yaw when it was first seen.
        self._posts: Mask = np.zeros(_DEGREES, dtype=bool)
        self._proven: Mask = np.zeros(_DEGREES, dtype=bool)
        self._seen_at: Array = np.full(_DEGREES, np.nan)
        self._trial_from: float | None = None
        self._is_settled = self._has_posts = False

    @property
    def posts(self) -> list[float]:
        """The direction of each masked post, in radians from ahead."""
        return [wrap_angle(math.radians(run.mean())) for run in _runs(self._posts)]

    @property
    def is_on_trial(self) -> bool:
        return self._trial_from is not None and not self._is_settled

    def apply(self, scan: Scan) -> Scan:
        """The scan with NaN for the robot's own echoes. It is still read only on demand."""
        by_limit: dict[float, Array] = {}

        def read(limit: float) -> Array:
            if limit not in by_limit:
                by_limit[limit] = self._masked(scan, scan.read(limit))
            return by_limit[limit]

        return scan.read_by(read)

    def look_for_posts(self, scan: Scan, yaw: float, limit: float) -> None:
        if self._is_settled:
            return
        ranges = scan.read(limit)
        reach, degrees = from_centre(scan, ranges), _degrees(bearings(scan, len(ranges)))
        found = np.zeros(_DEGREES, dtype=bool)
        for run in _runs(reach < self._post_reach):
            width = len(run) * abs(math.degrees(scan.angle_step))
            beside = reach[np.array([run[0] - 1, run[-1] + 1]) % len(reach)]
            inner = reach[run % len(reach)].max()
            if width <= _POST_WIDTH and not (beside < inner + _STANDS_OUT).any():
                padding = np.arange(-_POST_PADDING, _POST_PADDING + 1)
                found[(degrees[run % len(reach), None] + padding) % _DEGREES] = True
        self._posts |= found
        self._has_posts = bool(self._posts.any())
        if self._trial_from is not None:
            self._seen_at[found & np.isnan(self._seen_at)] = yaw
            self._proven |= found & (np.cos(yaw - self._seen_at) < math.cos(_TURNED_WITH_IT))

    def trial_turn(self, yaw: float) -> Velocity | None:
        """What a robot that wants to drive must do first, if anything."""
        if self._is_settled:
            return None
        if self._trial_from is None:
            self._trial_from = yaw
        if self._has_posts and abs(wrap_angle(yaw - self._trial_from)) < _TRIAL_TURN:
            return Velocity(0.0, self._trial_rate)
        self._posts, self._is_settled = self._proven, True
        self._has_posts = bool(self._posts.any())
        return None

    def _masked(self, scan: Scan, ranges: Array) -> Array:
        farthest = max(self._post_reach + _NOISE, self._own_radius) + math.hypot(*scan.mount.xy)
        if not self._sectors and not (ranges < farthest).any():
            return ranges
        angles, reach = bearings(scan, len(ranges)), from_centre(scan, ranges)
        # Ahead, the circle that a TurtleBot3 sweeps is mostly air, so an echo there may be real.
        own = (reach < self._own_radius) | ((reach < self._radius) & (np.cos(angles) < 0))
        if self._has_posts:
            own |= self._posts[_degrees(angles)] & (reach < self._post_reach + _NOISE)
        for first, last in self._sectors:
            own |= (angles - first) % math.tau <= (last - first) % math.tau
        return np.where(own, np.nan, ranges)


def bearings(scan: Scan, count: int) -> Array:
    """The direction of each beam, from -pi to pi, with 0 straight ahead of the robot."""
    return _bearings(scan.mount, scan.first_angle, scan.angle_step, count)


def from_centre(scan: Scan, ranges: Array) -> Array:
    """How far each echo is from the robot's centre: 0 if too close to measure, NaN for none."""
    angles = bearings(scan, len(ranges))
    echoes = np.where(np.isfinite(ranges) & (ranges > 0), ranges, np.nan)
    x, y = scan.mount.x + echoes * np.cos(angles), scan.mount.y + echoes * np.sin(angles)
    return np.where(np.isneginf(ranges), 0.0, np.hypot(x, y))


@lru_cache(maxsize=8)
def _bearings(mount: Pose, first: float, step: float, count: int) -> Array:
    angles: Array = (mount.yaw + first + step * np.arange(count) + math.pi) % math.tau - math.pi
    return angles


def _degrees(angles: Array) -> Indices:
    return np.round(np.degrees(angles)).astype(np.intp) % _DEGREES


def _runs(ring: Mask) -> list[Indices]:
    """The stretches of true values. The indices of one that crosses the seam start below 0."""
    indices = np.flatnonzero(ring)
    if not len(indices):
        return []
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    if len(runs) > 1 and ring[0] and ring[-1]:
        runs[0] = np.concatenate([runs.pop() - len(ring), runs[0]])
    return runs
