"""Keeps robots on one round evenly spaced, as buses on a loop are: one that is early waits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fleetsense.core.geometry import XY, Array
from fleetsense.deploy.patrol.circuit import Circuit
from fleetsense.deploy.patrol.messages import Patroller

_LATE_BUT_BACK = 0.7
"""In intervals. A robot that is later than this skips ahead; its follower has taken its turn."""
_COST_OF_DRIVING = 0.3
"""In choosing where to join, a second of driving there against a second off the right spacing."""


@dataclass(frozen=True)
class Spacing:
    """One robot's view of the round at one moment."""

    circuit: Circuit
    pace: float
    robots: int
    """How many share the round, with this one and those that are briefly at events."""
    others: Sequence[Patroller]
    """Those on the round now."""

    @property
    def lap(self) -> float:
        return self.pace * self.circuit.lap

    @property
    def interval(self) -> float:
        return self.lap / self.robots

    def expected_at(self, robot: Patroller, now: float) -> XY:
        if robot.target not in self.circuit or not self.lap:
            return robot.position
        offset = self.circuit.offset(robot.target) + (now - robot.arrival) / self.pace
        return self.circuit.place_at(offset)

    def earliest_arrival(self, point: int, arrival: float, visited: float) -> float:
        """One interval after the robot ahead, for one that could be there at `arrival`."""
        passed = -np.inf
        for other in self.others:
            ahead = (self.circuit.offset(point) - self.circuit.offset(other.target)) * self.pace
            reckoned = arrival - (arrival - other.arrival - ahead) % self.lap
            # Before its report the robot may have waited, or not been on the round at all.
            passed = max(passed, reckoned if reckoned > other.time else min(reckoned, visited))
        return passed + self.interval

    def can_resume(self, point: int, due: float, arrivals: Array) -> bool:
        """Whether a robot that was called away should go on to the point that it made for."""
        late = arrivals[self.circuit.points.index(point)] - due
        return bool(not self.others or late < _LATE_BUT_BACK * self.interval)

    def entry(self, arrivals: Array) -> int:
        """Where to join: one interval behind the robot that has the widest gap behind it."""
        costs = _COST_OF_DRIVING * (arrivals - arrivals.min())
        if self.others:
            # Each robot as the time, within a lap, at which it passes the first point.
            starts = [o.arrival - self.pace * self.circuit.offset(o.target) for o in self.others]
            phases = np.sort(np.mod(starts, self.lap))
            gaps = np.diff(phases, append=phases[0] + self.lap)
            wanted = phases[gaps.argmax()] + min(self.interval, gaps.max() / 2)
            late = arrivals - self.pace * self.circuit.offsets - wanted
            costs = costs + np.abs((late + self.lap / 2) % self.lap - self.lap / 2)
        return self.circuit.points[int(costs.argmin())]
