"""How long each point of a patrol waited for a robot, from the true poses."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fleetsense.core.geometry import XY
from fleetsense.core.health import Alarm, Health
from fleetsense.core.protocol import Message
from fleetsense.deploy.patrol.checkpoints import Checkpoints
from fleetsense.record.truth import GroundTruth
from fleetsense.scenario import Scenario


class PatrolWaits:
    """A wait runs from one robot's leaving, or the mission's start, to the next one's coming."""

    def __init__(self, scenario: Scenario) -> None:
        self._checkpoints = Checkpoints(scenario.roadmap, scenario.patrol)
        count = len(self._checkpoints)
        self._failed: set[str] = set()
        self._was_at: dict[str, XY] = {}
        self._time = 0.0
        self._is_attended = np.zeros(count, dtype=bool)
        self._left_at, self._longest, self._waited = np.zeros((3, count))
        self._visits = np.zeros(count, dtype=int)

    def add(self, message: Message) -> list[list[str]]:
        """Returns a row of `patrol.csv` for each visit that begins."""
        if isinstance(message, Alarm):
            (self._failed.add if message.state is Health.FAILED else self._failed.discard)(
                message.node
            )
        if not isinstance(message, GroundTruth):
            return []
        self._time = message.time
        # A dead robot that lies on a point does not attend it. One that is merely unheard moves.
        robots = [
            robot.position
            for robot in message.robots
            if robot.robot not in self._failed or robot.position != self._was_at.get(robot.robot)
        ]
        self._was_at = {robot.robot: robot.position for robot in message.robots}
        attended = self._checkpoints.visited_from(robots)
        rows = [self._visit(int(point)) for point in np.flatnonzero(attended & ~self._is_attended)]
        self._is_attended, self._left_at[attended] = attended, self._time
        return rows

    def take_up(self, rows: Iterable[dict[str, str]], start: float = 0.0, end: float = 0.0) -> None:
        """Counts the visits in rows of `patrol.csv`, at the points that the patrol still has."""
        numbers = {(str(x), str(y)): n for n, (x, y) in enumerate(self._checkpoints.points)}
        self._left_at[:] = start
        for row in rows:
            if (point := numbers.get((row["x"], row["y"]))) is not None:
                self._time = float(row["time"])
                self._left_at[point] = self._time - float(row["wait"])
                self._visit(point)
                self._left_at[point] = self._time
        self._time = max(self._time, end)

    def skip_to(self, time: float) -> None:
        """Nobody knows who came in a gap of the records, so the waits begin again."""
        self._left_at[:] = time

    def summary(self) -> dict[str, Any]:
        """A wait that the mission's end cuts short counts toward the longest."""
        waiting = self._time - self._left_at
        longest, visits = np.maximum(self._longest, waiting), int(self._visits.sum())
        return {
            "longest_wait": round(float(longest.max()), 1),
            "mean_wait": round(float(self._waited.sum()) / visits, 1) if visits else None,
            "unvisited": int((self._visits == 0).sum()),
            "points": [
                {
                    "at": list(place),
                    "visits": int(self._visits[point]),
                    "longest_wait": round(float(longest[point]), 1),
                    "waiting": round(float(waiting[point]), 1),
                }
                for point, place in enumerate(self._checkpoints.points)
            ],
        }

    def _visit(self, point: int) -> list[str]:
        wait = self._time - self._left_at[point]
        self._visits[point] += 1
        self._waited[point] += wait
        self._longest[point] = max(self._longest[point], wait)
        x, y = self._checkpoints.points[point]
        return [f"{self._time:.1f}", str(point + 1), str(x), str(y), f"{wait:.1f}"]
