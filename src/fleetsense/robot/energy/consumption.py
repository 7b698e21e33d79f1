"""Learns from the battery what driving and standing really cost."""

import math

import numpy as np

from fleetsense.core.geometry import XY
from fleetsense.robot.model import RobotSettings

_STRETCH = 0.004
"""The share of a battery that one measurement spans."""
_SWAP = 0.05
_MEMORY = 0.99
_PRIOR = 0.5
"""The configured rates weigh as much as this many measurements."""
POSE_JUMP = 0.5
"""A longer step from pose to pose is a correction of the pose, not a drive."""


class ConsumptionEstimator:
    """Estimates joules a metre and idle watts, from the odometer and the battery."""

    def __init__(self, settings: RobotSettings) -> None:
        self.joules_per_metre, self.idle_watts = settings.joules_per_metre, settings.idle_watts
        self.odometer = 0.0
        self.sag = 0.0
        """Joules by which the reading falls while driving. The motors stop at that reading."""
        self._settings = settings
        self._position: XY | None = None
        self._reading = math.nan
        self._start: tuple[float, float, float] | None = None
        self._moments, self._sums = np.zeros((2, 2)), np.zeros(2)

    @property
    def travel_cost(self) -> float:
        """Joules for a metre, with what the robot draws in the time that it takes."""
        return self.joules_per_metre + self.idle_watts / self._settings.body.max_speed

    def move(self, position: XY) -> None:
        step = math.dist(position, self._position or position)
        self.odometer += step if step < POSE_JUMP else 0.0
        self._position = position

    def read(self, energy: float, now: float, on_a_dock: bool) -> None:
        """Measures between falls of the reading, so that coarse steps do not distort it."""
        before, self._reading = self._reading, energy
        full = self._settings.full_energy
        if on_a_dock or abs(energy - before) > _SWAP * full:
            self._start = None
        elif energy < before and self._start is None:
            self._start = energy, self.odometer, now
        elif self._start is not None and self._start[0] - energy >= _STRETCH * full:
            joules, metres, since = self._start
            self._learn(joules - energy, self.odometer - metres, now - since)
            self._start = energy, self.odometer, now

    def leap(self, seconds: float) -> None:
        if self._start is not None:
            joules, metres, since = self._start
            self._start = joules, metres, since + seconds

    def _learn(self, joules: float, metres: float, seconds: float) -> None:
        """Least squares that forget slowly, and fall back on the configured rates."""
        # For each joule, so that a measurement weighs the same whatever the battery's size.
        stretch = np.array([metres, seconds]) / joules
        self._moments = _MEMORY * self._moments + np.outer(stretch, stretch)
        self._sums = _MEMORY * self._sums + stretch
        configured = self._settings.joules_per_metre, self._settings.idle_watts
        watts = self._settings.travel_cost * self._settings.body.max_speed
        prior = _PRIOR / np.square([self._settings.travel_cost, watts])
        rates = np.linalg.solve(self._moments + np.diag(prior), self._sums + prior * configured)
        self.joules_per_metre = max(0.1 * configured[0], float(rates[0]))
        self.idle_watts = max(0.0, float(rates[1]))
