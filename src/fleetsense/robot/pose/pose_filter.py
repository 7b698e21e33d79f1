"""A Kalman filter for where the odometry's track lies in the map, and how the wheels err."""

import math

import numpy as np

from fleetsense.core.geometry import ORIGIN, Array, Pose, wrap_angle
from fleetsense.robot.pose.odometry import DeadReckoning

_WHEEL_ERRORS = np.array([0.04, 0.02, 0.04])
"""Standard deviations of `DeadReckoning.errors` before anything is learnt."""
_MOST_WHEEL_ERRORS = 4 * _WHEEL_ERRORS
_NOISE_A_METRE = np.square([0.015, 0.015, 0.01, 0.003, 0.002, 0.0])
_NOISE_A_RADIAN = np.square([0.005, 0.005, 0.025, 0.0, 0.0, 0.003])
_NOISE_A_STEP = np.square([0.002, 0.002, 0.002, 0.0, 0.0, 0.0])
"""A robot can be nudged while its wheels stand."""
_UNIT = np.eye(6)


class PoseFilter:
    """Its state is x, y and yaw, and the three errors of the wheels."""

    def __init__(self, track: DeadReckoning) -> None:
        self.correction = ORIGIN
        """The track's frame in the map."""
        self._track = track
        self._covariance = np.diag([0.0, 0.0, 0.0, *_WHEEL_ERRORS**2])
        self._since = track.pose, track.metres, track.radians

    @property
    def pose(self) -> Pose:
        return self.correction.compose(self._track.pose)

    @property
    def covariance(self) -> Array:
        return self._covariance[:3, :3]

    @property
    def deviation(self) -> float:
        """Of the position, in metres."""
        return math.sqrt(self._covariance[0, 0] + self._covariance[1, 1])

    def place(self, correction: Pose, metres: float, radians: float) -> None:
        """Starts anew, with these standard deviations."""
        self.predict()
        self.correction = correction
        self._covariance[:3], self._covariance[:, :3] = 0.0, 0.0
        self.widen(metres, radians)

    def widen(self, metres: float, radians: float) -> None:
        self._covariance[:3, :3] += np.diag(np.square([metres, metres, radians]))

    def predict(self) -> None:
        """Brings the covariance up to the end of the track."""
        track, (before, metres, radians) = self._track, self._since
        self._since = track.pose, track.metres, track.radians
        metres, radians = track.metres - metres, track.radians - radians
        was, now = self.correction.compose(before), self.pose
        dx, dy = now.x - was.x, now.y - was.y
        slope = _UNIT.copy()
        slope[:3, 2:] = (
            (-dy, dx, -dy * metres / 2, 0.0),
            (dx, dy, dx * metres / 2, 0.0),
            (1.0, 0.0, metres, wrap_angle(now.yaw - was.yaw)),
        )
        noise = metres * _NOISE_A_METRE + radians * _NOISE_A_RADIAN + _NOISE_A_STEP
        self._covariance = slope @ self._covariance @ slope.T + _UNIT * noise

    def correct(self, on_track: Pose, measured: Pose, rows: Array) -> None:
        """Takes a measurement of a recent pose. `rows` are as a `Match` has them."""
        if not len(rows):
            return
        was, covariance = self.correction.compose(on_track), self._covariance
        miss = measured.x - was.x, measured.y - was.y, wrap_angle(measured.yaw - was.yaw)
        shared = covariance[:, :3] @ rows.T
        gain = shared @ np.linalg.inv(rows @ shared[:3] + _UNIT[: len(rows), : len(rows)])
        if len(rows) == 2:
            # Along a corridor the least tilt of a ragged wall would pass for a measurement.
            (a, b, c), (d, e, f) = rows.tolist()
            blind = np.array([b * f - c * e, c * d - a * f, a * e - b * d])
            blind /= math.hypot(*blind)
            gain[:3] -= blind[:, None] * (blind @ gain[:3])
            gain[3] = 0.0
        kept = _UNIT.copy()
        kept[:, :3] -= gain @ rows
        self._covariance = kept @ covariance @ kept.T + gain @ gain.T
        change = gain @ (rows @ miss)
        x, y, turn = change[:3].tolist()
        self.correction = Pose(was.x + x, was.y + y, was.yaw + turn).compose(on_track.inverse())
        errors = np.minimum(change[3:] + self._track.errors, _MOST_WHEEL_ERRORS)
        self._track.errors = tuple(np.maximum(errors, -_MOST_WHEEL_ERRORS).tolist())
