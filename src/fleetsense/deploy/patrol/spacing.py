"""Keeps robots on one round evenly spaced, as buses on a loop are: one that is early waits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fleetsense.core.geometry import XY, Array
from fleetsense.deploy.patrol.circuit import Circuit
from fleetsense.deploy.patrol.messages import Patroller

_LATE_BUT_BACK = 0.7
"""In intervals. A robot that is later than this skips ahead; its follower has taken its turn."""
_TIE = 0.01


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

    def seconds_early(self, robot: str, point: int, visited: float, now: float) -> float:
        """How long a robot at a point should stay, to reach the next one an interval after another.

        `visited` is the next point's last visit.
        """
        following = self.circuit.offset(self.circuit.after(point))
        arrival, passed = now + self.pace * self.circuit.leg_from(point), -np.inf
        for other in self.others:
            there = other.arrival
            if waits := there <= other.time and now - other.time < self.interval:
                # It waits too. Of two at one point, the first by name goes first.
                there = now + (_TIE if other.robot > robot else -_TIE)
            there += self.pace * (following - self.circuit.offset(other.target))
            reckoned = arrival - (arrival - there) % self.lap
            # At a point that it has left behind, it may have been earlier, or never.
            is_behind_it = reckoned < (now - _TIE if waits else other.time)
            passed = max(passed, min(reckoned, visited) if is_behind_it else reckoned)
        return passed + self.interval - arrival

    def can_resume(self, point: int, due: float, arrivals: Array) -> bool:
        """Whether a robot that was called away should go on to the point that it made for."""
        late = arrivals[self.circuit.points.index(point)] - due
        return bool(not self.others or late < _LATE_BUT_BACK * self.interval)

    def entry(self, arrivals: Array) -> tuple[int, float]:
        """Where and when to join: an interval behind the robot with the widest gap behind it."""
        due = arrivals
        if self.others:
            # Each robot as the time, within a lap, at which it passes the first point.
            starts = [o.arrival - self.pace * self.circuit.offset(o.target) for o in self.others]
            phases = np.sort(np.mod(starts, self.lap))
            gaps = np.diff(phases, append=phases[0] + self.lap)
            wanted = phases[gaps.argmax()] + min(self.interval, gaps.max() / 2)
            due = arrivals + (wanted + self.pace * self.circuit.offsets - arrivals) % self.lap
        return self.circuit.points[int(due.argmin())], float(due.min())
