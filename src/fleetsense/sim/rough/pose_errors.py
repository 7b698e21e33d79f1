"""Odometry that slips, and a localiser whose error wanders and jumps."""

import math

import numpy as np

from fleetsense.core.geometry import ORIGIN, Pose, wrap_angle
from fleetsense.scenario.world import WorldSettings
from fleetsense.sim.rough.episodes import Episodes

FIX_PERIOD = 1.0
_ERROR_LASTS = 10.0
"""Seconds in which the localiser's error loses most of its likeness to what it was."""
_RADIANS_A_METRE = 0.3
"""The localiser's error in heading, for each metre of its error in place."""
_JUMP_METRES, _JUMP_SECONDS = (0.5, 1.5), (2.0, 10.0)
_VEER = 0.5
"""Radians a metre by which unequal wheels veer, for each unit of slip."""


class Odometer:
    """Adds up a robot's steps, each a little wrong, from zero."""

    def __init__(self, slip: float, start: Pose, rng: np.random.Generator) -> None:
        self._slip, self._rng = slip, rng
        self._true, self._reading = start, ORIGIN
        self._scale, self._turn_scale, self._veer = (slip * rng.standard_normal(3)).tolist()

    def read(self, true: Pose) -> Pose:
        if true != self._true:
            step, self._true = self._true.inverse().compose(true), true
            ahead, round_ = (self._slip * self._rng.standard_normal(2)).tolist()
            scale = 1 + self._scale + ahead
            turn = step.yaw * (1 + self._turn_scale + round_) + _VEER * self._veer * step.x
            self._reading = self._reading.compose(Pose(step.x * scale, step.y * scale, turn))
        return self._reading


class Localiser:
    """Gives a robot's pose in the map, with an error, once each `FIX_PERIOD`."""

    def __init__(self, settings: WorldSettings, rng: np.random.Generator) -> None:
        self._rng = rng
        self._spread = settings.pose_error * np.array([1, 1, _RADIANS_A_METRE])
        self._error = self._spread * rng.standard_normal(3)
        self._jumps = Episodes(settings.pose_jumps, _JUMP_SECONDS, rng)
        self._jumped_at: float | None = None
        self._jump = np.zeros(3)

    def read(self, true: Pose, now: float) -> Pose:
        kept = math.exp(-FIX_PERIOD / _ERROR_LASTS)
        news = math.sqrt(1 - kept**2) * self._spread * self._rng.standard_normal(3)
        self._error = kept * self._error + news
        if (since := self._jumps.since(now)) != self._jumped_at:
            self._jumped_at, way = since, self._rng.uniform(0, math.tau)
            size = 0.0 if since is None else self._rng.uniform(*_JUMP_METRES)
            turn = _RADIANS_A_METRE * self._rng.standard_normal()
            self._jump = size * np.array([math.cos(way), math.sin(way), turn])
        x, y, yaw = (true + self._error + self._jump).tolist()
        return Pose(x, y, wrap_angle(yaw))
